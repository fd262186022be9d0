//! A change that only makes sense across caller and callee is judged as one: a function is as
//! good as all its callers are with its body in them.
//!
//! That takes knowing them all. It is known of a private function, assumed under the class
//! `callers` of one that others could link with, and never tried for one that unseen code names.

use std::collections::BTreeSet;

use instar_ir::{Callee, Definition, Exposure, Expr, Function, Module, Name, Side, identifier};
use instar_prove::callees::Model;
use instar_prove::summary::{Plan, same_signature};

use super::{Case, Judge};
use crate::budget::Depth;
use crate::classes::exact_shape;
use crate::{Change, Class, Finding, Parting, Verdict};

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
        let Some(callers) = self
            .callers(name, &mut BTreeSet::new())
            .filter(|c| (1..=MOST_CALLERS).contains(&c.len()))
        else {
            return alone;
        };
        let Some(mut assumed) = self.without_other_users(name, &callers) else { return alone };
        let [old, new] = Side::BOTH.map(|side| Some(case.roots[side].at.0.clone()));
        let at = Parting { old, new };
        assumed.iter_mut().for_each(|change| change.at = at.clone());
        let plan = Plan { entered: [name.clone()].into(), ..Plan::default() };
        let cases: Result<Vec<_>, _> =
            callers.iter().map(|caller| self.case(caller, plan.clone(), false)).collect();
        let Ok(cases) = cases else { return alone };
        let all_changed = cases.iter().all(|caller| caller.roots.old != caller.roots.new);
        let is_contested = alone.verdict == Verdict::Incompatible && all_changed;
        if alike
            && !is_contested
            && cases.iter().any(|caller| caller.roots.new.blocks.len() > LARGE_CALLER)
        {
            return alone;
        }
        let prove = |caller: &Case<'a>| {
            let is_small =
                [caller, case].iter().all(|case| case.roots.new.blocks.len() <= SMALL_CALLER);
            let is_refuted =
                || caller.trial(&caller.tiers().up_to(2)).and_then(|trial| trial.run()).is_some();
            if alike && caller.budget.is_long() {
                let calls = caller.roots.map(|root| shapes_of_calls(root, name));
                return (calls.old != calls.new).then(|| caller.prove(&[], Depth::Quick).ok())?;
            }
            match caller.prove_only(Depth::Quick) {
                Err(failure)
                    if is_small && !failure.is_final() && (failure.is_firm() || !is_refuted()) =>
                {
                    caller.prove_only(Depth::Thorough).ok()
                }
                outcome => outcome.ok(),
            }
        };
        let names = quoted(&callers).join(", ");
        if let Some(proofs) = cases.iter().map(prove).collect::<Option<Vec<_>>>() {
            let changes: Vec<_> = proofs.iter().flat_map(|proof| proof.finding().changes).collect();
            let is_costlier = !assumed.is_empty() && changes.iter().any(|c| c.assumption.is_some());
            if alone.verdict == Verdict::Compatible && is_costlier {
                return alone;
            }
            return Finding {
                reason: Some(format!("judged as part of its only callers: {names}")),
                through: callers.into_iter().collect(),
                ..Finding::proved([changes, assumed].concat())
            };
        }
        let shows_through = |caller: &Case<'a>| {
            let trial = caller.trial(&caller.tiers().up_to(2));
            trial.is_some_and(|trial| trial.run().or_else(|| trial.run_hints()).is_some())
        };
        if is_contested && !cases.iter().any(shows_through) {
            let reason = format!(
                "it differs on its own, but its callers changed with it, and no difference was \
                 seen through them: {names}"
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

    /// What must be assumed for `users` to be all that use `name`. `None` if it may not be.
    pub(super) fn without_other_users(
        self,
        name: &Name,
        users: &BTreeSet<Name>,
    ) -> Option<Vec<Change>> {
        match self.exposure(name) {
            Exposure::Private => Some(Vec::new()),
            Exposure::Linkable if self.options.allowed.contains(&Class::Callers) => {
                let (name, users) = (identifier(name), quoted(users).join(", "));
                let assumption = match users.is_empty() {
                    true => format!("nothing uses `{name}`"),
                    false => format!("nothing uses `{name}` but {users}"),
                };
                Some(vec![Change::assuming(Class::Callers, assumption)])
            }
            Exposure::Linkable | Exposure::Open => None,
        }
    }

    fn exposure(self, name: &Name) -> Exposure {
        match self.versions.old.program.exposure(name) {
            Exposure::Open => Exposure::Open,
            old => old.max(self.versions.new.program.exposure(name)),
        }
    }

    /// The functions of both versions from which all calls of `name` come, directly or through
    /// functions of one version. `None` if it may be reached in another way.
    pub(super) fn callers(self, name: &Name, seen: &mut BTreeSet<Name>) -> Option<BTreeSet<Name>> {
        // Those in `seen` are of one version, so no unchanged code can call them in both.
        if !seen.contains(name) && self.exposure(name) == Exposure::Open {
            return None;
        }
        let mut callers = BTreeSet::new();
        for side in Side::BOTH {
            let program = self.versions[side].program;
            for user in program.users(name).into_iter().filter(|user| user != name) {
                let is_address =
                    |expr: &Expr| matches!(expr, Expr::Function(function) if function == name);
                let function = match (program.function(&user), program.global(&user)) {
                    (Definition::Known(function), _) => function,
                    (_, Definition::Known(table))
                        if !table.initial.iter().any(|i| i.value.contains(&is_address)) =>
                    {
                        continue;
                    }
                    (Definition::Absent, Definition::Absent) => continue,
                    _ => return None,
                };
                let (mut leaks, mut uses) = (
                    false,
                    function.calls().any(|(call, _)| call.callee == Callee::Direct(name.clone())),
                );
                function.visit(|expr, _| {
                    leaks |= is_address(expr);
                    uses |= matches!(expr, Expr::Global(global) if global == name);
                });
                match self.versions[side.other()].program.function(&user) {
                    _ if leaks => return None,
                    _ if !uses => {}
                    Definition::Absent if seen.insert(user.clone()) => {
                        callers.extend(self.callers(&user, seen)?)
                    }
                    Definition::Absent => {}
                    _ => {
                        callers.insert(user);
                    }
                }
            }
        }
        Some(callers)
    }
}

fn quoted(names: &BTreeSet<Name>) -> Vec<String> {
    names.iter().map(|name| format!("`{}`", identifier(name))).collect()
}

/// What a function passes in each of its calls of `name`, and whether it takes the result.
fn shapes_of_calls(function: &Function, name: &Name) -> Vec<(Vec<u64>, bool)> {
    let calls = function.calls().filter(|(call, _)| call.callee == Callee::Direct(name.clone()));
    calls
        .map(|(call, _)| (call.arguments.iter().map(exact_shape).collect(), call.result.is_some()))
        .collect()
}
