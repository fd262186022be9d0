//! Holds instar's reading of C against the compiler's. Each check prints what it counted, and
//! fails if the two ever disagree.

pub(crate) mod classes;
pub(crate) mod csmith;
pub(crate) mod differences;
pub(crate) mod edits;
mod generator;
mod lines;
mod pair;
pub(crate) mod programs;
mod reading;
mod template;
mod trial;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use anyhow::{Context, anyhow, ensure};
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

/// Compiles a file with the semantics that instar gives C. Gives the program, or the complaints.
fn compile(source: &Path, options: &[&str]) -> anyhow::Result<Result<PathBuf, String>> {
    let executable = source.with_extension("out");
    let mut cc = Command::new("cc");
    cc.args(["-w", "-pipe", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"]).args(options);
    let compiled = cc.arg(source).arg("-o").arg(&executable).output().context("cannot run cc")?;
    let complaints = || String::from_utf8_lossy(&compiled.stderr).into_owned();
    Ok(compiled.status.success().then_some(executable).ok_or_else(complaints))
}

/// Runs a program for at most `seconds`.
fn execute(executable: &Path, seconds: f32) -> anyhow::Result<Output> {
    let run = Command::new("timeout").arg(seconds.to_string()).arg(executable).output();
    run.context("cannot run timeout")
}

fn compile_and_run(source: &Path, include: &[&Path], seconds: f32) -> anyhow::Result<Output> {
    let options: Vec<_> = include.iter().map(|folder| format!("-I{}", folder.display())).collect();
    let compiled = compile(source, &options.iter().map(String::as_str).collect::<Vec<_>>())?;
    execute(&compiled.map_err(|complaints| anyhow!("cc failed:\n{complaints}"))?, seconds)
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
