//! `leak-fix`: the new version releases something that the old one lost, by a new call or by a new
//! way to an old one.

use instar_ir::libc::{Fact, Resource};
use instar_ir::{Action, Both, Exit, Expr, Language, Side, Type, bare, identifier};
use instar_prove::assumption::{Lost, Route};
use instar_prove::{Assumption, Member, Site};

use super::edits::{Edits, outline};
use super::proposal::Proposal;
use super::scope::Scope;
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let pairs = scope.pairs().filter(|_| scope.language() == Language::C);
    pairs.flat_map(|pair| in_function(scope, &Edits::of(pair))).collect()
}

fn in_function(scope: &Scope<'_>, edits: &Edits) -> Vec<Proposal> {
    let release = |site: &Site| scope.versions.new.release(site.call()?);
    let added = edits.added().filter(|site| release(site).is_some_and(|it| it.frees()));
    let mut routes = Vec::from_iter(added.map(|call| Route { call: call.clone(), via: None }));
    for (test, truth) in edits.kept.iter().flat_map(|test| [(test, true), (test, false)]) {
        let mut calls = newly_reached(test, truth);
        calls.retain(|call| {
            routes.iter().all(|it| it.call != *call || it.via.is_some()) && release(call).is_some()
        });
        // To wipe a buffer is no fix of a leak, but may come with one.
        if calls.iter().filter_map(release).any(|it| it.frees()) {
            let via = Some((test.new.clone(), truth));
            routes.extend(calls.into_iter().map(|call| Route { call, via: via.clone() }));
        }
    }
    let propose = |route: Route| {
        let is_new = |store: &Site| route.via.is_some() || edits.lone.new.contains(store);
        let (clearing, call) = (Route::clearing(&route.call).filter(is_new), route.call.clone());
        let proposal =
            Proposal::new(Class::LeakFix, Lost { route, clearing }).at(&call).warned_by(warn);
        // A witness must be free to show what a wrong release does.
        proposal.assumption.objection(scope.written()).is_none().then_some(proposal)
    };
    routes.into_iter().filter_map(propose).collect()
}

/// The calls that one side of a test can lead to only in the new version, if that side goes
/// elsewhere than it did before it meets another test.
fn newly_reached(test: &Both<Site>, truth: bool) -> Vec<Site> {
    let Some(sides) = test.map(|test| Route::side(test, truth)).both() else { return Vec::new() };
    let steps = sides.map(|side| {
        let ends = |site: &Site| site.exit().is_some_and(|it| !matches!(it, Exit::Jump(_)));
        let steps = Site::reach(vec![side.clone()], ends).into_iter();
        Vec::from_iter(steps.filter(|it| it.call().is_some() || ends(it)).map(|it| outline(&it)))
    });
    if steps.old == steps.new {
        return Vec::new();
    }
    let Both { old, mut new } = Both::from_fn(|side| {
        let mut calls = Site::reach(vec![sides[side].clone()], |it| *it == test[side]);
        calls.retain(|site| site.call().is_some());
        calls
    });
    let old = Vec::from_iter(old.iter().map(outline));
    new.retain(|call| !old.contains(&outline(call)));
    new
}

/// The function is taken at its name, or the field that is freed does not always own what it holds.
fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::Lost(Lost { route: Route { call, .. }, .. }) = assumption else { return None };
    let release = scope.versions.new.release(call.call()?)?;
    let borrowed = || {
        let Expr::Load(Type::Pointer, place) = bare(&call.call()?.arguments[release.position])
        else {
            return None;
        };
        let field = Member::at(place).filter(|_| release.is_direct)?;
        let borrows = |site: &Site| {
            matches!(site.action(), Some(Action::Store { address, value })
                if field.is_at(address) && is_shared(site, bare(value)))
        };
        let store = scope
            .users(Side::New, field.name())
            .find_map(|it| Site::all(Side::New, &it).find(borrows))?;
        Some(format!(
            "`{}` is freed, but may only borrow what it is given at {}",
            identifier(field.name()),
            store.at()
        ))
    };
    borrowed().or_else(|| flushes(scope, call)).or_else(|| {
        let unseen = release.unseen.as_ref()?;
        Some(format!(
            "`{}` has no body here, and is taken by its name to do nothing but release",
            identifier(unseen)
        ))
    })
}

/// To close a stream that was written to is also to send what it holds.
fn flushes(scope: &Scope<'_>, close: &Site) -> Option<String> {
    let version = &scope.versions.new;
    let stream = close.call()?.arguments.first().map(bare);
    version.row_of(close.call()?).filter(|row| row.releases() == Some(Resource::File))?;
    let writes = |site: &&Site| {
        let row = site.call().and_then(|call| version.row_of(call));
        row.is_some_and(|row| row.channel().is_some() || row.has(Fact::Sends))
            && site.operands().into_iter().any(|it| Some(bare(it)) == stream)
            && site.later(|_| false).contains(close)
    };
    let write = scope.sites_of(Side::New, &close.function.name).find(writes)?;
    Some(format!("closing the stream also sends what was written at {}", write.at()))
}

/// Whether a stored value is a literal, an address, or a copy of a pointer that stays where it was.
fn is_shared(store: &Site, value: &Expr) -> bool {
    match value {
        Expr::Text(_) | Expr::Global(_) | Expr::Slot(_) => true,
        Expr::Load(_, from) => {
            let clears = |it: &Site| matches!(it.action(), Some(Action::Store { address, .. }) if *address == **from);
            Member::at(from).is_some() && !store.later(|_| false).iter().any(clears)
        }
        _ => false,
    }
}
