//! Pointers that a process may hold to what moves or goes.
//!
//! C does not say which words are pointers. A word that equals an address of such a thing is taken
//! for one: it is moved along if the place has a counterpart, and is a hazard if not.

use std::collections::BTreeSet;
use std::ops::Range;

use instar_ir::Side;

use super::binding::{Binding, Carried};
use super::escape::may_escape;
use super::merge::{self, Merge};
use crate::ledger::Ledger;
use crate::program::Type;
use crate::{Hazard, HazardKind, Sources};

/// What memory is searched for.
pub(crate) struct Strays {
    watched: Vec<Watched>,
    /// The least range that holds all of them.
    pub span: Range<u64>,
    /// Whether one is a variable that can be written, and to which new pointers can be made. One
    /// to its old home would lose writes, so the search is then made while the process is stopped.
    pub has_state: bool,
}

struct Watched {
    range: Range<u64>,
    what: What,
}

enum What {
    /// A function of the old program to which the new has no pointer.
    Function(usize),
    /// A carried variable, with the size of its elements and those among them that change.
    Variable { carried: usize, stride: u64, changed: BTreeSet<u64> },
}

impl Strays {
    pub(super) fn of(binding: &Binding<'_>, sources: &Sources<'_>) -> Strays {
        let (old, mut watched) = (binding.programs.old, Vec::new());
        for (index, function) in old.functions.iter().enumerate().filter(|(_, f)| f.is_pointed_to) {
            let new = binding.pairs.functions.partner(Side::Old, index);
            let is_gone = new.is_none_or(|new| !binding.programs.new.functions[new].is_pointed_to);
            if let Some(entry) =
                binding.homes.old.functions.get(&function.address).filter(|_| is_gone)
            {
                watched.push(Watched {
                    range: entry.address..entry.address + 1,
                    what: What::Function(index),
                });
            }
        }
        let mut has_state = false;
        for (index, carried) in binding.carried.iter().enumerate().filter(|(_, c)| c.moves()) {
            let variable = carried.variable.old;
            let stride = match old.types.plain(variable.ty) {
                Type::Array { element, .. } => old.types.size(*element).max(1),
                _ if carried.has_state() => 0,
                _ => variable.size,
            };
            let cells = merge::cells(binding, carried);
            let conditions = cells.iter().filter_map(|cell| cell.condition.as_ref());
            let changed = conditions
                .filter(|c| !c.is_optional)
                .filter_map(|c| (c.old.bits.start / 8).checked_div(stride));
            let what = What::Variable { carried: index, stride, changed: changed.collect() };
            watched
                .push(Watched { range: carried.home.old..carried.home.old + variable.size, what });
            has_state |= carried.has_state() && may_escape(old, sources, variable);
        }
        let start = watched.iter().map(|watched| watched.range.start).min().unwrap_or(0);
        let end = watched.iter().map(|watched| watched.range.end).max().unwrap_or(0);
        Strays { watched, span: start..end, has_state }
    }

    pub(crate) fn is_watched(&self, value: u64) -> bool {
        self.span.contains(&value)
            && self.watched.iter().any(|watched| watched.range.contains(&value))
    }

    /// The name of what a watched word points to.
    pub(crate) fn name<'b>(&self, binding: &Binding<'b>, value: u64) -> &'b str {
        match self.watched.iter().find(|watched| watched.range.contains(&value)).map(|it| &it.what)
        {
            Some(What::Function(index)) => &binding.programs.old.functions[*index].name,
            Some(What::Variable { carried, .. }) => &binding.carried[*carried].variable.old.name,
            None => "",
        }
    }

    /// The new value for a word, if it needs one.
    pub(crate) fn carry(&self, binding: &Binding<'_>, value: u64) -> Result<Option<u64>, Hazard> {
        let Some(watched) = self.watched.iter().find(|watched| watched.range.contains(&value))
        else {
            return Ok(None);
        };
        let (carried, stride, changed) = match &watched.what {
            What::Variable { carried, stride, changed } => {
                (&binding.carried[*carried], *stride, changed)
            }
            What::Function(index) => {
                let name = &binding.programs.old.functions[*index].name;
                let reason = format!(
                    "the process holds a pointer to `{name}`, and the new program has none"
                );
                return Err(HazardKind::Function.of(name, reason));
            }
        };
        let (Carried { variable, home, layout }, offset) = (carried, value - watched.range.start);
        let is_same = offset.checked_div(stride).is_none_or(|element| !changed.contains(&element));
        // The start of a record is also that of its first field.
        let moved = layout.carry(offset).filter(|&to| is_same && (offset != 0 || to == 0));
        moved.map(|offset| Some(home.new + offset)).ok_or_else(|| {
            let name = &variable.old.name;
            let reason = format!(
                "`{name}` must move, and the process holds a pointer to its byte {offset}, which has \
                 no counterpart in the new one"
            );
            HazardKind::Variable.of(name, reason)
        })
    }

    /// Where the word at this address will be after the switch. There is no such place if the word
    /// is in an image and belongs to no variable that lives on, or gets a new value anyway.
    pub(crate) fn place(
        binding: &Binding<'_>,
        merge: &Merge,
        ledger: &Ledger,
        address: u64,
    ) -> Option<u64> {
        if !ledger.holds(address) {
            return Some(address);
        }
        let holds =
            |c: &Carried<'_>| (c.home.old..c.home.old + c.variable.old.size).contains(&address);
        let index =
            binding.carried.iter().position(|carried| holds(carried) && carried.has_state())?;
        let Carried { home, layout, .. } = &binding.carried[index];
        let offset = layout.carry(address - home.old)?;
        let mut cells =
            merge.variables.iter().filter(|m| m.carried == index).flat_map(|m| &m.cells);
        let is_set = cells.any(|cell| {
            (cell.start..cell.start + cell.bits).contains(&(8 * offset))
                && cell.condition.as_ref().is_none_or(|condition| !condition.is_optional)
        });
        (!is_set).then_some(home.new + offset)
    }
}
