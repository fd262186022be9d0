//! The claim that two versions of a function behave alike under some assumptions, and attempts to
//! show it.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::{Both, Function, Name, Program, Side};
use instar_solve::Term;
use rustc_hash::FxHashMap;

use crate::assumption::{Assumption, Purpose, Reading};
use crate::callees::Callees;
use crate::identity;
use crate::lockstep::{self, Advice, Alignment, Departure, Parting, Scene};
use crate::matching::{Leads, Matcher};
use crate::obstacle::{Cause, Obstacle};
use crate::state_map::PointMap;
use crate::summary::{Plan, Summary, Surroundings, Workspace, same_signature, summarise};

/// What is to be proved of one function.
pub struct Claim<'a> {
    written: Both<&'a Callees<'a>>,
    assumptions: Arc<[Assumption]>,
    readings: Both<Reading<'a>>,
    roots: Both<Arc<Function>>,
    calls: FxHashMap<Name, Both<usize>>,
}

/// The summaries of a claim under one plan, ready to be lined up.
pub struct Attempt<'a> {
    claim: &'a Claim<'a>,
    plan: Plan,
    /// The summaries in the roles that matching gives them.
    summaries: Both<Summary>,
}

/// Two summaries that line up. It takes one or two of these to make a [`Proof`](crate::Proof).
#[derive(Clone, Debug)]
pub struct Match {
    pub(crate) function: Name,
    pub(crate) assumptions: Arc<[Assumption]>,
    /// The callees whose bodies went into it wherever they are called.
    pub(crate) entered: BTreeSet<Name>,
    /// The version that inner calls were taken for, if it holds only of that one.
    pub(crate) inner_calls: Option<Side>,
    /// Whether it covers all executions.
    pub(crate) is_exact: bool,
    pub(crate) points: Vec<PointMap>,
}

/// Why two summaries did not line up.
pub struct Mismatch {
    /// Where matching stopped.
    pub obstacle: Obstacle,
    /// What that suggests.
    pub leads: Leads,
    /// Conditions under which the obligation that failed seems not to hold.
    pub doubt: Vec<Term>,
}

impl<'a> Claim<'a> {
    /// The claim, if both versions have the function.
    pub fn new(
        written: Both<&'a Callees<'a>>,
        function: &Name,
        assumptions: Arc<[Assumption]>,
    ) -> Option<Self> {
        let read =
            |side| Reading::new(written, side, function, assumptions.clone(), Purpose::Proof);
        let readings = Both::from_fn(read);
        let roots = readings.map(|reading| reading.function(function).known()).both()?;
        let mut calls = FxHashMap::<_, Both<usize>>::default();
        for side in Side::BOTH {
            roots[side].callees().for_each(|it| calls.entry(it.clone()).or_default()[side] += 1);
        }
        Some(Claim { written, assumptions, readings, roots, calls })
    }

    /// The programs that it is about.
    pub fn around(&self) -> Surroundings<'_> {
        let assumed = self.readings.map(|reading| reading as &dyn Program);
        Surroundings { written: self.written, assumed, roots: &self.roots, calls: &self.calls }
    }

    /// The versions as they were written, with only the filters that the assumptions put on runs.
    pub fn unedited(&self) -> Both<Reading<'a>> {
        let (name, assumptions) = (&self.roots.old.name, &self.assumptions);
        Both::from_fn(|it| {
            Reading::new(self.written, it, name, assumptions.clone(), Purpose::Audit)
        })
    }

    /// Every way in which the versions may part, unless that is too much work or they use what is
    /// not modelled. `entered` are the callees that may not answer for themselves, and `advise`
    /// says how to word one of the partings from an anchor.
    pub fn departures<T>(
        &self,
        entered: &BTreeSet<Name>,
        alignment: &Alignment,
        advise: impl FnMut(&mut Scene<'_, '_>, &[Parting], usize) -> Advice<T>,
    ) -> Option<Vec<Departure<T>>> {
        let is_sound = self.assumptions.iter().all(|it| it.objection(self.written).is_none());
        is_sound.then(|| lockstep::list(self.around(), entered, alignment, advise))?
    }

    /// A match that needs no summaries, because the versions have no departure. A `thorough` walk
    /// gives the solver more to spend.
    pub fn keep_step(
        &self,
        entered: &BTreeSet<Name>,
        alignment: &Alignment,
        thorough: bool,
    ) -> Option<Match> {
        let is_alike = same_signature(&self.roots.old, &self.roots.new)
            && lockstep::is_empty(self.around(), entered, alignment, thorough);
        is_alike.then(|| self.whole_match(entered))
    }

    /// A match that needs no evaluation, because the versions have the same code.
    pub fn as_identity(&self, entered: &BTreeSet<Name>) -> Option<Match> {
        identity::holds(self.around(), entered).then(|| self.whole_match(entered))
    }

    fn whole_match(&self, entered: &BTreeSet<Name>) -> Match {
        Match {
            function: self.roots.old.name.clone(),
            assumptions: self.assumptions.clone(),
            entered: entered.clone(),
            inner_calls: None,
            is_exact: true,
            points: Vec::new(),
        }
    }

    /// Summarises one version.
    pub fn summary(
        &self,
        space: &mut Workspace,
        side: Side,
        plan: &Plan,
    ) -> Result<Summary, Obstacle> {
        summarise(space, self.around(), side, plan)
    }

    /// Summarises both. The version that is `first` takes the role of the old one: a loop can have
    /// several partners, and an event several on different paths, only in the other.
    pub fn attempt(
        &'a self,
        space: &mut Workspace,
        plan: &Plan,
        first: Side,
    ) -> Result<Attempt<'a>, Obstacle> {
        if !same_signature(&self.roots.old, &self.roots.new) {
            return Err(Cause::Signature.into());
        }
        let old = self.summary(space, first, plan)?;
        let new = space.with_copies(|space| self.summary(space, first.other(), plan))?;
        Ok(Attempt { claim: self, plan: plan.clone(), summaries: Both { old, new } })
    }
}

impl Attempt<'_> {
    /// The summaries, in the roles that matching gives them.
    pub fn summaries(&self) -> &Both<Summary> {
        &self.summaries
    }

    /// Walks them side by side, in the workspace in which they were made. A `thorough` walk looks
    /// for invariants beyond the equality of like variables.
    pub fn line_up(&self, space: &mut Workspace, thorough: bool) -> Result<Match, Box<Mismatch>> {
        let summaries = self.summaries.map(|summary| summary);
        let mut matcher = Matcher::new(space, self.claim.around(), summaries, thorough);
        match matcher.prove() {
            Ok(points) => Ok(Match {
                function: self.claim.roots.old.name.clone(),
                assumptions: self.claim.assumptions.clone(),
                entered: self.plan.entered.clone(),
                inner_calls: self.plan.inner_calls,
                is_exact: self.plan.is_exact(),
                points,
            }),
            Err(obstacle) => {
                let leads = matcher.leads(&obstacle.cause);
                Err(Mismatch { obstacle, leads, doubt: matcher.doubt }.into())
            }
        }
    }
}
