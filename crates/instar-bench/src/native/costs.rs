//! What an update of redis costs: its pause, the throughput afterwards, and the time to plan it.
//!
//! Throughput is replies for each second of the server's own processor time. The servers that are
//! compared take turns, for that and for their updates, so that all meet the same noise. They also
//! start from the same data, since redis is quicker with small numbers.

use anyhow::{Context, ensure};

use super::clients::Load;
use super::release::Release;
use super::server::Server;
use super::updater::Updater;
use crate::table;

/// How many updates a server goes through, back and forth. It ends as it began.
const UPDATES: usize = 20;

/// The large database gets one update for so many of those.
const SELDOM: usize = 3;

/// How many fresh servers make the baseline. Two processes of one program differ in speed by their
/// luck with addresses.
const FRESH: usize = 4;

/// How many turns each server takes, and how many rounds a turn has.
const TURNS: usize = 400;
const ROUNDS: u64 = 10;

struct Busy {
    load: Load,
    server: Server,
}

pub(super) fn run(updater: &Updater, [old, new]: &[Release; 2], keys: u64) -> anyhow::Result<()> {
    let [mut once, mut often, mut large] =
        [Busy::start(old)?, Busy::start(new)?, Busy::start(new)?];
    let reply = large.server.connect()?.ask(&format!("DEBUG POPULATE {keys}"))?;
    ensure!(reply == "OK", "the keys were not made: {reply}");
    let way = |update: usize| if update.is_multiple_of(2) { [new, old] } else { [old, new] };
    let (mut empty, mut full) = (Vec::new(), Vec::new());
    for update in 0..UPDATES {
        empty.push(often.update(updater, way(update))?);
        if update.is_multiple_of(SELDOM) {
            full.push(large.update(updater, way(full.len()))?);
        }
    }
    eprintln!("pauses with no keys: {empty:?}\npauses with {keys} keys: {full:?}");
    let [empty, full] = [empty, full].map(|pauses| median(pauses).unwrap_or_default());
    let mut rows =
        vec![row(&format!("Median pause with {keys} keys, against none (ms)"), empty, full)];
    drop(large);

    let [check, plan] = updater.times(&once.server, [old, new])?.map(|time| time.as_secs_f64());
    rows.push(row("Planning, against `check` (s)", check, plan));

    once.update(updater, [old, new])?;
    let mut servers = vec![once.emptied()?, often.emptied()?];
    for _ in 0..FRESH {
        servers.push(Busy::start(new)?);
    }
    let (baseline, ratios) = throughputs(&mut servers)?;
    eprintln!("fresh servers against their mean: {:.3?}", &ratios[2..]);
    for (updates, ratio) in [1, UPDATES].into_iter().zip(ratios) {
        let name = format!("Throughput after {updates}, against a fresh start (1,000/s)");
        rows.push(row(&name, baseline, baseline * ratio));
    }

    table::print(
        &[&format!("{old} to {}", new.version()), "Baseline", "Measured", "Ratio"],
        1,
        &rows,
    );
    Ok(())
}

/// The mean throughput of the fresh servers, which come last, and the ratio of each server to that.
/// Both are medians over the turns.
fn throughputs(servers: &mut [Busy]) -> anyhow::Result<(f64, Vec<f64>)> {
    let (mut baselines, mut ratios) = (Vec::new(), vec![Vec::new(); servers.len()]);
    for _ in 0..TURNS {
        let rates = servers.iter_mut().map(Busy::throughput).collect::<Result<Vec<_>, _>>()?;
        let baseline = rates.iter().rev().take(FRESH).sum::<f64>() / FRESH as f64;
        ratios.iter_mut().zip(rates).for_each(|(ratios, rate)| ratios.push(rate / baseline));
        baselines.push(baseline);
    }
    Ok((median(baselines).unwrap_or_default(), ratios.into_iter().filter_map(median).collect()))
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

    /// The same server with no keys, and clients that start over.
    fn emptied(self) -> anyhow::Result<Busy> {
        let Busy { load, server } = self;
        drop(load);
        ensure!(server.connect()?.ask("FLUSHALL")? == "OK", "the keys were not removed");
        Ok(Busy { load: Load::new(|| server.connect())?, server })
    }

    /// Updates under load, and gives the pause.
    fn update(&mut self, updater: &Updater, releases: [&Release; 2]) -> anyhow::Result<f64> {
        let answer = self.load.during(|| updater.update(&self.server, releases))?;
        let reasons = Vec::from_iter(answer.hazards.iter().map(|hazard| &*hazard.reason));
        ensure!(answer.is_applied(), "{} is refused: {}", releases[1], reasons.join("; "));
        answer.pauses().next().context("no process was updated")
    }

    /// In thousands of replies a second.
    fn throughput(&mut self) -> anyhow::Result<f64> {
        let (time, replies) = (self.server.time()?, self.load.replies);
        self.load.run(ROUNDS)?;
        Ok((self.load.replies - replies) as f64 / (self.server.time()? - time).as_secs_f64() / 1e3)
    }
}
