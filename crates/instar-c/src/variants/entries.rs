//! The second and later commands that a database has for a file.

use std::collections::{BTreeMap, BTreeSet};

use super::Variant;
use crate::configure::Flags;
use crate::program::Units;
use crate::{Settings, Side};

/// What to call the first commands, and a variant for each other one that a changed unit has.
pub(crate) fn entries(units: &Units, settings: &Settings) -> (String, Vec<Variant>) {
    let (mut groups, mut firsts) = (BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
    for label in &units.suspected {
        let databases =
            Side::BOTH.into_iter().filter_map(|side| units.project(side).database.as_ref());
        let ways = databases.map(|database| database.ways(label)).max_by_key(|ways| ways.len());
        let [first, others @ ..] = ways.unwrap_or_default() else { continue };
        for (way, flags) in (1..).zip(others) {
            groups.entry((way, name(way, flags, first))).or_default().push(label.to_string());
            firsts.insert(name(0, first, flags));
        }
    }
    let variant = |((way, name), labels)| Variant {
        name,
        settings: Settings { way, units: labels, ..settings.clone() },
        reaches: Vec::new(),
        defines: Vec::new(),
    };
    let first = firsts.pop_first().filter(|_| firsts.is_empty());
    (first.unwrap_or_else(|| "entry 1".into()), groups.into_iter().map(variant).collect())
}

/// A command by its number and by the options that `other` lacks.
fn name(way: usize, flags: &Flags, other: &Flags) -> String {
    let (mut own, shared) = (flags.words(), other.words());
    own.retain(|word| !shared.contains(word));
    let options = if own.is_empty() { String::new() } else { format!(" ({})", own.join(" ")) };
    format!("entry {}{options}", way + 1)
}
