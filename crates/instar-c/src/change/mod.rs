//! Which definitions and public declarations differ between the versions.
//!
//! A compiled definition is unchanged only if its IR is. Text decides no more than the status
//! under which a difference is listed, and it is all there is of code that is not compiled.

mod breach;
mod compiled;
mod headers;
mod inactive;
mod linkage;
mod macros;
mod manners;
mod matching;
mod meaning;
mod notes;
mod pairs;
mod presence;
mod release;
mod stated;
mod twins;
mod undeclared;
mod version_names;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use compiled::Judge;
pub(crate) use notes::notes;
pub(crate) use release::release;

use crate::program::{Linker, Version};
use crate::{Difference, Side};

/// Both versions, with matched definitions under one name, and their differences by file and line.
pub(crate) fn compare(linker: Linker) -> ([Version; 2], Vec<Difference>) {
    let linker = Arc::new(linker);
    let mut pairs = pairs::by_name(&linker);
    let twins = twins::rematch(&linker, &mut pairs);
    let mut successors = matching::successors(&linker, &pairs);
    for (old, new) in &successors {
        if let (Some([before, _]), Some(pair)) = (pairs.remove(old), pairs.get_mut(new)) {
            pair[0] = before;
        }
    }
    let taken: Vec<_> = successors.values().cloned().collect();
    successors.extend(twins.into_iter().filter(|(_, new)| !taken.contains(new)));
    let mut versions = [
        Version::new(linker.clone(), Side::Old, successors),
        Version::new(linker, Side::New, BTreeMap::new()),
    ];
    versions[1].faults = linkage::faults(&versions[1].linker, &pairs);
    let mut differences = Judge::new(&versions).differences(&pairs);
    differences.extend(inactive::differences(&versions[0].linker.units, &differences));
    differences.extend(macros::differences(&versions[0].linker.units, &differences));
    differences.extend(headers::differences(&versions[0].linker, &differences));
    differences.sort_by_cached_key(|d| {
        (d.place().file.clone(), d.place().first_line, d.name.clone(), d.status)
    });
    (versions, differences)
}
