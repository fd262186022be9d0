//! Random terms, each beside the values that the IR's arithmetic gives the same computation.
//!
//! Operands are drawn from the few terms made so far, so the shapes that rewrites look for come up
//! often.

use std::collections::BTreeMap;

use fastrand::Rng;
use instar_ir::{BinaryOp, Type, UnaryOp};

use super::world::{World, initial_byte};
use crate::graph::{Graph, Sort, Storage, Term, mask, sign_bit};

/// In how many worlds each term is evaluated.
pub(crate) const WORLDS: usize = 8;

const INTEGERS: [Type; 6] =
    [Type::BYTE, Type::Signed(8), Type::Unsigned(16), Type::INT, Type::Unsigned(32), Type::LONG];
const FLOATS: [Type; 2] = [Type::Float(32), Type::Float(64)];
const REALS: [f64; 10] = [0.0, -0.0, 1.0, -1.0, 2.0, 0.1, 4.0, 1e-310, f64::INFINITY, f64::NAN];

/// A term, and the value that it must have in each world.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    pub(crate) term: Term,
    pub(crate) ty: Type,
    pub(crate) expected: [u64; WORLDS],
}

/// A memory, and the bytes that were written to it in each world.
#[derive(Clone)]
pub(crate) struct Memory {
    pub(crate) term: Term,
    pub(crate) written: [BTreeMap<u64, u8>; WORLDS],
}

impl Memory {
    pub(crate) fn byte(&self, world: usize, address: u64) -> u8 {
        self.written[world].get(&address).copied().unwrap_or_else(|| initial_byte(address))
    }
}

pub(crate) struct Pool {
    pub(crate) graph: Graph,
    pub(crate) worlds: [World; WORLDS],
    pub(crate) values: Vec<Value>,
    pub(crate) memories: Vec<Memory>,
    pub(crate) random: Rng,
    types: Vec<Type>,
    /// Two objects, and two pointers that may point into the first.
    bases: Vec<Value>,
}

impl Pool {
    pub(crate) fn new(seed: u64) -> Pool {
        let (mut graph, mut random) = (Graph::new(), Rng::with_seed(seed));
        let mut types = random.choose_multiple(INTEGERS, 2);
        types.extend(if seed.is_multiple_of(3) { &FLOATS[..] } else { &[] });
        let memory = Memory { term: graph.parameter(Sort::Memory), written: Default::default() };
        let (worlds, values, bases) = Default::default();
        let mut pool = Pool { graph, worlds, values, memories: vec![memory], random, types, bases };
        for ty in pool.types.repeat(2) {
            let expected = std::array::from_fn(|_| pool.interesting(ty));
            let term = pool.graph.parameter(Sort::Bits(ty.bits()));
            let value = pool.given(term, ty, expected);
            pool.values.push(value);
        }
        for (storage, address) in [(Storage::Shared, 0x1000), (Storage::Frame, 0x2000)] {
            let (object, pointer) =
                (pool.graph.object(storage), pool.graph.parameter(Sort::ADDRESS));
            let near = std::array::from_fn(|_| 0x1000 + pool.random.u64(..12));
            let bases = [(object, [address; WORLDS]), (pointer, near)];
            let bases = bases.map(|(term, expected)| pool.given(term, Type::Pointer, expected));
            pool.bases.extend(bases);
        }
        pool
    }

    /// Adds the result of a random operation on numbers.
    pub(crate) fn compute(&mut self) -> Value {
        let ty = self.types[self.random.usize(..self.types.len())];
        let a = self.operand(ty);
        let value = match self.random.u8(..10) {
            0 => self.unary(a),
            1 | 2 => {
                let to = self.types[self.random.usize(..self.types.len())];
                self.convert(a, to)
            }
            3 => {
                let (b, (condition, holds)) = (self.operand(ty), self.condition());
                let expected = std::array::from_fn(|w| [b, a][usize::from(holds[w])].expected[w]);
                Value { term: self.graph.select(condition, a.term, b.term), ty, expected }
            }
            _ => {
                use BinaryOp::*;
                let operators =
                    [Add, Sub, Mul, Div, Eq, Ne, Lt, Le, Gt, Ge, Rem, And, Or, Xor, Shl, Shr];
                let op = operators[self.random.usize(..if ty.is_float() { 10 } else { 16 })];
                let b = self.operand(ty);
                self.binary(op, a, b)
            }
        };
        self.values.push(value);
        value
    }

    /// Adds a random write or join of memories, and then a random read.
    pub(crate) fn access(&mut self) -> Value {
        let (mut memory, other) = (self.memory(), self.memory());
        let ty = INTEGERS[self.random.usize(..INTEGERS.len())];
        let (to, from, word, size) =
            (self.address(), self.address(), self.operand(ty), self.size());
        let repeated =
            |w: usize, offset: u64| (word.expected[w] >> (offset % ty.bytes() * 8)) as u8;
        let mut write = |sizes: [u64; WORLDS], byte: &dyn Fn(usize, u64) -> u8| {
            for (w, written) in memory.written.iter_mut().enumerate() {
                written.extend((0..sizes[w]).map(|i| (to.expected[w] + i, byte(w, i))));
            }
        };
        memory.term = match self.random.u8(..6) {
            0 => {
                write(size.expected, &repeated);
                self.graph.fill(memory.term, to.term, size.term, word.term)
            }
            1 => {
                write(size.expected, &|w, offset| other.byte(w, from.expected[w] + offset));
                self.graph.copy(memory.term, to.term, size.term, (other.term, from.term))
            }
            2 => {
                let (condition, holds) = self.condition();
                for w in (0..WORLDS).filter(|&w| holds[w]) {
                    memory.written[w] = other.written[w].clone();
                }
                self.graph.select(condition, other.term, memory.term)
            }
            _ => {
                write([ty.bytes(); WORLDS], &repeated);
                self.graph.store(memory.term, to.term, word.term)
            }
        };
        let ty = INTEGERS[self.random.usize(..INTEGERS.len())];
        let expected = std::array::from_fn(|w| {
            let bytes = (0..ty.bytes()).map(|i| memory.byte(w, from.expected[w] + i));
            bytes.rfold(0, |word, byte| word << 8 | u64::from(byte))
        });
        let value =
            Value { term: self.graph.load(memory.term, from.term, ty.bits()), ty, expected };
        self.memories.push(memory);
        self.values.push(value);
        value
    }

    /// That a recent integer is not zero, and whether that holds in each world.
    pub(crate) fn condition(&mut self) -> (Term, [bool; WORLDS]) {
        let value = self.operand(Type::INT);
        (self.graph.nonzero(value.term), value.expected.map(|value| value != 0))
    }

    pub(crate) fn memory(&mut self) -> Memory {
        let back = self.random.usize(..self.memories.len().min(3));
        self.memories[self.memories.len() - 1 - back].clone()
    }

    /// A constant, or a recent value converted to `ty`.
    pub(crate) fn operand(&mut self, ty: Type) -> Value {
        if self.random.u8(..4) == 0 {
            let value = self.interesting(ty);
            return self.constant(ty, value);
        }
        let back = self.random.usize(..self.values.len());
        let value = self.values[self.values.len() - 1 - self.random.usize(..=back)];
        self.convert(value, ty)
    }

    fn given(&mut self, term: Term, ty: Type, expected: [u64; WORLDS]) -> Value {
        for (world, value) in self.worlds.iter_mut().zip(expected) {
            world.give(term, value);
        }
        Value { term, ty, expected }
    }

    fn constant(&mut self, ty: Type, value: u64) -> Value {
        Value { term: self.graph.constant(ty.bits(), value), ty, expected: [value; WORLDS] }
    }

    fn interesting(&mut self, ty: Type) -> u64 {
        let (random, width) = (&mut self.random, ty.bits());
        let value = match random.u8(..5) {
            0 => random.u64(..),
            _ if ty.is_float() => ty.pattern(REALS[random.usize(..REALS.len())]),
            1 => sign_bit(width).wrapping_add_signed(random.i64(-1..=1)),
            2 => (1 << random.u8(..width)) - random.u64(..2),
            _ => random.i64(-3..=4) as u64,
        };
        value & mask(width)
    }

    fn unary(&mut self, a: Value) -> Value {
        let apply = |op: UnaryOp| a.expected.map(|value| op.apply(a.ty, value));
        let (term, expected) = match (a.ty.is_float(), self.random.bool()) {
            (true, true) => (self.graph.float_negate(a.term), apply(UnaryOp::Negate)),
            (true, false) => {
                let magnitude = |value| a.ty.pattern(a.ty.real(value).abs());
                (self.graph.float_magnitude(a.term), a.expected.map(magnitude))
            }
            (false, true) => (self.graph.scale(a.term, u64::MAX), apply(UnaryOp::Negate)),
            (false, false) => (self.graph.complement(a.term), apply(UnaryOp::Complement)),
        };
        Value { term, expected, ..a }
    }

    fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        Value {
            term: self.graph.binary(op, a.ty, a.term, b.term),
            ty: if op.is_comparison() { Type::INT } else { a.ty },
            expected: std::array::from_fn(|w| op.apply(a.ty, a.expected[w], b.expected[w])),
        }
    }

    fn convert(&mut self, a: Value, ty: Type) -> Value {
        let expected = a.expected.map(|value| a.ty.convert(value, ty));
        Value { term: self.graph.convert(a.ty, ty, a.term), ty, expected }
    }

    /// A small number of bytes, often a multiple of a word's.
    fn size(&mut self) -> Value {
        let [count, unit] = [self.random.u64(..4), 1 << self.random.u8(..4)];
        let [mut count, unit] = [count, unit].map(|value| self.constant(Type::SIZE, value));
        if self.random.bool() {
            let any = self.operand(Type::SIZE);
            count = self.binary(BinaryOp::And, any, count);
        }
        self.binary(BinaryOp::Mul, count, unit)
    }

    fn address(&mut self) -> Value {
        let (base, offset) = (self.bases[self.random.usize(..self.bases.len())], self.size());
        self.binary(BinaryOp::Add, base, offset)
    }
}
