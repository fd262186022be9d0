//! What is known at an anchor from the way there: a test or a check that every run has passed, or
//! an assignment that it has made, if nothing since can have changed what that read.
//!
//! Invariant: each fact holds whenever its version stands at the anchor, whatever the other did.

use std::collections::{BTreeSet, VecDeque};

use instar_ir::{Action, Exit, Expr, LocalId, Side};
use instar_solve::Term;

use super::flow::{Flow, Position, changes};
use super::parting::Gap;
use super::values::Values;

/// How many facts are tried in each version, the nearest first.
const MOST_FACTS: usize = 24;

#[derive(Clone, Copy, PartialEq)]
enum Fact<'a> {
    Truth(&'a Expr, bool),
    Holds(LocalId, &'a Expr),
}

impl<'a> Fact<'a> {
    fn expr(self) -> &'a Expr {
        let (Fact::Truth(expr, _) | Fact::Holds(_, expr)) = self;
        expr
    }

    fn mentions(self, variables: &[&Expr]) -> bool {
        let is_held = |it: &&Expr| matches!((self, it), (Fact::Holds(own, _), Expr::Local(_, id)) if own == *id);
        variables.iter().any(is_held) || self.expr().contains(&|part| variables.contains(&part))
    }

    fn ends_with(self, action: &Action) -> bool {
        changes(action, self.expr())
            || matches!(self, Fact::Holds(local, _) if action.target() == Some(local))
    }
}

impl<'a> Flow<'a> {
    /// What is true once control has gone from one position to the next.
    fn fact(&self, from: Position, to: Position) -> Option<Fact<'a>> {
        match (from.action(self.function), &self.function.blocks[from.block.0].terminator.exit) {
            (Some(Action::Check(passed, _) | Action::Assume(passed)), _) => match &passed.value {
                // What it points to may be freed later, but it does not become null.
                Expr::Accessible(pointer, size) => {
                    size.constant().filter(|&size| size > 0).map(|_| Fact::Truth(pointer, true))
                }
                whole => Some(Fact::Truth(whole, true)),
            },
            (Some(action @ Action::Assign(local, value)), _) => (!changes(action, value)
                && !value.ty().is_float())
            .then_some(Fact::Holds(*local, value)),
            (None, Exit::Branch(test, then, otherwise)) if then != otherwise => {
                Some(Fact::Truth(&test.value, to.block == *then))
            }
            _ => None,
        }
    }

    /// The facts about some variables that hold at a position.
    fn facts_at(&self, at: Position, variables: &[&Expr]) -> Vec<Fact<'a>> {
        let (mut seen, mut pending) = (BTreeSet::from([at]), VecDeque::from([at]));
        let mut facts = Vec::new();
        while let Some(here) = pending.pop_front().filter(|_| facts.len() < MOST_FACTS) {
            for earlier in self.before(here) {
                let fact = self.fact(earlier, here).filter(|it| it.mentions(variables));
                facts.extend(fact.filter(|it| !facts.contains(it)));
                pending.extend(seen.insert(earlier).then_some(earlier));
            }
        }
        facts.retain(|&fact| {
            self.is_given(at, |from, to| self.fact(from, to) == Some(fact), |it| fact.ends_with(it))
        });
        facts
    }
}

impl Values<'_> {
    /// Drops the gaps that no run can come to from an anchor, given how it got there.
    pub(super) fn rule_out(&mut self, anchor: usize, gaps: &mut Vec<Gap>) {
        if gaps.is_empty() {
            return;
        }
        let facts = Side::BOTH.map(|side| self.given(anchor, side, gaps)).concat();
        gaps.retain(|gap| {
            facts.is_empty() || !self.proves(&[&facts[..], &gap.premises()].concat(), Term::FALSE)
        });
    }

    /// What is known of the variables that one version reads on the paths of some gaps.
    fn given(&mut self, anchor: usize, side: Side, gaps: &[Gap]) -> Vec<Term> {
        let (flow, mut variables) = (&self.pairing.flows[side], Vec::new());
        let entries = gaps.iter().flat_map(|gap| &gap.path.runs[side].log);
        let positions = BTreeSet::from_iter(entries.map(|entry| entry.at));
        for operand in positions.into_iter().flat_map(|at| at.operands(flow.function)) {
            operand.visit(&mut |part| {
                let is_variable = matches!(part, Expr::Local(..) | Expr::Slot(_) | Expr::Global(_));
                variables.extend((is_variable && !variables.contains(&part)).then_some(part));
            });
        }
        let facts = flow.facts_at(self.pairing.anchors[anchor][side], &variables);
        let start = self.start();
        let term = |fact: Fact<'_>| {
            let value = self.value(side, 0, fact.expr(), &start);
            match fact {
                Fact::Truth(_, truth) => {
                    let holds = self.graph.nonzero(value);
                    if truth { holds } else { self.graph.not(holds) }
                }
                Fact::Holds(local, _) => {
                    let held = self.local(side, local, &start);
                    self.graph.equal(held, value)
                }
            }
        };
        facts.into_iter().map(term).filter(|&holds| holds != Term::TRUE).collect()
    }
}
