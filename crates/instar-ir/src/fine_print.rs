//! What C says of a function besides its steps: how long its variables live, what its attributes
//! ask for or promise, and what it leaves to the compiler.
//!
//! None of this changes a run on the interpreter, but all of it can change a compiled program.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::{BlockId, Expr, LocalId, Location, Name, Origin, SlotId};

/// The fine print of one function. It describes the blocks as they were written, so it is stale in
/// a copy whose statements were moved.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FinePrint {
    /// Its variables in memory and its compound literals.
    pub variables: Vec<Automatic>,
    /// Its attributes, and those of the functions and types that it mentions.
    pub attributes: Vec<Attribute>,
    /// Where it has operands that the compiler may evaluate in any order, and one has an effect.
    pub unordered: Origin<Vec<Unordered>>,
    /// Where an initialiser leaves the padding of a record to the compiler, by the record's size.
    pub padded: Origin<Vec<(u64, Location)>>,
    /// Whether it turns a pointer to `const` into one through which it could write.
    pub drops_const: Origin<bool>,
    /// Whether it is weak, so that a call of it may reach a client's definition instead.
    pub is_replaceable: Origin<bool>,
    /// What it reads that has the type of an enumeration, with the labels and their values.
    pub enumerated: Origin<BTreeMap<Holder, Vec<(Name, i128)>>>,
}

/// Where a function finds a value. Functions and globals go by their identifiers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    /// In one of its locals.
    Local(LocalId),
    /// In a field, as in `session.state`.
    Field(Name),
    /// In a global, or in any element of it.
    Global(Name),
    /// In the result of a function.
    Result(Name),
}

/// An object with automatic storage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Automatic {
    /// The name in the source; empty for a compound literal.
    pub name: Origin<Name>,
    /// A slot, or the local that holds the address of an array of variable length.
    pub address: Expr,
    /// The code in which it lives, in order, unless that is all. A terminator counts as the last
    /// statement of its block.
    pub life: Option<Vec<(BlockId, Range<usize>)>>,
    /// What its address is a multiple of.
    pub alignment: Alignment,
    /// Whether it is `const`.
    pub is_const: bool,
    /// Where it is declared.
    pub at: Origin<Location>,
}

impl Automatic {
    /// Whether it exists at a statement.
    pub fn lives_at(&self, block: BlockId, index: usize) -> bool {
        self.life.as_ref().is_none_or(|life| {
            let next = life.partition_point(|(b, range)| (*b, range.end) <= (block, index));
            life.get(next).is_some_and(|(b, range)| *b == block && range.contains(&index))
        })
    }
}

/// What the address of a variable is a multiple of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alignment {
    /// That number.
    pub bytes: u64,
    /// Whether the source asks for it, where an ordinary type would do with less.
    pub is_asked: bool,
}

/// An attribute, a qualifier, or a pragma that is in force.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    /// What it can do.
    pub force: Force,
    /// The identifier of the callee or type that has it, unless the function itself does.
    pub subject: Option<Name>,
    /// How it is written, as in `nonnull(1)`.
    pub text: Name,
    /// Where.
    pub at: Origin<Location>,
}

/// What an [`Attribute`] can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Force {
    /// It is not known to be harmless, so it is part of the meaning of the code under it.
    Meaning,
    /// It gives a constructor or a destructor its turn.
    Turn,
    /// It is the symbol to which a header of the system redirects a function.
    Symbol,
    /// It lets the compiler drop or merge calls: `const` and `pure`.
    Purity,
    /// It lets the compiler take something else for granted, as `nonnull` does.
    Promise,
    /// It allows an access that would be undefined without it, as `may_alias` does.
    Licence,
}

/// Operands with no order between them.
#[derive(Clone, Debug)]
pub struct Unordered {
    /// What each does.
    pub operands: Vec<Footprint>,
    /// A variable that one changes and another uses.
    pub contested: Option<Name>,
    /// Where they stand.
    pub at: Location,
}

/// What evaluating an operand involves.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// The functions that it calls. One that is called through a pointer has the empty name.
    pub calls: Vec<Name>,
    /// Whether it reads memory that a call could write.
    pub reads: bool,
}

/// Something that holds at one place in the code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    /// The bytes of a slot are missing again, as its declaration is reached once more.
    Renew(SlotId),
    /// The variadic argument in the cell at this address was passed in this way.
    Takes(Expr, Passing),
    /// A pragma or qualifier that is not modelled bears on what follows. It equals only itself.
    Directive(Name),
}

/// The ways to pass an argument. Each has registers or a place of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// As an integer or an address.
    Word,
    /// As a `double`.
    Float,
    /// As a record or a wide number of this size.
    Bytes(u64),
}
