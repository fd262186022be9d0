//! The new program as the loader would have laid it out, but bound to the homes of the process.

use std::ops::Range;

use super::binding::Binding;
use super::layout;
use super::merge::Merge;
use crate::ledger::PAGE;
use crate::program::Use;
use instar_ir::Side;

/// What is mapped for a new version.
pub(crate) struct Image {
    /// From its base. What follows is zero.
    pub bytes: Vec<u8>,
    /// Whole pages from the base, in order.
    pub regions: Vec<(Range<u64>, Access)>,
}

/// What a process may do with a page besides reading it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Access {
    pub write: bool,
    pub execute: bool,
}

impl Image {
    pub(super) fn of(binding: &Binding<'_>, merge: &Merge) -> Image {
        let (new, base) = (binding.programs.new, binding.homes.new.base);
        let mut image = Image { bytes: new.elf.memory.clone(), regions: Vec::new() };
        let code = new.functions.iter().map(|function| &function.code).chain([&new.stubs]);
        for reference in code.flat_map(|code| &code.references).filter(|r| r.how != Use::Branch) {
            let distance = binding.target(Side::New, reference).wrapping_sub(base + reference.end);
            image.put(reference.site, &(distance as u32).to_le_bytes());
        }
        for (site, pointer) in &new.elf.pointers {
            image.put(*site, &binding.value(Side::New, *site, pointer).to_le_bytes());
        }
        for (site, import) in new.elf.slots.iter().chain(&new.elf.copies) {
            binding
                .imports
                .get(import)
                .iter()
                .for_each(|value| image.put(*site, &value.to_le_bytes()));
        }
        for (start, cell) in &merge.fresh {
            image.reach((start + cell.start + cell.bits).div_ceil(8));
            layout::insert(&mut image.bytes, start + cell.start, cell.bits, &cell.value);
        }
        for page in (0..new.size()).step_by(PAGE as usize) {
            let is_sealed = new.elf.sealed.start < page + PAGE && page + PAGE <= new.elf.sealed.end;
            let there = new
                .elf
                .segments
                .iter()
                .filter(|s| s.range.start < page + PAGE && page < s.range.end);
            let access = there.fold(Access::default(), |access, segment| Access {
                write: access.write || segment.is_writable && !is_sealed,
                execute: access.execute || segment.is_code,
            });
            image.add_page(page, access);
        }
        image
    }

    fn reach(&mut self, end: u64) {
        self.bytes.resize(self.bytes.len().max(end as usize), 0);
    }

    fn put(&mut self, offset: u64, bytes: &[u8]) {
        self.reach(offset + bytes.len() as u64);
        self.bytes[offset as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    fn add_page(&mut self, page: u64, access: Access) {
        match self.regions.last_mut() {
            Some((region, last)) if *last == access => region.end = page + PAGE,
            _ => self.regions.push((page..page + PAGE, access)),
        }
    }

    pub(crate) fn size(&self) -> u64 {
        self.regions.last().map_or(0, |(region, _)| region.end)
    }
}
