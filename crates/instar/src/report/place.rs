//! Lines of the two versions.

use std::fmt;

use instar_c::Side;
use schemars::JsonSchema;
use serde::Serialize;

use super::vocabulary::Version;

/// A line in each version.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Places {
    /// The line in the old version.
    pub old: Option<Place>,
    /// The line in the new version.
    pub new: Option<Place>,
}

/// A line of a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Place {
    /// The file.
    pub file: String,
    /// The line, counted from 1.
    pub line: u32,
}

/// The lines of a definition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Span {
    /// The name that this version gives it.
    pub name: String,
    /// The file.
    pub file: String,
    /// The first line, counted from 1.
    pub line: u32,
    /// The last line.
    pub last_line: u32,
}

/// Source text that only one version has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Edit {
    /// That version.
    pub version: Version,
    /// Where it starts.
    #[serde(flatten)]
    pub at: Place,
    /// The text, on one line.
    pub text: String,
}

impl Places {
    pub(super) fn of(
        old: &Option<instar_ir::Location>,
        new: &Option<instar_ir::Location>,
    ) -> Places {
        let [old, new] = [old, new].map(|at| {
            let known = at.as_ref().filter(|at| at.line > 0);
            known.map(|at| Place { file: at.file.to_string(), line: at.line })
        });
        Places { old, new }
    }

    pub(crate) fn on(&self, side: Side) -> Option<&Place> {
        if side == Side::Old { self.old.as_ref() } else { self.new.as_ref() }
    }
}

impl Span {
    pub(crate) fn has(&self, line: u32) -> bool {
        (self.line..=self.last_line).contains(&line)
    }

    pub(super) fn start(&self) -> Place {
        Place { file: self.file.clone(), line: self.line }
    }
}

impl From<&instar_c::Place> for Span {
    fn from(place: &instar_c::Place) -> Span {
        Span {
            name: place.identifier.to_string(),
            file: place.file.to_string(),
            line: place.first_line,
            last_line: place.last_line,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}
