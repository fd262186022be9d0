//! Csmith's programs print the same checksum in the interpreter as under `cc`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};
use instar_ir::run::Stop;

use super::{Seeds, compile_and_run, conclude, interpret};

/// These keep the programs to a few hundred lines.
const OPTIONS: &str = "--no-argc --max-funcs 4 --max-block-depth 3 --max-expr-complexity 6";
const STEPS: u64 = 200_000_000;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    seeds: Seeds,
    /// The folder of csmith.h
    #[arg(long, default_value = "/usr/include/csmith")]
    include: PathBuf,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (folder, mut faults) = (tempfile::tempdir()?, Vec::new());
    let mut counts = BTreeMap::<&str, usize>::new();
    for seed in args.seeds.batches(1).concat() {
        let source = generate(seed, folder.path())?;
        let compiled = compile_and_run(&source, &[&args.include], 0.3)?;
        let outcome = if compiled.status.success() {
            let finished = interpret(&source, &[&args.include], STEPS)?;
            match finished.stop {
                Stop::Exit(0) if finished.output == compiled.stdout => "agree",
                Stop::OutOfSteps => "take too many steps",
                Stop::Undetermined(why) => {
                    println!("seed {seed}: {why}");
                    "are not decided by the interpreter"
                }
                stop => {
                    faults.push(format!("seed {seed} disagrees, and ends with {stop:?}"));
                    "disagree"
                }
            }
        } else {
            "do not end within 0.3 s under cc"
        };
        *counts.entry(outcome).or_default() += 1;
    }
    counts.iter().for_each(|(outcome, count)| println!("{count:6} {outcome}"));
    conclude(&faults, folder)
}

fn generate(seed: u64, folder: &Path) -> anyhow::Result<PathBuf> {
    let source = folder.join(format!("{seed}.c"));
    let mut csmith = Command::new("csmith");
    csmith.current_dir(folder).args(OPTIONS.split_whitespace()).args(["--seed", &seed.to_string()]);
    let status = csmith.arg("--output").arg(&source).status().context("cannot run csmith")?;
    ensure!(status.success(), "csmith failed on seed {seed}");
    Ok(source)
}
