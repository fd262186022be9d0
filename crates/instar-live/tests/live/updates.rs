//! Each way in which state is mapped, and each reason to refuse.

use instar_live::{Ending, Gap, Method, Refusal, Request, Until};

use crate::support::{JOURNAL, Run, parse};

/// A program that has read `read` of its inputs and waits for the next.
fn waiting(text: &str, inputs: &[i64], read: u64, journal: Option<usize>) -> Run {
    let mut run = Run::new(parse(text), &[], inputs, journal);
    assert_eq!(run.until(Until::Inputs(read)), None);
    run
}

fn update(run: &Run, text: &str, settings: &[&str]) -> Result<Method, Refusal> {
    let settings = settings.iter().map(|setting| setting.parse().unwrap()).collect();
    let outcome = run.request(Request { settings, ..Request::new(parse(text)) });
    outcome.result.map(|switch| switch.unwrap().method)
}

const TOTAL: &str = "Int x; Int total = 0; while (1) { input x; total := total + x; output total }";

#[test]
fn state_is_mapped_with_no_history() {
    let table = |length| {
        format!("Int i, t[{length}] = 5; while (1) {{ input i; t[i] := t[i] + i; output t[i] }}")
    };
    for (old, new, inputs, outputs) in [
        // Renamed.
        (
            TOTAL,
            "Int y; Int sum = 0; while (1) { input y; sum := y + sum; output sum }",
            [1, 2, 3],
            [1, 3, 6],
        ),
        // Widened.
        (
            TOTAL,
            &TOTAL.replace("Int total", "Long total"),
            [-1, 2, i32::MAX.into()],
            [-1, 1, 1 << 31],
        ),
        // Grown.
        (&table(2), &table(4), [2, 2, 4], [7, 9, 9]),
        // Shifted.
        (
            TOTAL,
            "Int x; Int t = 10; while (1) { input x; t := t + x; output t - 10 }",
            [1, 2, 3],
            [1, 3, 6],
        ),
        // Hoisted.
        (
            "Int k, x; input k; output k; while (1) { input x; output x + k * 3 }",
            "Int k, x, step; input k; output k; step := k * 3; while (1) { input x; output x + step }",
            [2, 1, 2],
            [2, 7, 8],
        ),
        // Initialised, and not read so far.
        (
            "Int x, b, t[2]; while (1) { input x; if (x == 9) { output b + t[1] } else { output x } }",
            "Int x, b, t[2] = 3; b := 4; while (1) { input x; if (x == 9) { output b + t[1] } else { output x } }",
            [1, 2, 9],
            [1, 2, 7],
        ),
    ] {
        let run = waiting(old, &inputs, 2, None);
        assert_eq!(update(&run, new, &[]), Ok(Method::Direct), "{new}");
        assert_eq!(run.finish(), outputs, "{new}");
    }
}

#[test]
fn shifted_and_scaled_counters_need_no_journal() {
    let old = "Int x, i = 0; while (1) { input x; output 4 * i + 1; i := i + 1 }";
    let new = "Int x, i = 1; while (1) { input x; output i; i := i + 4 }";
    let run = waiting(old, &[0, 0, 0], 2, None);
    assert_eq!(update(&run, new, &[]), Ok(Method::Direct));
    assert_eq!(run.finish(), [1, 5, 9]);
}

#[test]
fn an_overflow_in_the_mapping_stops_a_later_widening() {
    let version = |declarations, before, step| {
        format!(
            "Int k, x; {declarations} input k; {before} while (1) {{ input x; output s; s := s + {step} }}"
        )
    };
    let run = waiting(&version("Int s = 0;", "", "k * k"), &[65536, 1], 1, None);
    assert_eq!(
        update(&run, &version("Int s = 0, t;", "t := k * k;", "t"), &[]),
        Ok(Method::Direct)
    );
    let widened = version("Long s = 0, t;", "t := k; t := t * k;", "t");
    assert_eq!(update(&run, &widened, &[]), Err(Refusal::Overflowed));
}

#[test]
fn nested_loops_are_updated_in_the_middle() {
    let old = "Int i = 0, j; Long s = 0;
        while (i < 50) { j := 0; while (j < 50) { s := s * 3 + i * j; j := j + 1 } i := i + 1 } output s";
    let new = "Int row = 0, column; Long sum = 0;
        while (row < 50) { column := 0;
          while (column < 50) { sum := column * row + 3 * sum; column := column + 1 } row := row + 1 }
        output sum";
    let mut run = Run::new(parse(old), &[], &[], None);
    run.until(Until::Points(1234));
    let switch = run.request(Request::new(parse(new))).result.unwrap().unwrap();
    assert_eq!(switch.at.as_deref(), Some("at `while (j < 50)` (test.w:2)"));
    assert_eq!(run.finish(), Run::new(parse(old), &[], &[], None).finish());
}

#[test]
fn between_fused_loops_the_program_runs_on_to_a_match() {
    let server =
        |loops| format!("Int n, i, a = 1, b = 1; while (1) {{ input n; {loops} output a + b }}");
    let split = server(
        "i := 0; while (i < n) { a := a * 3 + i; i := i + 1 } i := 0; while (i < n) { b := b * 5 + i; i := i + 1 }",
    );
    let fused = server("i := 0; while (i < n) { a := a * 3 + i; b := b * 5 + i; i := i + 1 }");
    for points in [5, 40] {
        let mut run = Run::new(parse(&split), &[], &[30, 4], None);
        run.until(Until::Points(points));
        let switch =
            run.request_while_running(Request::new(parse(&fused))).result.unwrap().unwrap();
        assert_eq!((switch.method, switch.inputs), (Method::Direct, 1));
        assert_eq!(run.finish(), Run::new(parse(&split), &[], &[30, 4], None).finish());
    }
}

const QUIET: &str =
    "prompts { ok: 200 } enum C { Ping } enum C c; while (1) { input c; output ok }";
const COUNTING: &str = "prompts { ok: 200 } enum C { Ping } enum C c; Long served = 0;
    while (1) { input c; served := served + 1; output ok }";
const SHOWING: &str = "prompts { ok: 201 } enum C { Ping, Stats } enum C c; Long served = 0;
    while (1) { input c; served := served + 1; if (c == Stats) { output served } else { output ok } }";

fn for_served() -> Result<Method, Refusal> {
    Ok(Method::Replay(vec!["served".into()]))
}

#[test]
fn a_new_counter_comes_from_the_journal() {
    let inputs = [vec![1; 200_000], vec![2, 1]].concat();
    let run = waiting(QUIET, &inputs, 200_000, JOURNAL);
    assert_eq!(update(&run, SHOWING, &[]), for_served());
    assert_eq!(run.finish()[199_999..], [200, 200_001, 201]);
}

#[test]
fn the_journal_keeps_any_input() {
    let echo = |extra, shown| {
        format!(
            "enum C {{ A{extra} }} enum C c; Long x, sum = 0; while (1) {{ input x; input c; {shown} }}"
        )
    };
    let inputs = [i64::MIN, 1, i64::MAX, 1, -64, 1, 128, 1, 0, 2];
    let run = waiting(&echo("", "output x"), &inputs, 8, JOURNAL);
    let new = echo(", B", "sum := sum + x; if (c == B) { output sum } else { output x }");
    assert!(matches!(update(&run, &new, &[]), Ok(Method::Replay(_))));
    assert_eq!(run.finish().last(), Some(&63));
}

#[test]
fn with_no_journal_the_counter_must_be_given() {
    for (journal, gap) in [(None, Gap::Off), (Some(2), Gap::Full)] {
        let run = waiting(QUIET, &[vec![1; 300], vec![2]].concat(), 300, journal);
        let refusal = update(&run, SHOWING, &[]).unwrap_err();
        assert_eq!(refusal, Refusal::NoHistory(vec!["served".into()], gap));
        assert!(refusal.to_string().contains("--set served=VALUE"));
        assert_eq!(update(&run, SHOWING, &["served=40"]), Ok(Method::Direct));
        assert_eq!(run.finish(), [vec![200; 300], vec![41]].concat());
    }
}

#[test]
fn a_counter_that_went_without_a_value_is_not_trusted_later() {
    let mut run = waiting(QUIET, &[1, 1, 1, 2], 2, JOURNAL);
    assert_eq!(update(&run, COUNTING, &[]), Ok(Method::Direct));
    assert_eq!(update(&run, &COUNTING.replace("200", "199"), &[]), Ok(Method::Direct));
    run.until(Until::Inputs(3));
    assert_eq!(update(&run, SHOWING, &[]), for_served());
    assert_eq!(run.finish(), [200, 200, 199, 4]);

    let run = waiting(COUNTING, &[1, 1, 2], 2, None);
    assert_eq!(update(&run, SHOWING, &[]), Ok(Method::Direct));
    assert_eq!(run.finish(), [200, 200, 3]);
}

#[test]
fn a_replay_that_goes_another_way_is_refused() {
    let old = "enum C { A } enum C c; Int x; while (1) { input c; input x; output x }";
    let new = "enum C { A, B } enum C c; Int x, n = 0;
        while (1) { input c; input x; assert x != 5; n := n + 1; if (c == B) { output n } else { output x } }";
    let run = waiting(old, &[1, 5, 1, 6], 2, JOURNAL);
    assert!(
        matches!(update(&run, new, &[]), Err(Refusal::Diverged(how)) if how.contains("assertion"))
    );
    assert_eq!(run.finish(), [5, 6]);
}

const SCALED: &str = "Int x, twice, total = 0;
    while (1) { input x; total := total + x; if (twice) { output total * 2 } else { output total } }";

#[test]
fn a_new_setting_keeps_the_old_behaviour_until_it_is_set() {
    let mut run = waiting(TOTAL, &[1; 5], 1, None);
    for (read, text, settings) in
        [(2, SCALED, &[][..]), (3, TOTAL, &[]), (4, SCALED, &["twice=1"]), (5, SCALED, &[])]
    {
        assert_eq!(update(&run, text, settings), Ok(Method::Direct), "{read}");
        run.until(Until::Inputs(read));
    }
    assert_eq!(update(&run, TOTAL, &[]), Err(Refusal::Incompatible));
    assert_eq!(run.finish(), [1, 2, 3, 8, 10]);
}

#[test]
fn the_gate_leaves_the_old_version_untouched() {
    let unset = "Int x, total = 0, b; while (1) { input x; total := total + x; if (x == 1) { x := b } else { x := 0 } output total + x }";
    for (old, new, refusal) in [
        (TOTAL, &TOTAL.replace("+ x", "- x")[..], Refusal::Incompatible),
        (TOTAL, &TOTAL.replace("Int total", "Long total"), Refusal::Overflowed),
        (unset, &unset.replace(", b;", ", b = 7;"), Refusal::ReadMissing("b".into())),
    ] {
        let run = waiting(old, &[i32::MAX.into(), 1, 1], 2, JOURNAL);
        assert_eq!(update(&run, new, &[]), Err(refusal));
        assert_eq!(run.finish(), [i32::MAX, i32::MIN, i32::MIN + 1].map(i64::from));
    }

    let mut run = Run::new(parse(TOTAL), &[], &[1 << 40], JOURNAL);
    run.until(Until::End);
    assert!(matches!(update(&run, TOTAL, &[]), Err(Refusal::Over(Ending::Crashed(..)))));
}

#[test]
fn a_dry_run_shows_the_mapping_and_changes_nothing() {
    let run = waiting(TOTAL, &[i32::MAX.into(), 1], 1, None);
    let new = parse("Int x; Long sum = 0; while (1) { input x; sum := sum + x; output sum }");
    let outcome = run.request(Request { dry_run: true, ..Request::new(new) });
    assert!(matches!(outcome.result, Ok(None)), "{outcome:?}");
    let at_input = outcome.matches.iter().find(|m| m.old == "before `input x` (test.w:1)").unwrap();
    assert_eq!(at_input.variables, [("sum".into(), "total".into())]);
    assert_eq!(run.finish(), [i32::MAX, i32::MIN].map(i64::from));
}
