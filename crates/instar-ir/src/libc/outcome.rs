//! What a function returns when it succeeds, and how it says that it did not.

use super::values::{Record, Span};

/// The result of a call that succeeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    /// There is none.
    Nothing,
    /// It does not return, but ends the program.
    Never,
    /// It does not return, but the program goes on elsewhere.
    Elsewhere,
    /// A value of which the table says no more.
    Value,
    /// One of these numbers. It may give others too, but each of these is sure to be possible.
    Among(&'static [Span]),
    /// The argument at this position. A call fails if that is a negative number.
    Argument(usize),
    /// A number that is zero just if its two strings match.
    Order,
    /// How many bytes of its buffer it handled.
    Count,
    /// The length of the text that its format makes.
    Length,
    /// How many conversions of its format it made.
    Converted,
    /// A pointer to an object outside the program.
    Object(&'static Record),
    /// The child that it waited for; 0 only under `WNOHANG`, in the argument at this position.
    Child(usize),
    /// How many of the descriptors that it watches are ready.
    Ready,
    /// Whether its stream has this indicator set.
    Flag(Indicator),
    /// The descriptor of its stream.
    Underlying,
}

impl Gives {
    /// Just 0.
    pub const ZERO: Gives = Gives::Among(&[Span::only(0)]);
    /// 0 or 1.
    pub const TRUTH: Gives = Gives::Among(&[Span::new(0, 1)]);
    /// A new descriptor, while the standard ones are open.
    pub const FD: Gives = Gives::Among(&[Span::new(3, 1023)]);
    /// A value of `unsigned char`.
    pub const BYTE: Gives = Gives::Among(&[Span::new(0, 255)]);
    /// An `int` that is not negative.
    pub const NATURAL: Gives = Gives::Among(&[Span::new(0, i32::MAX as i128)]);
    /// The number of a process.
    pub const PID: Gives = Gives::Among(&[Span::new(2, 32767)]);
    /// A pointer to bytes that may hold anything.
    pub const OBJECT: Gives = Gives::Object(&Record { size: 0, fields: &[] });
}

/// Why a stream gives no more input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indicator {
    /// It has come to its end.
    End,
    /// A read has failed.
    Error,
}

/// How a call says that it failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// It does not.
    Never,
    /// It returns -1, or for `mmap` and `signal` that as a pointer, and sets `errno`.
    MinusOne,
    /// It returns null and sets `errno`.
    Null,
    /// It returns null because there is no such thing, and need not set `errno`.
    NotFound,
    /// It returns `EOF` or null at the end of its input; after an error it sets `errno` too.
    End,
    /// It returns fewer items than were asked for.
    Short,
    /// It returns the number of the error, and 0 if there is none.
    ErrorNumber,
    /// It only sets `errno`; its result may look like any other.
    Errno,
}
