//! What a file includes and which names it may have, from one glance at its bytes.
//!
//! Every file of a program is skimmed, so a skim is many times cheaper than an outline and holds
//! no text. It errs towards more: where it says no, so does the outline.

use crate::digest::Digest;

/// A file, seen at a glance.
#[derive(Debug, Default)]
pub(crate) struct Skim {
    pub includes: Vec<Include>,
    /// Whether a macro gives the name of a file to include.
    pub computes_include: bool,
    /// Whether a macro may stand at its file scope, and define something.
    pub invokes: bool,
    /// Whether there was no text to skim.
    pub is_unreadable: bool,
    /// The words in its conditionals, each before a space.
    pub(super) tested: String,
    pub rewrites: Vec<Rewrite>,
    /// The words that its macros paste to others, each before a space.
    pub(super) pasted: String,
    /// The names of `.c` files that stand in its macros, each before a new line.
    pub(super) c_files: String,
    /// A Bloom filter of its words, by their roles. If it is empty, it holds every word.
    filter: Box<[u64]>,
    /// Whether its brackets pair only under some conditions, so that its file scope is not known.
    pub(super) is_irregular: bool,
}

/// An `#include` line.
#[derive(Debug)]
pub(crate) struct Include {
    pub name: String,
    pub angled: bool,
}

impl Include {
    pub(super) fn read(text: &str) -> Option<Include> {
        let angled = text.starts_with('<');
        let name = text.strip_prefix(['<', '"'])?.split(['>', '"', '\n']).next()?;
        Some(Include { name: name.to_owned(), angled })
    }
}

/// A `#define` that has words after its name.
#[derive(Debug)]
pub(crate) struct Rewrite {
    pub name: Digest,
    pub words: Box<[Digest]>,
    /// Whether it stands under an `#if` other than the file's guard.
    pub is_conditional: bool,
    /// Whether it pastes tokens together.
    pub pastes: bool,
}

/// What a file may do with a word.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    /// It has it outside comments and literals.
    Spelled,
    /// It defines a function or variable of that name.
    Defined,
    /// It defines a macro of that name.
    Macro,
    /// It gives it to a macro that stands at file scope.
    Invoked,
    /// It has it in a string.
    Quoted,
}

/// The cell of a word in a filter of so many, and its bits there.
fn bits(word: Digest, role: Role, cells: usize) -> (usize, u64) {
    let hash = word.0.rotate_left(13 * role as u32);
    let bit = |nth: u32| 1 << (hash >> (6 * nth) & 63);
    ((((hash >> 32) * cells as u64) >> 32) as usize, bit(0) | bit(1) | bit(2) | bit(3) | bit(4))
}

impl Skim {
    /// The skim of a text of this length, with nothing in it yet.
    pub(super) fn blank(length: usize) -> Skim {
        Skim { filter: vec![0; length / 64 + 4].into(), ..Skim::default() }
    }

    /// Whether the file may have a word in this role.
    pub(crate) fn may_have(&self, word: Digest, role: Role) -> bool {
        let is_unknown = self.is_irregular && matches!(role, Role::Defined | Role::Invoked);
        let (cell, bits) =
            bits(word, if is_unknown { Role::Spelled } else { role }, self.filter.len());
        self.filter.get(cell).is_none_or(|cell| cell & bits == bits)
    }

    /// The words that its macros paste to others.
    pub(crate) fn pasted(&self) -> impl Iterator<Item = &str> {
        self.pasted.split_terminator(' ')
    }

    /// The last parts of the names of `.c` files that stand in its macros.
    pub(crate) fn c_files(&self) -> impl Iterator<Item = &str> {
        self.c_files.lines()
    }

    /// A number that grows with the length of the file.
    pub(crate) fn weight(&self) -> usize {
        self.filter.len()
    }

    /// The names that its conditionals test.
    pub(crate) fn tested(&self) -> impl Iterator<Item = &str> {
        self.tested.split_terminator(' ')
    }

    pub(super) fn add(&mut self, word: Digest, role: Role) {
        let (cell, bits) = bits(word, role, self.filter.len());
        self.filter[cell] |= bits;
    }
}
