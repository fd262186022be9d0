//! The steps from a file to its unit. Whatever goes wrong, there is a unit in the end.

use std::sync::Arc;
use std::thread;

use rucc_lex::{Keyword, Punct};
use rucc_session::Std;

use super::contents::{Leftover, Unit};
use super::{Body, Defined, Stream, collect, stream, typing, unknown, usage};
use crate::configure::{Flags, Headers, Preprocessed, platform};
use crate::digest::Digest;
use crate::interface::{Declarations, Symbols};
use crate::limits;
use crate::project::Project;
use crate::syntax::{Item, Shape, Tokens};

/// Headers that only other kinds of machine have.
const FOREIGN_HEADERS: [&str; 12] = [
    "windows.h",
    "winsock.h",
    "winsock2.h",
    "io.h",
    "direct.h",
    "conio.h",
    "dos.h",
    "os2.h",
    "starlet.h",
    "mach/",
    "corefoundation/",
    "android/",
];

impl Unit {
    /// Compiles `file` of the first project with `trailer` after it. This never fails or panics.
    pub(crate) fn compile(
        projects: [&Project; 2],
        file: &str,
        label: &Arc<str>,
        trailer: &str,
    ) -> Unit {
        // A thread of its own gives the parser its stack and keeps a panic to this one file.
        let outcome = thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(limits::STACK);
            let work = builder.spawn_scoped(scope, || Unit::read(projects, file, label, trailer));
            work.map_err(|error| format!("no thread could be started for it: {error}"))?
                .join()
                .map_err(|panic| {
                    let message = panic.downcast_ref::<String>().map(String::as_str);
                    let message = message.or_else(|| panic.downcast_ref::<&str>().copied());
                    format!(
                        "the C front end failed on it ({})",
                        message.unwrap_or("no reason given")
                    )
                })?
        });
        outcome.unwrap_or_else(|failure| Unit::sketched(projects[0], file, label, failure))
    }

    fn read(
        projects: [&Project; 2],
        file: &str,
        label: &Arc<str>,
        trailer: &str,
    ) -> Result<Unit, String> {
        let read = |flags: &Flags| Unit::read_with(projects, file, label, (flags, trailer));
        let flags = projects[0].flags(file);
        let (unit, supplement) = read(&flags)?;
        let unread = |unit: &Unit| {
            unit.leftovers.len() + unit.definitions.values().filter(|d| d.body.is_none()).count()
        };
        let second = supplement.and_then(|flags| read(&flags).ok()).map(|(second, _)| second);
        Ok(second.filter(|second| unread(second) < unread(&unit)).unwrap_or(unit))
    }

    /// The unit, and options under which more of it may be readable.
    fn read_with(
        projects: [&Project; 2],
        file: &str,
        label: &Arc<str>,
        (flags, trailer): (&Flags, &str),
    ) -> Result<(Unit, Option<Flags>), String> {
        let (mut input, reading) = Headers::preprocess(projects, file, flags, trailer)?;
        let plain = stream::numbered(&mut input, label);
        if flags.standard.is_none() && needs_c23(&input, &Tokens::new(&plain, &input.keywords)) {
            input.standard = Std::C23;
            input.keywords = input.dialect.keywords(&mut input.interner, Std::C23);
        }
        let stream = Stream::new(&input, &plain);
        let mut unit = Unit { label: label.clone(), file: file.into(), reading, ..Unit::default() };
        unit.foreign = projects[0].database.is_none() && platform::names_other_system(file);
        unit.heed_preprocessor(&stream)?;
        let items = needed(&stream, stream.tokens.items());
        let (checked, flaws) = typing::check(&stream, &items)?;
        collect::definitions(&mut unit, &stream, &items, &checked, &flaws);
        unit.symbols = Symbols::of(&stream, &checked, unit.definitions.values());
        let is_header = !file.ends_with(".c");
        if is_header {
            let is_flawed = |index| flaws.get(&index).is_some_and(|flaw| !flaw.in_code);
            unit.declarations = Declarations::of(&stream, &items, &checked, is_flawed);
        }
        unit.usage = usage::of(unit.definitions.values());
        for defined in unit.definitions.values() {
            let references = defined
                .references
                .iter()
                .chain(defined.body.iter().flat_map(Body::measured))
                .map(|name| Digest::of(&**name));
            for key in
                references.chain(defined.words.iter().map(|&word| Digest::of("word").then(word)))
            {
                unit.users.entry(key).or_default().push(defined.name.clone());
            }
        }
        let is_incomplete =
            is_header || !unit.missing.is_empty() || !unit.reading.stand_ins.is_empty();
        let undeclared = unknown::names(&stream, &items, flaws.keys().map(|&index| &items[index]));
        let mut supplement =
            unknown::standard_headers(&stream, &undeclared, flags).filter(|_| is_incomplete);
        if projects[0].database.is_none() && !undeclared.is_empty() {
            for definition in projects[0].guesser().definitions(file, &undeclared) {
                supplement.get_or_insert_with(|| flags.clone()).define(&definition);
            }
        }
        Ok((unit, supplement))
    }

    /// A unit of which only the outline is known.
    fn sketched(project: &Project, file: &str, label: &Arc<str>, failure: String) -> Unit {
        let mut unit = Unit { label: label.clone(), file: file.into(), ..Unit::default() };
        if let Some(source) = project.snapshot.get(file) {
            let problem: Arc<str> = format!("{file} could not be read: {failure}").into();
            for sketch in &source.outline().definitions {
                let defined = Defined::sketched(sketch, (file, &source), label, &problem);
                unit.definitions.insert(defined.name.clone(), defined);
            }
        }
        Unit { failure: Some(failure), ..unit }
    }

    fn heed_preprocessor(&mut self, stream: &Stream) -> Result<(), String> {
        let diagnostics = stream.input.preprocessor.diagnostics().iter();
        for error in diagnostics.filter(|diagnostic| diagnostic.severity.is_fatal()) {
            let (at, in_tree) = stream.locate(error.span.lo);
            match error.code {
                Some("E0310" | "E0342" | "E0344") => {
                    return Err(format!("{at}: {}", error.message));
                }
                Some("E0341") => {
                    let name = error.message.split('`').nth(1).unwrap_or_default();
                    let lower = name.to_lowercase();
                    self.foreign |= FOREIGN_HEADERS.iter().any(|header| lower.starts_with(header));
                    if !self.missing.iter().any(|known| known == name) {
                        self.missing.push(name.to_owned());
                    }
                }
                Some("E0338") => {
                    self.foreign |= at.file == self.file;
                    self.refusals += 1;
                }
                _ if in_tree => {
                    let (reason, digest) = (error.message.clone(), Digest::of(&error.message));
                    self.leftovers.push(Leftover { at, reason, digest, syntax: true });
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Whether `bool` or `nullptr` is used as only the latest C allows: without a declaration.
fn needs_c23(input: &Preprocessed, tokens: &Tokens) -> bool {
    ["bool", "nullptr"].iter().filter_map(|word| input.interner.find(word)).any(|word| {
        let first = (0..tokens.all.len()).find(|&at| tokens.word(at) == Some(word));
        let declared =
            |at: usize| tokens.is_tag_keyword(at.wrapping_sub(1)) || tokens.is(at + 1, Punct::Eq);
        first.is_some_and(|at| !declared(at))
            && !tokens.items().iter().flat_map(|item| &item.declarators).any(|d| d.name == word)
    })
}

/// Leaves out the functions and variables of system headers that nothing mentions, which are most
/// of a unit. A use follows its declaration, so one pass from the end finds them.
fn needed(stream: &Stream, mut items: Vec<Item>) -> Vec<Item> {
    let tokens = &stream.tokens;
    let mut mentioned = vec![false; stream.interner().len() + 1];
    items.reverse();
    items.retain(|item| {
        let has_braces = || item.tokens.clone().any(|at| tokens.is(at, Punct::LBrace));
        let optional = item.shape == Shape::Function
            || item.storage != Some(Keyword::Typedef) && !has_braces();
        let unused = !item.declarators.is_empty()
            && item.declarators.iter().all(|d| !mentioned[d.name.raw() as usize]);
        if optional && unused && !stream.in_tree(item.tokens.start) {
            return false;
        }
        tokens
            .identifiers(item.tokens.clone())
            .for_each(|word| mentioned[word.raw() as usize] = true);
        true
    });
    items.reverse();
    items
}
