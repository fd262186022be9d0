//! Holds instar's reading of C against the compiler's. Each check prints what it counted, and
//! fails if the two ever disagree.

pub(crate) mod csmith;
pub(crate) mod edits;
mod generator;
pub(crate) mod programs;

use std::path::Path;
use std::process::{Command, Output};

use anyhow::{Context, ensure};
use instar_c::{Comparison, Settings, Side, Tree};
use instar_ir::run::{Finished, run_c};

/// Which seeds to use.
#[derive(clap::Args)]
pub(crate) struct Seeds {
    /// How many to try
    count: u64,
    /// The first seed
    #[arg(long, default_value_t = 1)]
    first: u64,
}

impl Seeds {
    /// The seeds in batches, each of which costs one run of the compiler.
    fn batches(&self, size: usize) -> Vec<Vec<u64>> {
        let seeds: Vec<u64> = (self.first..self.first + self.count).collect();
        seeds.chunks(size).map(<[u64]>::to_vec).collect()
    }
}

/// Compiles a file with the semantics that instar gives C, and runs it for at most `seconds`.
fn compile_and_run(source: &Path, include: &[&Path], seconds: f32) -> anyhow::Result<Output> {
    let executable = source.with_extension("out");
    let mut cc = Command::new("cc");
    cc.args(["-w", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"]);
    cc.args(include.iter().flat_map(|folder| [Path::new("-I"), folder]));
    let compiled = cc.arg(source).arg("-o").arg(&executable).output().context("cannot run cc")?;
    ensure!(compiled.status.success(), "cc failed:\n{}", String::from_utf8_lossy(&compiled.stderr));
    let run = Command::new("timeout").arg(seconds.to_string()).arg(executable).output();
    run.context("cannot run timeout")
}

/// Lowers a file and runs it in the interpreter.
fn interpret(source: &Path, include: &[&Path], steps: u64) -> anyhow::Result<Finished<u8>> {
    let tree = Tree::File(source.into());
    let include_dirs = include.iter().map(|folder| folder.into()).collect();
    let comparison =
        Comparison::open(&tree, &tree, &Settings { include_dirs, ..Settings::default() })?;
    Ok(run_c(comparison.program(Side::Old), steps))
}

/// The seeds of the functions whose parts of two outputs differ.
fn disagreeing(seeds: &[u64], outputs: [&[u8]; 2]) -> Vec<u64> {
    let [a, b] =
        outputs.map(|output| output.split(|byte| *byte == b'@').skip(1).collect::<Vec<_>>());
    let unlike =
        |position: &usize| a.get(*position).is_none() || a.get(*position) != b.get(*position);
    (0..seeds.len()).filter(unlike).map(|position| seeds[position]).collect()
}

/// Ends a check. After a fault the folder is kept, since it holds the programs at fault.
fn conclude(faults: &[String], folder: tempfile::TempDir) -> anyhow::Result<()> {
    ensure!(
        faults.is_empty(),
        "{}\nThe programs are in {}",
        faults.join("\n"),
        folder.keep().display()
    );
    Ok(())
}
