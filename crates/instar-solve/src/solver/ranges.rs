//! What comparisons of one value with constants, or of two values, say of each other. That is all that a
//! `switch` and a chain of tests need to be found alike, and it takes no circuit.

use std::collections::{BTreeMap, BTreeSet};

use crate::graph::{Graph, Op, Term, mask, sign_bit};

/// A value with more comparisons is left to the circuits.
const MOST_COMPARISONS: usize = 300;

/// Whether the conditions of `query` contradict each other for this reason alone.
pub(super) fn refute(graph: &mut Graph, query: &[Term]) -> bool {
    let mut comparisons = BTreeMap::<Term, BTreeMap<Term, u64>>::new();
    for atom in query.iter().flat_map(|&condition| graph.atoms(condition)) {
        if let (Op::Equal | Op::Less(_), &[subject, limit]) = (graph.op(atom), graph.operands(atom))
            && let Some(limit) = graph.value(limit)
        {
            comparisons.entry(subject).or_default().insert(atom, limit);
        }
    }
    let mut all = query.iter().fold(Term::TRUE, |all, &condition| graph.and(all, condition));
    for (&subject, atoms) in comparisons.iter().rev() {
        if all != Term::FALSE && (2..=MOST_COMPARISONS).contains(&atoms.len()) {
            let possible = outcomes(graph, graph.width(subject), atoms);
            all = graph.and(all, possible);
        }
    }
    let orders = orders(graph, query);
    orders.into_iter().fold(all, |all, order| graph.and(all, order)) == Term::FALSE
}

/// For each two values that are compared in several ways: one is less, or they are equal.
fn orders(graph: &mut Graph, query: &[Term]) -> Vec<Term> {
    let atoms = BTreeSet::from_iter(query.iter().flat_map(|&condition| graph.atoms(condition)));
    let mut orders = Vec::new();
    for &less in &atoms {
        if let (Op::Less(signed), &[a, b]) = (graph.op(less), graph.operands(less))
            && graph.value(b).is_none()
        {
            let (equal, greater) = (graph.equal(a, b), graph.less(signed, b, a));
            if atoms.contains(&equal) || atoms.contains(&greater) {
                let (either, both) = (graph.or(equal, greater), graph.and(equal, greater));
                let (neither, just_one) = (graph.not(either), graph.without(either, both));
                orders.push(graph.select(less, neither, just_one));
            }
        }
    }
    orders
}

/// The combinations of truth values that `atoms` can have. They change only at a limit, just past
/// one, or where the signed or unsigned numbers start.
fn outcomes(graph: &mut Graph, width: u8, atoms: &BTreeMap<Term, u64>) -> Term {
    let edges = atoms.values().flat_map(|&limit| [limit, limit.wrapping_add(1) & mask(width)]);
    let outcome = |value| {
        let holds = |(&atom, &limit)| graph.op(atom).evaluate(width, &[value, limit]) == Some(1);
        atoms.iter().map(holds).collect()
    };
    let outcomes: BTreeSet<Vec<bool>> = edges.chain([0, sign_bit(width)]).map(outcome).collect();
    outcomes.into_iter().fold(Term::FALSE, |any, outcome| {
        let this = atoms.keys().zip(outcome).fold(Term::TRUE, |all, (&atom, holds)| {
            if holds { graph.and(all, atom) } else { graph.without(all, atom) }
        });
        graph.or(any, this)
    })
}
