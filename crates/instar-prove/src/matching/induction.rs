//! Induction over the rounds of loops. Candidate relations that hold at the start are assumed for
//! a round, and those that do not hold after it are dropped, until the rest are inductive.

use instar_ir::{Both, Type};
use instar_solve::{Sort, Substitution, Term};

use super::relations::Relation;
use super::{Matched, Matcher};
use crate::obstacle::{Cause, Obstacle};
use crate::summary::{Carried, Loop};

/// How the rounds of the new loop must follow those of the old.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// It repeats exactly when the old one does.
    Same,
    /// It repeats whenever the old one does.
    NoSlower,
}

impl<'a> Matcher<'a> {
    /// Proves that two loops keep step where `context` holds, first with each variable equal to
    /// the one most like it, then with every relation that can be thought of.
    pub(super) fn keep_step(
        &mut self,
        old: &'a Loop,
        new: &'a Loop,
        context: Term,
        pace: Pace,
    ) -> Matched {
        let mark = self.knowledge.mark();
        let loops = [old, new];
        let mut round = |matcher: &mut Self| {
            matcher.walk(&new.body, &old.body)?;
            let repeats = matcher.image(new.repeats);
            let in_step = match pace {
                Pace::Same => matcher.graph().iff(old.repeats, repeats),
                Pace::NoSlower => matcher.graph().implies(old.repeats, repeats),
            };
            let resumes = matcher.image(new.resumes);
            let within = matcher.graph().and(context, resumes);
            if !matcher.require(within, in_step, old.span.end) {
                return Err(Obstacle {
                    cause: Cause::Loop,
                    at: Both { old: Some(old.at.clone()), new: Some(new.at.clone()) },
                });
            }
            Ok(matcher.graph().and(within, old.repeats))
        };
        let guesses = self.likeliest_equalities(old, new, context);
        let guessed = self.induct(&loops, context, guesses, &mut round);
        // Where only the new loop is entered, the invariant must also say that it does nothing.
        let entered = self.silent.apply(&mut self.space.graph, old.guard);
        let both_entered = self.is_evident(context, entered);
        let explains = |relations: &[Relation]| {
            let mut symbols =
                loops.iter().flat_map(|cycle| &cycle.carried).map(|carried| carried.symbol);
            symbols.all(|symbol| {
                !self.relevant.contains(&symbol) || relations.iter().any(|r| r.equates(symbol))
            })
        };
        if !self.thorough || both_entered && guessed.as_deref().is_ok_and(explains) {
            return guessed.map(drop);
        }
        self.go_back(mark);
        let mut candidates = guessed.clone().unwrap_or_default();
        candidates.extend(self.all_relations(old, new, context));
        let richer = self.induct(&loops, context, candidates, &mut round);
        // More relations cannot make a round fail, but they can use up the solver.
        richer
            .or_else(|obstacle| {
                self.induct(&loops, context, guessed.or(Err(obstacle))?, &mut round)
            })
            .map(drop)
    }

    /// Leaves the inductive `candidates` known, and returns them. `round` goes through one round
    /// and gives the condition under which another follows.
    pub(super) fn induct(
        &mut self,
        loops: &[&'a Loop],
        context: Term,
        mut candidates: Vec<Relation>,
        round: &mut dyn FnMut(&mut Self) -> Matched<Term>,
    ) -> Matched<Vec<Relation>> {
        let mark = self.knowledge.mark();
        let mut at_first = self.values(loops, |carried| carried.first);
        candidates
            .retain(|relation| self.is_kept(relation, &mut at_first, context, loops[0].span.start));
        loop {
            self.rounds_left =
                self.rounds_left.checked_sub(1).ok_or(Cause::Budget("loop invariant"))?;
            self.suppose(&candidates, context);
            let repeats = round(self).inspect_err(|_| {
                self.is_astray |= loops.last().is_some_and(|cycle| !self.binds_all(cycle));
                self.go_back(mark);
            })?;
            let mut at_next = self.values(loops, |carried| carried.next);
            let count = candidates.len();
            candidates.retain(|relation| {
                self.is_kept(relation, &mut at_next, repeats, loops[0].span.end)
            });
            if candidates.len() == count {
                return Ok(candidates);
            }
            self.go_back(mark);
        }
    }

    /// Gives each variable of the loops its first or its next value.
    fn values(&mut self, loops: &[&Loop], value: impl Fn(&Carried) -> Term) -> Substitution {
        let carried = loops.iter().flat_map(|cycle| &cycle.carried);
        let relevant: Vec<_> =
            carried.filter(|carried| self.relevant.contains(&carried.symbol)).collect();
        relevant.into_iter().map(|carried| (carried.symbol, self.image(value(carried)))).collect()
    }

    fn is_kept(
        &mut self,
        relation: &Relation,
        values: &mut Substitution,
        context: Term,
        frontier: Term,
    ) -> bool {
        match *relation {
            Relation::Holds(condition) => {
                let condition = values.apply(self.graph(), condition);
                self.holds(context, condition)
            }
            Relation::Defines(symbol, value) => {
                let pair = [symbol, value].map(|term| values.apply(self.graph(), term));
                self.require_equal(context, Type::BYTE, pair, frontier)
            }
        }
    }

    /// The first definition of a symbol binds it, and all else becomes a fact.
    fn suppose(&mut self, relations: &[Relation], context: Term) {
        let mut conditions = Vec::new();
        for relation in relations {
            match *relation {
                Relation::Defines(symbol, value)
                    if self.knowledge.bindings.get(symbol).is_none() =>
                {
                    self.bind(symbol, value)
                }
                Relation::Defines(symbol, _) if self.space.graph.sort(symbol) == Sort::Memory => {}
                Relation::Defines(symbol, value) => {
                    conditions.push(self.graph().equal(symbol, value))
                }
                Relation::Holds(condition) => conditions.push(condition),
            }
        }
        let mut all = Term::TRUE;
        for condition in conditions {
            let condition = self.image(condition);
            all = self.graph().and(all, condition);
        }
        self.conclude(context, all);
    }
}
