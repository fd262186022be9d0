//! Handles for values, and their sorts.

/// A value in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub(super) u32);

impl Term {
    /// The condition that never holds.
    pub const FALSE: Term = Term(0);
    /// The condition that always holds.
    pub const TRUE: Term = Term(1);

    /// The term that was made after this one.
    pub fn next(self) -> Term {
        Term(self.0 + 1)
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<bool> for Term {
    fn from(truth: bool) -> Term {
        Term(truth.into())
    }
}

/// What kind of value a term has. Floats and addresses are bit patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// A condition.
    Truth,
    /// A word of this many bits.
    Bits(u8),
    /// A map from addresses to bytes.
    Memory,
}

impl Sort {
    /// The sort of pointers.
    pub const ADDRESS: Sort = Sort::Bits(64);
}
