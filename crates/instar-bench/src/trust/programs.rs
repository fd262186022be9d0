//! Random functions give the same results in the interpreter as under `cc`.

use std::fs;

use instar_ir::run::Stop;

use super::{Seeds, compile_and_run, conclude, disagreeing, generator, interpret};

const STATEMENTS: usize = 10;
const CALLS: usize = 12;

pub(crate) fn run(seeds: Seeds) -> anyhow::Result<()> {
    let (folder, mut faults) = (tempfile::tempdir()?, Vec::new());
    for batch in seeds.batches(50) {
        let functions = batch.iter().map(|&seed| (seed, generator::function(seed, STATEMENTS)));
        let source = folder.path().join(format!("from-{}.c", batch[0]));
        fs::write(&source, generator::program(&functions.collect::<Vec<_>>(), CALLS))?;
        let (compiled, interpreted) =
            (compile_and_run(&source, &[], 60.0)?, interpret(&source, &[], 1 << 30)?);
        let unlike = disagreeing(&batch, [&compiled.stdout, &interpreted.output]);
        if !unlike.is_empty() || interpreted.stop != Stop::Exit(0) {
            let (source, stop) = (source.display(), interpreted.stop);
            faults.push(format!("{source} ends with {stop:?}; these functions differ: {unlike:?}"));
        }
    }
    println!(
        "{} functions, each called {CALLS} times; {} batches disagree.",
        seeds.count,
        faults.len()
    );
    conclude(&faults, folder)
}

#[test]
fn the_interpreter_agrees_with_the_compiler() {
    run(Seeds { count: 150, first: 1 }).unwrap();
}
