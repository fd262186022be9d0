//! Runs the `instar` program as an operator would, and reads its answer.

use std::io::{Read, Seek};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, ensure};
use serde::Deserialize;
use wait4::Wait4;

use super::release::Release;
use super::server::Server;
use crate::table;

/// The pairs of a writer and a reader that were read and found harmless.
const CLEARED: &str = include_str!("../../bench/cleared.tsv");

pub(super) struct Updater {
    instar: PathBuf,
    cleared: Vec<Cleared>,
}

#[derive(Deserialize)]
struct Cleared {
    release: String,
    pair: String,
}

/// What is read of the JSON of `update`.
#[derive(Deserialize)]
pub(super) struct Answer {
    outcome: String,
    pub hazards: Vec<Hazard>,
    pub accepted: Vec<String>,
    processes: Vec<Process>,
}

#[derive(Deserialize)]
pub(super) struct Hazard {
    pub subject: String,
    pub reason: String,
}

#[derive(Deserialize)]
struct Process {
    pause_ms: f64,
}

impl Updater {
    pub(super) fn new(instar: PathBuf) -> anyhow::Result<Updater> {
        Ok(Updater { instar, cleared: table::read(CLEARED)? })
    }

    /// The pairs that are cleared for the update to a release.
    pub(super) fn cleared(&self, new: &Release) -> Vec<&str> {
        let rows = self.cleared.iter().filter(|row| row.release == new.to_string());
        rows.map(|row| &*row.pair).collect()
    }

    /// Updates a server, with every change of behaviour accepted.
    pub(super) fn update(
        &self,
        server: &Server,
        releases: [&Release; 2],
    ) -> anyhow::Result<Answer> {
        let (printed, _) = run(self.updating(server, releases).args(["--format", "json"]))?;
        serde_json::from_str(&printed).context("the answer of `update` is not understood")
    }

    /// The processor time of a check, and of all that an update does before it changes anything.
    pub(super) fn times(
        &self,
        server: &Server,
        releases: [&Release; 2],
    ) -> anyhow::Result<[Duration; 2]> {
        let (_, check) = run(&mut self.command("check", releases))?;
        let (_, plan) = run(self.updating(server, releases).arg("--dry-run"))?;
        Ok([check, plan])
    }

    fn command(&self, name: &str, [old, new]: [&Release; 2]) -> Command {
        let mut command = Command::new(&self.instar);
        command.arg(name).args([old.tag(), new.tag()]).arg("--repo").arg(&new.clone);
        command
    }

    fn updating(&self, server: &Server, releases @ [_, new]: [&Release; 2]) -> Command {
        let mut command = self.command("update", releases);
        command.args(["--pid", &server.pid().to_string(), "--binary"]).arg(&new.program);
        command.arg("--accept").arg([vec!["all"], self.cleared(new)].concat().join(","));
        command
    }
}

/// What a command prints, and its processor time. Fails unless it comes to a verdict.
fn run(command: &mut Command) -> anyhow::Result<(String, Duration)> {
    let (mut output, mut printed) = (tempfile::tempfile()?, String::new());
    let used = command.stdin(Stdio::null()).stdout(output.try_clone()?).spawn()?.wait4()?;
    ensure!(matches!(used.status.code(), Some(0 | 1 | 3)), "{command:?} failed");
    output.rewind()?;
    output.read_to_string(&mut printed)?;
    Ok((printed, used.rusage.utime + used.rusage.stime))
}

impl Answer {
    pub(super) fn is_applied(&self) -> bool {
        self.outcome == "applied"
    }

    /// The pause of each process, in milliseconds.
    pub(super) fn pauses(&self) -> impl Iterator<Item = f64> {
        self.processes.iter().map(|process| process.pause_ms)
    }
}
