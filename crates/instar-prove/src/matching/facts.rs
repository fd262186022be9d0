//! Adding to what the walk knows, and asking what follows from it.

use std::ops::Range;

use instar_solve::{Sort, Term};

use super::Matcher;
use super::knowledge::{Fact, Hidden, Mark, Undo};

impl Matcher<'_> {
    /// A term of the new version, in terms of the old as far as is known.
    pub(super) fn image(&mut self, term: Term) -> Term {
        self.knowledge.bindings.apply(&mut self.space.graph, term)
    }

    pub(super) fn bind(&mut self, symbol: Term, value: Term) {
        self.knowledge.set(symbol, Some(value));
    }

    pub(super) fn assume(&mut self, holds: Term) {
        self.add_fact(holds, false);
    }

    /// Records that `holds` is true wherever `context` is.
    pub(super) fn conclude(&mut self, context: Term, holds: Term) {
        let fact = self.graph().implies(context, holds);
        self.add_fact(fact, true);
    }

    fn add_fact(&mut self, holds: Term, derived: bool) {
        if holds != Term::TRUE {
            let so_far = self.space.graph.and(self.knowledge.all(), holds);
            self.knowledge.facts.push(Fact { holds, derived, so_far });
        }
    }

    /// Records the paths on which an observable step of the old version is matched.
    pub(super) fn cover(&mut self, index: usize, paths: Term) {
        let before = self.set_covered(index, paths);
        self.knowledge.trail.push(Undo::Covered(index, before));
    }

    fn set_covered(&mut self, index: usize, paths: Term) -> Term {
        let step = self.observables[index];
        let open = self.open.entry(step.kind()).or_default();
        match step.observable() {
            Some((guard, _)) if guard == paths => open.remove(&index),
            _ => open.insert(index),
        };
        std::mem::replace(&mut self.knowledge.covered[index], paths)
    }

    pub(super) fn go_back(&mut self, mark: Mark) {
        for undo in self.knowledge.trail.split_off(mark.trail).into_iter().rev() {
            match undo {
                Undo::Binding(symbol, before) => {
                    self.knowledge.bindings.set(symbol, before);
                }
                Undo::Covered(index, before) => {
                    self.set_covered(index, before);
                }
                Undo::Paired(cycle) => {
                    self.knowledge.paired.remove(&cycle);
                }
                Undo::Studied(cycle) => {
                    self.knowledge.studied.remove(&cycle);
                }
            }
        }
        self.knowledge.facts.truncate(mark.facts);
        self.knowledge.points.truncate(mark.points);
    }

    /// Puts out of sight all that was derived about the symbols of these spans. It speaks of a
    /// loop's last round, and an induction over that loop must not take it for every round.
    pub(super) fn hide(&mut self, spans: &[&Range<Term>]) -> Hidden {
        let graph = &self.space.graph;
        let touches = |term| spans.iter().any(|span| graph.mentions(term, span));
        let mut bindings: Vec<_> = match spans {
            [] => Vec::new(),
            _ => self
                .knowledge
                .bindings
                .bindings()
                .filter(|&(symbol, value)| touches(symbol) || touches(value))
                .collect(),
        };
        bindings.sort_unstable();
        let facts =
            if spans.is_empty() { Vec::new() } else { std::mem::take(&mut self.knowledge.facts) };
        let visible: Vec<_> =
            facts.iter().filter(|fact| !fact.derived || !touches(fact.holds)).copied().collect();
        visible.iter().for_each(|fact| self.add_fact(fact.holds, fact.derived));
        bindings.iter().for_each(|&(symbol, _)| self.knowledge.set(symbol, None));
        Hidden { facts, kept: visible.len(), bindings }
    }

    /// Brings back what was hidden, and keeps what was learnt since.
    pub(super) fn reveal(&mut self, hidden: Hidden) {
        if !hidden.facts.is_empty() {
            let learnt =
                std::mem::replace(&mut self.knowledge.facts, hidden.facts).split_off(hidden.kept);
            learnt.iter().for_each(|fact| self.add_fact(fact.holds, fact.derived));
        }
        hidden.bindings.iter().for_each(|&(symbol, value)| self.bind(symbol, value));
    }

    /// Whether `goal` follows from `context` and the facts, by logic alone.
    pub(super) fn is_evident(&mut self, context: Term, goal: Term) -> bool {
        self.residue(context, goal).is_none()
    }

    /// Whether `goal` is proved from `context` and the facts.
    pub(super) fn holds(&mut self, context: Term, goal: Term) -> bool {
        !self.is_exhausted()
            && self
                .residue(context, goal)
                .is_none_or(|(premise, goal)| self.space.proves(&[premise], goal))
    }

    /// The premise and what logic leaves of the goal, if anything.
    fn residue(&mut self, context: Term, goal: Term) -> Option<(Term, Term)> {
        let graph = &mut self.space.graph;
        if context == Term::FALSE || graph.restrict(goal, context) == Term::TRUE {
            return None;
        }
        let premise = graph.and(context, self.knowledge.all());
        let goal = graph.restrict(goal, premise);
        (premise != Term::FALSE && goal != Term::TRUE).then_some((premise, goal))
    }

    /// The condition that two values are equal; simply true if their structure shows it.
    pub(super) fn sameness(&mut self, context: Term, a: Term, b: Term) -> Term {
        let (a, b) = (self.graph().resolve(a, context), self.graph().resolve(b, context));
        let alike = self.graph().alike(a, b);
        if self.is_evident(context, alike) {
            return Term::TRUE;
        }
        let equal = self.graph().equal(a, b);
        if self.space.graph.sort(a) == Sort::Memory { self.graph().or(alike, equal) } else { equal }
    }
}
