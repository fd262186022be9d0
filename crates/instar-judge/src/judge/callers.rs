//! A change that only makes sense across caller and callee is judged as one: a function is as
//! good as all its callers are with its body in them.
//!
//! That takes knowing them all. It is known of a private function, assumed under the class
//! `callers` of one that others could link with, and never tried for one that unseen code names.

use std::ops::RangeInclusive;

use instar_ir::{Callee, Function, Module, Name, Side, identifier};
use instar_prove::Proof;
use instar_prove::assumption::Callers;
use instar_prove::callees::Model;
use instar_prove::summary::{Plan, same_signature};

use super::case::{Case, Judge};
use super::proved::Proved;
use super::tiers::Tier;
use super::trial::Trial;
use crate::budget::Depth;
use crate::classes::exact_shape;
use crate::{Class, Finding, Parting, Verdict};

/// How many callers are proved on behalf of one function.
const MOST_CALLERS: usize = 8;
/// A caller with more blocks gets only a quick proof.
const SMALL_CALLER: usize = 24;
/// A caller with more is asked only if it may overturn a refutation, or must for a new signature.
const LARGE_CALLER: usize = 60;

impl<'a> Judge<'a> {
    /// Improves on the finding that a function gets alone, if its callers allow.
    pub(super) fn with_callers(self, case: &Case<'a>, alone: Finding) -> Finding {
        let name = &case.roots.old.name;
        let alike = same_signature(&case.roots.old, &case.roots.new);
        // What keeps it from being summarised would stop its callers too.
        let is_blocked = alone.verdict == Verdict::Unproven && case.dead_ends.are_all_blocked();
        if alike && (alone.verdict == Verdict::Compatible || is_blocked)
            || **name == *Module::MAIN
            || !matches!(Model::of_library(name), Model::Unknown)
        {
            return alone;
        }
        let Some(callers) = self.users(name, 1..=MOST_CALLERS) else { return alone };
        let plan = Plan { entered: [name.clone()].into(), ..Plan::default() };
        let cases = callers.users().iter().map(|caller| self.case(caller, plan.clone(), false));
        let Ok(cases) = cases.collect::<Result<Vec<_>, _>>() else { return alone };
        let is_contested = alone.verdict == Verdict::Incompatible
            && cases.iter().all(|caller| caller.roots.old != caller.roots.new)
            && !callers.users().iter().all(|caller| self.is_harmless(caller));
        if alike && !is_contested && cases.iter().any(|it| it.roots.new.blocks.len() > LARGE_CALLER)
        {
            return alone;
        }
        let parts: Option<Vec<_>> = cases.iter().map(|caller| caller.prove_with(case)).collect();
        let combine =
            |proofs: &[&Proof]| Proof::through_users(self.written(), callers.clone(), proofs);
        if let Some(together) = parts.as_ref().and_then(|parts| Proved::from_parts(parts, combine))
        {
            // To assume that nothing else calls it is worth it only if that is all.
            let is_costlier = !callers.is_known() && together.proof.assumptions().len() > 1;
            if alone.verdict == Verdict::Compatible && is_costlier {
                return alone;
            }
            let [old, new] = Side::BOTH.map(|side| Some(case.roots[side].at.0.clone()));
            return together.placed(&Parting { old, new }).finding();
        }
        let shows_through = |it: &Case<'a>| {
            it.usual_trial().is_some_and(|it| it.run().or_else(|| it.run_hints()).is_some())
                || it.witness_through(name).is_some()
        };
        if is_contested && !cases.iter().any(shows_through) {
            let names =
                Vec::from_iter(callers.users().iter().map(|it| format!("`{}`", identifier(it))));
            let reason = format!(
                "it differs on its own, but its callers changed with it, and no difference was \
                 seen through them: {}",
                names.join(", ")
            );
            return Finding {
                verdict: Verdict::Unproven,
                witness: None,
                reason: Some(reason),
                ..alone
            };
        }
        alone
    }

    /// Whether a function's own change is proved, so that it makes up for none in a callee.
    fn is_harmless(self, name: &Name) -> bool {
        let case = self.case(name, Plan::default(), true);
        case.is_ok_and(|case| case.prove_only(Depth::Quick).is_ok())
    }

    /// All users of a definition, if they are so many, and are known or may be assumed.
    pub(super) fn users(self, name: &Name, count: RangeInclusive<usize>) -> Option<Callers> {
        let may_assume = self.options.allowed.contains(&Class::Callers);
        Callers::of(self.written(), name)
            .filter(|it| count.contains(&it.users().len()) && (it.is_known() || may_assume))
    }
}

impl Case<'_> {
    /// Proves a caller with the body of `callee` in it.
    fn prove_with(&self, callee: &Case<'_>) -> Option<Proved> {
        if same_signature(&callee.roots.old, &callee.roots.new) && self.budget.is_long() {
            let calls = self.roots.map(|root| shapes_of_calls(root, &callee.roots.old.name));
            return (calls.old != calls.new).then(|| self.prove_plainly(Depth::Quick).ok())?;
        }
        let is_small =
            self.roots.new.blocks.len().max(callee.roots.new.blocks.len()) <= SMALL_CALLER;
        let is_refuted = || self.usual_trial().and_then(|trial| trial.run()).is_some();
        match self.prove_only(Depth::Quick) {
            Err(it)
                if is_small && !it.ends_search() && (it.is_beyond_effort() || !is_refuted()) =>
            {
                self.prove_only(Depth::Thorough).ok()
            }
            outcome => outcome.ok(),
        }
    }

    /// The versions under the assumptions that a witness must meet.
    pub(super) fn usual_trial(&self) -> Option<Trial<'_>> {
        self.trial(&self.tiers().up_to(Tier::NoCrash))
    }
}

/// What a function passes in each of its calls of `name`, and whether it takes the result.
fn shapes_of_calls(function: &Function, name: &Name) -> Vec<(Vec<u64>, bool)> {
    let calls = function.calls().filter(|(call, _)| call.callee == Callee::Direct(name.clone()));
    calls
        .map(|(call, _)| (call.arguments.iter().map(exact_shape).collect(), call.result.is_some()))
        .collect()
}
