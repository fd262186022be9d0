//! Random edits of random functions: no pair called equivalent differs under `cc`, and every
//! reproducer does.

use std::collections::BTreeMap;
use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;

use anyhow::ensure;
use instar::report::Reproducer;
use instar::{Allowed, Config, Verdict, Versions};

use super::{Seeds, compile_and_run, conclude, disagreeing, generator};

const STATEMENTS: usize = 4;
const CALLS: usize = 200;

pub(crate) fn run(seeds: Seeds) -> anyhow::Result<()> {
    let (folder, mut faults) = (tempfile::tempdir()?, Vec::new());
    let mut counts = BTreeMap::<String, usize>::new();
    for batch in seeds.batches(200) {
        let mut verdicts = BTreeMap::new();
        for &seed in &batch {
            let (verdict, fault) = judge(seed, &folder.path().join(seed.to_string()))?;
            faults.extend(fault.map(|fault| format!("seed {seed}: {fault}")));
            verdicts.insert(seed, verdict);
        }
        let unlike = differing(&batch, folder.path())?;
        for (seed, verdict) in verdicts {
            let differs = unlike.contains(&seed);
            if differs && verdict.is_proved() {
                faults.push(format!("seed {seed}: called {verdict}, but differs under cc"));
            }
            let seen = if differs { "differ" } else { "agree" };
            *counts.entry(format!("{verdict}; {seen} on {CALLS} random calls")).or_default() += 1;
        }
    }
    counts.iter().for_each(|(outcome, count)| println!("{count:6} {outcome}"));
    println!("{:6} faults", faults.len());
    conclude(&faults, folder)
}

fn versions(seed: u64) -> [String; 2] {
    [generator::function(seed, STATEMENTS), generator::edited(seed, STATEMENTS)]
}

/// The verdict on one pair, and what is wrong with its reproducer.
fn judge(seed: u64, folder: &Path) -> anyhow::Result<(Verdict, Option<String>)> {
    fs::create_dir(folder)?;
    let [old, new] = ["old.c", "new.c"].map(|file| folder.join(file));
    for (path, text) in [&old, &new].into_iter().zip(versions(seed)) {
        fs::write(path, generator::PRELUDE.to_string() + &text)?;
    }
    let config = Config {
        allow: Allowed([].into()),
        jobs: NonZeroUsize::new(1),
        reproducer: Some(folder.into()),
        ..Config::default()
    };
    let report = instar::check(&Versions::paths(old, new)?, &config)?;
    let fault = match report.items.iter().find_map(|item| item.reproducer.as_ref()) {
        Some(Reproducer::File(file)) => {
            let status = Command::new("sh").arg(file).output()?.status;
            (status.code() != Some(1)).then(|| format!("the reproducer ends with {status}"))
        }
        Some(Reproducer::Impossible(why)) => Some(format!("no reproducer: {why}")),
        None => None,
    };
    Ok((report.verdict, fault))
}

/// The seeds whose two versions behave differently when they are compiled.
fn differing(seeds: &[u64], folder: &Path) -> anyhow::Result<Vec<u64>> {
    let [old, new] = [0, 1].map(|side| {
        let functions = seeds.iter().map(|&seed| (seed, versions(seed)[side].clone()));
        let source = folder.join(format!("from-{}-{side}.c", seeds[0]));
        fs::write(&source, generator::program(&functions.collect::<Vec<_>>(), CALLS))?;
        let run = compile_and_run(&source, &[], 60.0)?;
        ensure!(run.status.success(), "{} ends with {}", source.display(), run.status);
        Ok(run)
    });
    Ok(disagreeing(seeds, [&old?.stdout, &new?.stdout]))
}

#[test]
fn verdicts_hold_under_the_compiler() {
    run(Seeds { count: 60, first: 1 }).unwrap();
}
