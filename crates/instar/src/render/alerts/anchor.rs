//! Finds the edited line of the new version that an alert belongs on.
//!
//! That is the edit nearest to where the versions part. If the item's own text is the same, it is
//! the edit of a macro, type or table that the text names. Names are matched as words, which is
//! only a guess, but it decides no more than where the alert is shown.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use instar_c::Side;
use similar::{Algorithm, DiffTag};

use crate::Report;
use crate::report::{Item, Kind, Place, Span};

/// The files that differ, by their names in the new version.
pub(super) struct Edits<'r> {
    report: &'r Report,
    files: BTreeMap<&'r str, File<'r>>,
}

struct File<'r> {
    old: Vec<&'r str>,
    new: Vec<&'r str>,
    hunks: Vec<Hunk>,
}

/// Lines that give way to others, counted from 0. Either run may be empty.
struct Hunk {
    old: Range<usize>,
    new: Range<usize>,
}

type Words<'r> = BTreeSet<&'r str>;

impl<'r> Edits<'r> {
    pub(super) fn of(report: &'r Report) -> Self {
        let text = |side, file: &str| report.sources.get(&(side, file.into())).map(|it| &**it);
        let moves = report.items.iter().filter_map(|item| item.new.as_ref().zip(item.old.as_ref()));
        let earlier: BTreeMap<_, _> = moves.map(|(new, old)| (&new.file, &old.file)).collect();
        let new = report.sources.iter().filter(|((side, _), _)| *side == Side::New);
        let files = new.map(|((_, file), new)| {
            let old = text(Side::Old, file).or_else(|| text(Side::Old, earlier.get(file)?));
            (&**file, File::new(old.unwrap_or_default(), new))
        });
        Edits { report, files: files.filter(|(_, file)| !file.hunks.is_empty()).collect() }
    }

    /// Where to show what is said about `at`, or about the item as a whole.
    pub(super) fn anchor(&self, item: &Item, at: Option<&Place>) -> Place {
        let wanted = at.cloned().unwrap_or_else(|| item.place());
        let edit = match &item.new {
            _ if item.kind == Kind::Program => None,
            None => self.deletion(&wanted),
            Some(span) => self.own(item, span, &wanted).or_else(|| self.cause(item, span)),
        };
        edit.unwrap_or(wanted)
    }

    /// The place in the new version at which a line of the old one was cut out.
    fn deletion(&self, old: &Place) -> Option<Place> {
        let file = self.files.get(&*old.file)?;
        let hunk = file.hunks.iter().find(|hunk| hunk.old.end >= old.line as usize)?;
        Some(Place { file: old.file.clone(), line: file.lines(hunk).next()? })
    }

    /// The edit within the definition that is nearest to `wanted`, or `wanted` if that is edited.
    fn own(&self, item: &Item, span: &Span, wanted: &Place) -> Option<Place> {
        let is_added = |file: &File| file.hunks.iter().any(|hunk| hunk.adds(wanted.line));
        if self.files.get(&*wanted.file).is_some_and(is_added) {
            return Some(wanted.clone());
        }
        let file = self.files.get(&*span.file)?;
        let hunks = file.hunks.iter().filter(|hunk| item.kind == Kind::File || hunk.is_in(span));
        let lines = hunks.flat_map(|hunk| file.lines(hunk).map(move |line| (hunk, line)));
        let lines = lines.filter(|(hunk, line)| {
            item.kind == Kind::File || hunk.new.is_empty() || span_has(span, *line)
        });
        let aim = if wanted.file == span.file { wanted.line } else { span.line };
        let (_, line) = lines.min_by_key(|&(hunk, line)| {
            (hunk.new.is_empty(), !file.is_code(line), line.abs_diff(aim))
        })?;
        Some(Place { file: span.file.clone(), line })
    }

    /// The edit outside functions that has most to do with a definition.
    fn cause(&self, item: &Item, span: &Span) -> Option<Place> {
        let source = self.report.sources.get(&(Side::New, span.file.clone()))?;
        let text = source.lines().take(span.last_line as usize).skip(span.line.max(1) as usize - 1);
        let used: Words = text.chain(item.causes.iter().map(|it| &**it)).flat_map(words).collect();
        let mut best: Option<(f64, Place)> = None;
        for (&name, file) in &self.files {
            let (used, counts) = (file.with_macros(&used), file.counts());
            for hunk in file.hunks.iter().filter(|hunk| !self.is_in_function(name, hunk)) {
                for line in file.lines(hunk) {
                    // A rare word says more than `int` does.
                    let weight = |word| 1.0 / f64::from(counts.get(word).copied().unwrap_or(1));
                    let subject = file.subject(hunk, line);
                    let score: f64 = subject.intersection(&used).map(weight).sum();
                    if !subject.is_empty() && best.as_ref().is_none_or(|(most, _)| score > *most) {
                        best = Some((score, Place { file: name.into(), line }));
                    }
                }
            }
        }
        best.map(|(_, place)| place)
    }

    fn is_in_function(&self, file: &str, hunk: &Hunk) -> bool {
        let functions = self.report.items.iter().filter(|item| item.kind == Kind::Function);
        functions.flat_map(|item| &item.new).any(|span| span.file == file && hunk.is_in(span))
    }
}

impl<'r> File<'r> {
    fn new(old: &'r str, new: &'r str) -> Self {
        let [old, new] = [old, new].map(|text| Vec::from_iter(text.lines()));
        let steps = similar::capture_diff_slices(Algorithm::Myers, &old, &new);
        let steps = steps.iter().map(|step| step.as_tag_tuple());
        let edits = steps.filter(|(tag, ..)| *tag != DiffTag::Equal);
        File { hunks: edits.map(|(_, old, new)| Hunk { old, new }).collect(), old, new }
    }

    /// The numbers of the lines that a hunk adds. If it only deletes, that of the line after it.
    fn lines(&self, hunk: &Hunk) -> impl Iterator<Item = u32> + use<> {
        let first = (hunk.new.start + 1).min(self.new.len().max(1));
        first as u32..=hunk.new.end.max(first) as u32
    }

    fn is_code(&self, line: u32) -> bool {
        self.new.get(line as usize - 1).is_some_and(|text| is_code(text))
    }

    /// The words of an edited line, and those that name the declaration around it.
    fn subject(&self, hunk: &Hunk, line: u32) -> Words<'r> {
        let (lines, edited) = match hunk.new.is_empty() {
            true => (&self.old, hunk.old.clone()),
            false => (&self.new, line as usize - 1..line as usize),
        };
        let code = Vec::from_iter(lines[edited.clone()].iter().filter(|text| is_code(text)));
        let is_outer = |text: &&&str| text.starts_with(|first: char| !first.is_whitespace());
        let mut ends = Vec::new();
        if code.first().is_some_and(|first| !is_outer(first)) {
            let is_named = |text: &&&str| is_outer(text) && words(text).next().is_some();
            ends.extend(lines[..edited.start].iter().rfind(is_named));
            ends.extend(lines[edited.end..].iter().find(is_outer).filter(|it| it.starts_with('}')));
        }
        code.into_iter().chain(ends).flat_map(|text| words(text)).collect()
    }

    /// These words, and those that this file's macros among them stand for.
    fn with_macros(&self, used: &Words<'r>) -> Words<'r> {
        let mut bodies = BTreeMap::<_, Vec<_>>::new();
        for line in self.new.iter().filter(|line| line.trim_start().starts_with('#')) {
            if let ["define", name, body @ ..] = &Vec::from_iter(words(line))[..] {
                bodies.entry(*name).or_default().extend_from_slice(body);
            }
        }
        let (mut all, mut pending) = (used.clone(), Vec::from_iter(used.iter().copied()));
        while let Some(word) = pending.pop() {
            pending.extend(bodies.remove(word).into_iter().flatten().filter(|it| all.insert(it)));
        }
        all
    }

    /// How often each word is spelled.
    fn counts(&self) -> BTreeMap<&'r str, u32> {
        let mut counts = BTreeMap::new();
        for word in self.new.iter().flat_map(|line| words(line)) {
            *counts.entry(word).or_default() += 1;
        }
        counts
    }
}

impl Hunk {
    fn adds(&self, line: u32) -> bool {
        line.checked_sub(1).is_some_and(|index| self.new.contains(&(index as usize)))
    }

    /// Whether it adds a line of a definition, or deletes between two of them.
    fn is_in(&self, span: &Span) -> bool {
        self.new.start < span.last_line as usize && self.new.end >= span.line as usize
    }
}

pub(super) fn span_has(span: &Span, line: u32) -> bool {
    (span.line..=span.last_line).contains(&line)
}

fn is_code(line: &str) -> bool {
    let line = line.trim();
    !["", "*"].contains(&line) && !["/*", "//", "* ", "*/"].iter().any(|it| line.starts_with(it))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let parts = text.split(|character: char| !character.is_alphanumeric() && character != '_');
    parts.filter(|part| part.starts_with(|first: char| !first.is_numeric()))
}
