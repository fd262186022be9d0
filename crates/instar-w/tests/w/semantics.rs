//! The small-step rules one by one, and all together against the IR's interpreter.

use std::collections::BTreeSet;

use instar_generate::{Generator, seeds};
use instar_ir::Fault;
use instar_ir::run::{Stop, run_w};
use instar_w::semantics::{Cause, Configuration, Rule};
use instar_w::syntax::StatementId;
use instar_w::{Setting, SettingError};

use crate::execution::Trial;
use crate::parse;

const DECLARATIONS: &str = "prompts { hi: 220, ho: 220 } enum E { A, B } enum E e; pmpt p; Int x, a[2]; Long big = 4294967296;";

#[test]
fn each_rule_applies_where_it_should() {
    let mut seen = BTreeSet::new();
    for (code, input, rules, outputs) in [
        ("output x", None, "Var Out-1", &[0][..]),
        ("a[2] := 7; output a[1 + 1]", None, "As-Arr Seq EEval EOflow-1 Arr-1 Out-1", &[7]),
        ("output a[3]", None, "Arr-2 Crash", &[]),
        ("output e == A", None, "Var Eq-T Out-1", &[1]),
        ("output p == ho", None, "Var Eq-F Out-1", &[0]),
        ("output 1 / x", None, "EEval ECrash Crash", &[]),
        (
            "x := 2147483647 + 1; output x + 1",
            None,
            "EEval EOflow-1 As-Scl Seq EEval EOflow-2 Out-1",
            &[-2147483647],
        ),
        ("a[0] := 1", None, "As-Err1 Crash", &[]),
        ("x := big", None, "Var As-Err2 Crash", &[]),
        ("a[1] := big", None, "Var As-Err3 Crash", &[]),
        ("if (2) { output 1 } else { output 2 }", None, "If-T Out-1", &[1]),
        ("if (0) { output 1 }", None, "If-F", &[]),
        ("while (big) { big := 0 }", None, "Var Wh-T As-Scl Seq Var Wh-F", &[]),
        ("input big", Some(1 << 40), "In-1", &[]),
        ("input x", Some(-5), "In-2", &[]),
        ("input x", Some(1 << 31), "In-3 Crash", &[]),
        ("input e; output e", Some(2), "In-4 Seq Var Out-2", &[2]),
        ("input e", Some(3), "In-5 Crash", &[]),
        ("input x", None, "In-6 Crash", &[]),
        ("output hi", None, "Out-3 Out-1", &[220]),
        ("assert 1; assert 0", None, "Assert-T Seq Assert-F Crash", &[]),
    ] {
        let program = parse(format!("{DECLARATIONS} {code}"));
        let mut run = Configuration::new(&program, &[]);
        run.state.input.extend(input);
        let mut applied = Vec::new();
        while applied.last() != Some(&Rule::Crash) {
            let Some(rule) = run.step() else { break };
            applied.push(rule);
        }
        assert_eq!(
            applied.iter().map(Rule::to_string).collect::<Vec<_>>().join(" "),
            rules,
            "{code}"
        );
        assert_eq!(run.state.outputs().collect::<Vec<_>>(), outputs, "{code}");
        seen.extend(applied);
    }
    assert!(seen.iter().eq(Rule::ALL));
}

#[test]
fn arithmetic_wraps_truncates_and_short_circuits() {
    for (expr, value, overflows) in [
        ("2147483647 + 1", -2147483648, true),
        ("2147483648 + 1", 2147483649, false),
        ("65536 * 65536 + big", 4294967296, true),
        ("big * big", 0, true),
        ("(-2147483647 - 1) / -1", -2147483648, true),
        ("(-2147483647 - 1) % -1", 0, false),
        ("-(-9223372036854775808)", i64::MIN, true),
        ("-7 / 2 * 10 + -7 % 2", -31, false),
        ("(0 && 1 / 0) + (5 || 1 / 0) + (2 && 3)", 2, false),
        ("!big + ~5", -6, false),
    ] {
        let state = Trial::default().run(&parse(format!("{DECLARATIONS} output {expr}"))).state;
        assert_eq!((state.outputs().next(), state.overflowed), (Some(value), overflows), "{expr}");
    }
}

#[test]
fn a_loop_counts_its_rounds_until_it_ends() {
    let program = parse("Int x = 0; while (x < 3) { x := x + 1 }");
    let mut run = Configuration::new(&program, &[]);
    let mut counts = Vec::new();
    while let Some(rule) = run.step() {
        if matches!(rule, Rule::WhT | Rule::WhF) {
            counts.push(run.state.loop_counters.get(&StatementId(0)).copied().unwrap_or(0));
        }
    }
    assert_eq!(counts, [1, 2, 3, 0]);
}

#[test]
fn settings_give_missing_values() {
    let program = parse(format!("{DECLARATIONS} output e; output a[1]; output a[2]; output big"));
    let settings = ["e=B", "a=5", "a[2] = -1", "big=9"].map(|text| text.parse().unwrap());
    let state = Trial { initial: settings.into(), inputs: Vec::new() }.run(&program).state;
    assert_eq!(state.outputs().collect::<Vec<_>>(), [2, 5, -1, 4294967296]);
    assert!(state.store.missing_reads().iter().map(|&id| &*program[id].name).eq(["e", "a"]));

    assert_eq!("x".parse::<Setting>(), Err(SettingError::Malformed));
    for bad in ["y=1", "x=A", "x=2147483648", "e=3", "a[3]=1", "x[1]=1"] {
        assert!(bad.parse::<Setting>().unwrap().resolve(&program).is_err(), "{bad}");
    }
}

#[test]
fn the_interpreter_of_the_ir_agrees() {
    let mut compared = 0;
    for seed in seeds(600) {
        let mut generator = Generator::new(seed);
        let text = generator.program();
        let program = [parse(&text)];
        let (module, trial) = (program[0].lower(), Trial::random(&mut generator, &program));
        let reference = trial.run(&program[0]);
        if !reference.is_over() {
            continue;
        }
        let initial: Vec<_> =
            trial.initial.iter().map(|s| (&*s.name, s.value.parse().unwrap())).collect();
        let lowered = run_w(&module, &trial.inputs, &initial, 1_000_000);
        let alike = reference.hangs == matches!(lowered.stop, Stop::Hang | Stop::OutOfSteps)
            && matches!(
                (reference.state.crash.map(|crash| crash.cause), &lowered.stop),
                (None, Stop::Exit(0) | Stop::Hang | Stop::OutOfSteps)
                    | (Some(Cause::NoInput), Stop::InputRanOut)
                    | (Some(Cause::Division), Stop::Crash(Fault::Division))
                    | (Some(Cause::Bounds(..)), Stop::Crash(Fault::Bounds { .. }))
                    | (Some(Cause::Range(..)), Stop::Crash(Fault::Range(_) | Fault::Label { .. }))
                    | (Some(Cause::Assertion), Stop::Crash(Fault::Assertion))
            );
        assert!(
            alike && reference.state.outputs().eq(lowered.output),
            "seed {seed}: {trial:?}\n{text}"
        );
        compared += 1;
    }
    assert!(compared * 10 > seeds(600).count() * 8);
}
