//! What a process costs.
//!
//! Time is processor time, user and system, of a process and of its children. Unlike time on the
//! clock it hardly depends on what else the machine is doing.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::ensure;
use wait4::Wait4;

/// What a process used.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub seconds: f64,
    pub on_the_clock: f64,
    pub megabytes: f64,
}

/// The cost of a command, and its exit code.
pub(super) fn measure(command: &mut Command) -> anyhow::Result<(Cost, Option<i32>)> {
    measure_into(command, Stdio::null())
}

/// Like [`measure`], and sends what the command prints to `output`.
pub(super) fn measure_into(
    command: &mut Command,
    output: Stdio,
) -> anyhow::Result<(Cost, Option<i32>)> {
    let start = Instant::now();
    let used = command.stdout(output).stderr(Stdio::null()).spawn()?.wait4()?;
    let cost = Cost {
        seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        on_the_clock: start.elapsed().as_secs_f64(),
        megabytes: used.rusage.maxrss as f64 / 1e6,
    };
    Ok((cost, used.status.code()))
}

/// A whole check on so many threads, proofs and witnesses included.
pub(super) fn check(
    instar: &Path,
    folder: &Path,
    versions: [&str; 2],
    jobs: usize,
) -> anyhow::Result<Cost> {
    let mut check = Command::new(instar);
    check.current_dir(folder).args(["check", &format!("--jobs={jobs}")]).args(versions);
    let (cost, code) = measure(&mut check)?;
    let folder = folder.display();
    ensure!(matches!(code, Some(0 | 1 | 3)), "checking {versions:?} in {folder} gave no verdict");
    Ok(cost)
}

/// The middle one by some figure.
pub(super) fn median<T: Copy>(mut all: Vec<T>, figure: impl Fn(&T) -> f64) -> T {
    all.sort_by(|a, b| figure(a).total_cmp(&figure(b)));
    all[all.len() / 2]
}
