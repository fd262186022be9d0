//! Matching what can be observed: on each path, a step of the new version must be the earliest
//! step of the old version that is not matched yet.

use instar_ir::{Both, Location, Type};
use instar_solve::Term;

use super::{Matched, Matcher};
use crate::obstacle::{Cause, Obstacle};
use crate::summary::{Event, EventKind, Step};

impl<'a> Matcher<'a> {
    pub(super) fn match_event(&mut self, event: &'a Event) -> Matched {
        let mut rest = self.image(event.guard);
        let mut partners = Vec::new();
        while rest != Term::FALSE {
            if self.is_exhausted() {
                return Err(Cause::TooLarge.into());
            }
            let found = self.next_partner(Some(&event.kind), &mut rest);
            let Some((Step::Event(old), paths)) = found else {
                if self.require(rest, Term::FALSE, self.frontier()) {
                    break;
                }
                return Err(self.unmatched(Cause::Event(event.kind.clone()), rest, &event.at));
            };
            self.require_same_operands(old, event, paths).map_err(|cause| Obstacle {
                cause,
                at: Both { old: Some(old.at.clone()), new: Some(event.at.clone()) },
            })?;
            partners.push((old, paths));
        }
        self.bind_symbol(Some(event.resumes), &partners, |old| Some(old.resumes));
        self.bind_symbol(event.result, &partners, |old| old.result);
        for (index, &effect) in event.effects.iter().enumerate() {
            self.bind_symbol(Some(effect), &partners, |old| old.effects.get(index).copied());
        }
        Ok(())
    }

    /// The earliest open step of this kind that lies on some of the paths `rest`, and those
    /// paths, which are taken out of `rest`. An earlier open step of another kind needs no test:
    /// where it does not come back, the paths stay in `rest`.
    pub(super) fn next_partner(
        &mut self,
        kind: Option<&'a EventKind>,
        rest: &mut Term,
    ) -> Option<(&'a Step, Term)> {
        let open = self.open.get(&kind)?;
        let twin = self
            .by_guard
            .get(rest)
            .filter(|&index| open.contains(index) && self.knowledge.covered[*index] == Term::FALSE);
        let candidates: Vec<_> =
            twin.map_or_else(|| open.iter().copied().collect(), |&index| vec![index]);
        for index in candidates {
            let (step, covered) = (self.observables[index], self.knowledge.covered[index]);
            let (guard, resumes) = step.observable()?;
            let open = self.graph().without(guard, covered);
            let mut paths = self.graph().and(*rest, open);
            if paths == Term::FALSE || paths != *rest && self.holds(paths, Term::FALSE) {
                continue;
            }
            if self.require(*rest, open, resumes) {
                paths = std::mem::replace(rest, Term::FALSE);
            } else if self.depends_on_the_unmatched(*rest, open) {
                return None;
            } else {
                *rest = self.graph().without(*rest, open);
            }
            let all = self.graph().or(covered, paths);
            let complete = self.holds(open, paths);
            self.cover(index, if complete { guard } else { all });
            return Some((step, paths));
        }
        None
    }

    /// Whether, on all the paths that they share, the old step waits for another to come back.
    fn depends_on_the_unmatched(&mut self, paths: Term, open: Term) -> bool {
        let extra = self.graph().restrict(open, paths);
        let atoms = self.space.graph.some_true_atoms(extra);
        atoms.into_iter().any(|came_back| {
            self.space.graph.is_symbol(came_back) && self.is_evident(extra, came_back) && {
                let branches = self.graph().restrict(open, came_back);
                let shared = self.graph().and(paths, branches);
                !self.is_evident(shared, came_back)
            }
        })
    }

    fn require_same_operands(
        &mut self,
        old: &Event,
        new: &Event,
        paths: Term,
    ) -> Result<(), Cause> {
        let shape = |&(ty, _): &(Type, Term)| (ty.bits(), ty.is_float());
        if !old.arguments.iter().map(shape).eq(new.arguments.iter().map(shape)) {
            self.doubt = vec![paths, self.knowledge.all()];
            return Err(Cause::Operands(new.kind.clone()));
        }
        for (&(ty, a), &(_, b)) in old.arguments.iter().zip(&new.arguments) {
            let b = self.image(b);
            if !self.require_equal(paths, ty, [a, b], old.resumes) {
                return Err(Cause::Operands(new.kind.clone()));
            }
        }
        // With equal arguments, memory that one call is known not to read is read by neither.
        if let (Some(a), Some(b)) = (old.memory, new.memory) {
            let b = self.image(b);
            if !self.require_equal(paths, Type::BYTE, [a, b], old.resumes) {
                return Err(Cause::MemoryAt(new.kind.clone()));
            }
        }
        Ok(())
    }

    /// Binds a symbol to its counterpart in whichever partner is on the path.
    fn bind_symbol(
        &mut self,
        symbol: Option<Term>,
        partners: &[(&Event, Term)],
        counterpart: impl Fn(&Event) -> Option<Term>,
    ) {
        let Some(symbol) = symbol else { return };
        let graph = &mut self.space.graph;
        let (mut value, mut later) = (symbol, Term::FALSE);
        for &(old, paths) in partners.iter().rev() {
            let here = counterpart(old).filter(|&term| graph.sort(term) == graph.sort(symbol));
            later = graph.or(later, paths);
            let condition = if later == paths { Term::TRUE } else { graph.restrict(paths, later) };
            value = graph.select(condition, here.unwrap_or(symbol), value);
        }
        self.bind(symbol, value);
    }

    /// The first term of the old version that the walk has not reached.
    fn frontier(&self) -> Term {
        let first = self.open.values().filter_map(|open| open.first()).min();
        let step = first.and_then(|&index| self.observables[index].observable());
        step.map_or(self.space.graph.horizon(), |(_, resumes)| resumes)
    }

    /// The obstacle for a new step at `at` that has no partner on these paths.
    pub(super) fn unmatched(&mut self, cause: Cause, paths: Term, at: &Location) -> Obstacle {
        let mut open: Vec<_> = self.open.values().flatten().copied().collect();
        open.sort_unstable();
        let mut steps =
            open.into_iter().map(|index| self.observables[index]).collect::<Vec<_>>().into_iter();
        let instead = steps.find(|step| {
            step.observable()
                .is_some_and(|(guard, _)| self.graph().and(guard, paths) != Term::FALSE)
        });
        let old = instead.and_then(Step::at).cloned();
        // If the new version has this step later on these paths, the old one's is the extra one.
        let cause = match instead {
            Some(Step::Event(event)) if self.lacks(&event.kind) => Cause::Event(event.kind.clone()),
            _ => cause,
        };
        Obstacle { cause, at: Both { old, new: Some(at.clone()) } }
    }

    /// Whether the new version has fewer events of this kind than the old.
    fn lacks(&self, wanted: &EventKind) -> bool {
        let counts = self
            .summaries
            .map(|s| s.all_steps().into_iter().filter(|step| step.kind() == Some(wanted)).count());
        counts.new < counts.old
    }

    pub(super) fn require_all_matched(&mut self) -> Matched {
        for (index, step) in self.observables.clone().into_iter().enumerate() {
            let Some((guard, resumes)) = step.observable() else { continue };
            if !self.require(guard, self.knowledge.covered[index], resumes) {
                let cause = step.kind().map_or(Cause::Loop, |kind| Cause::Event(kind.clone()));
                return Err(Obstacle { cause, at: Both { old: step.at().cloned(), new: None } });
            }
        }
        Ok(())
    }
}
