//! Warnings for a new check that is right as long as it never fires, but will, or harms when it does.

use instar_ir::libc::{Fact, Failure, Gives, Resource, Row};
use instar_ir::{Action, Call, Callee, Exit, Expr, Function, Side, bare, identifier};
use instar_prove::assumption::Holds;
use instar_prove::callees::Model;
use instar_prove::{Assumption, Site};

use crate::classes::passed::{broken_by_caller, tested_call};
use crate::classes::scope::Scope;
use crate::classes::shape::exact_shape;
use crate::roles::Version;

pub(super) fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::Holds(check) = assumption else { return None };
    let (version, site, passes) = (&scope.versions.new, check.site(), check.formula()?);
    fires_on_success(version, site, &passes)
        .or_else(|| {
            let call = broken_by_caller(scope, site, &passes)?;
            let caller = identifier(&call.function.name);
            Some(format!(
                "the check at {} fires for what `{caller}` passes at {}",
                site.at(),
                call.at()
            ))
        })
        .or_else(|| keeps_resource(version, check))
}

/// The check does not let the success of a call pass.
fn fires_on_success(version: &Version<'_>, site: &Site, passes: &Expr) -> Option<String> {
    let (call, result) = tested_call(site)?;
    let Callee::Direct(name) = &call.callee else { return None };
    let sent = call.arguments.get(2).and_then(Expr::constant);
    // Where a success is only a likely one, the check must also let a failure pass.
    let (success, failure) = match version.row(name) {
        Some(row) if let Some(count) = sent.filter(|_| row.has(Fact::Sends)) => {
            (count.into(), None)
        }
        Some(Row { failure: Failure::MinusOne, gives, .. }) => {
            (if *gives == Gives::ZERO { 0 } else { 3 }, Some(-1))
        }
        Some(Row { failure: Failure::Null, .. }) => (4096, Some(0)),
        Some(Row { failure: Failure::End, gives: Gives::Argument(_), .. }) => (4096, Some(0)),
        Some(Row { failure: Failure::ErrorNumber, .. }) => (0, Some(22)),
        Some(_) => return None,
        None => (0, Some(own_failure(&*version.program.function(name).known()?)?)),
    };
    let passes_with = |value: i128| {
        let truth = passes.evaluate(&mut |leaf| match leaf {
            Expr::Local(ty, id) if *id == result => Some(ty.wrap(value as u64)),
            _ => None,
        });
        truth.map(|truth| truth != 0)
    };
    (failure.map_or(Some(true), passes_with)? && !passes_with(success)?)
        .then(|| format!("the check at {} fires when `{}` succeeds", site.at(), identifier(name)))
}

/// A negative number that a function returns, if it returns only such numbers and zero.
fn own_failure(function: &Function) -> Option<i128> {
    let results = function.blocks.iter().filter_map(|block| match &block.terminator.exit {
        Exit::Return(Some(result)) => Some(result.constant().map(|it| result.ty().number(it))),
        _ => None,
    });
    let results: Vec<_> = results.collect::<Option<_>>()?;
    let least = *results.iter().min()?;
    (least < 0 && results.iter().max() == Some(&0)).then_some(least)
}

/// The new way out skips the release of something that is held at the check, and that every way
/// past the check releases.
fn keeps_resource(version: &Version<'_>, check: &Holds) -> Option<String> {
    let (site, [passes, fires]) = (check.site(), check.targets()?);
    let is_return = |site: &Site| matches!(site.exit(), Some(Exit::Return(_)));
    let skips = |from: Site, release: &Site| {
        let is_alike = |other: &Site| releases_same(other, release);
        Site::reach(vec![from], is_alike).iter().any(is_return)
    };
    let later = Site::reach(vec![site.entering(passes)], |_| false);
    let release = later.iter().find(|release| {
        released(version, release).is_some_and(|resource| is_held(version, site, release, resource))
            && !skips(site.entering(passes), release)
            && skips(site.entering(fires), release)
    })?;
    let callee = identifier(release.callee()?);
    Some(format!("the new way out at {} skips `{callee}` at {}", site.at(), release.at()))
}

/// What a call lets go of. A project's own lock goes by its name.
fn released(version: &Version<'_>, site: &Site) -> Option<Resource> {
    let name = site.callee()?;
    match library_call(version, name) {
        Some(row) => row.releases(),
        None if name.to_lowercase().contains("unlock") => Some(Resource::Lock),
        None => matches!(version.model(name), Model::Release).then_some(Resource::Memory),
    }
}

/// The function of the C library that has this name, or that is all that one of this name calls.
fn library_call(version: &Version<'_>, name: &str) -> Option<&'static Row> {
    let Some(wrapper) = version.program.function(name).known() else { return version.row(name) };
    let [callee] = Vec::from_iter(wrapper.callees())[..] else { return None };
    version.row(callee).filter(|row| row.locks() || row.unlocks())
}

fn releases_same(a: &Site, b: &Site) -> bool {
    let first = |site: &Site| site.call()?.arguments.first().map(|it| bare(it).clone());
    a.callee() == b.callee() && first(a) == first(b)
}

/// Whether what `release` lets go of was acquired on the way to a check, which does not test it.
fn is_held(version: &Version<'_>, check: &Site, release: &Site, resource: Resource) -> bool {
    let subject = release.call().and_then(|call| call.arguments.first()).map(bare);
    let acquires = |site: &Site| match (resource, subject) {
        (Resource::Lock, _) => {
            let is_lock = |name: &str| {
                let words = name.to_lowercase();
                library_call(version, name).is_some_and(Row::locks)
                    || words.contains("lock") && !words.contains("unlock")
            };
            let first = site.call().and_then(|call| call.arguments.first());
            site.callee().is_some_and(|name| is_lock(name))
                && first.map(exact_shape) == subject.map(exact_shape)
                && !site.action().and_then(Action::target).is_some_and(|it| check.reads(it))
        }
        (_, Some(&Expr::Local(_, local))) => {
            let is_made =
                |call: &Call| version.row_of(call).is_none_or(|row| row.acquires().is_some());
            let source = site.call().or_else(|| match (site.action(), site.action_before()) {
                (Some(Action::Assign(_, value)), Some(Action::Call(call)))
                    if matches!(bare(value), Expr::Local(_, id) if call.result == Some(*id)) =>
                {
                    Some(call)
                }
                _ => None,
            });
            site.writes(local) && source.is_some_and(is_made) && !check.reads(local)
        }
        _ => false,
    };
    Site::all(Side::New, &check.function)
        .filter(acquires)
        .any(|site| site.later(|it| releases_same(it, release)).contains(check))
}
