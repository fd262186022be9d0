//! What can be learnt of one loop alone: invariants, and that it ends. Only a loop that is shown
//! to end can be left without a partner.

use instar_solve::{Op, Sort, Term};

use super::{Matched, Matcher};
use crate::summary::{Loop, Step};

impl<'a> Matcher<'a> {
    /// Studies the old loops before `frontier` that the walk is not in; says if there were any.
    pub(super) fn study_old_loops(&mut self, frontier: Term) -> bool {
        let mut any = false;
        for index in 0..self.old_loops.len() {
            let cycle = self.old_loops[index];
            let is_due = cycle.span.end <= frontier
                && !self.active.iter().any(|active| std::ptr::eq(*active, cycle));
            let is_worthwhile =
                self.thorough || !cycle.observable && !self.knowledge.is_paired(cycle);
            if is_due && is_worthwhile && !self.knowledge.is_studied(cycle) {
                self.active.push(cycle);
                let context = self.silent.apply(&mut self.space.graph, cycle.guard);
                let span = self.knowledge.is_paired(cycle).then_some(&cycle.span);
                let hidden = self.hide(span.as_slice());
                any |= self.study(cycle, context, false).is_ok();
                self.reveal(hidden);
                self.active.pop();
            }
        }
        any
    }

    pub(super) fn study_new_loop(&mut self, cycle: &'a Loop) -> Matched {
        let context = self.image(cycle.guard);
        self.study(cycle, context, true)
    }

    fn study(&mut self, cycle: &'a Loop, context: Term, is_new: bool) -> Matched {
        self.knowledge.note_studied(cycle);
        let candidates = self.own_relations(cycle);
        let repeats = self.image(cycle.repeats);
        let another = self.graph().and(context, repeats);
        let mut round = |matcher: &mut Self| {
            if is_new {
                matcher.walk(&cycle.body, &[])?;
            }
            Ok(another)
        };
        self.induct(&[cycle], context, candidates, &mut round)?;
        if !is_new && cycle.body.iter().any(|step| matches!(step, Step::Loop(_))) {
            self.study_old_loops(cycle.span.end);
        }
        if self.ends(cycle, another) {
            let stops = self.graph().not(repeats);
            self.conclude(context, stops);
        }
        Ok(())
    }

    /// Whether some variable shows that rounds under the condition `another` cannot go on for ever.
    fn ends(&mut self, cycle: &Loop, another: Term) -> bool {
        let mut tested = Vec::new();
        let graph = &self.space.graph;
        graph.walk(&[cycle.repeats], |term| {
            tested.push(term);
            term >= cycle.span.start
        });
        let is_word = |symbol| graph.sort(symbol) != Sort::Memory;
        let variables: Vec<_> = cycle
            .carried
            .iter()
            .filter(|c| is_word(c.symbol) && tested.contains(&c.symbol))
            .collect();
        variables.into_iter().take(4).any(|carried| {
            let (now, next) = (carried.symbol, self.image(carried.next));
            let orders =
                [(true, now, next), (true, next, now), (false, now, next), (false, next, now)];
            self.meets_every_value(cycle, now, next)
                || orders.into_iter().any(|(signed, a, b)| {
                    let moves = self.graph().less(signed, a, b);
                    self.holds(another, moves)
                })
        })
    }

    /// An odd step reaches every value, so a test for being unequal to a fixed one must fail.
    fn meets_every_value(&mut self, cycle: &Loop, now: Term, next: Term) -> bool {
        let repeats = self.image(cycle.repeats);
        let graph = self.graph();
        let step = graph.subtract(next, now);
        graph.value(step).is_some_and(|step| step % 2 == 1)
            && graph.atoms(repeats).into_iter().any(|atom| {
                let Some([a, b]) = graph.view(atom, Op::Equal) else { return false };
                let distance = graph.subtract(a, b);
                let mut terms = graph.linear(distance).terms;
                terms.retain(|(term, _)| graph.mentions(*term, &cycle.span));
                matches!(terms[..], [(term, k)] if term == now && k % 2 == 1)
                    && graph.and(atom, repeats) == Term::FALSE
            })
    }
}
