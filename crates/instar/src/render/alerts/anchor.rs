//! Finds the edited line of the new version that an alert belongs on.
//!
//! That is the edit nearest to where the versions part. If the item's own text is the same, it is
//! the edit of a macro, type or table that the text names. Names are matched as words, which is
//! only a guess, but it decides no more than where the alert is shown.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use instar_c::Side;

use super::edits::{File, Hunk, Subject, Words, words};
use crate::Report;
use crate::report::{Item, Kind, Place, Span, Status};

/// The files of a report, by their names in the new version.
pub(super) fn files(report: &Report) -> BTreeMap<&str, File> {
    let text = |side, file: &str| report.sources.get(&(side, file.into())).map(|it| &**it);
    let moves = report.items.iter().filter_map(|item| item.new.as_ref().zip(item.old.as_ref()));
    let earlier: BTreeMap<_, _> = moves.map(|(new, old)| (&new.file, &old.file)).collect();
    let new = report.sources.iter().filter(|((side, _), _)| *side == Side::New);
    let files = new.map(|((_, file), new)| {
        let old = text(Side::Old, file).or_else(|| text(Side::Old, earlier.get(file)?));
        (&**file, File::new(old.unwrap_or_default(), new))
    });
    files.collect()
}

pub(super) struct Anchors<'f> {
    files: &'f BTreeMap<&'f str, File>,
    /// The edits outside functions, which can change the meaning of other text.
    causes: Vec<(Place, Subject<'f>)>,
    macros: BTreeMap<&'f str, Vec<&'f str>>,
}

impl<'f> Anchors<'f> {
    pub(super) fn new(report: &Report, files: &'f BTreeMap<&'f str, File>) -> Self {
        let functions = report.items.iter().filter(|item| item.kind == Kind::Function);
        let functions = Vec::from_iter(functions.flat_map(|item| &item.new));
        let mut causes = Vec::new();
        for (&name, file) in files {
            let is_inner =
                |hunk: &Hunk| functions.iter().any(|it| it.file == name && hunk.is_in(it));
            for hunk in file.hunks.iter().filter(|hunk| !is_inner(hunk)) {
                let cause = |line| Some((place(name, line), file.subject(hunk, line)?));
                causes.extend(file.lines(hunk).filter_map(cause));
            }
        }
        Anchors { files, causes, macros: files.values().flat_map(File::macros).collect() }
    }

    /// Where to show what is said about `at`, or about the item as a whole.
    pub(super) fn of(&self, item: &Item, at: Option<&Place>) -> Place {
        let wanted = at.cloned().unwrap_or_else(|| item.place());
        let is_added = |file: &File| file.hunks.iter().any(|hunk| hunk.adds(wanted.line));
        let edit = match &item.new {
            None => self.deletion(&wanted),
            Some(_) if self.files.get(&*wanted.file).is_some_and(is_added) => None,
            Some(span) if item.status == Status::Affected => self.cause(item, span),
            Some(span) => self.nearest(span, &wanted),
        };
        edit.unwrap_or(wanted)
    }

    /// The place in the new version at which a line of the old one was cut out.
    fn deletion(&self, old: &Place) -> Option<Place> {
        let file = self.files.get(&*old.file)?;
        let hunk = file.hunks.iter().find(|hunk| hunk.old.end >= old.line as usize)?;
        Some(place(&old.file, file.lines(hunk).next()?))
    }

    /// The edit nearest to `wanted`; if there is one, a line of code that the definition gains.
    fn nearest(&self, span: &Span, wanted: &Place) -> Option<Place> {
        let file = self.files.get(&*span.file)?;
        let aim = if wanted.file == span.file { wanted.line } else { span.line };
        let lines = file.hunks.iter().flat_map(|it| file.lines(it).map(move |line| (it, line)));
        let (_, line) = lines.min_by_key(|&(hunk, line)| {
            let is_own = hunk.is_in(span) && (hunk.new.is_empty() || span.has(line));
            (!is_own, hunk.new.is_empty(), !file.is_code(line), line.abs_diff(aim))
        })?;
        Some(place(&span.file, line))
    }

    /// The edit that has most to do with a definition whose text is the same.
    fn cause(&self, item: &Item, span: &Span) -> Option<Place> {
        let named = self.expanded(item.causes.iter().flat_map(|cause| words(cause)));
        let used = self.expanded(self.files.get(&*span.file)?.words_in(span));
        let bearing = |subject: &Subject, known: &Words| match subject {
            Subject::Macro(name) => (known.contains(name), 0),
            Subject::Declaration(words) => (false, words.intersection(known).count()),
        };
        let best = self.causes.iter().min_by_key(|(at, subject)| {
            Reverse((bearing(subject, &named), bearing(subject, &used), at.file.ends_with(".h")))
        });
        best.map(|(at, _)| at.clone())
    }

    /// These words, and those that the macros among them stand for.
    fn expanded<'w>(&'w self, words: impl Iterator<Item = &'w str>) -> Words<'w> {
        let (mut all, mut pending) = (Words::new(), Vec::from_iter(words));
        while let Some(word) = pending.pop() {
            if all.insert(word) {
                pending.extend(self.macros.get(word).into_iter().flatten());
            }
        }
        all
    }
}

fn place(file: &str, line: u32) -> Place {
    Place { file: file.into(), line }
}
