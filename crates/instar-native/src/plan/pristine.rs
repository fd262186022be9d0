//! Whether a process has left a part of a variable as its program started it.

use std::ops::Range;

use instar_ir::Side;

use super::binding::Binding;
use super::layout;
use crate::ledger::{Ledger, Memory};
use crate::program::{Pointer, Variable};

/// What a part of a variable of the old program holds if nothing has changed it.
pub(crate) struct Pristine {
    /// Its place in the variable.
    pub bits: Range<u64>,
    pub(super) value: Vec<u8>,
    /// The pointers in it to literals, by offset. An earlier image's copy of one is as good.
    literals: Vec<(usize, Vec<u8>)>,
}

impl Pristine {
    /// `initial` is the first value of the whole variable in the process.
    pub(super) fn of(
        binding: &Binding<'_>,
        variable: &Variable,
        initial: &[u8],
        bits: Range<u64>,
    ) -> Pristine {
        let (old, width) = (binding.programs.old, bits.end - bits.start);
        let first = variable.address + bits.start / 8;
        let literal = |(site, pointer): (&u64, &Pointer)| {
            let target =
                pointer.internal().filter(|to| binding.is_nameless(Side::Old, *site, *to))?;
            let extent = old.extent(target);
            Some(((site - first) as usize, old.elf.bytes(extent.start..extent.end + 1)))
        };
        Pristine {
            value: layout::extract(initial, bits.start, width),
            literals: old
                .elf
                .pointers
                .range(first..first + width / 8)
                .filter_map(literal)
                .collect(),
            bits,
        }
    }

    /// Its bits in a value of the whole variable.
    pub(super) fn within(&self, live: &[u8]) -> Vec<u8> {
        layout::extract(live, self.bits.start, self.bits.end - self.bits.start)
    }

    /// Whether the bits that were `found` in its place are those.
    pub(super) fn is(&self, mut found: Vec<u8>, ledger: &Ledger, memory: &dyn Memory) -> bool {
        for (offset, content) in &self.literals {
            let Some(word) = found[*offset..].first_chunk_mut::<8>() else { continue };
            let address = u64::from_le_bytes(*word);
            let is_copy = ledger.holds(address)
                && memory.read(address..address + content.len() as u64).as_ref() == Some(content);
            if is_copy {
                word.copy_from_slice(&self.value[*offset..][..8]);
            }
        }
        found == self.value
    }
}
