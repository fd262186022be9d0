//! Whether the old program can make a lasting pointer to a variable.

use instar_ir::Side;

use super::anchors::mentions;
use crate::program::{Function, Type, Variable};
use crate::{Program, Sources};

/// False only for an array of numbers or pointers that the sources do nothing with but index.
pub(super) fn may_escape(old: &Program, sources: &Sources<'_>, variable: &Variable) -> bool {
    let Type::Array { element, .. } = old.types.plain(variable.ty) else { return true };
    let is_flat = !matches!(old.types.plain(*element), Type::Array { .. } | Type::Record { .. });
    let is_inside = |address: u64| (variable.address..variable.end()).contains(&address);
    let only_indexes = |function: &Function| {
        let mut files = Vec::from_iter(function.sources().map(|declared| &declared.file));
        files.sort();
        files.dedup();
        let texts = files.iter().filter(|file| !file.starts_with("usr/include/"));
        let texts = texts.map(|file| sources.compiled(Side::Old, file)).collect::<Option<Vec<_>>>();
        let all = Vec::from_iter(texts.iter().flatten().flat_map(|text| mentions(text, variable)));
        // With no mention at all, a macro hides them.
        !all.is_empty()
            && all.iter().all(|(before, after)| {
                let before = before.trim_end_matches(['(', ' ']);
                before.ends_with("sizeof") || after.starts_with('[') && !before.ends_with('&')
            })
    };
    let mut users =
        old.functions.iter().filter(|it| it.code.references.iter().any(|r| is_inside(r.target)));
    !is_flat
        || old.elf.pointers.values().any(|it| it.internal().is_some_and(is_inside))
        || !users.all(only_indexes)
}
