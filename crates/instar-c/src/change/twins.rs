//! Static locals of one function that have the same identifier. They are named by their order, so
//! when they are reordered or one is added, the old names must be dealt out anew.

use std::collections::BTreeMap;

use instar_ir::Name;

use super::meaning::meaning;
use super::pairs::Pairs;
use crate::Side;
use crate::program::{Found, Linker};

/// Pairs the twins anew, and gives the name in the new version of each that has another there. As
/// with any matching, a wrong one only costs a proof.
pub(super) fn rematch(linker: &Linker, pairs: &mut Pairs) -> BTreeMap<Name, Name> {
    let successors = successors(linker, pairs);
    let mut take = |old: &Name| pairs.get_mut(old).and_then(|pair| pair[0].take());
    for (new, before) in Vec::from_iter(successors.iter().map(|(old, new)| (new, take(old)))) {
        pairs.entry(new.clone()).or_default()[0] = before;
    }
    successors
}

fn successors(linker: &Linker, pairs: &Pairs) -> BTreeMap<Name, Name> {
    let mut groups = BTreeMap::<&str, [Vec<(&Name, &Found)>; 2]>::new();
    for (name, pair) in pairs {
        for (side, found) in pair.iter().enumerate() {
            if let Some(found) = found.as_ref().filter(|found| found.nested) {
                groups.entry(name.split('#').next().unwrap_or(name)).or_default()[side]
                    .push((name, found));
            }
        }
    }
    let groups = groups.into_values().filter(|[old, new]| old.len().max(new.len()) > 1);
    groups
        .filter_map(|group| deal(linker, &group))
        .flatten()
        .filter(|(old, new)| old != new)
        .collect()
}

/// Each old twin takes a new one with the same type and value, best one that stands on a like line.
fn deal(linker: &Linker, group: &[Vec<(&Name, &Found)>; 2]) -> Option<Vec<(Name, Name)>> {
    let [old, mut new] = Side::BOTH.map(|side| {
        let describe = |&(name, found): &(&Name, &Found)| {
            let source = linker.units.project(side).snapshot.get(&found.place.file);
            let line = source.and_then(|it| {
                Some(
                    it.text
                        .lines()
                        .nth((found.place.first_line as usize).checked_sub(1)?)?
                        .trim()
                        .to_owned(),
                )
            });
            (name.clone(), linker.body(side, found).map(meaning), line)
        };
        Vec::from_iter(group[side as usize].iter().map(describe))
    });
    let common = |a: &Option<String>, b: &Option<String>| match (a, b) {
        (Some(a), Some(b)) => {
            a.split_whitespace().filter(|word| b.split_whitespace().any(|it| it == *word)).count()
        }
        _ => 0,
    };
    let take = |(name, body, line): (Name, _, Option<String>)| {
        let alike = (0..new.len()).rev().filter(|&index| new[index].1 == body);
        let index = alike.max_by_key(|&index| common(&line, &new[index].2))?;
        Some((name, new.remove(index).0))
    };
    let mut dealt: Vec<_> = old.into_iter().map(take).collect::<Option<_>>()?;
    // A name that an old twin gave up must not lead back to it.
    let vacated =
        new.into_iter().map(|it| it.0).filter(|name| group[0].iter().any(|it| it.0 == name));
    dealt.extend(vacated.map(|name| (format!("{name}#none").into(), name)));
    Some(dealt)
}
