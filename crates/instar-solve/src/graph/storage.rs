//! The kinds of object that an address can belong to.

use super::Term;

/// Where an object lives, which decides what may point to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A global or function to which any pointer may point.
    Shared,
    /// A global that is only ever accessed by name.
    Named,
    /// A local variable, to which nothing pointed when the function was called.
    Frame,
    /// Read-only data with this content.
    Fixed(Term),
}
