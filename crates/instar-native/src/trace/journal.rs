//! Writes in the form that the stub carries out.
//!
//! An entry starts with an address, a length and a protection, which the stub gives to those pages.
//! If the protection is negative, the entry goes on with as many bytes to put there instead.

use crate::ledger::Write;
use crate::process::Maps;

const COPY: i32 = -1;

#[derive(Default)]
pub(crate) struct Journal {
    pub bytes: Vec<u8>,
    /// How many of its entries give a protection.
    pub protections: usize,
}

impl Journal {
    /// The size of an entry without its bytes.
    pub(crate) const HEAD: u64 = 16;
    /// What follows the last entry.
    pub(crate) const END: [u8; 8] = [0; 8];

    /// Splits writes where they go on to another mapping. One that spans two stands alone.
    pub(crate) fn by_mapping<'w>(
        maps: &Maps,
        writes: &'w [&'w Write],
    ) -> impl Iterator<Item = &'w [&'w Write]> {
        writes.chunk_by(|(first, _), (second, bytes)| {
            let holds =
                |address: u64| maps.at(*first).is_some_and(|at| at.range.contains(&address));
            holds(*second) && holds(second + (bytes.len() as u64).saturating_sub(1))
        })
    }

    /// Adds writes, between one entry that opens each mapping that is not writable and one that
    /// closes it again. Memory that is newer than the map is the heap's or a stack's.
    pub(crate) fn add(&mut self, maps: &Maps, writes: &[&Write]) {
        for writes in Journal::by_mapping(maps, writes) {
            let first = writes[0].0..writes[0].0 + writes[0].1.len() as u64;
            let closed = maps.0.iter().filter(|mapping| {
                mapping.range.start < first.end
                    && first.start < mapping.range.end
                    && !mapping.allows(libc::PROT_WRITE)
            });
            let protect = |journal: &mut Journal, more: i32| {
                for mapping in closed.clone() {
                    let range = &mapping.range;
                    journal.head(range.start, range.end - range.start, mapping.protection | more);
                    journal.protections += 1;
                }
            };
            protect(self, libc::PROT_WRITE);
            for (address, bytes) in writes.iter().filter(|(_, bytes)| !bytes.is_empty()) {
                self.head(*address, bytes.len() as u64, COPY);
                self.bytes.extend(bytes);
            }
            protect(self, 0);
        }
    }

    fn head(&mut self, address: u64, length: u64, protection: i32) {
        self.bytes.extend(address.to_le_bytes());
        self.bytes.extend((length as u32).to_le_bytes());
        self.bytes.extend(protection.to_le_bytes());
    }
}
