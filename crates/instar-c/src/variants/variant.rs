//! What is proposed.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::{Settings, Side};

/// Another configuration in which some units are to be compared.
#[derive(Clone, Debug)]
pub struct Variant {
    /// What a report calls it.
    pub name: String,
    /// The settings that make it.
    pub settings: Settings,
    /// The changed code that it is meant to turn on.
    pub reaches: Vec<Lines>,
    /// The macros that it defines to that end.
    pub defines: Vec<String>,
}

/// What can be done about the changes in branches that are off.
#[derive(Clone, Debug, Default)]
pub struct Branches {
    /// The configurations that turn some of them on.
    pub variants: Vec<Variant>,
    /// The changed code that none of them reaches.
    pub beyond: Vec<Lines>,
}

/// Some lines of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lines {
    /// The version that has them.
    pub side: Side,
    /// The file, relative to the root of its tree.
    pub file: Arc<str>,
    /// The lines, counted from 1.
    pub lines: RangeInclusive<u32>,
}

impl Lines {
    /// Whether any of them is one of these lines of a file.
    pub fn meet(&self, file: &str, first: u32, last: u32) -> bool {
        *self.file == *file && *self.lines.start() <= last && first <= *self.lines.end()
    }
}
