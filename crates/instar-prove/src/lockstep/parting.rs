//! A path on which the versions are not shown to be alike, as literals that have words.

use std::rc::Rc;

use instar_ir::{Action, Both, Fault, Side, Type};
use instar_solve::Term;

use super::flow::Position;
use super::literal::Literal;
use super::path::{Path, Stop, Subject, Test, Visit};
use super::values::Values;

/// A claim that was not proved at the end of a path.
pub(super) struct Gap {
    /// All gaps at one end share it.
    pub path: Rc<Path>,
    pub subject: Subject,
    /// The condition that it is false.
    fails: Term,
}

impl Gap {
    pub(super) fn new(path: Rc<Path>, subject: Subject, fails: Term) -> Gap {
        Gap { path, subject, fails }
    }

    /// What is true of a run that comes to it. A check that fails has a gap of its own.
    pub(super) fn premises(&self) -> Vec<Term> {
        let runs = Side::BOTH.iter().filter(|_| self.subject.fault().is_none());
        let passed = runs.flat_map(|&side| &self.path.runs[side].checks).map(|check| check.holds);
        self.path.premises().into_iter().chain(passed).chain([self.fails]).collect()
    }
}

/// A way in which the versions may part.
pub struct Parting {
    /// What may differ.
    pub subject: Subject,
    /// What is true then, in the order in which it was found.
    pub literals: Vec<Literal>,
    /// What is known besides.
    pub facts: Vec<Term>,
    /// The starts of lines that a run is sure to reach before anything differs.
    pub visits: Vec<Visit>,
    pub(super) path: Rc<Path>,
}

impl Parting {
    /// Where a version stopped, and why.
    pub fn stop(&self, side: Side) -> (Position, Option<&Stop>) {
        (self.path.runs[side].frames[0].at, self.path.runs[side].stop.as_ref())
    }

    /// What a version evaluated on the way, moment by moment.
    pub fn trail(&self, side: Side) -> Vec<Position> {
        self.path.runs[side].log.iter().map(|entry| entry.at).collect()
    }

    /// What it evaluated since the last call or output that both made.
    pub fn recent_trail(&self, side: Side) -> Vec<Position> {
        let log = self.path.runs[side].log.iter();
        log.filter(|entry| entry.events == self.path.events).map(|entry| entry.at).collect()
    }

    /// The last place that a version is sure to reach.
    pub fn last_place(&self, side: Side) -> Position {
        let run = &self.path.runs[side];
        match self.subject {
            Subject::Fault(faulty, check) if faulty == side => run.log[run.checks[check].entry].at,
            _ => run.log.last().map_or(run.frames[0].at, |entry| entry.at),
        }
    }
}

impl Values<'_> {
    /// Whether the condition of `other`, put at `visit`, is met by every run that has the fault of
    /// `parting`. Such a run would have taken the same path, and a test of what it could not read
    /// has no value, which counts as met.
    pub(super) fn is_covered(&self, parting: &Parting, other: &Parting, visit: &Visit) -> bool {
        let Subject::Fault(side, check) = parting.subject else { return false };
        let is_read = matches!(
            parting.last_place(side).action(self.pairing.root(side)),
            Some(Action::Check(_, Fault::Access) | Action::Call(_))
        );
        is_read
            && other.subject == Subject::Course
            && Rc::ptr_eq(&parting.path, &other.path)
            && (visit.side != side || visit.moment <= parting.path.runs[side].checks[check].entry)
    }

    /// The partings that a gap stands for.
    pub(super) fn partings(&mut self, gap: Gap) -> Vec<Parting> {
        let Gap { path, subject, fails } = gap;
        let stores = (subject == Subject::Memory).then(|| self.unequal_stores(&path, fails));
        let ends = stores.flatten().unwrap_or_else(|| vec![(subject, fails)]);
        ends.into_iter()
            .map(|(subject, fails)| self.parting(path.clone(), subject, fails))
            .collect()
    }

    fn parting(&mut self, path: Rc<Path>, subject: Subject, fails: Term) -> Parting {
        let (mut facts, mut last) = (path.facts.clone(), Both { old: usize::MAX, new: usize::MAX });
        for side in Side::BOTH {
            let mut passed = &path.runs[side].checks[..];
            if let Subject::Fault(faulty, check) = subject
                && faulty == side
            {
                (last[side], passed) = (passed[check].entry, &passed[..check]);
            }
            facts.extend(passed.iter().map(|check| check.holds));
        }
        let is_made = |test: &&Test| test.entry.is_none_or(|entry| entry <= last[test.side]);
        let tests = path.tests.iter().filter(is_made).filter(|test| test.holds != Term::TRUE);
        let mut literals: Vec<_> = tests.map(|test| self.outcome(&path, test)).collect();
        if fails != Term::TRUE {
            let saying = self.difference(&path, subject);
            literals.push(Literal { holds: fails, tested: None, saying });
        }
        let visits = path.runs.new.visits.iter().chain(&path.runs.old.visits);
        let visits = visits.filter(|it| it.sentence.leads && it.moment <= last[it.side]);
        Parting { subject, literals, facts, visits: visits.cloned().collect(), path }
    }

    /// The stores whose values may differ, if nothing else can make the memories differ.
    fn unequal_stores(&mut self, path: &Path, fails: Term) -> Option<Vec<(Subject, Term)>> {
        /// An address and a type, with the moment of each version's last store and its value.
        type Store = (Term, Type, Both<Option<usize>>, Both<Term>);
        let mut stores: Vec<Store> = Vec::new();
        for side in Side::BOTH {
            let log = path.runs[side].log.iter().enumerate();
            for (moment, entry) in log.filter(|(_, entry)| entry.events == path.events) {
                let Some(Action::Store { address, value }) =
                    entry.at.action(self.pairing.root(side))
                else {
                    continue;
                };
                let ty = value.ty();
                let [address, value] =
                    [address, value].map(|it| self.value(side, 0, it, &entry.before));
                if self.is_in_lone_slot(address) {
                    continue;
                }
                let known = stores.iter().position(|store| (store.0, store.1) == (address, ty));
                let index = known.unwrap_or_else(|| {
                    let before = self.graph.load(entry.before.memory, address, ty.bits());
                    stores.push((address, ty, Both::default(), Both { old: before, new: before }));
                    stores.len() - 1
                });
                let (_, _, moments, values) = &mut stores[index];
                // What one version leaves in place is known only before the other's first store.
                if moments[side].is_some() {
                    return None;
                }
                (moments[side], values[side]) = (Some(moment), value);
            }
        }
        let (mut premises, mut unequal) = (path.premises(), Vec::new());
        let mut equalities = Vec::new();
        for (_, ty, moments, values) in stores {
            let same = self.same(ty, values.old, values.new);
            if !self.proves(&premises, same) {
                unequal.push((Subject::Store(moments), self.graph.not(same)));
                equalities.push(same);
            }
        }
        premises.extend(equalities);
        let same_memory = self.graph.not(fails);
        self.proves(&premises, same_memory).then_some(unequal)
    }
}
