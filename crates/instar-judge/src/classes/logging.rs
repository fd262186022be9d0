//! `logging`: calls to log functions come, go or change.

use std::collections::BTreeMap;

use instar_ir::{
    Action, Both, Condition, Exit, Expr, Language, Side, address_root, bare, identifier,
};
use instar_prove::assumption::{Holds, Unobserved};
use instar_prove::{Assumption, Site};

use super::proposal::Proposal;
use super::scope::Scope;
use super::shape::{exact_shape, surplus};
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let mut calls = BTreeMap::<_, Vec<Site>>::new();
    for side in Side::BOTH.into_iter().filter(|_| scope.language() == Language::C) {
        let version = &scope.versions[side];
        for (site, call) in scope.calls(side).filter(|(_, call)| call.result.is_none()) {
            if let Some(name) = site.callee()
                && version.logs(call).is_some()
                && !version.never_returns(call)
            {
                calls.entry(identifier(name)).or_default().push(site.clone());
            }
        }
    }
    let propose = |(name, sites): (&str, Vec<Site>)| {
        let changed = changed(&sites).map(|sites| sites.first().copied().cloned());
        let proposal = Proposal::new(Class::Logging, Unobserved { callee: name.into(), sites });
        let changed = [changed.old, changed.new].into_iter().flatten();
        changed.fold(proposal.about(name).warned_by(warn), |proposal, site| proposal.at(&site))
    };
    let added = calls.values().flat_map(|sites| changed(sites).new);
    let mut handles = Vec::new();
    for check in added.flat_map(|log| handle_checks(scope, log)) {
        handles.extend(Some(check).filter(|it| !handles.contains(it)));
    }
    let valid = |it: Site| Proposal::new(Class::Logging, Holds::Check(it.clone())).at(&it);
    let handles = Vec::from_iter(handles.into_iter().map(valid));
    handles.into_iter().chain(calls.into_iter().map(propose)).collect()
}

/// The checks by which the statement of a call reaches the log that it passes, as a macro does that
/// first tests `conn->log->level`. A pointer that the function tests for null is not among them.
fn handle_checks(scope: &Scope<'_>, log: &Site) -> Vec<Site> {
    let logger = log.callee().and_then(|name| scope.versions.new.program.function(name).known());
    let fixed = logger.filter(|it| it.variadic).map_or(0, |it| it.parameters.saturating_sub(1));
    let sites = || scope.sites_of(Side::New, &log.function.name);
    let guards = |it: &&Site| {
        it.at() == log.at()
            && matches!(it.exit(), Some(Exit::Branch(_, then, _)) if *then == log.block)
    };
    let Some(guard) = sites().find(guards) else { return Vec::new() };
    let is_handle = |it: &&Expr| {
        guard.mentions(|part| matches!(part, Expr::Load(_, at) if address_root(at) == *it))
    };
    let handle = log.operands().into_iter().take(fixed).find(is_handle);
    let is_tested = |pointer: &Expr| {
        let is_it = |it: &Expr| bare(it) == pointer;
        sites().any(|site| match site.exit() {
            Some(Exit::Branch(test, ..)) => match bare(&test.value) {
                Expr::Binary(_, a, b) => {
                    is_it(a) && b.constant() == Some(0) || is_it(b) && a.constant() == Some(0)
                }
                tested => is_it(tested),
            },
            _ => false,
        })
    };
    let leads_to_it = |site: &&Site| {
        matches!(site.action(), Some(Action::Check(Condition { value: Expr::Accessible(pointer, _), .. }, _))
            if handle.is_some_and(|it| it.contains(&|part| *part == **pointer)) && !is_tested(pointer))
    };
    let is_near = |it: &&Site| it.at() == log.at() && [guard.block, log.block].contains(&it.block);
    sites().filter(is_near).filter(leads_to_it).cloned().collect()
}

/// The calls of each version that the other has not as often.
fn changed(calls: &[Site]) -> Both<Vec<&Site>> {
    let outline = |site: &Site| Vec::from_iter(site.operands().into_iter().map(exact_shape));
    let of = |side| calls.iter().filter(move |site| site.side == side);
    let added = surplus(of(Side::Old).map(outline), of(Side::New).map(outline));
    Both::from_fn(|side| of(side).filter(|site| added[&outline(site)] != 0).collect())
}

/// A call that is added just before a return may change the `errno` that a caller goes on to read.
fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::Unobserved(Unobserved { callee, sites }) = assumption else { return None };
    let (version, changed) = (&scope.versions.new, changed(sites));
    let is_last = |log: &&&Site| {
        let later = log.later(|site| site.call().is_some());
        Unobserved::may_set_errno(version, log)
            && later.iter().any(|site| matches!(site.exit(), Some(Exit::Return(_))))
    };
    let log = changed.new.iter().filter(|_| changed.new.len() > changed.old.len()).find(is_last)?;
    let sets_it = |site: &Site| {
        matches!(site.action(), Some(Action::Store { address, .. })
            if version.is_errno(&site.function, address))
            && site.later(|it| it.call().is_some()).contains(log)
    };
    if let Some(set) = Site::all(Side::New, &log.function).find(sets_it) {
        let (log, set) = (log.at(), set.at());
        return Some(format!("`{callee}` at {log} may change the `errno` that is set at {set}"));
    }
    let reader = scope.users(Side::New, &log.function.name).find_map(|caller| {
        let mut calls =
            Site::all(Side::New, &caller).filter(|it| it.callee() == Some(&log.function.name));
        calls.find_map(|call| Unobserved::reader_of_errno(version, &call))
    })?;
    Some(format!(
        "`{callee}` at {} may change the `errno` that is read at {}",
        log.at(),
        reader.at()
    ))
}
