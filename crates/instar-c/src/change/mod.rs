//! Which definitions differ between the versions.
//!
//! A compiled definition is unchanged only if its IR is. Text decides no more than the status
//! under which a difference is listed, and it is all there is of code that is not compiled.

mod compiled;
mod inactive;
mod macros;
mod matching;
mod meaning;
mod notes;

use std::collections::BTreeMap;
use std::sync::Arc;

use instar_ir::Name;

pub(crate) use compiled::Judge;
pub(crate) use notes::notes;

use crate::program::{Found, Linker, Version};
use crate::{Difference, Side};

/// The old and the new definition of each name, as far as there are any.
type Pairs = BTreeMap<Name, [Option<Found>; 2]>;

/// Both versions, with matched definitions under one name, and their differences by file and line.
pub(crate) fn compare(linker: Linker) -> ([Version; 2], Vec<Difference>) {
    let linker = Arc::new(linker);
    let mut pairs = pair_by_name(&linker);
    let successors = matching::successors(&linker, &pairs);
    for (old, new) in &successors {
        if let (Some([before, _]), Some(pair)) = (pairs.remove(old), pairs.get_mut(new)) {
            pair[0] = before;
        }
    }
    let versions = [
        Version::new(linker.clone(), Side::Old, successors),
        Version::new(linker, Side::New, BTreeMap::new()),
    ];
    let mut differences = Judge::new(&versions).differences(&pairs);
    differences.extend(inactive::differences(&versions[0].linker.units, &differences));
    differences.extend(macros::differences(&versions[0].linker.units, &differences));
    differences.sort_by_cached_key(|d| {
        (d.place().file.clone(), d.place().first_line, d.name.clone(), d.status)
    });
    (versions, differences)
}

/// The definitions of the examined units, each with the one of its name in the other version.
fn pair_by_name(linker: &Linker) -> Pairs {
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
