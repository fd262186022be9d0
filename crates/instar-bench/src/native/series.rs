//! Applies each patch release to the one before, under load.
//!
//! A process goes on through its series until an update is refused. After an update it must answer
//! the probes as the new program does when it is started afresh, and after a refusal as it did.

use anyhow::{Context, ensure};

use super::clients::Load;
use super::costs::median;
use super::release::Release;
use super::server::Server;
use super::updater::{Answer, Updater};
use crate::table;

struct Running<'r> {
    release: &'r Release,
    load: Load,
    server: Server,
}

pub(super) fn run(updater: &Updater, updates: &[&[Release; 2]]) -> anyhow::Result<()> {
    let (mut rows, mut pauses, mut running) = (Vec::new(), Vec::new(), None::<Running<'_>>);
    let (mut applied, mut failed) = (0, 0);
    for [old, new] in updates {
        let mut process = match running.take().filter(|it| new.follows(it.release)) {
            Some(process) => process,
            None => Running::start(old)?,
        };
        let before = process.load.replies;
        let (result, details) = match process.update(updater, new) {
            Ok((answer, probes)) if answer.is_applied() => {
                applied += 1;
                pauses.extend(answer.pauses());
                let cleared =
                    updater.cleared(new).into_iter().map(|pair| format!("; cleared {pair}"));
                let accepted =
                    format!("accepted {}: {}", answer.accepted.len(), answer.accepted.join(", "));
                ("applied", format!("{accepted}{}; {probes}", String::from_iter(cleared)))
            }
            Ok((answer, _)) => {
                answer.hazards.iter().for_each(|hazard| eprintln!("{new}: {}", hazard.reason));
                ("refused", Vec::from_iter(answer.hazards.iter().map(|it| &*it.subject)).join(", "))
            }
            Err(error) => {
                failed += 1;
                ("FAILED", format!("{error:#}"))
            }
        };
        eprintln!("{new}: {result}, {details}");
        rows.push(vec![
            new.to_string(),
            result.into(),
            details,
            (process.load.replies - before).to_string(),
        ]);
        running = Some(process).filter(|_| result == "applied");
    }
    table::print(&["Update to", "Result", "Details", "Right replies"], 3, &rows);
    println!("\nApplied: {} of {}", table::share(applied, rows.len()), rows.len());
    median(pauses).inspect(|pause| println!("Median pause of a process: {pause:.2} ms"));
    ensure!(failed == 0, "{failed} updates crashed, answered wrongly or gave no result");
    Ok(())
}

impl<'r> Running<'r> {
    fn start(release: &'r Release) -> anyhow::Result<Self> {
        let server = Server::start(release)?;
        Ok(Running { release, load: Load::new(|| server.connect())?, server })
    }

    /// Also says which answers to the probes changed.
    fn update(&mut self, updater: &Updater, new: &'r Release) -> anyhow::Result<(Answer, String)> {
        let before = self.load.probe()?;
        let answer = self.load.during(|| updater.update(&self.server, [self.release, new]));
        self.server.check()?;
        let (answer, after) = (answer?, self.load.probe()?);
        let right = match answer.is_applied() {
            true => Running::start(new)?.load.probe().context("the new program fails by itself")?,
            false => before.clone(),
        };
        ensure!(after == right, "the probes give {after:?}, not {right:?}");
        self.release = new;
        let changed = before.iter().zip(&after).filter(|(before, after)| before != after);
        let changed = changed.map(|(before, after)| format!("`{before}` became `{after}`"));
        Ok((answer, Vec::from_iter(changed).join(", ")))
    }
}
