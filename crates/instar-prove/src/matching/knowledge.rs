//! What the walk has established: bindings, facts and matches, with the means to take them back.

use instar_solve::{Substitution, Term};
use rustc_hash::FxHashSet;

use crate::PointMap;
use crate::summary::Loop;

#[derive(Clone, Copy)]
pub(super) struct Fact {
    pub(super) holds: Term,
    /// An assumption holds in every round of a loop. What is derived may hold in the last only.
    pub(super) derived: bool,
    /// This fact and all before it.
    pub(super) so_far: Term,
}

pub(super) enum Undo {
    Binding(Term, Option<Term>),
    Covered(usize, Term),
    Paired(Term),
    Studied(Term),
}

pub(super) struct Knowledge {
    /// From symbols of the new version to terms of the old.
    pub(super) bindings: Substitution,
    pub(super) facts: Vec<Fact>,
    /// For each observable step of the old version, the paths on which it is matched.
    pub(super) covered: Vec<Term>,
    /// Loops, by their `resumes`.
    pub(super) paired: FxHashSet<Term>,
    pub(super) studied: FxHashSet<Term>,
    pub(super) points: Vec<PointMap>,
    pub(super) trail: Vec<Undo>,
}

/// A moment to go back to.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) trail: usize,
    pub(super) facts: usize,
    pub(super) points: usize,
}

/// What was put out of sight so that a loop's symbols can stand for any round again.
pub(super) struct Hidden {
    pub(super) facts: Vec<Fact>,
    /// How many facts stayed in sight.
    pub(super) kept: usize,
    pub(super) bindings: Vec<(Term, Term)>,
}

impl Knowledge {
    pub(super) fn new(observables: usize) -> Knowledge {
        let (bindings, facts, paired, studied, points, trail) = Default::default();
        Knowledge {
            bindings,
            facts,
            covered: vec![Term::FALSE; observables],
            paired,
            studied,
            points,
            trail,
        }
    }

    /// All facts as one condition.
    pub(super) fn all(&self) -> Term {
        self.facts.last().map_or(Term::TRUE, |fact| fact.so_far)
    }

    pub(super) fn is_paired(&self, cycle: &Loop) -> bool {
        self.paired.contains(&cycle.resumes)
    }

    pub(super) fn is_studied(&self, cycle: &Loop) -> bool {
        self.studied.contains(&cycle.resumes)
    }

    pub(super) fn note_paired(&mut self, cycle: &Loop) {
        if self.paired.insert(cycle.resumes) {
            self.trail.push(Undo::Paired(cycle.resumes));
        }
    }

    pub(super) fn note_studied(&mut self, cycle: &Loop) {
        if self.studied.insert(cycle.resumes) {
            self.trail.push(Undo::Studied(cycle.resumes));
        }
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { trail: self.trail.len(), facts: self.facts.len(), points: self.points.len() }
    }

    pub(super) fn facts_since(&self, mark: Mark) -> Vec<Term> {
        self.facts[mark.facts..].iter().map(|fact| fact.holds).collect()
    }

    /// The symbols that were bound since `mark` and still are, with their values.
    pub(super) fn bindings_since(&self, mark: Mark) -> Vec<(Term, Term)> {
        let symbols = self.trail[mark.trail..].iter().filter_map(|undo| match undo {
            Undo::Binding(symbol, _) => Some((*symbol, self.bindings.get(*symbol)?)),
            _ => None,
        });
        let mut bindings: Vec<_> = symbols.collect();
        bindings.sort_unstable();
        bindings.dedup();
        bindings
    }

    pub(super) fn set(&mut self, symbol: Term, value: Option<Term>) {
        let before = self.bindings.set(symbol, value);
        self.trail.push(Undo::Binding(symbol, before));
    }
}
