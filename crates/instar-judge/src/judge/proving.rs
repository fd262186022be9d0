//! From a search that succeeds to a proof: with no more assumptions than it needs, and audited.

use instar_ir::Language;
use instar_prove::Proof;
use instar_prove::obstacle::{Cause, Obstacle};
use instar_prove::summary::{Plan, Rounds};

use super::audit::Refusal;
use super::case::Case;
use super::proved::Proved;
use super::tiers::{Tier, Tiers};
use crate::Class;
use crate::budget::Depth;
use crate::classes::{self, Proposal};
use crate::failure::Failure;
use crate::search::{Recipe, Success};

/// Summaries cost the square of their assumptions, so with more than this the versions are walked.
const MOST_SUMMARISED: usize = 600;

/// Why some assumptions gave no proof.
pub(super) enum Setback {
    /// The versions were not shown alike under them.
    Failed(Box<Failure>),
    /// They were, but that is no proof to rely on.
    Refused(Refusal),
}

impl Case<'_> {
    /// A proof with whatever assumptions it takes, without looking for a witness.
    pub(super) fn prove_only(&self, depth: Depth) -> Result<Proved, Box<Failure>> {
        self.prove_plainly(depth).or_else(|mut failure| {
            let tiers = self.tiers();
            for tier in [Tier::Narrow, Tier::NoCrash] {
                match self.prove_assuming(&tiers, tier, depth) {
                    Ok(proved) => return Ok(proved),
                    Err(Setback::Failed(found)) if tier == Tier::Narrow => failure = found,
                    Err(_) => {}
                }
            }
            Err(failure)
        })
    }

    /// A proof with no assumption.
    pub(super) fn prove_plainly(&self, depth: Depth) -> Result<Proved, Box<Failure>> {
        let success = self.line_up(&[], depth)?;
        let proof = Proof::of_function(self.judge.written(), &success.matches);
        let proof = proof.and_then(|proof| self.follows_layouts(&success.recipe).map(|()| proof));
        Ok(Proved { proof: proof.map_err(Obstacle::from)?, assumed: Vec::new() })
    }

    /// Other functions may be proved by following the fields and labels that moved. One that is the
    /// same byte for byte goes with those only if it is the same in that way too.
    fn follows_layouts(&self, recipe: &Recipe) -> Result<(), Cause> {
        let layouts = classes::moved_numbers(&self.scope());
        let all = Vec::from_iter(&layouts);
        let follows = all.is_empty()
            || self.repeat(&all, recipe).is_some()
            || self.line_up(&all, recipe.depth).is_ok();
        let why = "it keeps numbers that now belong to other fields or labels";
        follows.then_some(()).ok_or_else(|| Cause::Doubt(why.into()))
    }

    /// A proof with those assumptions of a tier that it needs.
    pub(super) fn prove_assuming(
        &self,
        tiers: &Tiers,
        tier: Tier,
        depth: Depth,
    ) -> Result<Proved, Setback> {
        if tiers.own(tier).is_empty() {
            return Err(Setback::Refused(Refusal::Vacuous));
        }
        let all = tiers.up_to(tier);
        let success = self.line_up(&all, depth).map_err(Setback::Failed)?;
        self.conclude(success, all)
    }

    /// A proof statement by statement, if the versions keep step under these assumptions.
    pub(super) fn prove_by_walking(&self, all: Vec<&Proposal>) -> Option<Result<Proved, Setback>> {
        self.walk(&all, Depth::Thorough).map(|success| self.conclude(success, all))
    }

    fn conclude(&self, success: Success, all: Vec<&Proposal>) -> Result<Proved, Setback> {
        let (success, needed) = self.minimise(success, all);
        let proof = match Proof::of_function(self.judge.written(), &success.matches) {
            Ok(proof) => proof,
            Err(cause) => return Err(Setback::Refused(Refusal::Doubt(cause.to_string()))),
        };
        let mut assumed: Vec<_> = needed.into_iter().cloned().collect();
        self.audit(&assumed, &success.recipe).map_err(Setback::Refused)?;
        let scope = self.scope();
        assumed.iter_mut().for_each(|proposal| proposal.add_warning(&scope));
        Ok(Proved { proof, assumed })
    }

    fn line_up(&self, assumed: &[&Proposal], depth: Depth) -> Result<Success, Box<Failure>> {
        if assumed.len() > MOST_SUMMARISED && self.judge.language() == Language::C {
            let success = (depth == Depth::Quick).then(|| self.walk(assumed, depth)).flatten();
            return success.ok_or(Obstacle::from(Cause::TooLarge).into());
        }
        let unrolls = assumed.iter().any(|proposal| proposal.needs_unrolling);
        let rounds = if unrolls { Rounds::All } else { Rounds::None };
        let trial = self.trial(assumed).ok_or(Obstacle::from(Cause::Signature))?;
        trial.search().run(&Plan { rounds, ..self.plan.clone() }, depth)
    }

    /// Compares the versions statement by statement.
    fn walk(&self, assumed: &[&Proposal], depth: Depth) -> Option<Success> {
        let recipe = Recipe { plan: self.plan.clone(), depth, backwards: false, in_lockstep: true };
        (self.judge.language() == Language::C).then(|| self.repeat(assumed, &recipe))?
    }

    /// Drops the assumptions that a proof does not need, whole runs of them at a time.
    fn minimise<'p>(
        &self,
        mut success: Success,
        all: Vec<&'p Proposal>,
    ) -> (Success, Vec<&'p Proposal>) {
        let mut needed = vec![true; all.len()];
        let kept = |needed: &[bool]| {
            Vec::from_iter(all.iter().zip(needed).filter_map(|(&it, needed)| needed.then_some(it)))
        };
        let mut runs = Vec::from_iter(Some(0..needed.len()));
        while let Some(run) = runs.pop() {
            needed[run.clone()].fill(false);
            match self.repeat(&kept(&needed), &success.recipe) {
                Some(leaner) => success = leaner,
                None => {
                    needed[run.clone()].fill(true);
                    let middle = run.start + run.len() / 2;
                    runs.extend(
                        [middle..run.end, run.start..middle].into_iter().filter(|_| run.len() > 1),
                    );
                }
            }
        }
        // An assumption that only spares the solver some work is not needed either.
        use Class::{CrashFix, ErrorReturn, ExitOnError, Widening};
        let needed = kept(&needed);
        let may_be_idle = success.recipe.depth == Depth::Quick
            && !needed.is_empty()
            && needed
                .iter()
                .all(|it| matches!(it.class, CrashFix | Widening | ExitOnError | ErrorReturn));
        let harder = Recipe { depth: Depth::Thorough, ..success.recipe.clone() };
        match may_be_idle.then(|| self.repeat(&[], &harder)).flatten() {
            Some(plain) => (plain, Vec::new()),
            None => (success, needed),
        }
    }
}
