//! Everything that a program does not decide for itself.

use super::{Extent, Memory, Site, Source, Value};
use crate::{BlockId, Fault, Function, Global, Name, Named, Type};

/// Why a run ends other than by returning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It called `exit` with this status.
    Exit(u8),
    /// It called `abort`, or an `assert` failed.
    Abort,
    /// It called outside code that is declared never to return.
    Departure,
    /// A check failed.
    Crash(Fault),
    /// It gave the C library an invalid pointer, wrote to a constant, or reached code that is
    /// declared unreachable: undefined behaviour that no check announces.
    Misuse,
    /// W's input ran out.
    InputRanOut,
    /// Its state repeated with no I/O between, so it never ends.
    Hang,
    /// An assumption failed.
    Excluded,
    /// The budget ran out.
    OutOfSteps,
    /// What comes next is not known, for this reason.
    Undetermined(&'static str),
}

impl Stop {
    /// What comes next depends on a missing value.
    pub const MISSING: Stop = Stop::Undetermined("the run depends on a missing value");
    /// What comes next depends on code that is not modelled.
    pub const UNMODELLED: Stop = Stop::Undetermined("the run reaches code that is not modelled");
}

/// What a global holds when a run starts.
#[derive(Clone, Copy, Debug)]
pub enum Start {
    /// What its initialiser says, or no value if it is defined elsewhere.
    Initialiser,
    /// The bytes of a source.
    Supplied(Source),
    /// These bits, if it is a scalar.
    Number(u64),
}

/// A call of code that has neither a body nor a model.
#[derive(Clone, Copy)]
pub struct Outside<'a> {
    /// The address called.
    pub callee: Value,
    /// The arguments.
    pub arguments: &'a [Value],
    /// The type of the result, if it is used.
    pub result: Option<Type>,
    /// Where the call is made.
    pub site: Site<'a>,
}

/// Something that a search may learn from, and that has no bearing on the run. A `u64` is a hash
/// that stands for a place in the code, the same in every run.
#[derive(Clone, Copy)]
pub enum Probe<'a> {
    /// A function was entered.
    Entry(&'a Function),
    /// An edge of a branch or switch was taken.
    Edge(u64),
    /// The function that was called first went to this block.
    Block(BlockId),
    /// Some bits of the first number were picked out by the second.
    Mask(Value, Value),
    /// Two numbers were compared.
    Comparison(u64, Value, Value),
    /// The texts at two addresses are about to be compared, up to so many bytes.
    Texts([Value; 2], u64),
    /// An assumption held.
    Assumption(Site<'a>),
    /// Memory was written or freed.
    Write(Site<'a>, Extent),
    /// A field was selected in the record at an address.
    Field(Value, &'a Named),
}

/// The surroundings of a run.
pub trait World {
    /// The source of the starting value of a variable of W.
    fn variable(&mut self, name: &Name) -> Source;

    /// What a global starts with. It has no definition if the program only declares it.
    fn global(&mut self, name: &Name, definition: Option<&Global>) -> Start;

    /// The value of type `ty` that a source has at an offset. It is the same each time.
    fn supply(&mut self, memory: &mut Memory, source: Source, offset: u32, ty: Type) -> Value;

    /// W's next input.
    fn input(&mut self, site: Site<'_>) -> Result<i64, Stop>;

    /// Takes an output of W.
    fn output(&mut self, value: i64, site: Site<'_>) -> Result<(), Stop>;

    /// Takes bytes that the C library writes to a stream.
    fn print(
        &mut self,
        memory: &mut Memory,
        stream: Value,
        bytes: &[u8],
        site: Site<'_>,
    ) -> Result<(), Stop>;

    /// Plays outside code.
    fn call(&mut self, memory: &mut Memory, call: Outside<'_>) -> Result<Value, Stop>;

    /// Watches the run.
    fn probe(&mut self, _memory: &Memory, _probe: Probe<'_>) {}
}
