//! The prover's verdicts on randomly edited programs, held against the small-step semantics.

use std::thread;

use instar_generate::{self as generate, Generator, seeds, shrink};
use instar_ir::Module;
use instar_judge::{Change, Class, Finding, Options, Prover, Verdict};
use instar_refute::Evidence;
use instar_w::derive::{Claim, derive};
use instar_w::semantics::Cause;
use instar_w::{Program, Setting};

use crate::execution::{Execution, Trial, differ};
use crate::parse;

type Pair = [generate::Program; 2];

fn check(programs: &[Program; 2]) -> Finding {
    let [old, new] = programs.each_ref().map(Program::lower);
    let prove = || Prover::new(&old, &new, Options::default()).entry(&Module::MAIN.into());
    let prover = thread::Builder::new().stack_size(instar_judge::stack::bytes());
    thread::scope(|scope| prover.spawn_scoped(scope, prove).unwrap().join().unwrap())
}

/// Whether a pair of runs keeps to an assumption. Settings and messages are seen to beforehand.
fn keeps_to(change: &Change, programs: &[Program; 2], [old, new]: &[Execution; 2]) -> bool {
    let cause = old.state.crash.map(|crash| crash.cause);
    match change.class {
        Class::Enum => {
            !matches!(cause, Some(Cause::Range(id, _)) if !programs[0][id].ty.is_integer())
        }
        Class::Widening => {
            !old.state.overflowed && !matches!(cause, Some(Cause::Bounds(..) | Cause::Range(..)))
        }
        Class::CrashFix => matches!(cause, None | Some(Cause::NoInput)),
        Class::ExitOnError => {
            let line = new.state.crash.map(|crash| programs[1].line(crash.statement));
            line.is_none() || line != change.at.new.as_ref().map(|at| at.line)
        }
        Class::Init => {
            let mut read = old.state.store.missing_reads().iter().map(|&id| &programs[0][id].name);
            !read.any(|name| change.subject.as_ref().is_none_or(|subject| subject == name))
        }
        _ => true,
    }
}

/// Runs both versions, and finds input that meets the assumptions and shows a difference.
fn counterexample(pair: &Pair, changes: &[Change], generator: &mut Generator) -> Option<Trial> {
    let (mut new, mut settings) = (pair[1].clone(), Vec::new());
    for change in changes {
        match (change.class, &change.subject, change.value) {
            (Class::Config, Some(name), Some(value)) => settings.push(Setting::new(name, value)),
            (Class::Message, ..) => new = new.with_prompts_of(&pair[0]),
            _ => {}
        }
    }
    let programs = [parse(&pair[0]), parse(new)];
    (0..20).find_map(|_| {
        let mut trial = Trial::random(generator, &programs);
        trial.initial.extend_from_slice(&settings);
        let runs = programs.each_ref().map(|program| trial.run(program));
        let valid = changes.iter().all(|change| keeps_to(change, &programs, &runs));
        (valid && differ(&runs)).then_some(trial)
    })
}

/// The verdict on a pair, or what is wrong with it.
fn audit(pair: &Pair) -> Result<Verdict, String> {
    let programs = pair.each_ref().map(parse);
    let Finding { verdict, changes, witness, .. } = check(&programs);
    if verdict <= Verdict::Compatible
        && let Some(trial) = counterexample(pair, &changes, &mut Generator::new(0))
    {
        return Err(format!("{verdict:?} under {changes:#?}, but they differ on {trial:?}"));
    }
    if verdict == Verdict::Incompatible {
        let Some(Evidence::Dialogue(dialogue)) = witness.map(|witness| witness.evidence) else {
            return Err("incompatible with no witness".into());
        };
        let setting = |(name, value): &(String, i64)| format!("{name}={value}").parse().unwrap();
        let trial = Trial {
            initial: dialogue.initial.iter().map(setting).collect(),
            inputs: dialogue.inputs,
        };
        let runs = programs.each_ref().map(|program| trial.run(program));
        if !differ(&runs) && runs.iter().all(Execution::is_over) {
            return Err(format!("the witness shows no difference: {trial:?}"));
        }
    }
    let derived = |claim| derive(&programs[0], &programs[1], claim).is_ok();
    if verdict != Verdict::Equivalent && derived(&Claim::Output) && derived(&Claim::Termination) {
        return Err(format!("the proof rules derive equivalence, but the verdict is {verdict:?}"));
    }
    Ok(verdict)
}

/// Audits an edit of each random program, and gives the percentage of verdicts that are `wanted`.
fn survey(
    edit: fn(&mut Generator, &generate::Program) -> generate::Program,
    wanted: fn(Verdict) -> bool,
) -> usize {
    let (mut hits, mut faults) = (0, 0);
    for seed in seeds(100) {
        let mut generator = Generator::new(seed);
        let old = generator.program();
        let pair = [old.clone(), edit(&mut generator, &old)];
        match audit(&pair) {
            Ok(verdict) if wanted(verdict) => hits += 1,
            Ok(verdict) => println!("seed {seed}: {verdict:?}"),
            Err(_) => {
                let small = shrink(pair, |pair| audit(pair).is_err());
                println!(
                    "seed {seed}: {}\n--- old\n{}--- new\n{}",
                    audit(&small).unwrap_err(),
                    small[0],
                    small[1]
                );
                faults += 1;
            }
        }
    }
    assert_eq!(faults, 0, "some verdicts are wrong");
    println!("{hits} of {} as wanted", seeds(100).count());
    hits * 100 / seeds(100).count()
}

#[test]
fn the_generator_keeps_its_promise() {
    for seed in seeds(150) {
        let mut generator = Generator::new(seed);
        let old = generator.program();
        let pair = [old.clone(), generator.refactor(&old)];
        let found = counterexample(&pair, &[], &mut generator);
        assert!(found.is_none(), "seed {seed}: {found:?}\n{}\n{}", pair[0], pair[1]);
    }
}

#[test]
fn rearrangements_are_equivalent() {
    assert!(survey(Generator::rearrange, |verdict| verdict == Verdict::Equivalent) >= 90);
}

#[test]
fn refactorings_are_equivalent() {
    assert!(survey(Generator::refactor, |verdict| verdict == Verdict::Equivalent) >= 90);
}

#[test]
fn class_edits_are_compatible() {
    assert!(survey(Generator::upgrade, |verdict| verdict <= Verdict::Compatible) >= 80);
}

#[test]
fn arbitrary_edits_are_decided() {
    assert!(survey(Generator::mutate, |verdict| verdict != Verdict::Unproven) >= 90);
}
