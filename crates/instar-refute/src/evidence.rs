//! What a witness shows, in the words of the source. Everything here was seen in a replay of both
//! versions as they were written.

use std::fmt;

use instar_ir::{Location, Name};

use super::recipe::{Recipe, Unreproducible};

/// An execution on which two versions differ.
#[derive(Clone, Debug)]
pub struct Witness {
    /// Where the old version stands when they first differ.
    pub old_at: Option<Location>,
    /// Where the new version stands then.
    pub new_at: Option<Location>,
    /// What both were given, and what each did.
    pub evidence: Evidence,
    pub(crate) merit: crate::merit::Merit,
}

/// A witness's content, which depends on the language.
#[derive(Clone, Debug)]
pub enum Evidence {
    /// A run of two W programs.
    Dialogue(Dialogue),
    /// A call of two C functions.
    Invocation(Box<Invocation>),
}

/// The input of two W programs, and the trace of each.
#[derive(Clone, Debug)]
pub struct Dialogue {
    /// The input.
    pub inputs: Vec<i64>,
    /// The starting values of variables that have none. `a` stands for every element of an array,
    /// and `a[2]` then overrides one.
    pub initial: Vec<(String, i64)>,
    /// What the old version did.
    pub old: Trace,
    /// What the new version did.
    pub new: Trace,
}

/// What a W program did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    /// Its I/O sequence.
    pub transfers: Vec<Transfer>,
    /// How the trace ends.
    pub ending: Ending,
}

/// One step of an I/O sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    /// A value was read.
    Input(i64),
    /// A value was written.
    Output(i64),
}

/// How a [`Trace`] ends. It displays as a phrase such as `crashes: a zero divisor`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The program ended normally.
    Normal,
    /// It crashed, for this reason.
    Crash(String),
    /// It asked for more input than there was.
    InputRanOut,
    /// It entered a loop that provably never ends or writes.
    Hang,
    /// It went on; the trace is cut after the difference.
    Cut,
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ending::Normal => f.write_str("ends normally"),
            Ending::Crash(why) => write!(f, "crashes: {why}"),
            Ending::InputRanOut => f.write_str("runs out of input"),
            Ending::Hang => f.write_str("loops forever"),
            Ending::Cut => f.write_str("goes on"),
        }
    }
}

/// The surroundings of one call of a C function, and the first thing that the versions do differently.
#[derive(Clone, Debug)]
pub struct Invocation {
    /// The function called.
    pub function: Name,
    /// Its arguments, under the names of its parameters.
    pub arguments: Vec<Binding>,
    /// The memory that was read, under names such as `p->len`, `*p` or `count`.
    pub memory: Vec<Binding>,
    /// The results of calls to outside code in order, under names such as `read()`.
    pub results: Vec<Binding>,
    /// What kind of thing differs first.
    pub aspect: Aspect,
    /// What the old version does there, as a phrase: `returns 3`, `leaves p->len = 4`, `calls close(3)`.
    pub old: String,
    /// What the new version does there.
    pub new: String,
    pub(super) recipe: Result<Recipe, Unreproducible>,
}

/// A place and its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The place, as C would write it.
    pub place: String,
    /// Its value.
    pub value: Datum,
    /// Whether the difference depends on it. If not, other values that were tried show the same.
    pub matters: bool,
}

/// A value in a witness. It displays as C would write it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Datum {
    /// An integer.
    Integer(i128),
    /// Anything else: `1.5`, `NULL`, `"text"`, `&count`.
    Other(String),
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Datum::Integer(number) => number.fmt(f),
            Datum::Other(text) => text.fmt(f),
        }
    }
}

/// What a caller can observe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    /// The value returned.
    Result,
    /// Memory that outlives the call.
    Store,
    /// A call to outside code.
    Call,
    /// Bytes written to a stream.
    Output,
    /// Whether the call returns, exits, crashes or hangs.
    Ending,
}

impl Aspect {
    /// One lower-case word for reports.
    pub fn name(self) -> &'static str {
        match self {
            Aspect::Result => "result",
            Aspect::Store => "store",
            Aspect::Call => "call",
            Aspect::Output => "output",
            Aspect::Ending => "ending",
        }
    }
}
