//! One translation unit: preprocessed, checked, lowered, and then forgotten but for its definitions.
//!
//! Names in a unit do not depend on any other unit. An external one is its identifier and any
//! other starts with the unit's label, so a unit that did not change serves both versions.

mod attributes;
mod collect;
mod compile;
mod contents;
mod context;
mod defined;
mod input;
mod likeness;
mod phrase;
mod positions;
mod slice;
mod stream;
mod typing;
mod unknown;
mod usage;

pub(crate) use contents::Unit;
pub(crate) use defined::{Body, Defined};
pub(crate) use input::Job;
pub(crate) use likeness::Likeness;
pub(crate) use stream::Stream;
pub(crate) use usage::Usage;
