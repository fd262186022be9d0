//! The proof rules: each case, the near misses that they must refuse, and their soundness.

use std::collections::BTreeSet;

use instar_generate::{Generator, seeds};
use instar_w::Program;
use instar_w::derive::{Case, Claim, Derivation, Failure, derive};

use crate::execution::{Execution, Trial, endings_differ, outputs_differ};
use crate::parse;

const DECLARATIONS: &str = "Int a, b, c, i, n, t[2], u, x, y; Long w;";

fn attempt(claim: &Claim, old: &str, new: &str) -> Result<Derivation, Failure> {
    let [old, new] = [old, new].map(|code| parse(format!("{DECLARATIONS}\n{code}")));
    derive(&old, &new, claim)
}

fn value() -> Claim {
    Claim::Value("x".into())
}

const FUSED: &str =
    "i := 0; while (i != n) { a := 9 / (a + i); b := 9 / (b - i); i := i + 1 } output a + b";
const SPLIT: &str = "i := 0; while (i != n) { a := 9 / (a + i); i := i + 1 }
                     i := 0; while (i != n) { b := 9 / (b - i); i := i + 1 } output a + b";

#[test]
fn each_case_derives_what_it_is_for() {
    use {Case::*, Claim::*};
    let mut seen = BTreeSet::new();
    for (case, claim, old, new) in [
        (ValueSame, value(), "x := 1", "x := 1"),
        (ValueInput, value(), "input a; input x", "input b; input x"),
        (ValueIf, value(), "if (a) { x := 1; y := 1 }", "if (a) { x := 1 }"),
        (
            ValueWhile,
            value(),
            "while (a) { x := b; b := 2; y := 1 }",
            "while (a) { x := b; b := 2 }",
        ),
        (ValueUntouched, value(), "if (a) { x := 1 } else { y := 1 }", "if (a) { x := 1 }"),
        (ValueSequence, value(), "a := 1; b := 2; x := a + b", "b := 2; a := 1; x := a + b"),
        (ValueUnrelated, value(), "x := 1; y := 2", "x := 1; x := 1"),
        (
            ValueMoved,
            value(),
            "if (a) { x := 1; y := 2 } else { x := 1 }",
            "x := 1; if (a) { y := 2 } b := 0",
        ),
        (
            ValueMoved,
            value(),
            "b := 1; if (a) { x := b } else { x := 2 }",
            "if (a) { b := 1; x := b } else { x := 2 }",
        ),
        (ValueInitial, value(), "x := a", "x := a"),
        (TerminationSame, Termination, "x := w", "x := w"),
        (TerminationInput, Termination, "input a", "input b"),
        (TerminationExpression, Termination, "output 1 / a", "x := 1 / a"),
        (
            TerminationEmptyIf,
            Termination,
            "if (1 / a) { skip; skip }",
            "if (1 / a) { } else { skip }",
        ),
        (TerminationIf, Termination, "if (a) { input x }", "if (a) { input y }"),
        (
            TerminationWhile,
            Termination,
            "while (a) { a := a / 2; x := 1 }",
            "while (a) { a := a / 2; y := 1 }",
        ),
        (TerminationSequence, Termination, "a := b; x := 1 / a", "a := b; y := 1 / a"),
        (TerminationSkip, Termination, "x := 1 / a; skip", "x := 1 / a"),
        (TerminationDuplicate, Termination, "x := 1 / a; b := 1; y := 1 / a", "x := 1 / a; b := 1"),
        (TerminationDuplicate, Termination, "x := 1", "x := 1; x := 1"),
        (TerminationSwap, Termination, "x := 1 / a; y := 1 / b", "y := 1 / b; x := 1 / a"),
        (TerminationExtra, Termination, "input a", "input a; w := w + a / 2"),
        (
            TerminationExtra,
            Termination,
            "input n",
            "input n; while (n > 0) { x := x + n; n := n - 1 }",
        ),
        (
            TerminationReorder,
            Termination,
            "x := 1 / a; y := 1 / b; u := 1 / c",
            "u := 1 / c; x := 1 / a; y := 1 / b",
        ),
        (TerminationFission, Termination, FUSED, SPLIT),
        (TerminationFission, Termination, SPLIT, FUSED),
        (
            TerminationCounterpart,
            Termination,
            "if (c) { x := 1 / a; y := 1 / b }",
            "if (c) { y := 1 / b } if (c) { x := 1 / a }",
        ),
        (
            TerminationCounted,
            Termination,
            "while (i < n) { i := i + 1 } while (i < n) { i := i + 1 }",
            "while (i < n) { i := i + 1 }",
        ),
        (OutputSame, Output, "output a", "output a"),
        (OutputIf, Output, "if (a) { output 1; x := 1 }", "if (a) { output 1 }"),
        (OutputWhile, Output, "while (a) { output 1; x := b }", "while (a) { output 1; y := b }"),
        (OutputSilent, Output, "x := 1", "while (1) { skip }"),
        (
            OutputSequence,
            Output,
            "input a; output a; output 2",
            "input a; output a; skip; output 2",
        ),
        (OutputUnrelated, Output, "output 1", "output 1; while (1) { skip }"),
    ] {
        let derivation =
            attempt(&claim, old, new).unwrap_or_else(|failure| panic!("{case}: {failure}"));
        assert!(derivation.steps.iter().any(|step| step.case == case), "{case}:\n{derivation}");
        assert_eq!(derivation.is_extended(), case.is_extended(), "{case}:\n{derivation}");
        seen.insert(case);
    }
    assert!(seen.iter().eq(Case::ALL));
}

#[test]
fn what_the_paper_advertises_is_derived() {
    for (old, new) in [
        ("while (1) { input a; output a }", "while (1) { input a; w := w + 1; output a }"),
        ("a := 1; b := 2; c := 3; output a + b + c", "c := 3; a := 1; b := 2; output a + b + c"),
        (FUSED, SPLIT),
    ] {
        for claim in [Claim::Output, Claim::Termination] {
            assert!(attempt(&claim, old, new).unwrap().is_extended());
        }
    }
}

#[test]
fn near_misses_are_refused() {
    use Claim::*;
    for (claim, old, new) in [
        // A crash that no variable decides; an element that a later write leaves alone.
        (
            Output,
            "a := 0; b := 1; if (a) { x := 1 / 0 } output 1",
            "b := 0; a := 1; if (a) { x := 1 / 0 } output 1",
        ),
        (
            Output,
            "y := 5; u := 6; t[1] := y; t[2] := 7; output t[1]",
            "u := 5; y := 6; t[1] := y; t[2] := 7; output t[1]",
        ),
        (
            Output,
            "while (i < 4) { output 1; i := i + 1 }",
            "while (i < 4) { output 1; i := i + 2 }",
        ),
        (Output, "x := 1 / a; output 1", "output 1; x := 1 / a"),
        (Output, "input a; output 1", "output 1; input a"),
        (value(), "a := 1; if (a) { x := 1 }", "if (a) { a := 1; x := 1 } else { a := 1 }"),
        (value(), "input x; input a", "input a; input x"),
        (Termination, "output 1", "output 1; while (1) { skip }"),
        (Termination, "input a", "input w"),
        (Termination, "output w", "x := w"),
        (Termination, "a := 1 / a", "a := 1 / a; a := 1 / a"),
        (Termination, "b := 1 / a; y := 1 / b", "y := 1 / b; b := 1 / a"),
        (Termination, "skip", "x := t[i]"),
        (Termination, "if (a) { x := 1 / b }", "if (a) { skip } else { x := 1 / b }"),
        (Termination, FUSED, &SPLIT.replacen("i := 0", "i := 1", 1)),
        (Termination, &FUSED.replace("b - i", "a - i"), &SPLIT.replace("b - i", "a - i")),
        // Loops that only look counted.
        (Termination, "skip", "while (i <= n) { i := i + 1 }"),
        (Termination, "skip", "while (i < w) { i := i + 1 }"),
        (Termination, "skip", "while (i < n) { i := i + 2 }"),
        (Termination, "skip", "while (i < n) { if (a) { i := i + 1 } }"),
        (Termination, "skip", "while (i < n) { i := i + 1; i := 0 }"),
        (Termination, "skip", "while (i < n) { i := i + 1; n := i + 1 }"),
        (Termination, "skip", "while (i < n / a) { i := i + 1 }"),
    ] {
        for (old, new) in [(old, new), (new, old)] {
            assert!(matches!(attempt(&claim, old, new), Err(Failure::Unmet(_))), "{old} / {new}");
        }
    }
}

#[test]
fn declarations_are_part_of_a_statement() {
    for (old, new, code) in [
        ("Int a = 1;", "Int a = 2;", "output a"),
        ("Int a;", "Int a = 0;", "output a"),
        ("Int a;", "Long a;", "input a; output a + a"),
        ("Int i, a[8];", "Int i, a[4];", "output a[i]"),
        ("prompts { p: 1 }", "prompts { p: 2 }", "output p"),
        ("enum E { A, B }", "enum E { B, A }", "output A"),
        ("enum E { A } enum E e;", "enum E { A, B } enum E e;", "input e; output 1"),
    ] {
        let [old, new] = [old, new].map(|declarations| parse(format!("{declarations} {code}")));
        assert!(derive(&old, &old, &Claim::Output).is_ok());
        assert!(derive(&old, &new, &Claim::Output).is_err(), "{code}");
    }
}

#[test]
fn a_failure_names_the_deepest_obligation() {
    let program = |step| format!("while (i < 4) {{\n output 1;\n i := i + {step};\n}}");
    let failure = attempt(&Claim::Output, &program(1), &program(2)).unwrap_err().to_string();
    let expected = "\
no rule meets this obligation: the same i from old 4 and new 4
because the statements differ
  test.w:4: i := i + 1
  test.w:4: i := i + 2
needed for the same i from old 3-4 and new 3-4
";
    assert!(failure.starts_with(expected), "{failure}");
}

/// Without the table of goals, each of these would take longer than the age of the earth.
#[test]
fn large_programs_stay_within_the_budget() {
    let nested =
        |core| "if (a) { x := x + b; while (c) { b := x; ".repeat(60) + core + &"} }".repeat(60);
    let chained = |core| "if (a) { x := x + 1 } else { x := x / b } ".repeat(330) + core;
    let straight = |core| String::from(core) + &"x := x + y; y := 7 / x; output y; ".repeat(330);
    for program in [&nested as &dyn Fn(&'static str) -> String, &chained, &straight] {
        let [old, same, other] = ["x := 1 / y;", "w := 0; x := 1 / y;", "x := 2 / u;"]
            .map(|core| program(core) + " output x");
        for claim in [Claim::Output, Claim::Termination, value()] {
            assert!(attempt(&claim, &old, &same).is_ok());
            assert!(matches!(attempt(&claim, &old, &other), Err(Failure::Unmet(_))));
        }
    }
}

fn values_differ(name: &str, programs: &[Program; 2], runs: &[Execution; 2]) -> bool {
    let value = |side: usize| {
        let id = programs[side].declarations().variable(name).unwrap();
        runs[side].state.store.value(id, programs[side][id].length)
    };
    runs[0].ended && runs[1].ended && value(0) != value(1)
}

#[test]
fn what_is_derived_holds() {
    let mut derived = 0;
    for seed in seeds(500) {
        let mut generator = Generator::new(seed);
        let old = generator.program();
        let new = generator.rearrange(&old);
        let new = if seed % 3 == 0 { new } else { generator.mutate(&new) };
        let programs = [parse(&old), parse(&new)];
        let trials = [(); 8].map(|()| Trial::random(&mut generator, &programs));
        let runs = trials.map(|trial| programs.each_ref().map(|program| trial.run(program)));
        let values = ["a", "wide", "table"].map(|name| Claim::Value(name.into()));
        for claim in values.into_iter().chain([Claim::Output, Claim::Termination]) {
            let Ok(derivation) = derive(&programs[0], &programs[1], &claim) else { continue };
            let refuted = runs.iter().any(|runs| match &claim {
                Claim::Value(name) => values_differ(name, &programs, runs),
                Claim::Termination => endings_differ(runs),
                Claim::Output => outputs_differ(runs),
            });
            assert!(!refuted, "seed {seed}: {claim:?}\n{old}\n{new}\n{derivation}");
            derived += 1;
        }
    }
    assert!(derived > seeds(500).count() * 2);
}
