//! From proofs and witnesses to verdicts.
//!
//! Cheap steps come first: normalisation with no assumption, then with the proposed ones, then
//! concrete runs; only what is still open gets loop invariants and the solver's full budget.

mod callers;
mod data;
mod distance;
mod entry;
mod plausible;
mod suggest;
mod trial;

use std::cell::Cell;
use std::sync::Arc;

use instar_ir::{Both, Definition, Function, Name, Side};
use instar_prove::StateMap;
use instar_prove::obstacle::{Cause, Obstacle};
use instar_prove::summary::{Plan, Rounds};
use instar_refute::Witness;

use crate::budget::{Budget, Depth};
use crate::classes::{self, Proposal, Scope};
use crate::failure::{DeadEnds, Failure};
use crate::roles::Version;
use crate::search::Recipe;
use crate::{Change, Class, Finding, Options, Parting, Verdict};
use trial::Trial;

/// The two versions and what may be assumed of them.
#[derive(Clone, Copy)]
pub(crate) struct Judge<'a> {
    pub(crate) versions: &'a Both<Version<'a>>,
    pub(crate) options: &'a Options,
}

/// The judgement of one function under one plan.
struct Case<'a> {
    judge: Judge<'a>,
    roots: Both<Arc<Function>>,
    plan: Plan,
    /// Whether callees that both versions call alike answer for themselves.
    modular: bool,
    /// What each search may spend.
    budget: Budget,
    dead_ends: DeadEnds,
    /// The work that may still go into measuring distances.
    sketches_left: Cell<u64>,
}

/// A proof, and the assumptions that it needs.
struct Proof<'a> {
    recipe: Recipe,
    assumed: Vec<Proposal<'a>>,
}

/// The assumptions that may be made, from the most to the least welcome.
#[derive(Default)]
struct Tiers<'a> {
    narrow: Vec<Proposal<'a>>,
    no_crash: Vec<Proposal<'a>>,
    no_overflow: Vec<Proposal<'a>>,
}

impl<'a> Tiers<'a> {
    /// The first `count` tiers, with the proposals that should be dropped first in front.
    fn up_to(&self, count: usize) -> Vec<&Proposal<'a>> {
        [&self.narrow, &self.no_crash, &self.no_overflow][..count]
            .iter()
            .rev()
            .copied()
            .flatten()
            .collect()
    }

    /// The counts of tiers at which something is added.
    fn steps(&self) -> impl Iterator<Item = usize> {
        (1..=3).filter(|&count| self.up_to(count).len() > self.up_to(count - 1).len())
    }
}

impl<'a> Judge<'a> {
    /// Judges a function on its own change, or failing that, together with its callers.
    pub(crate) fn function(self, name: &Name) -> Finding {
        match self.case(name, Plan::default(), true) {
            Ok(case) => {
                let finding =
                    case.decide().map_or_else(|finding| *finding, |proof| proof.finding());
                if finding.verdict == Verdict::Equivalent {
                    finding
                } else {
                    self.with_callers(&case, finding)
                }
            }
            Err(finding) => *finding,
        }
    }

    /// Judges a W program, and maps its states if it is proved.
    pub(crate) fn update(self, name: &Name) -> (Finding, Option<StateMap>) {
        let outcome =
            self.case(name, Plan::default(), false).and_then(|case| Ok((case.decide()?, case)));
        match outcome {
            Ok((proof, case)) => (proof.finding(), Some(case.state_map(&proof))),
            Err(finding) => (*finding, None),
        }
    }

    fn case(self, name: &Name, plan: Plan, modular: bool) -> Result<Case<'a>, Box<Finding>> {
        let roots = Both::try_from_fn(|side| match self.versions[side].program.function(name) {
            Definition::Known(function) => Ok(function),
            Definition::Unreadable(why) => Err(why.to_string()),
            Definition::Absent => Err("only one version defines it".into()),
        })
        .map_err(Finding::unproven)?;
        Ok(Case {
            judge: self,
            budget: Budget::new(&roots, &self.versions.old, self.options.effort),
            dead_ends: DeadEnds::default(),
            sketches_left: distance::WORK.into(),
            roots,
            plan,
            modular,
        })
    }
}

impl<'a> Case<'a> {
    fn decide(&self) -> Result<Proof<'a>, Box<Finding>> {
        let mut failure = match self.prove(&[], Depth::Quick) {
            Ok(proof) => return Ok(proof),
            Err(failure) => failure,
        };
        let tiers = self.tiers();
        if let Some(proof) = self.prove_assuming(&tiers, &[1, 2], Depth::Quick, &mut failure) {
            return Ok(self.without_idle_assumptions(proof));
        }
        // A difference that needs the old version to overflow counts only if no proof is found.
        let trial = self.trial(&tiers.up_to(2));
        let mut witness = trial.as_ref().and_then(Trial::run);
        let is_decisive = witness.is_some()
            && (tiers.no_overflow.is_empty() || {
                let exact = self.trial(&tiers.up_to(3)).and_then(|trial| trial.run());
                exact.map(|exact| witness = Some(exact)).is_some()
            });
        let is_worthwhile = !failure.is_final() || self.judge.options.effort > 1 || !self.modular;
        if !is_decisive && is_worthwhile {
            if let Some(proof) = self.prove_thoroughly(&tiers, &mut failure) {
                return Ok(proof);
            }
            witness = witness.or_else(|| trial?.run_hints());
        }
        Err(Box::new(self.unproved(&tiers, failure.obstacle, witness)))
    }

    /// An assumption that only spares the solver some work is not needed.
    fn without_idle_assumptions(&self, proof: Proof<'a>) -> Proof<'a> {
        use Class::{CrashFix, ErrorReturn, ExitOnError, Widening};
        let may_be_idle = |p: &Proposal<'_>| {
            matches!(p.change.class, CrashFix | Widening | ExitOnError | ErrorReturn)
        };
        let recipe = Recipe { depth: Depth::Thorough, ..proof.recipe.clone() };
        let plain = self.trial(&[]).filter(|_| proof.assumed.iter().all(may_be_idle));
        match plain.and_then(|trial| trial.search().repeat(&recipe)) {
            Some(_) => Proof { recipe, assumed: Vec::new() },
            None => proof,
        }
    }

    /// A proof drops the assumptions that it does not need, so the attempt with none is made only
    /// in case a proposal was a wrong guess.
    fn prove_thoroughly(&self, tiers: &Tiers<'a>, failure: &mut Failure) -> Option<Proof<'a>> {
        use Class::{Config, Init, Layout, Widening};
        let is_guess =
            |p: &Proposal<'_>| matches!(p.change.class, Config | Init | Layout | Widening);
        // Where budgets are short, one search with every assumption must do.
        if let Some(last) = tiers.steps().last().filter(|_| self.budget.thrift() > 2) {
            return self.prove_assuming(tiers, &[last], Depth::Thorough, failure);
        }
        if let Some(proof) = self.prove_assuming(tiers, &[1], Depth::Thorough, failure) {
            return Some(proof);
        }
        if tiers.narrow.is_empty() || !failure.is_hopeless() && tiers.narrow.iter().any(is_guess) {
            match self.prove(&[], Depth::Thorough) {
                Ok(proof) => return Some(proof),
                Err(found) if tiers.narrow.is_empty() => *failure = *found,
                Err(_) => {}
            }
        }
        let is_futile =
            failure.is_hopeless() && (self.budget.thrift() > 1 || !tiers.narrow.is_empty());
        let last = tiers.steps().last().filter(|&count| count > 1 && !is_futile)?;
        let counts = if failure.is_firm() || self.budget.thrift() > 1 { [last; 2] } else { [2, 3] };
        self.prove_assuming(tiers, &counts, Depth::Thorough, failure)
    }

    /// A proof with whatever assumptions it takes, without looking for a witness.
    fn prove_only(&self, depth: Depth) -> Result<Proof<'a>, Box<Failure>> {
        self.prove(&[], depth).or_else(|mut failure| {
            self.prove_assuming(&self.tiers(), &[1, 2], depth, &mut failure).ok_or(failure)
        })
    }

    fn prove(&self, assumed: &[&Proposal<'a>], depth: Depth) -> Result<Proof<'a>, Box<Failure>> {
        let rounds =
            if assumed.iter().any(|p| p.needs_unrolling) { Rounds::All } else { Rounds::None };
        let plan = Plan { rounds, ..self.plan.clone() };
        let trial = self.trial(assumed).ok_or(Obstacle::from(Cause::Signature))?;
        let recipe = trial.search().run(&plan, depth)?;
        Ok(Proof { recipe, assumed: assumed.iter().copied().cloned().collect() })
    }

    /// Tries these counts of tiers, and leaves in `failure` what stops the narrow assumptions.
    fn prove_assuming(
        &self,
        tiers: &Tiers<'a>,
        counts: &[usize],
        depth: Depth,
        failure: &mut Failure,
    ) -> Option<Proof<'a>> {
        tiers.steps().filter(|&count| counts.contains(&count)).find_map(|count| {
            match self.prove(&tiers.up_to(count), depth) {
                Ok(proof) => {
                    let proof = self.minimise(proof);
                    if let Some(doubt) = proof.assumed.iter().find_map(|p| p.doubt.clone()) {
                        *failure = *Box::<Failure>::from(Obstacle::from(Cause::Doubt(doubt)));
                        return None;
                    }
                    Some(proof).filter(|proof| self.can_hold(&proof.assumed))
                }
                Err(found) => {
                    if count == 1 {
                        *failure = *found;
                    }
                    None
                }
            }
        })
    }

    /// Drops the assumptions that a proof does not need, whole runs of them at a time.
    fn minimise(&self, mut proof: Proof<'a>) -> Proof<'a> {
        let mut needed = vec![true; proof.assumed.len()];
        let mut runs = Vec::from_iter(Some(0..needed.len()));
        while let Some(run) = runs.pop() {
            needed[run.clone()].fill(false);
            let rest: Vec<_> = proof
                .assumed
                .iter()
                .zip(&needed)
                .filter(|(_, needed)| **needed)
                .map(|(p, _)| p)
                .collect();

            if self.trial(&rest).and_then(|trial| trial.search().repeat(&proof.recipe)).is_none() {
                needed[run.clone()].fill(true);
                let middle = run.start + run.len() / 2;
                runs.extend(
                    [middle..run.end, run.start..middle].into_iter().filter(|_| run.len() > 1),
                );
            }
        }
        let mut needed = needed.into_iter();
        proof.assumed.retain(|_| needed.next() == Some(true));
        proof
    }

    fn tiers(&self) -> Tiers<'a> {
        let scope = Scope::new(self.judge.versions, self.judge.options, &self.roots);
        let (no_crash, narrow) =
            classes::propose(&scope).into_iter().partition(|p| p.change.class == Class::CrashFix);
        let narrow = self.choose_among_rivals(narrow);
        let mut tiers =
            Tiers { narrow, no_crash, no_overflow: classes::propose_no_overflow(&scope) };
        if self.screens_early(&scope) {
            tiers.narrow = self.without_impossible(tiers.narrow);
            if !self.old_version_can_work(&tiers.no_crash) {
                tiers.no_crash.clear();
            }
        }
        tiers
    }

    fn trial(&self, assumed: &[&Proposal<'a>]) -> Option<Trial<'_, 'a>> {
        Trial::new(self, assumed)
    }

    fn state_map(&self, proof: &Proof<'a>) -> StateMap {
        let assumed: Vec<_> = proof.assumed.iter().collect();
        let plan = Plan { snapshots: true, ..Plan::default() };
        let points = self.trial(&assumed).and_then(|trial| {
            let depths = [Depth::Thorough, Depth::Quick];
            let recipe =
                depths.into_iter().find_map(|depth| trial.search().run(&plan, depth).ok())?;
            trial.search().repeat(&recipe)
        });
        StateMap { points: points.unwrap_or_default() }
    }

    fn unproved(&self, tiers: &Tiers<'a>, obstacle: Obstacle, witness: Option<Witness>) -> Finding {
        let mut parting = self.first_difference();
        let found = witness
            .as_ref()
            .map(|witness| Both { old: witness.old_at.clone(), new: witness.new_at.clone() });
        for places in [Some(&obstacle.at), found.as_ref().filter(|_| parting == Parting::default())]
            .into_iter()
            .flatten()
        {
            parting.old = places[Side::Old].clone().or(parting.old);
            parting.new = places[Side::New].clone().or(parting.new);
        }
        let mut changes = self.accounted_for(&tiers.narrow);
        changes.push(Change { at: parting.clone(), ..Change::of(Class::Other) });
        Finding {
            verdict: if witness.is_some() { Verdict::Incompatible } else { Verdict::Unproven },
            reason: witness.is_none().then(|| obstacle.cause.to_string()),
            changes,
            witness,
            parting,
            through: Vec::new(),
            suggestions: obstacle
                .cause
                .callee()
                .map_or(Vec::new(), |callee| self.suggestions(callee)),
        }
    }
}

impl Proof<'_> {
    fn finding(&self) -> Finding {
        Finding::proved(self.assumed.iter().rev().map(|proposal| proposal.change.clone()).collect())
    }
}

impl Finding {
    /// Equivalent, or with any assumptions, compatible.
    fn proved(mut changes: Vec<Change>) -> Finding {
        changes.sort_by_key(|change| {
            (change.class, change.at.new.clone(), change.at.old.clone(), change.assumption.clone())
        });
        changes.dedup_by(|a, b| a.class == b.class && a.assumption == b.assumption);
        let verdict = if changes.is_empty() { Verdict::Equivalent } else { Verdict::Compatible };
        Finding {
            verdict,
            changes,
            witness: None,
            reason: None,
            parting: Parting::default(),
            suggestions: Vec::new(),
            through: Vec::new(),
        }
    }

    fn unproven(reason: String) -> Finding {
        Finding { verdict: Verdict::Unproven, reason: Some(reason), ..Finding::proved(Vec::new()) }
    }
}
