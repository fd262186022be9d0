//! Which function or variable of the new program is which of the old.
//!
//! Names decide, then files, then the order of declaration. The compiler's numbers and the folder
//! of the build play no part.

use std::collections::BTreeMap;

use instar_ir::{Both, Side};

use super::twins;
use crate::program::{Declaration, Function, Variable};
use crate::{Program, Sources};

/// The pairs of two programs.
pub(crate) struct Pairs {
    pub functions: Pairing,
    pub variables: Pairing,
    /// For each new function, whether it has the shape of its partner.
    is_twin: Vec<bool>,
}

/// A one-to-one relation between some of the old indices and some of the new.
pub(crate) struct Pairing {
    pub all: Vec<Both<usize>>,
    partners: Both<Vec<Option<usize>>>,
}

#[derive(Clone, Copy)]
struct Key<'a> {
    index: usize,
    unit: &'a str,
    rank: u64,
}

type Group<'a> = Both<Vec<Key<'a>>>;

impl Pairs {
    pub(crate) fn of(programs: Both<&Program>, sources: &Sources<'_>) -> Pairs {
        let renamed = |side, declared: Option<&Declaration>, name: &str| match (side, declared) {
            (Side::Old, Some(declared)) => new_name(sources, declared, name),
            _ => name.into(),
        };
        let functions = Pairing::of(Both::from_fn(|side| {
            let key = |f: &'_ Function| renamed(side, f.declared.as_deref(), &f.name);
            programs[side].functions.iter().map(|f| (key(f), &*f.unit, f.address)).collect()
        }));
        let variables = Pairing::of(Both::from_fn(|side| {
            let key = |v: &'_ Variable| renamed(side, v.declared.as_deref(), &v.name) + &v.form;
            programs[side].variables.iter().map(|v| (key(v), &*v.unit, v.rank)).collect()
        }));
        let is_twin = |(new, old): (&Function, &Option<usize>)| {
            old.is_some_and(|old| {
                twins::have_one_shape(Both {
                    old: &programs.old.functions[old].code,
                    new: &new.code,
                })
            })
        };
        let is_twin = programs.new.functions.iter().zip(&functions.partners.new).map(is_twin);
        Pairs { is_twin: is_twin.collect(), functions, variables }
    }

    /// The function of the other side that has the same instructions but for their operands.
    pub(crate) fn twin(&self, side: Side, function: usize) -> Option<usize> {
        let partner = self.functions.partner(side, function)?;
        self.is_twin[if side == Side::New { function } else { partner }].then_some(partner)
    }
}

/// An old name, after the renamings that the check found of it or of the function around it.
fn new_name(sources: &Sources<'_>, declared: &Declaration, name: &str) -> String {
    for change in &sources.changes {
        let (Some(old), Some(new)) = (&change.places.old, &change.places.new) else { continue };
        let is_around = declared.scope.as_ref() == Some(&old.identifier)
            && crate::sources::is_same_file(&declared.file, &old.file);
        if old.identifier != new.identifier
            && (is_around || declared.scope.is_none() && change.is(Side::Old, declared))
        {
            return name.replacen(&*old.identifier, &new.identifier, 1);
        }
    }
    name.into()
}

impl Pairing {
    /// Pairs things that each have a name, a unit and a rank.
    fn of(things: Both<Vec<(String, &str, u64)>>) -> Pairing {
        let partners = things.map(|things| vec![None; things.len()]);
        let mut pairing = Pairing { all: Vec::new(), partners };
        let mut groups = BTreeMap::<&str, Group<'_>>::new();
        for side in Side::BOTH {
            for (index, (name, unit, rank)) in things[side].iter().enumerate() {
                groups.entry(name).or_default()[side].push(Key { index, unit, rank: *rank });
            }
        }
        groups.into_values().for_each(|group| pairing.settle(group, 0));
        pairing.all.sort_by_key(|pair| pair.old);
        pairing
    }

    /// Pairs namesakes whose paths end in `depth` equal parts.
    fn settle(&mut self, mut group: Group<'_>, depth: usize) {
        let is_one_unit = |keys: &[Key<'_>]| keys.iter().all(|key| key.unit == keys[0].unit);
        if group.old.is_empty() || group.new.is_empty() {
            return;
        }
        if !is_one_unit(&group.old) || !is_one_unit(&group.new) {
            let mut parts = BTreeMap::<_, Group<'_>>::new();
            for side in Side::BOTH {
                for key in &group[side] {
                    parts.entry(key.unit.rsplit('/').nth(depth)).or_default()[side].push(*key);
                }
            }
            return parts.into_values().for_each(|part| self.settle(part, depth + 1));
        }
        if group.old.len() == group.new.len() {
            Side::BOTH.into_iter().for_each(|side| group[side].sort_by_key(|key| key.rank));
            for (old, new) in group.old.iter().zip(&group.new) {
                self.all.push(Both { old: old.index, new: new.index });
                self.partners.old[old.index] = Some(new.index);
                self.partners.new[new.index] = Some(old.index);
            }
        }
    }

    /// The index on the other side that goes with one on this.
    pub(crate) fn partner(&self, side: Side, index: usize) -> Option<usize> {
        self.partners[side][index]
    }

    /// The indices of one side that have no partner.
    pub(crate) fn lone(&self, side: Side) -> impl Iterator<Item = usize> {
        (0..self.partners[side].len()).filter(move |&index| self.partners[side][index].is_none())
    }
}
