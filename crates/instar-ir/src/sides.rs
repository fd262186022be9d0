//! The two versions, and things that there is one of for each.

use std::ops::{Index, IndexMut};

/// One of the two versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    /// The version that is replaced.
    Old,
    /// The version that replaces it.
    New,
}

impl Side {
    /// The old one, then the new one.
    pub const BOTH: [Side; 2] = [Side::Old, Side::New];

    /// The version that this is not.
    pub fn other(self) -> Side {
        match self {
            Side::Old => Side::New,
            Side::New => Side::Old,
        }
    }
}

/// One value for each version.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Both<T> {
    /// That of the old version.
    pub old: T,
    /// That of the new version.
    pub new: T,
}

impl<T> Both<T> {
    /// Makes the old value, then the new one.
    pub fn from_fn(mut make: impl FnMut(Side) -> T) -> Both<T> {
        Both { old: make(Side::Old), new: make(Side::New) }
    }

    /// As [`Both::from_fn`], up to the first error.
    pub fn try_from_fn<E>(mut make: impl FnMut(Side) -> Result<T, E>) -> Result<Both<T>, E> {
        Ok(Both { old: make(Side::Old)?, new: make(Side::New)? })
    }

    /// Applies `make` to each.
    pub fn map<'a, U>(&'a self, mut make: impl FnMut(&'a T) -> U) -> Both<U> {
        Both { old: make(&self.old), new: make(&self.new) }
    }
}

impl<T> Both<Option<T>> {
    /// Both values, if both are there.
    pub fn both(self) -> Option<Both<T>> {
        Some(Both { old: self.old?, new: self.new? })
    }
}

impl<T> Index<Side> for Both<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Old => &self.old,
            Side::New => &self.new,
        }
    }
}

impl<T> IndexMut<Side> for Both<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Old => &mut self.old,
            Side::New => &mut self.new,
        }
    }
}
