//! Reads in a guess. Every address has a value there, so it is plain which write a read meets.

use super::Sample;
use crate::graph::{Op, Term};

/// Where some bytes come from.
enum Origin {
    /// From a memory that was not written there, at this address.
    Unwritten(Term, u64),
    /// From this word, which is repeated, starting so many bytes into it.
    Word(Term, u64),
    /// From several places.
    Mixed,
}

impl Sample<'_> {
    pub(super) fn load(&mut self, memory: Term, address: Term, width: u8) -> u64 {
        let (start, length) = (self.address(address), u64::from(width / 8));
        let value = self.read(memory, start, length);
        // A hint wants to know what the first memory held.
        if let Origin::Unwritten(first, at) = self.origin(memory, start, length)
            && at == start
        {
            let read = self.graph.load(first, address, width);
            self.values.entry(read).or_insert(value);
        }
        value
    }

    pub(super) fn steer_load(&mut self, load: Term, memory: Term, address: Term, value: u64) {
        let (start, width) = (self.address(address), self.graph.width(load));
        match self.origin(memory, start, u64::from(width / 8)) {
            Origin::Unwritten(memory, start) => {
                _ = self.settle(memory, start, u64::from(width / 8), value)
            }
            Origin::Word(word, 0) if self.graph.width(word) == width => self.steer(word, value),
            Origin::Word(..) | Origin::Mixed => {}
        }
    }

    /// A pointer that is still free is mostly put far from all others.
    fn address(&mut self, address: Term) -> u64 {
        if self.is_free(address) && self.random.u8(..8) > 0 {
            let far = self.random.u64(1 << 20..1 << 30) << 24;
            self.steer(address, far);
        }
        self.value(address)
    }

    fn read(&mut self, memory: Term, start: u64, length: u64) -> u64 {
        match self.origin(memory, start, length) {
            Origin::Unwritten(memory, start) => {
                let free = self.free_value();
                self.settle(memory, start, length, free)
            }
            Origin::Word(word, skipped) => {
                let (bytes, period) =
                    (self.value(word).to_le_bytes(), u64::from(self.graph.width(word) / 8));
                assemble(length, |offset| bytes[((skipped + offset) % period) as usize])
            }
            Origin::Mixed => {
                assemble(length, |offset| self.read(memory, start.wrapping_add(offset), 1) as u8)
            }
        }
    }

    /// Gives those bytes of an unwritten memory that have no value yet the ones of `wanted`.
    fn settle(&mut self, memory: Term, start: u64, length: u64, wanted: u64) -> u64 {
        assemble(length, |offset| {
            let at = start.wrapping_add(offset);
            let known =
                self.graph.content(memory).and_then(|content| content.get(at as usize).copied());
            known.unwrap_or_else(|| {
                *self.bytes.entry((memory, at)).or_insert(wanted.to_le_bytes()[offset as usize])
            })
        })
    }

    fn origin(&mut self, mut memory: Term, mut start: u64, length: u64) -> Origin {
        loop {
            self.writes_passed += 1;
            if let Some([test, a, b]) = self.graph.choice(memory) {
                memory = if self.value(test) != 0 { a } else { b };
                continue;
            }
            let Some([before, written, size]) = self.graph.write(memory) else {
                return Origin::Unwritten(memory, start);
            };
            let (offset, size) = (start.wrapping_sub(self.address(written)), self.value(size));
            if size == 0 || offset >= size && offset.wrapping_neg() >= length {
                memory = before;
            } else if offset >= size || size - offset < length {
                return Origin::Mixed;
            } else if let Some([_, _, _, source, from]) = self.graph.view(memory, Op::Copy) {
                (memory, start) = (source, self.address(from).wrapping_add(offset));
            } else {
                let word = self.graph.operands(memory)[self.graph.operands(memory).len() - 1];
                return Origin::Word(word, offset % u64::from(self.graph.width(word) / 8));
            }
        }
    }
}

fn assemble(length: u64, byte: impl FnMut(u64) -> u8) -> u64 {
    (0..length)
        .map(byte)
        .zip(0..)
        .fold(0, |word, (byte, position)| word | u64::from(byte) << (8 * position))
}
