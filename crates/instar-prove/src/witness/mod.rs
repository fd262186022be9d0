//! Counterexamples: found by running both versions, shrunk, and replayed.

mod evidence;
mod reproducer;

use instar_ir::{Location, Name, Program};

pub use evidence::{
    Aspect, Binding, Datum, Dialogue, Ending, Evidence, Invocation, Trace, Transfer, Witness,
};
pub use reproducer::{Build, Unreproducible, reproducer};

/// What a search is about.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    /// The function to run.
    pub function: &'a Name,
    /// The old and the new version as they were written.
    pub written: [&'a dyn Program; 2],
    /// Both with the assumptions built in. A witness passes every `Assume` and differs here too.
    pub assumed: [&'a dyn Program; 2],
    /// Globals, or variables of W, that start with the value that an assumption gives them.
    pub settings: &'a [(Name, u64)],
    /// Whether a callee that both versions call alike answers for itself.
    pub modular: bool,
    /// Multiplies the budget.
    pub effort: u32,
}

/// Values that a solver's model suggests for one run. Whatever is left out is free.
#[derive(Clone, Debug, Default)]
pub struct Hint {
    /// Arguments by position.
    pub arguments: Vec<(usize, u64)>,
    /// W's input.
    pub inputs: Vec<i64>,
    /// Memory and W's variables at the start: place, size in bytes, and value.
    pub memory: Vec<(Place, u8, u64)>,
    /// Results of calls, in the order in which they are made.
    pub results: Vec<(Name, u64)>,
}

/// A place in the initial state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// A byte offset in a global, or in a variable of W.
    Variable(Name, i64),
    /// A byte offset from the address that an argument holds.
    Argument(usize, i64),
    /// A byte offset from the address that another place holds.
    Through(Box<Place>, i64),
}

/// Searches with boundary values, constants from the source and coverage.
pub fn search(_question: &Question<'_>) -> Option<Witness> {
    None
}

/// Tries a few runs that follow a hint.
pub fn follow(_question: &Question<'_>, _hint: &Hint) -> Option<Witness> {
    None
}

/// Whether some run of W's `assumed` versions meets all assumptions and passes an `Assume` on each
/// of these lines of the new version.
pub fn can_pass(_question: &Question<'_>, _lines: &[Location]) -> bool {
    false
}
