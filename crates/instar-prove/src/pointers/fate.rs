//! What can become of a pointer.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Location, Name};

/// Something that pointers are followed to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Object {
    /// What the parameter at this position points to.
    Parameter(usize),
    /// All that can be reached from there through further pointers.
    Within(usize),
    /// One of the variables of the function's fine print.
    Variable(usize),
    /// What `alloca` gives.
    Scratch,
    /// Any of the slots that hold records on their way to and from calls.
    Temporary,
    /// The one that a question is about.
    Watched,
}

/// What a function may do with the pointers to one object.
#[derive(Clone, Debug, Default)]
pub(super) struct Fate {
    pub is_returned: bool,
    /// Whether one is left in memory that other code can reach.
    pub is_kept: bool,
    /// The parameters in whose objects one is left.
    pub kept_in: BTreeSet<usize>,
    pub is_written: bool,
    /// Whether one is given to code that cannot be seen.
    pub is_lent: bool,
    /// Whether one may have lost its `const`.
    pub is_unqualified: bool,
}

/// What a function does with all its pointers.
#[derive(Clone, Debug, Default)]
pub(super) struct Fates {
    pub objects: BTreeMap<Object, Fate>,
    pub dangling: Vec<Dangling>,
}

/// A place where a pointer may outlive its variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dangling {
    /// The variable; empty for a compound literal.
    pub name: Name,
    /// Its size, if that is fixed.
    pub size: Option<u64>,
    /// Whether it is the return that ends its life, so that only a caller can come to harm.
    pub is_left_behind: bool,
    /// The use, or the return.
    pub at: Location,
}

impl Dangling {
    /// Whether it can be the same risk in another version, where names may differ.
    pub fn is_like(&self, other: &Dangling) -> bool {
        self.is_left_behind == other.is_left_behind
            && (self.name == other.name || self.size == other.size)
    }
}
