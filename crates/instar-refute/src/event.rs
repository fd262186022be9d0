//! What a run does that an observer sees.

use instar_ir::run::{Source, Value};
use instar_ir::{Location, Name};

use super::libc::Known;
use super::shape::Shape;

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
    pub(super) known: Option<Known>,
    pub(super) arguments: Vec<Shape>,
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
