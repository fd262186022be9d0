//! The names under which one function holds a thing, and where it uses them.

use instar_ir::{Action, BinaryOp, Exit, Expr, LocalId, Remark, Type, address_root, bare};

use super::route::Route;
use crate::callees::{Callees, Release, Source};
use crate::site::Site;

/// A local, a load, or the address of a record that is emptied where it lies.
#[derive(Clone, PartialEq)]
pub(super) struct Handle(pub(super) Expr);

impl Handle {
    /// The local through which it is reached, or which it is.
    pub(super) fn base(&self) -> Option<LocalId> {
        let mut expr = &self.0;
        loop {
            expr = match address_root(bare(expr)) {
                Expr::Local(_, id) => return Some(*id),
                Expr::Load(_, address) => address,
                _ => return None,
            };
        }
    }

    /// The memory that it lies in, unless it is a local.
    pub(super) fn place(&self) -> Option<&Expr> {
        match &self.0 {
            Expr::Local(..) => None,
            Expr::Load(_, address) => Some(address),
            address => Some(address),
        }
    }

    /// Whether a site gives it a value.
    pub(super) fn is_set_by(&self, site: &Site) -> bool {
        match (site.action(), &self.0) {
            (_, Expr::Local(_, id)) => site.writes(*id),
            (
                Some(
                    Action::Store { address: to, .. }
                    | Action::Fill { to, .. }
                    | Action::Copy { to, .. },
                ),
                _,
            ) => {
                let is_whole = matches!(site.action(), Some(Action::Copy { size, .. })
                    if matches!(to, Expr::Slot(id) if site.function.slots[id.0].size == *size));
                let place = self.place().map(|it| if is_whole { address_root(it) } else { it });
                place == Some(to) && matches!(self.0, Expr::Load(..))
            }
            _ => false,
        }
    }

    /// Whether it stands for something else after a site.
    pub(super) fn ends_at(&self, version: &Callees<'_>, site: &Site) -> bool {
        let is_renewed = matches!((site.action(), self.place().map(address_root)),
            (Some(Action::Remark(Remark::Renew(renewed))), Some(Expr::Slot(slot))) if renewed == slot);
        let moves_on = self.0.contains(&|it| matches!(it, Expr::Local(_, id) if site.writes(*id)));
        is_renewed || self.is_set_by(site) || moves_on || self.is_filled_by(version, site)
    }

    /// Whether it is a variable whose address a site hands to a call, only to get a new value.
    pub(super) fn is_filled_by(&self, version: &Callees<'_>, site: &Site) -> bool {
        let (Expr::Load(_, slot), Some(call)) = (&self.0, site.call()) else { return false };
        let mut lent = (0..call.arguments.len())
            .filter(|&it| call.arguments[it].contains(&|it| it == &**slot));
        matches!((&**slot, lent.next(), lent.next()), (Expr::Slot(_), Some(position), None)
            if *bare(&call.arguments[position]) == **slot && version.fills(call, position))
    }

    /// Whether a site uses it for more than a comparison with null.
    pub(super) fn is_used_at(&self, site: &Site) -> bool {
        let is_null_test = match site.exit() {
            Some(Exit::Branch(test, ..)) => match bare(&test.value) {
                Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) => {
                    *bare(a) == self.0 && b.constant() == Some(0)
                }
                tested => *tested == self.0,
            },
            _ => false,
        };
        // A variable in memory is also used by whoever gets its address.
        let slot = self.place().map(address_root).filter(|it| matches!(it, Expr::Slot(_)));
        let is_lent =
            site.call().is_some_and(|it| it.arguments.iter().any(|it| Some(bare(it)) == slot));
        !is_null_test && (is_lent || site.mentions(|part| *part == self.0))
    }
}

/// All that may stand for what `first` does when the call of a route is reached, or point into it.
pub(super) fn handles(
    version: &Callees<'_>,
    route: &Route,
    first: Handle,
    release: &Release,
) -> Vec<Handle> {
    let (function, mut handles, mut next) = (&route.call.function, vec![first], 0);
    // A copy may get its value elsewhere too, and that other source is not the thing.
    let mut is_copy = vec![false];
    while let Some(known) = handles.get(next).cloned() {
        let points_into = |value: &Expr| {
            let is_inner = |it: &Expr| {
                release.is_deep && it.ty() == Type::Pointer && it.contains(&|part| *part == known.0)
            };
            *bare(value) == known.0 || *address_root(bare(value)) == known.0 || is_inner(value)
        };
        for site in Site::all(route.call.side, function) {
            let local = |id: LocalId| Expr::Local(function.locals[id.0].ty, id);
            let other = match site.action() {
                Some(Action::Assign(id, value)) if points_into(value) => local(*id),
                Some(Action::Store { address, value }) if points_into(value) => {
                    address.clone().load(value.ty())
                }
                Some(Action::Assign(_, value) | Action::Store { value, .. })
                    if known.is_set_by(&site)
                        && !is_copy[next]
                        && matches!(bare(value), Expr::Local(..) | Expr::Load(..)) =>
                {
                    bare(value).clone()
                }
                Some(Action::Call(call))
                    if let Some(result) = call.result
                        && function.locals[result.0].ty == Type::Pointer
                        && site != route.call
                        && call.arguments.iter().any(&points_into)
                        && may_point_into_argument(version, &site, &points_into) =>
                {
                    local(result)
                }
                _ => continue,
            };
            let other = Handle(other);
            if !handles.contains(&other)
                && route
                    .follows(&site, &|it| other.ends_at(version, it) || known.ends_at(version, it))
            {
                is_copy.push(other.is_set_by(&site));
                handles.push(other);
            }
        }
        next += 1;
    }
    handles
}

/// Whether the result of a call is seen to be, or lie in, an argument that `is_meant`.
fn may_point_into_argument(
    version: &Callees<'_>,
    site: &Site,
    is_meant: &dyn Fn(&Expr) -> bool,
) -> bool {
    let (Some(call), Some(name)) = (site.call(), site.callee()) else { return false };
    let Some(callee) = version.program.function(name).known() else {
        return version.row(name).is_some_and(|row| row.acquires().is_none());
    };
    version.results(&callee).iter().any(|source| match source {
        Source::Argument(position) | Source::Loaded { through: Some(position), .. } => {
            call.arguments.get(*position).is_some_and(is_meant)
        }
        Source::Unknown => version.model(name).is_silent(),
        _ => false,
    })
}
