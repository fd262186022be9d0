//! The steps from a file to its unit. Whatever goes wrong, there is a unit in the end.

use std::sync::Arc;

use super::contents::{Leftover, Unit};
use super::input::{Input, Job};
use super::slice::{self, Purpose};
use super::{Body, Defined, Stream, collect, typing, unknown, usage};
use crate::configure::{Flags, platform};
use crate::digest::Digest;
use crate::interface::{Declarations, Symbols};
use crate::preprocess::Trouble;
use crate::project::Files;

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

/// A unit as it is under one set of options.
struct Attempt {
    unit: Arc<Unit>,
    /// The files of it in which differences were looked for, if any were.
    changed: Option<Files>,
    /// The names in its flawed items that nothing declares.
    undeclared: Vec<String>,
    /// The options with the standard headers that declare some of those.
    completed: Option<Flags>,
}

impl Attempt {
    fn make(job: &Job, flags: &Flags, input: Option<Input>) -> Result<Arc<Attempt>, String> {
        let read =
            || Unit::read_with(job, flags, input.map_or_else(|| Input::read(job, flags), Ok)?);
        if !job.trailer.is_empty() {
            return read().map(Arc::new);
        }
        let (recollection, subject) = (&job.projects[0].recollection, job.subject(flags));
        let holds = |earlier: &Attempt| {
            earlier.changed == Attempt::changed(job, &earlier.unit)
                && job.repeats(&earlier.unit.reading)
        };
        recollection
            .recall(&subject, holds)
            .map_or_else(|| Ok(recollection.keep(&subject, read()?)), Ok)
    }

    fn changed(job: &Job, unit: &Unit) -> Option<Files> {
        (!job.changed.is_empty()).then(|| job.changed_among(&unit.reading))
    }

    /// Options under which more of it may be readable.
    fn supplement(&self, job: &Job, flags: &Flags) -> Option<Flags> {
        let (project, mut supplement) = (job.projects[0], self.completed.clone());
        if project.database.is_none() && !self.undeclared.is_empty() {
            for definition in project.guesser().definitions(job.file, &self.undeclared) {
                supplement.get_or_insert_with(|| flags.clone()).define(&definition);
            }
        }
        supplement
    }

    fn unread(&self) -> usize {
        let bodiless = self.unit.definitions.values().filter(|it| it.body.is_none());
        self.unit.leftovers.len() + bodiless.count()
    }
}

impl Unit {
    /// Starts from its tokens, if they are at hand. This never fails or panics.
    pub(crate) fn compile(job: &Job, input: Option<Input>) -> Arc<Unit> {
        job.guarded(|| Unit::read(job, input))
            .unwrap_or_else(|failure| Unit::sketched(job, failure).into())
    }

    fn read(job: &Job, input: Option<Input>) -> Result<Arc<Unit>, String> {
        let flags = job.projects[0].flags(job.file);
        let first = Attempt::make(job, &flags, input)?;
        let second =
            first.supplement(job, &flags).and_then(|it| Attempt::make(job, &it, None).ok());
        Ok(second.filter(|second| second.unread() < first.unread()).unwrap_or(first).unit.clone())
    }

    fn read_with(job: &Job, flags: &Flags, input: Input) -> Result<Attempt, String> {
        let Input { preprocessed, plain, reading } = input;
        let (stream, file) = (Stream::new(&preprocessed, &plain)?, job.file);
        let mut unit =
            Unit { label: job.label.clone(), file: file.into(), reading, ..Unit::default() };
        let project = job.projects[0];
        unit.tokens = plain.len();
        unit.foreign = project.database.is_none() && platform::names_other_system(file);
        unit.heed_preprocessor(&stream);
        let is_changed = |file: &str| job.changed.contains(file);
        let is_edit =
            is_changed(file) && unit.reading.files.iter().filter(|it| is_changed(it)).count() == 1;
        let purpose = match file.ends_with(".c") {
            false => Purpose::Including,
            true if job.changed.is_empty() || is_edit => Purpose::Running,
            true => Purpose::Comparing,
        };
        let items = slice::needed(&stream, stream.tokens.items(), purpose, is_changed);
        let (checked, flaws) = typing::deeply(&stream, &items, || {
            let (checked, flaws) = typing::check(&stream, &items)?;
            collect::definitions(&mut unit, &stream, &items, &checked, &flaws);
            Ok::<_, String>((checked, flaws))
        })?;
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
        Ok(Attempt {
            changed: Attempt::changed(job, &unit),
            completed: unknown::standard_headers(&stream, &undeclared, flags)
                .filter(|_| is_incomplete),
            undeclared: undeclared.into_iter().map(str::to_owned).collect(),
            unit: unit.into(),
        })
    }

    /// A unit of which only the outline is known.
    fn sketched(job: &Job, failure: String) -> Unit {
        let Job { projects: [project, _], file, label, .. } = *job;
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

    fn heed_preprocessor(&mut self, stream: &Stream) {
        for fault in &stream.input.faults {
            let (at, in_tree) = stream.locate(fault.at);
            match &fault.trouble {
                Trouble::Missing(name) => {
                    let lower = name.to_lowercase();
                    self.foreign |= FOREIGN_HEADERS.iter().any(|header| lower.starts_with(header));
                    if !self.missing.contains(name) {
                        self.missing.push(name.clone());
                    }
                }
                Trouble::Refused => {
                    self.foreign |= at.file == self.file;
                    self.refusals += 1;
                }
                Trouble::Malformed(reason) if in_tree => {
                    let (digest, reason) = (Digest::of(reason), reason.clone());
                    self.leftovers.push(Leftover { at, reason, digest, syntax: true });
                }
                Trouble::Malformed(_) | Trouble::Fatal(_) => {}
            }
        }
    }
}
