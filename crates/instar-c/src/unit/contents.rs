//! What is kept of a translation unit once it is compiled.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Location, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Defined, Usage};
use crate::configure::Reading;
use crate::digest::Digest;
use crate::interface::{Declarations, Symbols};

/// What is kept of a translation unit.
#[derive(Debug, Default)]
pub(crate) struct Unit {
    /// What its static names start with.
    pub label: Arc<str>,
    /// The file that was compiled.
    pub file: Arc<str>,
    /// How long it is, with its includes and macros expanded.
    pub tokens: usize,
    pub definitions: BTreeMap<Name, Defined>,
    /// The values of the named constants that it knows, by [`crate::lower::constant_key`].
    pub constants: FxHashMap<Digest, u64>,
    /// The tags that files of the tree give a body in it.
    pub tags: FxHashSet<Digest>,
    /// What its code does with each global.
    pub usage: FxHashMap<Name, Usage>,
    /// The definitions that refer to each name. One without a body counts by its identifiers.
    pub(super) users: FxHashMap<Digest, Vec<Name>>,
    /// The identifiers in code that could not be lowered, which may do anything with them.
    pub obscure: FxHashSet<Digest>,
    /// What could not be understood and is no definition.
    pub leftovers: Vec<Leftover>,
    /// The second names that it gives, each with the identifier that it stands for.
    pub aliases: BTreeMap<Name, Name>,
    /// Why none of it could be read.
    pub failure: Option<String>,
    /// The headers that were not found.
    pub missing: Vec<String>,
    /// Whether it says, by `#error` or by its headers, that it is not for this machine.
    pub foreign: bool,
    /// How many `#error` lines it meets.
    pub refusals: usize,
    pub reading: Arc<Reading>,
    pub symbols: Symbols,
    /// What it offers to those who include it; nothing unless it is a header.
    pub declarations: Declarations,
}

/// Text of the tree that has no meaning here, and so matters if it changes.
#[derive(Debug)]
pub(crate) struct Leftover {
    pub at: Location,
    pub reason: String,
    pub digest: Digest,
    /// Whether it is no C at all.
    pub syntax: bool,
}

impl Unit {
    /// The definitions that may refer to `name`, which the source calls `identifier`.
    pub(crate) fn users(&self, name: &str, identifier: &str) -> BTreeSet<&Name> {
        let keys = [Digest::of(name), Digest::of("word").then(Digest::of(identifier))];
        let unread = self.failure.iter().flat_map(|_| self.definitions.keys());
        keys.iter().filter_map(|key| self.users.get(key)).flatten().chain(unread).collect()
    }

    /// Whether code that was not understood, or that has another name for it, may define or use
    /// `identifier`.
    pub(crate) fn obscures(&self, identifier: &str) -> bool {
        self.failure.is_some()
            || self.obscure.contains(&Digest::of(identifier))
            || self.aliases.values().any(|target| **target == *identifier)
    }
}
