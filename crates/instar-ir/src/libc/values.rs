//! The numbers that functions of the library give, and the records that they fill.

use crate::Type;

/// The variables that hold the standard streams, by their descriptors.
pub const STREAMS: [&str; 3] = ["stdin", "stdout", "stderr"];

/// The error of a file that does not exist.
pub const ENOENT: i64 = 2;
/// The error of an argument that makes no sense.
pub const EINVAL: i64 = 22;
/// The error of a descriptor that is not open.
pub const EBADF: i64 = 9;
/// The error of an argument outside the domain of a mathematical function.
pub const EDOM: i64 = 33;
/// The error of a result that does not fit its type.
pub const ERANGE: i64 = 34;
/// The numbers of all errors.
pub const ERRORS: &[Span] = &[Span::new(1, 40), Span::new(42, 57), Span::new(59, 125)];
/// The option with which a wait for a child may give none.
pub const WNOHANG: u64 = 1;

/// Evenly spaced integers. A slice of spans stands for their union.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    /// The first.
    pub least: i128,
    /// The last.
    pub most: i128,
    /// The distance between two neighbours.
    pub step: i128,
}

impl Span {
    /// All integers from `least` to `most`.
    pub const fn new(least: i128, most: i128) -> Span {
        Span { least, most, step: 1 }
    }

    /// One integer.
    pub const fn only(number: i128) -> Span {
        Span::new(number, number)
    }

    /// Every `step`th of its integers, from the first.
    pub const fn every(self, step: i128) -> Span {
        Span { most: self.most - (self.most - self.least) % step, step, ..self }
    }

    /// The member that is nearest to `number`.
    pub fn nearest(self, number: i128) -> i128 {
        let distance = number.clamp(self.least, self.most) - self.least;
        self.least + (distance + self.step / 2) / self.step * self.step
    }
}

/// A record that the library fills. Bytes that belong to none of its fields may hold anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// Its size in bytes.
    pub size: u32,
    /// The fields that cannot hold every value of their type.
    pub fields: &'static [Field],
}

/// A scalar in a [`Record`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// Where it starts.
    pub offset: u32,
    /// Its type.
    pub ty: Type,
    /// What it can hold; nothing if that depends on more than the table says.
    pub values: &'static [Span],
}

impl Field {
    /// The values of a pointer that is not null.
    pub const NOT_NULL: &[Span] = &[Span::new(1, u64::MAX as i128)];
}
