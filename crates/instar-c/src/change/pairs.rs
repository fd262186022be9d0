//! The definitions of both versions, side by side.

use std::collections::BTreeMap;

use instar_ir::Name;

use crate::Side;
use crate::program::{Found, Linker};

/// The old and the new definition of each name, as far as there are any.
pub(super) type Pairs = BTreeMap<Name, [Option<Found>; 2]>;

/// The definitions of the examined units, each with the one of its name in the other version.
pub(super) fn by_name(linker: &Linker) -> Pairs {
    let all =
        Side::BOTH.into_iter().flat_map(|side| linker.units.examined(side)).flat_map(Found::all);
    let mut pairs = Pairs::new();
    for name in all.map(|found| linker.name(&found)) {
        pairs
            .entry(name)
            .or_insert_with_key(|name| Side::BOTH.map(|side| linker.find(side, name).pop()));
    }
    pairs
}
