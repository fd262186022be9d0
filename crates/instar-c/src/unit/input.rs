//! What is to be compiled, and the tokens that the parser is given for it.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use rucc_lex::{PpToken, Punct};
use rucc_session::Std;

use super::positions;
use crate::configure::{Flags, Headers, Preprocessed, Reading};
use crate::limits;
use crate::project::{Files, Project};
use crate::recollection::Subject;
use crate::syntax::Tokens;

/// One unit of one version.
pub(crate) struct Job<'a> {
    /// Its version, and then the other.
    pub projects: [&'a Project; 2],
    pub file: &'a str,
    pub label: &'a Arc<str>,
    /// What is read after the file.
    pub trailer: &'a str,
    /// The files in which differences are looked for, if any are.
    pub changed: &'a Files,
}

impl Job<'_> {
    /// What its results are kept under, when it is read with these options.
    pub(super) fn subject(&self, flags: &Flags) -> Subject {
        let (file, label, flags) = (self.file.into(), self.label.clone(), flags.clone());
        Subject { file, label, flags, has_database: self.projects[0].database.is_some() }
    }

    /// Whether its version reads as the one of an earlier reading did.
    pub(super) fn repeats(&self, earlier: &Reading) -> bool {
        Headers::repeat(self.projects, self.file, earlier)
    }

    /// Those of the files of a reading in which differences are looked for.
    pub(super) fn changed_among(&self, reading: &Reading) -> Files {
        reading.files.iter().filter_map(|file| self.changed.get(&**file)).cloned().collect()
    }

    /// Gives some work the stack that macros need, and keeps a panic to this one file.
    pub(super) fn guarded<T>(&self, work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
        let deep = || stacker::maybe_grow(limits::STACK, limits::STACK, work);
        panic::catch_unwind(AssertUnwindSafe(deep)).map_err(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str);
            let message = message.or_else(|| panic.downcast_ref::<&str>().copied());
            format!("the C front end failed on it ({})", message.unwrap_or("no reason given"))
        })?
    }
}

/// A preprocessed unit.
pub(crate) struct Input {
    pub(super) preprocessed: Preprocessed,
    pub(super) plain: Vec<PpToken>,
    pub(super) reading: Arc<Reading>,
}

impl Input {
    pub(super) fn read(job: &Job, flags: &Flags) -> Result<Input, String> {
        let (mut input, reading) = Headers::preprocess(job.projects, job.file, flags, job.trailer)?;
        let plain = positions::numbered(&mut input, job.label);
        if flags.standard.is_none() && needs_c23(&input, &plain) {
            input.standard = Std::C23;
            input.keywords = input.dialect.keywords(&mut input.interner, Std::C23);
        }
        Ok(Input { preprocessed: input, plain, reading: reading.into() })
    }
}

/// Whether `bool` or `nullptr` is used as only the latest C allows: without a declaration.
fn needs_c23(input: &Preprocessed, plain: &[PpToken]) -> bool {
    ["bool", "nullptr"].iter().filter_map(|word| input.interner.find(word)).any(|word| {
        plain.iter().position(|token| token.value == Some(word)).is_some_and(|at| {
            let tokens = Tokens::new(plain, &input.keywords);
            !tokens.is_tag_keyword(at.wrapping_sub(1))
                && !tokens.is(at + 1, Punct::Eq)
                && !tokens.items().iter().flat_map(|item| &item.declarators).any(|d| d.name == word)
        })
    })
}
