//! What a run has read and written, kept small enough to hold for a long time.
//!
//! Inputs are kept whole, in seven bits to a byte, since a replay needs them. Outputs are only
//! compared, so a digest does. A journal has all inputs since the start or none.

use std::collections::VecDeque;
use std::sync::Arc;

/// The bytes of a chunk. Chunks never change, so a replay shares them and copies nothing.
const CHUNK: usize = 1 << 16;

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
    /// What is not yet in a chunk.
    tail: Vec<u8>,
    /// The bytes that may still be put in chunks.
    room: usize,
}

impl Journal {
    pub(crate) fn new(limit: usize) -> Journal {
        Journal { chunks: Vec::new(), tail: Vec::new(), room: limit }
    }

    /// False if the limit is passed.
    #[inline]
    pub(crate) fn record(&mut self, input: i64) -> bool {
        // The sign goes to the lowest bit, so that small negative numbers are short too.
        let mut bits = ((input << 1) ^ (input >> 63)) as u64;
        while bits >= 1 << 14 {
            self.tail.push(bits as u8 | 0x80);
            bits >>= 7;
        }
        // The last two bytes take no branch, which input of mixed sizes would often mispredict.
        let is_long = bits >= 0x80;
        self.tail.extend_from_slice(&[bits as u8 | u8::from(is_long) << 7, (bits >> 7) as u8]);
        self.tail.truncate(self.tail.len() - usize::from(!is_long));
        if self.tail.len() >= CHUNK {
            self.seal();
        }
        self.tail.len() < self.room
    }

    #[cold]
    fn seal(&mut self) {
        if !self.tail.is_empty() {
            self.room = self.room.saturating_sub(self.tail.len());
            self.chunks.push(self.tail[..].into());
            self.tail.clear();
        }
    }

    /// Hands a reader all that it has not had yet.
    pub(crate) fn supply(&mut self, reader: &mut Reader) {
        self.seal();
        reader.chunks.extend(self.chunks[reader.supplied..].iter().cloned());
        reader.supplied = self.chunks.len();
    }
}

/// The inputs of one journal, from the first.
#[derive(Default)]
pub(crate) struct Reader {
    chunks: VecDeque<Arc<[u8]>>,
    position: usize,
    supplied: usize,
}

impl Iterator for Reader {
    type Item = i64;

    fn next(&mut self) -> Option<i64> {
        let (chunk, mut bits) = (self.chunks.front()?, 0);
        for (&byte, shift) in chunk[self.position..].iter().zip((0..).step_by(7)) {
            bits |= u64::from(byte & 0x7f) << shift;
            self.position += 1;
            if byte < 0x80 {
                break;
            }
        }
        if self.position == chunk.len() {
            self.chunks.pop_front();
            self.position = 0;
        }
        Some((bits >> 1) as i64 ^ -((bits & 1) as i64))
    }
}
