//! What an update of redis costs: its pause, the throughput afterwards, and the time to plan it.
//!
//! Throughput is replies for each second of the server's own processor time. The servers that are
//! compared take many short turns, so that all meet the same noise.

use anyhow::{Context, ensure};

use super::clients::Load;
use super::release::Release;
use super::server::Server;
use super::updater::Updater;
use crate::table;

/// How many updates a server goes through, back and forth. It ends as it began.
const UPDATES: usize = 20;

/// How many of those the large database gets.
const LARGE_UPDATES: usize = 10;

/// How many turns each server takes, and how many rounds a turn has.
const TURNS: usize = 200;
const ROUNDS: u64 = 10;

struct Busy {
    load: Load,
    server: Server,
}

pub(super) fn run(updater: &Updater, [old, new]: &[Release; 2], keys: u64) -> anyhow::Result<()> {
    let [mut fresh, mut once, mut often] =
        [Busy::start(new)?, Busy::start(old)?, Busy::start(new)?];
    let [check, plan] = updater.times(&once.server, [old, new])?.map(|time| time.as_secs_f64());
    let mut rows = vec![row("Planning, against `check` (s)", check, plan)];

    once.update(updater, [old, new], 1)?;
    let empty = often.update(updater, [new, old], UPDATES)?;
    let mut ratios = [Vec::new(), Vec::new()];
    let mut rates = Vec::new();
    for _ in 0..TURNS {
        let baseline = fresh.throughput()?;
        ratios[0].push(once.throughput()? / baseline);
        ratios[1].push(often.throughput()? / baseline);
        rates.push(baseline);
    }
    let baseline = median(rates).unwrap_or_default();
    for (updates, ratios) in [1, UPDATES].into_iter().zip(ratios) {
        let name = format!("Throughput after {updates}, against a fresh start (1,000/s)");
        rows.push(row(&name, baseline, baseline * median(ratios).unwrap_or_default()));
    }

    let reply = fresh.server.connect()?.ask(&format!("DEBUG POPULATE {keys}"))?;
    ensure!(reply == "OK", "the keys were not made: {reply}");
    let full = fresh.update(updater, [new, old], LARGE_UPDATES)?;
    rows.push(row(&format!("Median pause with {keys} keys, against none (ms)"), empty, full));
    table::print(
        &[&format!("{old} to {}", new.version()), "Baseline", "Measured", "Ratio"],
        1,
        &rows,
    );
    Ok(())
}

fn row(name: &str, baseline: f64, measured: f64) -> Vec<String> {
    let figures = [baseline, measured].map(|figure| format!("{figure:.2}"));
    [&[name.into()], &figures[..], &[format!("{:.3}", measured / baseline)]].concat()
}

pub(super) fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

impl Busy {
    fn start(release: &Release) -> anyhow::Result<Busy> {
        let server = Server::start(release)?;
        Ok(Busy { load: Load::new(|| server.connect())?, server })
    }

    /// Updates back and forth under load, and gives the median pause.
    fn update(
        &mut self,
        updater: &Updater,
        mut releases: [&Release; 2],
        times: usize,
    ) -> anyhow::Result<f64> {
        let mut pauses = Vec::new();
        for _ in 0..times {
            let answer = self.load.during(|| updater.update(&self.server, releases))?;
            let reasons = Vec::from_iter(answer.hazards.iter().map(|hazard| &*hazard.reason));
            ensure!(answer.is_applied(), "{} is refused: {}", releases[1], reasons.join("; "));
            pauses.extend(answer.pauses());
            releases.reverse();
        }
        median(pauses).context("no process was updated")
    }

    /// In thousands of replies a second.
    fn throughput(&mut self) -> anyhow::Result<f64> {
        let (time, replies) = (self.server.time()?, self.load.replies);
        self.load.run(ROUNDS)?;
        Ok((self.load.replies - replies) as f64 / (self.server.time()? - time).as_secs_f64() / 1e3)
    }
}
