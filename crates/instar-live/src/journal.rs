//! What a run has read and written, kept small enough to hold for a long time.
//!
//! Inputs are kept whole, since a replay needs them. Outputs are only compared, so a digest does.
//! A journal has all inputs since the start or none.
//!
//! Inputs are packed a block at a time, which costs far less than one by one. A block is the number
//! of its values and the bytes that each takes, followed by the values.

use std::collections::VecDeque;
use std::sync::Arc;

/// The bytes of a chunk. Chunks never change, so a replay shares them and copies nothing.
const CHUNK: usize = 1 << 16;
/// The most inputs in a block.
const BLOCK: usize = 128;

/// How far an I/O sequence has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Progress {
    pub(crate) inputs: u64,
    pub(crate) outputs: u64,
    /// Of each output and the number of inputs before it.
    digest: u64,
}

impl Progress {
    #[inline]
    pub(crate) fn add_output(&mut self, value: i64) {
        let mixed = self.digest.rotate_left(23).wrapping_add(self.inputs) ^ value as u64;
        self.digest = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.outputs += 1;
    }
}

/// Why there is no journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Gap {
    /// None was asked for.
    #[error("the journal is turned off")]
    Off,
    /// It grew past its limit, and was dropped.
    #[error("the journal outgrew its limit")]
    Full,
}

pub(crate) struct Journal {
    chunks: Vec<Arc<[u8]>>,
    /// The blocks that are not yet in a chunk.
    tail: Vec<u8>,
    /// The inputs that are not yet in a block.
    loose: Vec<i64>,
    /// The bytes that may still be put in blocks.
    room: usize,
}

impl Journal {
    pub(crate) fn new(limit: usize) -> Journal {
        Journal { chunks: Vec::new(), tail: Vec::new(), loose: Vec::new(), room: limit }
    }

    /// False if these take it past its limit.
    pub(crate) fn record(&mut self, inputs: &[i64]) -> bool {
        if self.loose.len() + inputs.len() < BLOCK {
            self.loose.extend(inputs);
            return true;
        }
        let (first, rest) = inputs.split_at(BLOCK - self.loose.len());
        self.loose.extend(first);
        self.pack_loose();
        let (blocks, rest) = rest.as_chunks::<BLOCK>();
        blocks.iter().for_each(|block| self.pack(block));
        self.loose.extend(rest);
        self.room > 0
    }

    fn pack_loose(&mut self) {
        let loose = std::mem::replace(&mut self.loose, Vec::with_capacity(BLOCK));
        self.pack(&loose);
    }

    fn pack(&mut self, values: &[i64]) {
        // A bit is set where one of a value differs from that below it, so none is above the sign.
        let changes = values.iter().fold(0, |all, &value| all | (value ^ (value << 1)) as u64);
        let start = self.tail.len();
        match changes.checked_ilog2().unwrap_or(0) {
            _ if values.is_empty() => {}
            ..8 => append::<1>(&mut self.tail, values),
            8..16 => append::<2>(&mut self.tail, values),
            16..32 => append::<4>(&mut self.tail, values),
            _ => append::<8>(&mut self.tail, values),
        }
        self.room = self.room.saturating_sub(self.tail.len() - start);
        if self.tail.len() >= CHUNK {
            self.seal();
        }
    }

    fn seal(&mut self) {
        if !self.tail.is_empty() {
            self.chunks.push(self.tail[..].into());
            self.tail.clear();
        }
    }

    /// Hands a reader all that it has not had yet.
    pub(crate) fn supply(&mut self, reader: &mut Reader) {
        self.pack_loose();
        self.seal();
        reader.chunks.extend(self.chunks[reader.supplied..].iter().cloned());
        reader.supplied = self.chunks.len();
    }
}

/// Adds a block of values that each fit in `WIDTH` bytes.
fn append<const WIDTH: usize>(bytes: &mut Vec<u8>, values: &[i64]) {
    bytes.extend([values.len() as u8, WIDTH as u8]);
    let start = bytes.len();
    bytes.resize(start + WIDTH * values.len(), 0);
    for (cell, value) in bytes[start..].chunks_exact_mut(WIDTH).zip(values) {
        cell.copy_from_slice(&value.to_le_bytes()[..WIDTH]);
    }
}

/// The inputs of one journal, from the first.
#[derive(Default)]
pub(crate) struct Reader {
    chunks: VecDeque<Arc<[u8]>>,
    position: usize,
    /// How many values of the current block are yet to be read, and the bytes of each.
    left: u8,
    width: u8,
    supplied: usize,
}

impl Iterator for Reader {
    type Item = i64;

    fn next(&mut self) -> Option<i64> {
        let chunk = self.chunks.front()?;
        if self.left == 0 {
            (self.left, self.width) = (chunk[self.position], chunk[self.position + 1]);
            self.position += 2;
        }
        let cell = &chunk[self.position..][..self.width.into()];
        let sign = i64::from(*cell.last()? as i8 >> 7);
        let value = cell.iter().rfold(sign, |value, &byte| value << 8 | i64::from(byte));
        (self.left, self.position) = (self.left - 1, self.position + cell.len());
        if self.position == chunk.len() {
            self.chunks.pop_front();
            self.position = 0;
        }
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inputs_of_every_size_come_back_whenever_they_are_asked_for() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut journal, mut reader) = (Journal::new(usize::MAX), Reader::default());
        for bits in (0..64).chain(0..64) {
            let edges = [i64::MAX >> bits, i64::MIN >> bits];
            let others = (0..random.usize(..20_000 >> (bits % 12))).map(|_| random.i64(..) >> bits);
            let inputs: Vec<_> = others.chain(edges).collect();
            assert!(inputs.chunks(random.usize(1..400)).all(|inputs| journal.record(inputs)));
            journal.supply(&mut reader);
            assert_eq!(reader.by_ref().collect::<Vec<_>>(), inputs);
        }
    }
}
