//! The circuits compute what the interpreter does.

use super::{Allowance, Answer, Solver};
use crate::graph::tests::{Pool, Value};
use crate::graph::{Op, Term};

const AMPLE: Allowance = Allowance { conflicts: 100_000, wires: 1_000_000, work: 1 << 40 };

/// Whether the circuits allow `value` to be as expected, and to be otherwise, in the first world.
/// The unknowns are pinned by premises, so no rewrite sees their values.
fn possibilities(pool: &mut Pool, value: Value) -> [bool; 2] {
    let graph = &mut pool.graph;
    let pins = pool.worlds[0].given.iter().copied().chain([(value.term, value.expected[0])]);
    let mut query: Vec<Term> = pins
        .map(|(term, value)| {
            let value = graph.constant(graph.width(term), value);
            graph.equal(term, value)
        })
        .collect();
    let as_expected = query.pop().expect("the pin of the value");
    [as_expected, graph.not(as_expected)].map(|outcome| {
        let query = [&query[..], &[outcome]].concat();
        match Solver::new(AMPLE).solve(graph, &query, &[], false) {
            Answer::Possible(_) => true,
            Answer::Impossible => false,
            Answer::Unknown => panic!("the budget is ample"),
        }
    })
}

/// Whether the solver knows no more of some operator in `term` than that it is a function.
fn is_abstracted(pool: &Pool, term: Term) -> bool {
    let mut found = false;
    pool.graph.walk(&[term], |term| {
        found |= match pool.graph.op(term) {
            Op::Float(op) => !op.is_comparison(),
            op => matches!(op, Op::Convert(..) | Op::Load),
        };
        true
    });
    found
}

#[test]
fn circuits_allow_the_right_value_and_no_other() {
    for seed in 0..250 {
        let mut pool = Pool::new(seed);
        for _ in 0..10 {
            let value = pool.compute();
            if !value.ty.is_float() {
                let [right, wrong] = possibilities(&mut pool, value);
                assert!(right, "seed {seed}: the right value is ruled out");
                assert!(
                    !wrong || is_abstracted(&pool, value.term),
                    "seed {seed}: a wrong one is not"
                );
            }
        }
    }
}

#[test]
fn circuits_allow_what_memory_holds() {
    for seed in 0..100 {
        let mut pool = Pool::new(seed);
        for _ in 0..5 {
            let value = pool.access();
            assert!(possibilities(&mut pool, value)[0], "seed {seed}");
        }
    }
}

#[test]
fn nothing_is_proved_that_fails_in_some_world() {
    let mut proved = 0;
    for seed in 0..400 {
        let mut pool = Pool::new(seed);
        for _ in 0..10 {
            pool.compute();
            let [(premise, given), (goal, holds)] = [(); 2].map(|()| pool.condition());
            let mut solver = Solver::new(Allowance { conflicts: 100, wires: 3000, ..AMPLE });
            if solver.proves(&mut pool.graph, &[premise], goal) {
                assert!(
                    given.iter().zip(holds).all(|(given, holds)| !given || holds),
                    "seed {seed}"
                );
                proved += 1;
            }
        }
    }
    assert!(proved > 100, "only {proved} goals were proved");
}
