//! Witnesses for W.

use std::sync::Arc;

use instar_ir::{Action, Location, Module};
use instar_refute::{
    Dialogue, Ending, Evidence, Hint, Question, Transfer, Witness, can_pass, follow, search,
};

use crate::ask;

fn lower(text: &str) -> Module {
    instar_w::Program::parse("test.w", text).unwrap().lower()
}

fn dialogue(witness: Option<Witness>) -> Option<Dialogue> {
    match witness?.evidence {
        Evidence::Dialogue(dialogue) => Some(dialogue),
        other => panic!("expected a dialogue, not {other:?}"),
    }
}

fn refute(both: &str, old: &str, new: &str) -> Option<Dialogue> {
    let [old, new] = [old, new].map(|text| lower(&format!("{both} {text}")));
    dialogue(ask("main", [&old, &new], |question| search(&question)))
}

/// The program with its checks turned into assumptions.
fn trusting(text: &str) -> Module {
    let mut module = lower(text);
    let main = Arc::make_mut(module.functions.get_mut("main").unwrap());
    for statement in main.blocks.iter_mut().flat_map(|block| &mut block.statements) {
        if let Action::Check(condition, _) = &statement.action {
            statement.action = Action::Assume(condition.clone());
        }
    }
    module
}

#[test]
fn a_moved_boundary_is_found_exactly() {
    let found = refute("Int x; input x;", "output x > 70000;", "output x >= 70000;").unwrap();
    assert_eq!(found.inputs, [70000]);
    assert_eq!(found.old.transfers, [Transfer::Input(70000), Transfer::Output(0)]);
    assert_eq!(found.new.transfers, [Transfer::Input(70000), Transfer::Output(1)]);
}

#[test]
fn comparisons_lead_through_a_combination_lock() {
    let both = "Int a; Int b; Int c; input a; input b; input c;";
    let new = "if (a + 17 == 91234) { if (b - a == 555) { if (c == a + b) { output 1; } } }";
    assert_eq!(refute(both, "skip;", new).unwrap().inputs, [91217, 91772, 182989]);
}

#[test]
fn a_long_conversation_is_found_and_shrunk() {
    let server = |limit| {
        format!(
            "while (1) {{ input c; if (c == Add) {{ n := n + 1; }} else {{ output n > {limit}; }} }}"
        )
    };
    let found =
        refute("enum C { Show, Add } enum C c; Int n = 0;", &server(40), &server(41)).unwrap();
    assert_eq!(found.inputs, [vec![2; 41], vec![1]].concat());
}

#[test]
fn initial_values_are_shared_by_name() {
    let found =
        refute("Int a; Int b; Int t[1000000];", "output a + t[9];", "output b + t[9];").unwrap();
    assert_eq!(found.initial.iter().map(|(_, value)| value).sum::<i64>(), 1);
    assert!(
        refute("", "Int a; Long b; output a; output b;", "Int b; Long a; output a; output b;")
            .is_none()
    );
    let found = refute("Int t[4];", "output t[2];", "output t[3];").unwrap();
    assert_eq!(found.initial.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["t", "t[3]"]);
}

#[test]
fn reading_ahead_of_an_output_is_a_difference() {
    let found = refute("Int x;", "output 1; input x;", "input x; output 1;").unwrap();
    assert_eq!((found.inputs.len(), found.new.ending), (0, Ending::InputRanOut));
}

#[test]
fn all_ways_of_not_ending_are_alike() {
    let both = "Int x = 0; output 1;";
    assert!(refute(both, "x := 1 / x;", "while (1) { skip; }").is_none());
    assert!(refute(both, "while (1) { input x; }", "x := 1 / x;").is_none());
}

#[test]
fn a_hang_is_proved_although_a_counter_runs() {
    let found =
        refute("Int x = 0; Long n = 0;", "skip;", "while (x < 5) { n := n + 1; x := 1 - x; }");
    assert_eq!(found.unwrap().new.ending, Ending::Hang);
}

#[test]
fn a_counter_that_wraps_past_its_goal_is_a_hang() {
    let inputs = |new| refute("Int a; Int i = 0; input a;", "skip;", new).map(|found| found.inputs);
    assert_eq!(inputs("while (i != a) { i := i + 2; }"), Some(vec![1]));
    assert_eq!(inputs("while (i <= a) { i := i + 1; }"), Some(vec![i32::MAX.into()]));
    assert_eq!(inputs("while (i != a) { i := i + 3; }"), None);
}

#[test]
fn a_long_loop_is_no_hang() {
    assert!(refute("Int n = 0;", "skip;", "while (n < 100000) { n := n + 1; }").is_none());
    assert!(
        refute("Int t[1] = 0;", "skip;", "while (t[1] < 100000) { t[1] := t[1] + 1; }").is_none()
    );
    let found = refute("Int n = 0; while (n < 100000) { n := n + 1; }", "output n;", "output 7;");
    assert_eq!(found.unwrap().old.transfers, [Transfer::Output(100000)]);
}

#[test]
fn endless_output_is_cut_after_the_difference() {
    let found =
        refute("Int n = 0;", "while (1) { output n; }", "while (1) { output n / 3; n := n + 1; }");
    assert_eq!(found.unwrap().new.ending, Ending::Cut);
}

#[test]
fn a_witness_meets_the_assumptions() {
    let old = "Int x; input x; output 100 / x;";
    let new = lower("Int x; input x; if (x == 0) { output 0; } else { output 100 / x; }");
    let trusted = trusting(old);
    ask("main", [&lower(old), &new], |question| {
        assert_eq!(dialogue(search(&question)).unwrap().inputs, [0]);
        assert!(search(&Question { assumed: [&trusted, &new], ..question }).is_none());
    });
}

#[test]
fn a_setting_keeps_its_value() {
    let [old, new] = ["output 1;", "Int on; if (on == 7) { output 1; }"].map(lower);
    ask("main", [&old, &new], |question| {
        assert!(search(&question).is_some());
        assert!(search(&Question { settings: &[("on".into(), 7)], ..question }).is_none());
    });
}

#[test]
fn a_hint_is_followed_but_not_believed() {
    let [old, new] =
        ["Int x; input x;", "Int x; input x; assert x * x * x != 75731757;"].map(lower);
    let hinted = |input| {
        let hint = Hint { inputs: vec![input], ..Hint::default() };
        ask("main", [&old, &new], |question| follow(&question, &hint))
    };
    assert!(hinted(123456789).is_some());
    assert!(hinted(5).is_none());
}

#[test]
fn an_assumption_that_always_fails_cannot_be_passed() {
    let passes = |test: &str| {
        let new = trusting(&format!("Int x; input x;\nassert {test};"));
        let line = Location { file: "test.w".into(), line: 2 };
        ask("main", [&lower("Int x; input x;"), &new], |question| can_pass(&question, &[line]))
    };
    assert!(passes("x == 4242"));
    assert!(!passes("x != x"));
}
