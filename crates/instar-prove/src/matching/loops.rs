//! Finding partners for the loops of the new version.
//!
//! A loop with events must keep step with the old loop that is next. A silent loop only computes
//! values, so it may be compared with any old loop as if that were run, and with several: that
//! is how fission, fusion and reordering are proved.

use instar_ir::Both;
use instar_solve::{Sort, Term};

use super::induction::Pace;
use super::{Matched, Matcher};
use crate::obstacle::{Cause, Obstacle};
use crate::summary::{Loop, Step};

impl<'a> Matcher<'a> {
    pub(super) fn match_observable_loop(&mut self, new: &'a Loop) -> Matched {
        let paths = self.image(new.guard);
        let mut rest = paths;
        let partner = self.next_partner(None, &mut rest);
        if let (Some((Step::Loop(old), _)), Term::FALSE) = (partner, rest) {
            let paired = self.pair(old, new, Pace::Same);
            self.is_astray |= paired.is_ok() && !self.is_explained(new);
            return paired.inspect_err(|_| self.note_stray(Some(old), new));
        }
        if self.holds(paths, Term::FALSE) {
            return Ok(());
        }
        self.doubt = vec![rest, self.knowledge.all()];
        let open = self.open.get(&None).and_then(|open| open.first());
        let likeliest =
            partner.map(|(step, _)| step).or(open.map(|&index| self.observables[index]));
        self.note_stray(likeliest.and_then(Step::as_loop), new);
        Err(self.unmatched(Cause::Loop, rest, &new.at))
    }

    pub(super) fn match_silent_loop(&mut self, new: &'a Loop, candidates: &[&'a Loop]) -> Matched {
        self.bind(new.resumes, Term::TRUE);
        let paths = self.image(new.guard);
        if paths == Term::FALSE {
            return Ok(());
        }
        let mut candidates = candidates.to_vec();
        candidates.sort_by_cached_key(|old| {
            let guard = self.silent.apply(&mut self.space.graph, old.guard);
            let elsewhere = self.graph().and(guard, paths) == Term::FALSE;
            (
                elsewhere,
                std::cmp::Reverse(self.resemblance(old, new)),
                guard != paths,
                self.knowledge.is_paired(old),
            )
        });
        candidates.truncate(if self.thorough { 4 } else { 2 });
        for &old in candidates.iter().filter(|old| !old.observable) {
            if !self.is_explained(new) {
                self.try_pair(old, new, Pace::Same)?;
            }
        }
        if self.knowledge.is_paired(new) && self.is_explained(new) {
            return Ok(());
        }
        self.is_astray = true;
        self.note_stray(candidates.first().copied(), new);
        let mark = self.knowledge.mark();
        if !self.knowledge.is_paired(new) {
            self.study_new_loop(new)?;
        }
        let facts = self.knowledge.facts_since(mark);
        for &old in &candidates {
            if !self.is_explained(new) {
                self.try_pair(old, new, Pace::NoSlower)?;
            }
        }
        for fact in facts {
            let fact = self.image(fact);
            self.conclude(Term::TRUE, fact);
        }
        Ok(())
    }

    /// Whether the loop has a partner, and each variable that matters a binding.
    fn is_explained(&self, new: &Loop) -> bool {
        self.knowledge.is_paired(new) && self.binds_all(new)
    }

    pub(super) fn binds_all(&self, new: &Loop) -> bool {
        let mut symbols = new.carried.iter().map(|carried| carried.symbol);
        symbols.all(|symbol| {
            !self.relevant.contains(&symbol) || self.knowledge.bindings.get(symbol).is_some()
        })
    }

    fn note_stray(&mut self, old: Option<&Loop>, new: &Loop) {
        let names = Both { old: old.map(|old| old.name.clone()), new: Some(new.name.clone()) };
        self.stray.get_or_insert(names);
    }

    /// Pairs two loops if that can be done; only a spent budget is an error.
    fn try_pair(&mut self, old: &'a Loop, new: &'a Loop, pace: Pace) -> Matched {
        match self.pair(old, new, pace) {
            Err(obstacle @ Obstacle { cause: Cause::Budget(_), .. }) => Err(obstacle),
            _ => Ok(()),
        }
    }

    fn pair(&mut self, old: &'a Loop, new: &'a Loop, pace: Pace) -> Matched {
        let known =
            |cycle: &&Loop| self.knowledge.is_paired(cycle) || self.knowledge.is_studied(cycle);
        let spans: Vec<_> = [old, new].into_iter().filter(known).map(|cycle| &cycle.span).collect();
        let hidden = self.hide(&spans);
        let context = self.image(new.guard);
        self.bind(new.resumes, if new.observable { old.resumes } else { Term::TRUE });
        let mark = self.knowledge.mark();
        self.active.push(old);
        let mut outcome = self.keep_step(old, new, context, pace);
        self.active.pop();
        if outcome.is_ok() && pace == Pace::NoSlower {
            outcome = self.allow_for_more_rounds(old, new, mark);
        }
        match outcome {
            Err(_) => self.go_back(mark),
            Ok(()) => {
                self.knowledge.note_paired(old);
                self.knowledge.note_paired(new);
            }
        }
        // A variable that two partners explain has the value of both.
        for &(symbol, earlier) in
            hidden.bindings.iter().filter(|(symbol, _)| new.span.contains(symbol))
        {
            if let Some(later) = self.knowledge.bindings.get(symbol)
                && self.space.graph.sort(symbol) != Sort::Memory
            {
                let same = self.graph().equal(earlier, later);
                self.conclude(context, same);
            }
        }
        self.reveal(hidden);
        outcome
    }

    /// The induction reached the old loop's last round. Its bindings are those of the new loop's
    /// last round only if that does not go on from there.
    fn allow_for_more_rounds(
        &mut self,
        old: &Loop,
        new: &Loop,
        mark: super::knowledge::Mark,
    ) -> Matched {
        let repeats = self.image(new.repeats);
        let goes_on = self.graph().without(repeats, old.repeats);
        let bindings = self.knowledge.bindings_since(mark);
        self.go_back(mark);
        if self.space.graph.mentions(goes_on, &new.span) {
            return Err(Cause::Loop.into());
        }
        for (symbol, value) in bindings {
            if new.span.contains(&symbol) && !self.space.graph.mentions(value, &new.span) {
                let value = self.graph().select(goes_on, symbol, value);
                self.bind(symbol, value);
            }
        }
        Ok(())
    }
}
