//! `crash-fix`, for a pointer that dangled: it is cleared once it is freed, or computed anew once
//! what it points into may have moved, or no longer used after it is freed.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::{Action, Both, Exit, Expr, Function, Language, Side, Type};
use instar_prove::assumption::{Early, NoDangling, Route};
use instar_prove::callees::Model;
use instar_prove::{Assumption, Member, Site};

use super::edits::{Edits, outline};
use super::proposal::Proposal;
use super::scope::Scope;
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let mut proposals = Vec::new();
    for edits in scope.pairs().filter(|_| scope.language() == Language::C).map(Edits::of) {
        for call in edits.kept.iter().map(|pair| &pair.new) {
            let store = Route::clearing(call).filter(|it| edits.lone.new.contains(it));
            let store = store.and_then(|_| NoDangling::clearing(&scope.versions.new, call));
            proposals.extend(store.map(|it| {
                Proposal::new(Class::CrashFix, NoDangling::Cleared(call.clone())).at(&it)
            }));
        }
        let refreshed = edits.lone.new.iter().filter(|it| refreshes(scope, &edits, it));
        proposals
            .extend(refreshed.map(|it| {
                Proposal::new(Class::CrashFix, NoDangling::Refreshed(it.clone())).at(it)
            }));
    }
    proposals
}

/// A release of the old version that is followed by a use, where the new version does the same
/// things in another order.
pub(super) fn early_release(scope: &Scope<'_>, pair: Both<&Arc<Function>>) -> Option<Early> {
    let deeds = pair.map(|function| {
        let (mut calls, mut fields) = (Vec::from_iter(function.callees()), BTreeSet::new());
        calls.sort_unstable();
        function.visit(|expr, _| fields.extend(Member::at(expr)));
        (calls, fields)
    });
    if deeds.old != deeds.new || scope.language() != Language::C {
        return None;
    }
    let frees = |site: &&Site| {
        site.callee().is_some_and(|it| matches!(scope.versions.old.model(it), Model::Release))
    };
    let is_early =
        |call: &&Site| Early::later_use(scope.written(), call).is_some_and(|it| !frees(&&it));
    let early =
        Early(scope.sites_of(Side::Old, &pair.old.name).filter(frees).find(is_early)?.clone());
    Assumption::from(early.clone()).objection(scope.written()).is_none().then_some(early)
}

/// Whether a site repeats an old assignment of a pointer from a field, straight after a call that
/// may free what the field held.
fn refreshes(scope: &Scope<'_>, edits: &Edits, site: &Site) -> bool {
    let Some(Action::Assign(_, value)) =
        site.action().filter(|_| site.operands().iter().all(|it| it.ty() == Type::Pointer))
    else {
        return false;
    };
    let mut read = Vec::new();
    value.visit(&mut |part| {
        read.extend(if let Expr::Load(Type::Pointer, at) = part { Member::at(at) } else { None })
    });
    let kept = || edits.kept.iter().map(|pair| &pair.new);
    let moves_it = |call: &Site| {
        let ends = |it: &Site| it.call().is_some() || matches!(it.exit(), Some(Exit::Return(_)));
        call.call().is_some_and(|written| {
            call.later(ends).contains(site)
                && scope.versions.new.frees_members(written).iter().any(|it| read.contains(it))
        })
    };
    !read.is_empty() && kept().any(|it| outline(it) == outline(site)) && kept().any(moves_it)
}
