//! Counts that a process has made of tables whose length changes.
//!
//! Start-up code often walks a table once and keeps its length beside the pointer to it. That code
//! does not run again, so the new table would be read with the old length.

use std::ops::Range;

use instar_ir::{Both, Side};

use super::binding::{Binding, Carried};
use super::merge;
use crate::ledger::Memory;
use crate::program::{Field, Type, Variable};
use crate::{Hazard, HazardKind, Program};

/// An integer that starts as zero, in a record that starts with a pointer to such a table.
pub(super) struct Count {
    /// Its bytes in the process.
    place: Range<u64>,
    /// The elements of the old table.
    length: u64,
    pub hazard: Hazard,
}

impl Count {
    pub(super) fn all(binding: &Binding<'_>) -> Vec<Count> {
        let (old, mut all) = (binding.programs.old, Vec::new());
        for Carried { variable: table, .. } in &binding.carried {
            let lengths = Both::from_fn(|side| length(binding.programs[side], table[side])).both();
            let Some(lengths) = lengths.filter(|it| it.old != it.new) else { continue };
            let sites = old.elf.pointers.iter();
            for (site, _) in sites.filter(|(_, to)| to.internal() == Some(table.old.address)) {
                all.extend(beside(binding, *site, &table.old.name, lengths).into_iter().flatten());
            }
        }
        all
    }

    /// Whether it holds the old length, with or without an element that marks the end.
    pub(super) fn is_made(&self, memory: &dyn Memory) -> bool {
        let bytes = memory.read(self.place.clone()).unwrap_or_default();
        let value = bytes.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte));
        value != 0 && (value == self.length || value + 1 == self.length)
    }
}

fn length(program: &Program, variable: &Variable) -> Option<u64> {
    let Type::Array { count, .. } = program.types.plain(variable.ty) else { return None };
    Some(*count)
}

/// The counts in the record that has a pointer to a table at `site`.
fn beside(binding: &Binding<'_>, site: u64, table: &str, lengths: Both<u64>) -> Option<Vec<Count>> {
    let (old, types) = (binding.programs.old, &binding.programs.old.types);
    let holder = &old.variables[old.variable_at(site)?];
    let carried = binding.carrier(holder.address).filter(|it| it.has_state())?;
    let mut record = holder.ty;
    if let Type::Array { element, .. } = types.plain(record) {
        record = *element;
    }
    let Type::Record { fields, size: size @ 1.., .. } = types.plain(record) else { return None };
    let start = (site - holder.address) / size * size;
    let is_integer = |field: &&Field| {
        field.bits.is_none()
            && matches!(types.plain(field.ty), Type::Number { is_float: false, size: ..=8, .. })
    };
    let bytes = |it: &Field| start + it.start / 8..start + it.start / 8 + types.size(it.ty);
    let integers = Vec::from_iter(fields.iter().filter(is_integer).map(bytes));

    // A record whose initialiser gives the length gets the new one with its other values.
    let initial = binding.initial(Side::Old, holder);
    let value = |at: &Range<u64>| initial.get(at.start as usize..at.end as usize);
    let cells = merge::cells(binding, carried);
    let mut changed = cells.iter().filter_map(|cell| Some(cell.condition.as_ref()?.old.bits.start));
    let is_length = |at: &Range<u64>| {
        let low = value(at).and_then(<[u8]>::first);
        low.is_some_and(|low| (lengths.old as u8).wrapping_sub(*low) <= 1)
    };
    if changed.any(|bit| integers.iter().any(|at| 8 * at.start == bit && is_length(at))) {
        return None;
    }
    let count = |at: &Range<u64>| {
        value(at).filter(|bytes| bytes.iter().all(|byte| *byte == 0))?;
        let name = format!("{}{}", holder.name, types.scalar_at(holder.ty, 8 * at.start)?.path);
        let reason = format!(
            "`{table}` goes from {} to {} elements, and `{name}` holds its old length; restart the \
             process, or give the right value with --set {name}=VALUE",
            lengths.old, lengths.new
        );
        Some(Count {
            place: carried.home.old + at.start..carried.home.old + at.end,
            length: lengths.old,
            hazard: HazardKind::Variable.of(name, reason),
        })
    };
    Some(integers.iter().filter_map(count).collect())
}
