//! Attempts that failed: what they suggest trying next, and how not to repeat them.

use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;

use instar_ir::Both;
use instar_prove::Leads;
use instar_prove::obstacle::{Cause, Obstacle};
use instar_prove::summary::{Follow, Step, Summary};
use instar_solve::Graph;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::budget::Depth;

/// With this many kinds of event that only one version has, a function counts as rewritten.
const REWRITTEN: usize = 4;

#[derive(Clone)]
pub(crate) struct Failure {
    pub(crate) obstacle: Obstacle,
    pub(crate) leads: Leads,
    /// Whether the solver left a question open.
    pub(crate) gave_up: bool,
    /// How many kinds of event only one version has.
    pub(crate) lone_events: usize,
    /// Whether it did not even get as far as two summaries. Following more calls cannot help then.
    pub(crate) is_blocked: bool,
}

impl Failure {
    /// Whether only one version has some kind of event, which no other cut of a loop could mend.
    pub(crate) fn has_lone_events(&self) -> bool {
        self.lone_events > 0
    }

    /// Whether neither more of the solver nor more thought about loops could get past it.
    pub(crate) fn is_beyond_effort(&self) -> bool {
        self.obstacle.cause != Cause::TooLarge
            && !self.gave_up
            && !self.leads.invariants
            && (!self.leads.loops || self.has_lone_events())
    }

    /// Whether the versions are too far apart, or too little known, to be worth a longer search.
    pub(crate) fn ends_search(&self) -> bool {
        self.lone_events >= REWRITTEN
            || matches!(
                self.obstacle.cause,
                Cause::Signature | Cause::Unmodelled(_) | Cause::Doubt(_)
            )
    }

    pub(crate) fn may_be_about_guards(&self) -> bool {
        let is_about_values = matches!(
            self.obstacle.cause,
            Cause::Operands(_) | Cause::MemoryAt(_) | Cause::Result | Cause::Memory
        );
        !self.has_lone_events() && (self.gave_up || !is_about_values)
    }
}

impl From<Obstacle> for Box<Failure> {
    fn from(obstacle: Obstacle) -> Self {
        let (leads, gave_up, lone_events) = Default::default();
        Box::new(Failure { obstacle, leads, gave_up, lone_events, is_blocked: true })
    }
}

/// Tells a pair of summaries from others. A clash could only lose a proof.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    /// Terms that an abandoned unrolling left behind do not count.
    pub(crate) fn of(graph: &Graph, summaries: &Both<Summary>, backwards: bool) -> Fingerprint {
        let mut roots = Vec::new();
        for summary in [&summaries.old, &summaries.new] {
            let carried = summary.loops().flat_map(|cycle| &cycle.carried);
            roots.extend(summary.roots());
            roots.extend(summary.assumptions().map(|assumption| assumption.fact));
            roots.extend(carried.flat_map(|carried| [carried.symbol, carried.first, carried.next]));
        }
        let kinds = summaries
            .map(|summary| Vec::from_iter(summary.all_steps().into_iter().map(Step::kind)));
        Fingerprint(FxBuildHasher.hash_one((graph.fingerprint(&roots), kinds, backwards)))
    }
}

/// The failures of all searches for one function, each with the depth and the work it was allowed.
#[derive(Default)]
pub(crate) struct DeadEnds {
    failures: RefCell<FxHashMap<Fingerprint, (Failure, Depth, u64)>>,
    /// The least choice of calls to follow that proved too much. Assumptions seldom alter that.
    pub(crate) too_much: Cell<Option<Follow>>,
}

impl DeadEnds {
    pub(crate) fn note(&self, attempt: Fingerprint, depth: Depth, work: u64, failure: &Failure) {
        self.failures.borrow_mut().insert(attempt, (failure.clone(), depth, work));
    }

    /// Whether no attempt got as far as two summaries.
    pub(crate) fn are_all_blocked(&self) -> bool {
        self.failures.borrow().is_empty()
    }

    /// How an attempt is known to fail.
    pub(crate) fn recall(&self, attempt: Fingerprint, depth: Depth, work: u64) -> Option<Failure> {
        let (failure, was, had) = self.failures.borrow().get(&attempt)?.clone();
        (failure.is_beyond_effort() || was == depth && (!failure.gave_up || work <= had))
            .then_some(failure)
    }
}
