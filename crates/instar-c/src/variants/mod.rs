//! The further configurations that a change calls for.
//!
//! A comparison holds for one configuration. A database may compile a file in several ways, and a
//! tree with no database may have changed in branches that are off. Each gives a [`Variant`], which
//! is only a proposal: what it shows is found by comparing the versions again under it.

mod branches;
mod condition;
mod entries;
mod segments;
mod variant;

pub(crate) use branches::branches;
pub(crate) use entries::entries;
pub use variant::{Branches, Lines, Variant};
