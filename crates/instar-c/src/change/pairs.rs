//! The definitions of both versions, side by side.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::Name;
use rayon::prelude::*;

use crate::Side;
use crate::program::{Found, Linker};

/// The old and the new definition of each name, as far as there are any.
pub(super) type Pairs = BTreeMap<Name, [Option<Found>; 2]>;

/// The definitions of the examined units, each with the one of its name in the other version.
pub(super) fn by_name(linker: &Linker) -> Pairs {
    let all =
        Side::BOTH.into_iter().flat_map(|side| linker.units.examined(side)).flat_map(Found::all);
    let names: BTreeSet<_> = Vec::from_iter(all).par_iter().map(|it| linker.name(it)).collect();
    let pair = |name: &Name| Side::BOTH.map(|side| linker.find(side, name).pop());
    names.par_iter().map(|name| (name.clone(), pair(name))).collect()
}
