//! Scalar types, names, indices and source positions.

use std::fmt;
use std::sync::Arc;

/// Identifies a function, global or named constant. Two versions give one thing the same name.
pub type Name = Arc<str>;

/// The name that a user knows a function or variable by.
pub fn identifier(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// An index into [`Function::locals`](crate::Function::locals).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(pub usize);

/// An index into [`Function::slots`](crate::Function::slots).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SlotId(pub usize);

/// An index into [`Function::blocks`](crate::Function::blocks).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(pub usize);

/// The type of a scalar. A value is held as its bit pattern in a `u64`, with the unused bits zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// A two's-complement integer of 8, 16, 32 or 64 bits.
    Signed(u8),
    /// An unsigned integer of 8, 16, 32 or 64 bits.
    Unsigned(u8),
    /// An IEEE binary number of 32 or 64 bits.
    Float(u8),
    /// An address. It computes like `Unsigned(64)`.
    Pointer,
}

impl Type {
    /// C's `int` and W's `Int`; also the type of a comparison.
    pub const INT: Type = Type::Signed(32);
    /// C's `long` and W's `Long`.
    pub const LONG: Type = Type::Signed(64);
    /// The type of sizes and offsets.
    pub const SIZE: Type = Type::Unsigned(64);
    /// One byte of memory.
    pub const BYTE: Type = Type::Unsigned(8);

    /// The width in bits.
    pub fn bits(self) -> u8 {
        match self {
            Type::Signed(bits) | Type::Unsigned(bits) | Type::Float(bits) => bits,
            Type::Pointer => 64,
        }
    }

    /// The width in bytes.
    pub fn bytes(self) -> u64 {
        u64::from(self.bits() / 8)
    }

    /// Whether this is a signed integer type.
    pub fn is_signed(self) -> bool {
        matches!(self, Type::Signed(_))
    }

    /// Whether this is a floating-point type.
    pub fn is_float(self) -> bool {
        matches!(self, Type::Float(_))
    }

    /// Keeps the bits of `value` that this type has room for.
    pub fn wrap(self, value: u64) -> u64 {
        value & (u64::MAX >> (64 - self.bits()))
    }

    /// The number that an integer's bit pattern stands for.
    pub fn number(self, value: u64) -> i128 {
        let unused = 64 - self.bits();
        if self.is_signed() {
            i128::from((value << unused) as i64 >> unused)
        } else {
            i128::from(self.wrap(value))
        }
    }
}

/// A line of a source file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    /// The path, relative to the root of its tree.
    pub file: Arc<str>,
    /// The line, counted from 1.
    pub line: u32,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Something kept for reports that has no bearing on meaning. All origins compare equal, so `==`
/// on the IR asks whether two pieces of code are the same wherever they stand.
#[derive(Clone, Debug, Default)]
pub struct Origin<T>(pub T);

impl<T> PartialEq for Origin<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Origin<T> {}

impl<T> std::ops::Deref for Origin<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
