//! Where a preprocessor stands in one unit.
//!
//! Tokens wait on one stack and are made on another. The unit's output lies at the bottom of the
//! second, and whatever is being worked out lies above it, so one limit bounds them all.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use rucc_base::Symbol;
use rucc_diag::{BytePos, SourceBytes, SourceMap, Span};
use rucc_gnu::Kind;
use rucc_lex::{Options, PpTokenKind, TokenFlags};
use rucc_pp::Predef;
use rucc_session::{FileSystem, Preinclude, SearchPath};
use rucc_target::TargetInfo;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lexicon::Lexicon;
use super::macros::Macro;
use super::text::Text;
use super::token::{Token, spacing};
use crate::limits;

/// The compiler that reads a unit.
pub(crate) struct Setup<'a> {
    pub lexicon: &'a Arc<Lexicon>,
    pub files: &'a dyn FileSystem,
    pub search: &'a SearchPath,
    pub target: &'a TargetInfo,
    pub predefined: &'a Predef,
    pub lexing: Options,
    /// `-include` and `-imacros`
    pub forced: &'a [Preinclude],
}

/// Something that a compiler would stop at.
#[derive(Debug)]
pub(crate) struct Fault {
    pub at: BytePos,
    pub trouble: Trouble,
}

/// What is wrong.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    /// This header was not found.
    Missing(String),
    /// `#error`
    Refused,
    /// The text is no C.
    Malformed(String),
    /// The unit was given up, for this reason.
    Fatal(String),
}

/// The result of a step that may give up the unit.
pub(super) type Step<T = ()> = Result<T, Box<Fault>>;

pub(super) fn fatal(at: Span, reason: String) -> Box<Fault> {
    Box::new(Fault { at: at.lo, trouble: Trouble::Fatal(reason) })
}

/// What a name means to the preprocessor.
#[derive(Clone, Debug)]
pub(super) enum Meaning {
    /// A macro, and where its file starts.
    Macro(Arc<Macro>, BytePos),
    Builtin(Builtin),
}

/// A macro that no text defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Builtin {
    File,
    FileName,
    BaseFile,
    Line,
    IncludeLevel,
    Counter,
    Pragma,
    HasInclude,
    HasIncludeNext,
    Has(Kind),
}

/// The macros that are defined.
#[derive(Debug, Default)]
pub(super) struct Table {
    /// For each symbol, one more than its place among the meanings, or 0.
    places: Vec<u32>,
    /// Each with whether it is being expanded.
    meanings: Vec<(Meaning, bool)>,
}

impl Table {
    pub(super) fn place(&self, name: Symbol) -> Option<usize> {
        (*self.places.get(name.raw() as usize)? as usize).checked_sub(1)
    }

    pub(super) fn get(&self, name: Symbol) -> Option<&Meaning> {
        Some(self.at(self.place(name)?))
    }

    pub(super) fn at(&self, place: usize) -> &Meaning {
        &self.meanings[place].0
    }

    pub(super) fn is_busy(&mut self, place: usize) -> &mut bool {
        &mut self.meanings[place].1
    }

    pub(super) fn set(&mut self, name: Symbol, meaning: Option<Meaning>) {
        let index = name.raw() as usize;
        if index >= self.places.len() {
            self.places.resize(index + 1, 0);
        }
        self.places[index] = meaning.map_or(0, |meaning| {
            self.meanings.push((meaning, false));
            self.meanings.len() as u32
        });
    }

    pub(super) fn names(&self) -> impl Iterator<Item = Symbol> {
        (0..).zip(&self.places).filter(|&(_, &at)| at > 0).map(|(raw, _)| Symbol::from_raw(raw))
    }
}

/// A file that was found.
pub(super) struct Header {
    pub name: String,
    pub bytes: SourceBytes,
    pub text: Arc<Text>,
    pub folder: Option<Rc<Path>>,
    /// Where in the search path `#include_next` goes on.
    pub next: usize,
}

/// What is looked for: a name, the folder that comes first, and where in the search path to go on.
pub(super) type Search = (Symbol, Option<Rc<Path>>, usize);

/// A file that is being read.
pub(super) struct Frame {
    pub header: Rc<Header>,
    /// Where it starts among the positions of the unit.
    pub start: BytePos,
    /// What is left of the current run of code.
    pub code: Range<usize>,
    pub next_line: usize,
}

/// A macro that is being expanded.
pub(super) struct Busy {
    /// Its place in the table.
    pub place: usize,
    /// How many waiting tokens are not its own.
    pub below: usize,
    /// The space before an empty argument at its end.
    pub trailing: TokenFlags,
}

/// What lies below these heights of the stacks belongs to an outer piece of work.
#[derive(Clone, Copy)]
pub(super) struct Floor {
    pub waiting: usize,
    pub busy: usize,
    /// How many pieces of work there are around this one.
    pub depth: usize,
}

pub(super) struct Preprocessor<'a> {
    pub setup: &'a Setup<'a>,
    pub sources: SourceMap,
    pub faults: Vec<Fault>,
    pub macros: Table,
    pub frames: Vec<Frame>,
    /// The tokens that come before the rest of the file, the first one last.
    pub waiting: Vec<Token>,
    pub busy: Vec<Busy>,
    pub floor: Floor,
    pub made: Vec<Token>,
    /// The space that came before a macro which left nothing.
    pub owed: TokenFlags,
    /// The word `defined`, while a condition is expanded.
    pub defined: Option<Symbol>,
    pub found: FxHashMap<Search, Option<Rc<Header>>>,
    /// The files that said `#pragma once`.
    pub once: FxHashSet<String>,
    pub pushed: FxHashMap<Symbol, Vec<Option<Meaning>>>,
    /// The `#pragma GCC target` lines in force, and those that were pushed.
    pub targets: (String, Vec<String>),
    pub counter: u32,
    /// The stem of each name or string that has a place in it.
    pub stems: FxHashMap<Symbol, Symbol>,
    pub inclusions: usize,
    /// How many tokens have been moved.
    pub work: usize,
}

impl Preprocessor<'_> {
    pub(super) fn complain(&mut self, at: Span, message: impl Into<String>) {
        self.faults.push(Fault { at: at.lo, trouble: Trouble::Malformed(message.into()) });
    }

    /// Counts tokens that are about to be made.
    pub(super) fn spend(&mut self, tokens: usize, at: Span) -> Step {
        self.work += tokens + 1;
        let (limit, what) = if self.work > limits::WORK {
            (limits::WORK, "steps")
        } else if self.made.len() + self.waiting.len() + tokens > limits::TOKENS {
            (limits::TOKENS, "tokens")
        } else {
            return Ok(());
        };
        Err(fatal(at, format!("its includes and macros expand past the limit of {limit} {what}")))
    }

    /// Some tokens as they are written, with one space wherever there is any between them. In a
    /// string, quotes and backslashes are escaped.
    pub(super) fn spell(&self, tokens: &[Token], in_string: bool) -> String {
        let (words, mut text) = (self.setup.lexicon.words(), String::new());
        for token in tokens {
            if !text.is_empty() && spacing(token.flags) != TokenFlags::EMPTY {
                text.push(' ');
            }
            let spelling = token.value.map_or("", |value| words.resolve(value));
            match token.kind {
                PpTokenKind::Punct(punct) => text.push_str(punct.as_str()),
                PpTokenKind::StringLit | PpTokenKind::CharConst if in_string => {
                    text.push_str(&escaped(spelling));
                }
                _ => text.push_str(spelling),
            }
        }
        text
    }
}

/// A text as it stands between the quotes of a string.
pub(super) fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"")
}

/// What stands between the quotes of a string, with [`escaped`] undone.
pub(super) fn unquoted(literal: &str) -> Option<String> {
    let inner = literal.split_once('"')?.1.strip_suffix('"')?;
    Some(inner.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\"))
}
