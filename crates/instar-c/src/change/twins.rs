//! Static locals of one function that have the same identifier. They are named by their order, so
//! when they are reordered or one is added, the old names must be dealt out anew.

use std::collections::BTreeMap;

use instar_ir::{Expr, Name};

use super::meaning::meaning;
use super::pairs::Pairs;
use crate::Side;
use crate::program::{Found, Linker};
use crate::unit::Body;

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

/// Each old twin takes a new one with the same type and value, best one that is used beside the same texts.
fn deal(linker: &Linker, group: &[Vec<(&Name, &Found)>; 2]) -> Option<Vec<(Name, Name)>> {
    let [old, mut new] = Side::BOTH.map(|side| {
        let describe = |&(name, found): &(&Name, &Found)| {
            (name.clone(), linker.body(side, found).map(meaning), company(found))
        };
        Vec::from_iter(group[side as usize].iter().map(describe))
    });
    let take = |(name, body, texts): (Name, _, Vec<Expr>)| {
        let alike = (0..new.len()).rev().filter(|&index| new[index].1 == body);
        let index = alike.max_by_key(|&index| texts == new[index].2)?;
        Some((name, new.remove(index).0))
    };
    let mut dealt: Vec<_> = old.into_iter().map(take).collect::<Option<_>>()?;
    // A name that an old twin gave up must not lead back to it.
    let vacated =
        new.into_iter().map(|it| it.0).filter(|name| group[0].iter().any(|it| it.0 == name));
    dealt.extend(vacated.map(|name| (format!("{name}#none").into(), name)));
    Some(dealt)
}

/// The literals in the blocks that name a static local, such as the message that it shows once.
fn company(twin: &Found) -> Vec<Expr> {
    let owner = twin.unit.definitions.values().find(|it| it.references.contains(&twin.name));
    let Some(Body::Function(owner)) = owner.and_then(|it| it.body.as_ref()) else {
        return Vec::new();
    };
    let address = Expr::Global(twin.name.clone());
    let blocks = owner
        .blocks
        .iter()
        .map(|block| Vec::from_iter(block.statements.iter().flat_map(|it| it.action.operands())));
    let beside = blocks.filter(|operands| operands.contains(&&address)).flatten();
    beside.filter(|it| matches!(instar_ir::bare(it), Expr::Text(_))).cloned().collect()
}
