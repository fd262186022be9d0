//! Memories: chains of writes that reads see through.
//!
//! An address that is computed from an object stays inside that object, as C demands, so
//! addresses from different objects never meet. Any other two addresses may.

use std::sync::Arc;

use super::{Graph, Op, Sort, Storage, Term, signed_value};

/// How many writes a read looks past before it leaves the rest to the solver.
const LOOK_BACK: usize = 200;

/// How a read lies to a write.
enum Overlap {
    Apart,
    /// They meet, and the read starts this many bytes after the write.
    At(i64),
    Unknown,
}

impl Graph {
    /// The address of a new object.
    pub fn object(&mut self, storage: Storage) -> Term {
        self.objects.push(storage);
        let object = self.node(Op::Object(self.objects.len() as u32 - 1), Sort::ADDRESS, &[]);
        self.nodes[object.index()].1.framed = storage == Storage::Frame;
        object
    }

    /// Where an object lives, if the term is the address of one.
    pub fn storage(&self, object: Term) -> Option<Storage> {
        match self.op(object) {
            Op::Object(index) => Some(self.objects[index as usize]),
            _ => None,
        }
    }

    /// Whether two objects are sure to have different addresses. Equal literals may share one.
    pub(super) fn distinct(&self, a: Term, b: Term) -> bool {
        a != b
            && [a, b].iter().any(|&object| !matches!(self.storage(object), Some(Storage::Fixed(_))))
    }

    /// The object that an address is computed from.
    pub fn base(&self, address: Term) -> Option<Term> {
        let sum = self.linear(address);
        let mut objects = sum.terms.iter().filter(|&&(term, _)| self.storage(term).is_some());
        match (objects.next(), objects.next()) {
            (Some(&(object, 1)), None) => Some(object),
            _ => None,
        }
    }

    /// The local variables whose addresses `value` is computed from.
    pub fn frame_objects(&self, value: Term) -> Vec<Term> {
        let mut objects = Vec::new();
        if self.traits(value).framed {
            self.walk(&[value], |term| {
                if self.storage(term) == Some(Storage::Frame) {
                    objects.push(term);
                }
                let carries = !matches!(self.op(term), Op::Load | Op::Apply(_));
                self.traits(term).framed && carries && self.sort(term) != Sort::Truth
            });
        }
        objects
    }

    /// A memory that holds these bytes from address 0 on.
    pub fn bytes(&mut self, content: &Arc<[u8]>) -> Term {
        self.contents.push(Arc::clone(content));
        self.node(Op::Bytes(self.contents.len() as u32 - 1), Sort::Memory, &[])
    }

    /// The bytes that a memory is known to start with.
    pub fn content(&self, memory: Term) -> Option<&[u8]> {
        match self.op(memory) {
            Op::Bytes(index) => Some(&self.contents[index as usize]),
            _ => None,
        }
    }

    /// The memory after `value` is written at `address`.
    pub fn store(&mut self, mut memory: Term, address: Term, value: Term) -> Term {
        if let Some([before, last, hidden]) = self.view(memory, Op::Store)
            && last == address
            && self.width(hidden) <= self.width(value)
        {
            memory = before;
        }
        if self.view(value, Op::Load) == Some([memory, address]) {
            return memory;
        }
        self.node(Op::Store, Sort::Memory, &[memory, address, value])
    }

    /// The memory after `size` bytes at `address` are covered with copies of `word`.
    pub fn fill(&mut self, memory: Term, address: Term, size: Term, word: Term) -> Term {
        self.node(Op::Fill, Sort::Memory, &[memory, address, size, word])
    }

    /// `memory` with `size` bytes at `address` taken from the address `from` of `source`.
    pub fn copy(
        &mut self,
        memory: Term,
        address: Term,
        size: Term,
        (source, from): (Term, Term),
    ) -> Term {
        self.node(Op::Copy, Sort::Memory, &[memory, address, size, source, from])
    }

    /// The memory before a write, the address written and the number of bytes.
    pub fn write(&mut self, memory: Term) -> Option<[Term; 3]> {
        match (self.op(memory), self.operands(memory)) {
            (Op::Store, &[before, address, value]) => {
                Some([before, address, self.constant(64, u64::from(self.width(value) / 8))])
            }
            (Op::Fill | Op::Copy, &[before, address, size, ..]) => Some([before, address, size]),
            _ => None,
        }
    }

    /// `memory` without its last writes to named variables that none of `pointers` can reach.
    pub fn seen_through(&mut self, mut memory: Term, pointers: &[Term]) -> Term {
        while let Some([before, address, _]) = self.write(memory)
            && let Some(object) = self.base(address)
            && self.storage(object) == Some(Storage::Named)
            && !pointers.iter().any(|&pointer| self.mentions_object(pointer, object))
        {
            memory = before;
        }
        memory
    }

    /// The `width` bits at `address`.
    pub fn load(&mut self, memory: Term, address: Term, width: u8) -> Term {
        if let Some(&known) = self.loads.get(&(memory, address, width)) {
            return known;
        }
        let value = match self.base(address).map(|object| (object, self.storage(object))) {
            Some((object, Some(Storage::Fixed(content)))) => {
                let offset = self.subtract(address, object);
                self.load(content, offset, width)
            }
            _ if self.choice(address).is_some() && self.traits(address).choices <= 4 => {
                self.map_choices(address, &mut |graph, address| graph.load(memory, address, width))
            }
            _ => self.look_back(memory, address, width),
        };
        self.loads.insert((memory, address, width), value);
        value
    }

    fn look_back(&mut self, mut memory: Term, address: Term, width: u8) -> Term {
        for _ in 0..LOOK_BACK {
            let Some([before, written, size]) = self.write(memory) else { break };
            match self.overlap(address, width, written, size) {
                Overlap::Apart => memory = before,
                Overlap::At(offset) => return self.read_across(memory, address, width, offset),
                Overlap::Unknown => break,
            }
            if let Some(&known) = self.loads.get(&(memory, address, width)) {
                return known;
            }
        }
        if let Some([condition, a, b]) = self.choice(memory) {
            let (a, b) = (self.load(a, address, width), self.load(b, address, width));
            return self.select(condition, a, b);
        }
        let known = self.content(memory).zip(self.value(address)).and_then(|(content, start)| {
            content.get(usize::try_from(start).ok()?..)?.get(..usize::from(width / 8))
        });
        match known.map(|bytes| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte))) {
            Some(word) => self.constant(width, word),
            None => self.node(Op::Load, Sort::Bits(width), &[memory, address]),
        }
    }

    fn overlap(&mut self, address: Term, width: u8, written: Term, size: Term) -> Overlap {
        if self.separate(address, written) {
            return Overlap::Apart;
        }
        let (read, write) = (self.linear(address), self.linear(written));
        let size = self.value(size).and_then(|size| i64::try_from(size).ok());
        let Some(size) = size.filter(|_| read.terms == write.terms) else {
            return Overlap::Unknown;
        };
        match signed_value(64, read.constant.wrapping_sub(write.constant)) {
            offset if offset >= size || offset <= -i64::from(width / 8) || size == 0 => {
                Overlap::Apart
            }
            offset => Overlap::At(offset),
        }
    }

    /// Whether two addresses lie in different objects.
    pub fn separate(&self, a: Term, b: Term) -> bool {
        let out_of_reach = |object, other| match self.storage(object) {
            Some(Storage::Named) => !self.mentions_object(other, object),
            Some(Storage::Frame) => !self.traits(other).framed && !self.traits(other).late,
            _ => false,
        };
        match (self.base(a), self.base(b)) {
            (Some(a), Some(b)) => a != b,
            (Some(object), None) => out_of_reach(object, b),
            (None, Some(object)) => out_of_reach(object, a),
            (None, None) => false,
        }
    }

    fn mentions_object(&self, address: Term, object: Term) -> bool {
        let mut found = false;
        self.walk(&[address], |term| {
            found |= term == object;
            term > object && matches!(self.op(term), Op::Sum | Op::Select)
        });
        found
    }

    /// Reads at a known `offset` from the start of the last write, which it meets.
    fn read_across(&mut self, memory: Term, address: Term, width: u8, offset: i64) -> Term {
        let size = self.write(memory).and_then(|[_, _, size]| self.value(size)).unwrap_or(0);
        if offset >= 0 && offset as u64 + u64::from(width / 8) <= size {
            let offset = self.constant(64, offset as u64);
            return self.written(memory, offset, width);
        }
        let upper = self.offset(address, u64::from(width / 16));
        let halves = [address, upper].map(|half| self.load(memory, half, width / 2));
        self.concatenate(&halves)
    }

    /// What the last write of `memory` put at `offset` from its start.
    fn written(&mut self, memory: Term, offset: Term, width: u8) -> Term {
        let word = match (self.op(memory), self.operands(memory)) {
            (Op::Copy, &[_, _, _, source, from]) => {
                let from = self.add(from, offset);
                return self.load(source, from, width);
            }
            (_, operands) => operands[operands.len() - 1],
        };
        let period = self.width(word);
        let aligned = |bits: u8| self.alignment(offset) >= (bits / 8).ilog2();
        if width == period && aligned(period) {
            return word;
        }
        if width > period || self.op(memory) == Op::Fill && !aligned(width) {
            let upper = self.offset(offset, u64::from(width / 16));
            let halves = [offset, upper].map(|half| self.written(memory, half, width / 2));
            return self.concatenate(&halves);
        }
        let within = self.constant(64, u64::from(period / 8 - 1));
        let within = self.bitwise(Op::And, offset, within);
        let within = self.resize(false, within, period);
        let distance = self.scale(within, 8);
        let shifted = self.shift_right(false, word, distance);
        self.resize(false, shifted, width)
    }

    /// Spells out a read from a write that it may or may not meet, in terms of earlier memories.
    pub fn expand_load(&mut self, load: Term) -> Option<Term> {
        let [memory, address] = self.view(load, Op::Load)?;
        let [before, written, size] = self.write(memory)?;
        let width = self.width(load);
        let earlier = self.load(before, address, width);
        let offset = self.subtract(address, written);
        if self.separate(address, written) {
            return Some(earlier);
        }
        let whole = self.alignment(offset).min(self.alignment(size)) >= (width / 8).ilog2();
        let unit = if whole { width } else { 8 };
        let mut parts = Vec::new();
        for low in (0..width).step_by(unit.into()) {
            let offset = self.offset(offset, u64::from(low / 8));
            let inside = if self.value(size) == Some(u64::from(unit / 8)) {
                let outside = self.nonzero(offset);
                self.not(outside)
            } else {
                self.less(false, offset, size)
            };
            let (fresh, old) = (self.written(memory, offset, unit), self.slice(earlier, low, unit));
            parts.push(self.select(inside, fresh, old));
        }
        Some(self.concatenate(&parts))
    }
}
