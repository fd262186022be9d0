//! A release of one field does not end its record. The prover doubts every pointer after any release,
//! so the checks that a new release brings with it would look like new ways to crash.

use instar_ir::{Action, Condition, Expr, LocalId, bare};

use crate::callees::{Callees, Model};
use crate::site::Site;

/// The checks that serve only a release or its clearing, of a record that has passed one already.
pub(super) fn repeated(version: &Callees<'_>, call: &Site, clearing: Option<&Site>) -> Vec<Site> {
    let sites = || Site::all(call.side, &call.function);
    let is_subject = |it: &Expr| {
        matches!(it, Expr::Load(..)) && call.operands().into_iter().any(|own| bare(own) == it)
    };
    let serves = |check: &Site| {
        let user = check.later(|it| checked(it).is_none()).pop();
        user.is_some_and(|it| {
            it == *call || Some(&it) == clearing || is_guard(&it, call) && it.mentions(is_subject)
        })
    };
    let is_repeated = |check: &Site, record: LocalId| {
        let doubts = sites().filter(|it| it.writes(record) || may_end(version, it, record));
        let starts =
            doubts.flat_map(|it| it.next()).chain([Site::start(call.side, &call.function)]);
        !Site::reach(starts.collect(), |it| checked(it) == Some(record)).contains(check)
    };
    sites()
        .filter(|it| checked(it).is_some_and(|record| serves(it) && is_repeated(it, record)))
        .collect()
}

/// The pointer that a site checks.
fn checked(site: &Site) -> Option<LocalId> {
    let Action::Check(Condition { value: Expr::Accessible(pointer, _), .. }, _) = site.action()?
    else {
        return None;
    };
    if let Expr::Local(_, id) = bare(pointer) { Some(*id) } else { None }
}

fn is_guard(site: &Site, call: &Site) -> bool {
    site.exit()
        .is_some_and(|exit| exit.successors().len() == 2 && exit.successors().contains(&call.block))
}

fn may_end(version: &Callees<'_>, site: &Site, record: LocalId) -> bool {
    let is_record = |it: &Expr| matches!(bare(it), Expr::Local(_, id) if *id == record);
    let is_field = |it: &Expr| {
        matches!(bare(it), Expr::Load(..))
            || !it.contains(&|it| matches!(it, Expr::Local(..)))
            || it.contains(&is_record) && !is_record(it)
    };
    let frees_field = || {
        site.call().is_some_and(|call| {
            call.arguments.iter().all(is_field) && version.release(call).is_some()
        })
    };
    site.callee().is_some_and(|it| matches!(version.model(it), Model::Release)) && !frees_field()
}
