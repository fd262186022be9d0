//! What two programs declare alike, which is all that the same text may name.

use rustc_hash::FxHashMap;

use crate::syntax::{Program, Type, Variable};

/// The variables of one name, type and length in two programs.
pub(super) fn declared_alike<'p>(
    old: &'p Program,
    new: &'p Program,
) -> Vec<(&'p Variable, &'p Variable)> {
    let by_name: FxHashMap<_, _> = new.variables().map(|(_, v)| (&v.name, v)).collect();
    let pairs = old.variables().filter_map(|(_, v)| Some((v, *by_name.get(&v.name)?)));
    pairs.filter(|(a, b)| a.length == b.length && same_type([old, new], [a.ty, b.ty])).collect()
}

pub(super) fn same_type([first, second]: [&Program; 2], types: [Type; 2]) -> bool {
    let (first, second) = (&first.declarations, &second.declarations);
    match types {
        [Type::Prompt, Type::Prompt] => first.prompts == second.prompts,
        [Type::Enum(a), Type::Enum(b)] => {
            first.enumerations[a.0].labels == second.enumerations[b.0].labels
        }
        [a, b] => a == b,
    }
}
