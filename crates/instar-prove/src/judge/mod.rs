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

use std::sync::Arc;

use instar_ir::{Definition, Function, Name};

use crate::budget::{Budget, Depth};
use crate::callees::Version;
use crate::classes::{self, Proposal, Scope};
use crate::obstacle::{Cause, Obstacle};
use crate::search::Recipe;
use crate::sides::{Both, Side};
use crate::summary::{Plan, Rounds};
use crate::witness::Witness;
use crate::{Change, Class, Finding, Options, Parting, StateMap, Verdict};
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
    budget: Budget,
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
            Definition::Unreadable(why) => Err(Finding::unproven(why.to_string())),
            Definition::Absent => Err(Finding::unproven("only one version defines it".into())),
        })?;
        Ok(Case {
            judge: self,
            budget: Budget::new(&roots, self.options.effort),
            roots,
            plan,
            modular,
        })
    }
}

impl<'a> Case<'a> {
    fn decide(&self) -> Result<Proof<'a>, Box<Finding>> {
        let mut obstacle = match self.prove(&[], Depth::Quick) {
            Ok(proof) => return Ok(proof),
            Err(obstacle) => obstacle,
        };
        let tiers = self.tiers();
        if let Some(proof) = self.prove_assuming(&tiers, &[1, 2], Depth::Quick, &mut obstacle) {
            // An assumption that only spares the solver some work is not needed.
            let may_be_idle = |p: &Proposal<'_>| {
                matches!(
                    p.change.class,
                    Class::CrashFix | Class::Widening | Class::ExitOnError | Class::ErrorReturn
                )
            };
            let is_needed = || {
                !proof.assumed.iter().all(may_be_idle)
                    || self.trial(&[]).and_then(|trial| trial.run()).is_some()
            };
            let thorough = Recipe { depth: Depth::Thorough, ..proof.recipe.clone() };
            let is_plain = !is_needed()
                && self.trial(&[]).and_then(|trial| trial.search().repeat(&thorough)).is_some();
            return Ok(if is_plain {
                Proof { recipe: thorough, assumed: Vec::new() }
            } else {
                proof
            });
        }
        // A difference that needs the old version to overflow counts only if no proof is found.
        let mut witness = self.trial(&tiers.up_to(3)).and_then(|trial| trial.run());
        if witness.is_none() {
            if let Some(proof) = self.prove_thoroughly(&tiers, &mut obstacle) {
                return Ok(proof);
            }
            let trial = self.trial(&tiers.up_to(2));
            let wrapping = || trial.as_ref().filter(|_| !tiers.no_overflow.is_empty())?.run();
            witness = wrapping().or_else(|| trial.as_ref()?.run_hints());
        }
        Err(Box::new(self.unproved(&tiers, obstacle, witness)))
    }

    /// A proof drops the assumptions that it does not need, so the attempt with none is made only
    /// in case a proposal was a wrong guess.
    fn prove_thoroughly(&self, tiers: &Tiers<'a>, obstacle: &mut Obstacle) -> Option<Proof<'a>> {
        let is_guess = |p: &Proposal<'_>| {
            matches!(p.change.class, Class::Config | Class::Init | Class::Layout | Class::Widening)
        };
        let plain = |obstacle: &mut Obstacle| match self.prove(&[], Depth::Thorough) {
            Err(found) if tiers.narrow.is_empty() && matches!(found.cause, Cause::Budget(_)) => {
                *obstacle = found;
                None
            }
            outcome => outcome.ok(),
        };
        self.prove_assuming(tiers, &[1], Depth::Thorough, obstacle)
            .or_else(|| {
                (tiers.narrow.is_empty() || tiers.narrow.iter().any(is_guess))
                    .then(|| plain(obstacle))?
            })
            .or_else(|| self.prove_assuming(tiers, &[2, 3], Depth::Thorough, obstacle))
    }

    /// A proof with whatever assumptions it takes, without looking for a witness.
    fn prove_only(&self, depth: Depth) -> Option<Proof<'a>> {
        self.prove(&[], depth).map_or_else(
            |mut obstacle| self.prove_assuming(&self.tiers(), &[1, 2], depth, &mut obstacle),
            Some,
        )
    }

    fn prove(&self, assumed: &[&Proposal<'a>], depth: Depth) -> Result<Proof<'a>, Obstacle> {
        let rounds =
            if assumed.iter().any(|p| p.needs_unrolling) { Rounds::All } else { Rounds::None };
        let plan = Plan { rounds, ..self.plan.clone() };
        let recipe = self
            .trial(assumed)
            .ok_or(Cause::Signature)?
            .search_with(&self.budget.renewed())
            .run(&plan, depth)?;
        Ok(Proof { recipe, assumed: assumed.iter().copied().cloned().collect() })
    }

    /// Tries these counts of tiers, and leaves in `obstacle` what stops the narrow assumptions.
    fn prove_assuming(
        &self,
        tiers: &Tiers<'a>,
        counts: &[usize],
        depth: Depth,
        obstacle: &mut Obstacle,
    ) -> Option<Proof<'a>> {
        tiers.steps().filter(|&count| counts.contains(&count)).find_map(|count| {
            match self.prove(&tiers.up_to(count), depth) {
                Ok(proof) => {
                    Some(self.minimise(proof)).filter(|proof| self.can_hold(&proof.assumed))
                }
                Err(found) => {
                    if count == 1 {
                        *obstacle = found;
                    }
                    None
                }
            }
        })
    }

    /// Drops the assumptions that a proof does not need, whole runs of them at a time.
    fn minimise(&self, mut proof: Proof<'a>) -> Proof<'a> {
        let mut needed = vec![true; proof.assumed.len()];
        let mut runs = vec![0..needed.len()];
        while let Some(run) = runs.pop() {
            needed[run.clone()].fill(false);
            let rest: Vec<_> = proof
                .assumed
                .iter()
                .zip(&needed)
                .filter(|(_, needed)| **needed)
                .map(|(p, _)| p)
                .collect();
            // Each try has the budget of the first proof, or it would keep what is not needed.
            let budget = self.budget.renewed();
            if self
                .trial(&rest)
                .and_then(|trial| trial.search_with(&budget).repeat(&proof.recipe))
                .is_none()
            {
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
        let narrow = self.without_impossible(self.choose_among_rivals(narrow));
        let mut tiers =
            Tiers { narrow, no_crash, no_overflow: classes::propose_no_overflow(&scope) };
        if !self.old_version_can_work(&tiers.no_crash) {
            tiers.no_crash.clear();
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
            let recipe =
                trial.search_with(&self.budget.renewed()).run(&plan, Depth::Thorough).ok()?;
            trial.search_with(&self.budget.renewed()).repeat(&recipe)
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
            suggestions: self.suggestions(),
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
        }
    }

    fn unproven(reason: String) -> Finding {
        Finding { verdict: Verdict::Unproven, reason: Some(reason), ..Finding::proved(Vec::new()) }
    }
}
