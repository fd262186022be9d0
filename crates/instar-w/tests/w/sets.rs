//! The variable sets, case by case, and against runs.

use instar_generate::{Generator, seeds};
use instar_w::analysis::{Analysis, Var, Vars};
use instar_w::syntax::StatementId;

use crate::execution::{Trial, endings_differ, outputs_differ};
use crate::parse;

type Set = for<'p> fn(&Analysis<'p>, &[StatementId]) -> Vars<'p>;

fn check(set: Set, cases: &[(&str, &str)]) {
    for (code, expected) in cases {
        let program = parse(format!("Int a, b, c, i, n, t[4], x; Long w; {code}"));
        let found = set(&Analysis::new(&program), program.body());
        assert_eq!(
            found.iter().map(Var::to_string).collect::<Vec<_>>().join(" "),
            *expected,
            "{code}"
        );
    }
}

#[test]
fn used_and_defined() {
    let code = "t[i] := a; if (b) { input x } else { while (c) { output n } }";
    check(|sets, s| sets.used(s), &[(code, "a b c i n id_I id_IO"), ("skip", "")]);
    check(|sets, s| sets.defined(s), &[(code, "t x id_I id_IO"), ("output a", "id_IO")]);
}

#[test]
fn imported() {
    check(
        |sets, s| sets.imported(s, [Var::Named("x")].into()),
        &[
            ("a := b", "x"),
            ("a := b; x := a + c", "b c"),
            ("input x", "id_I id_IO"),
            ("if (a) { x := b }", "a b x"),
            ("if (a) { x := b } else { x := c }", "a b c"),
            ("while (i < n) { x := a; a := b; b := c; w := 1 }", "a b c i n x"),
            ("t[1] := a; t[i] := b; x := t[1]", "a b i t"),
        ],
    );
}

#[test]
fn loop_deciding() {
    check(
        |sets, s| sets.loop_deciding(s),
        &[
            ("if (a) { x := 1 / b }", ""),
            ("n := b; if (a) { while (i < n) { i := i + c; x := x + 1 } }", "a b c i"),
        ],
    );
}

#[test]
fn crash_deciding() {
    check(
        |sets, s| sets.crash_deciding(s),
        &[
            ("x := a + b; output a / 2", ""),
            ("x := w + a", "a w"),
            ("t[i] := a / b", "b i"),
            ("input x; output a % x", "id_I id_IO"),
            ("output a && b / c", "a c"),
            ("assert a < b", "a b"),
            ("if (a / b) { x := c }", "b"),
            ("if (a) { x := t[i] }", "a i"),
            ("if (a) { x := 1 / 0 }", "a"),
            ("while (i < n) { x := 1 / a; a := b }", "a b i n"),
        ],
    );
}

#[test]
fn relative_to_output() {
    let code = "x := 1 / c; if (a) { output b / n } while (i) { skip }";
    check(|sets, s| sets.output_imported(s), &[(code, "a b n id_IO"), ("input x", "id_IO")]);
    check(|sets, s| sets.output_termination_deciding(s), &[(code, "a c n"), ("input x", "")]);
    check(
        |sets, s| sets.output_deciding(s),
        &[(code, "a b c n id_IO"), ("while (i) { output a; a := b; x := 1 / c }", "a b c i id_IO")],
    );
}

#[test]
fn only_the_deciding_variables_decide() {
    for seed in seeds(400) {
        let mut generator = Generator::new(seed);
        let text = generator.program();
        let program = [parse(&text)];
        let (sets, body) = (Analysis::new(&program[0]), program[0].body());
        let trial = Trial::random(&mut generator, &program);
        let mut runs_agreeing_on = |deciding: Vars<'_>| {
            let mut initial = Trial::random(&mut generator, &program).initial;
            initial.extend(
                trial.initial.iter().filter(|s| deciding.contains(&Var::Named(&s.name))).cloned(),
            );
            [&trial, &Trial { initial, ..trial.clone() }].map(|trial| trial.run(&program[0]))
        };
        assert!(
            !endings_differ(&runs_agreeing_on(sets.termination_deciding(body))),
            "seed {seed}\n{text}"
        );
        assert!(
            !outputs_differ(&runs_agreeing_on(sets.output_deciding(body))),
            "seed {seed}\n{text}"
        );
    }
}
