//! What a run does that an observer sees.

use instar_ir::libc::{Kin, Row};
use instar_ir::run::{Source, Value};
use instar_ir::{Location, Name};

use super::shape::Shape;

/// The most bytes that outside code writes through one argument.
pub(super) const LARGEST: u64 = 512;

/// Something that an observer sees.
#[derive(Clone, Debug)]
pub(super) enum Deed {
    /// W wrote a value after reading this many.
    Output { read: usize, value: i64 },
    /// The library wrote bytes to a stream.
    Print { stream: Shape, bytes: Vec<u8> },
    /// Outside code was called.
    Call(Visit),
    /// The function returned for the `nth` time, counted from 0.
    Return { nth: u64, value: Option<Shape> },
}

#[derive(Clone, Debug)]
pub(super) struct Event {
    pub(super) deed: Deed,
    pub(super) at: Option<Location>,
}

/// One call of outside code.
#[derive(Clone, Debug)]
pub(super) struct Visit {
    /// The function's name; for a pointer from outside, `*` and the number of its source.
    pub(super) callee: Name,
    /// What is known of it, if it is a function of the C library.
    pub(super) row: Option<&'static Row>,
    pub(super) arguments: Vec<Shape>,
    /// The arguments in a form that is the same for all that mean the same.
    pub(super) meanings: Vec<Shape>,
    /// Where the script keeps the answer.
    pub(super) answer: Source,
    pub(super) result: Value,
    /// Whether the caller takes the result.
    pub(super) is_used: bool,
    /// The value that it left in `errno`.
    pub(super) errno: Option<u64>,
    /// The positions of the arguments that it wrote through, and how many bytes.
    pub(super) written: Vec<(usize, u64)>,
}

impl Visit {
    /// The functions that could stand in for its callee.
    pub(super) fn kin(&self) -> Option<Kin> {
        self.row.and_then(Row::kin)
    }

    /// Whether an observer sees the call.
    pub(super) fn is_seen(&self) -> bool {
        self.row.is_none_or(|row| row.kin().is_some())
    }
}
