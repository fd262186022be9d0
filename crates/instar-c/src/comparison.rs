//! Two versions side by side.

use std::sync::Arc;

use instar_ir::{Module, Name, Program};

use crate::{Difference, Error, Note, Settings, Side, Tree};

/// Two versions of a C program and what differs between them.
pub struct Comparison {
    versions: [Module; 2],
}

impl Comparison {
    /// The stack that a thread needs to open a comparison or to ask its programs for definitions.
    pub const STACK: usize = 256 << 20;

    /// Reads both trees and finds their differences, in parallel on the current rayon pool.
    pub fn open(old: &Tree, _new: &Tree, _settings: &Settings) -> Result<Comparison, Error> {
        Err(Error::NoSources { tree: old.to_string() })
    }

    /// One version.
    pub fn program(&self, side: Side) -> &dyn Program {
        &self.versions[side as usize]
    }

    /// The definitions that differ, by file and line.
    pub fn differences(&self) -> &[Difference] {
        &[]
    }

    /// How the sources were configured, and which files could not be read.
    pub fn notes(&self) -> &[Note] {
        &[]
    }

    /// The text of a file that a place or a location names, as UTF-8 with `\n` line ends.
    pub fn source(&self, _side: Side, _file: &str) -> Option<Arc<str>> {
        None
    }

    /// The function that `identifier` or `file:identifier` names in both versions. Its status is
    /// `Changed` or `Affected` even if its own definition is the same in both.
    pub fn entry(&self, name: &str) -> Result<Difference, Error> {
        Err(Error::NoEntry { tree: String::new(), name: name.into() })
    }

    /// The functions of the new version that mention this function or global, in a fixed order.
    pub fn callers(&self, _name: &str) -> Vec<Name> {
        Vec::new()
    }
}

impl Tree {
    /// The decoded text of a file at the root of the tree, such as `instar.toml`, if it is there.
    pub fn read(&self, _file: &str) -> Result<Option<String>, Error> {
        Ok(None)
    }
}
