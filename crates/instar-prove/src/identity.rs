//! The simplest proof: once the assumptions are built in, the versions have the very same code.
//!
//! That is the lot of most functions that a new layout or version number reaches. It remains to
//! show that the names in the code mean the same too.

use std::collections::BTreeSet;

use instar_ir::{Expr, Name, Side};

use crate::summary::{Counterparts, Surroundings};

/// Whether the versions are one function. `entered` are the callees that may not answer for themselves.
pub(crate) fn holds(around: Surroundings<'_>, entered: &BTreeSet<Name>) -> bool {
    let root = &around.roots.new;
    if around.roots.old != *root {
        return false;
    }
    let mut globals = BTreeSet::new();
    root.visit(|expr, _| globals.extend(if let Expr::Global(it) = expr { Some(it) } else { None }));
    let is_common = |name: &Name| {
        let is_fixed = around.assumed.map(|it| it.global(name).known().map(|it| it.read_only));
        is_fixed.old == is_fixed.new && around.shares_global(name)
    };
    let objects = |side| {
        Counterparts::of(around, side, &root.name, true).is_none_or(|it| it.objection().is_some())
    };
    root.callees().all(|name| !entered.contains(name) && around.calls_alike(name))
        && globals.into_iter().all(is_common)
        && !Side::BOTH.into_iter().any(objects)
}
