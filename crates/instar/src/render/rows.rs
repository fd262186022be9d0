//! The two definitions of an item, aligned line by line whatever their indentation. The source text
//! in a row is printable.

use std::collections::BTreeSet;

use instar_c::Side;
use serde::Serialize;
use similar::{Algorithm, DiffTag};

use crate::report::{Item, Place, Span};
use crate::{Class, Report, printable};

/// Aligning takes quadratic time at worst, so only this many lines of a definition take part.
const LONGEST_DEFINITION: u32 = 4000;
const LONGEST_LINE: usize = 400;

/// A line that both versions have, or that only one has.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub(super) old: Option<Line>,
    pub(super) new: Option<Line>,
    /// Whether it is code, in a run of changed lines that changes more than comments and spacing.
    pub(super) is_edit: bool,
    /// Whether the versions first part here, for all that is known.
    pub(super) is_parting: bool,
    /// The classes of the differences that lie here.
    pub(super) classes: BTreeSet<Class>,
}

#[derive(Clone, Serialize)]
pub(super) struct Line {
    pub(super) number: u32,
    pub(super) text: String,
    /// The text without comments and spaces.
    #[serde(skip)]
    code: String,
}

impl Row {
    pub(super) fn on(&self, side: Side) -> Option<&Line> {
        if side == Side::Old { self.old.as_ref() } else { self.new.as_ref() }
    }

    pub(super) fn is_changed(&self) -> bool {
        self.old.is_none() || self.new.is_none()
    }

    /// The mark of a unified diff.
    pub(super) fn sign(&self) -> char {
        match (&self.old, &self.new) {
            (Some(_), None) => '-',
            (None, Some(_)) => '+',
            _ => ' ',
        }
    }

    fn line(&self) -> Option<&Line> {
        self.new.as_ref().or(self.old.as_ref())
    }

    pub(super) fn text(&self) -> &str {
        self.line().map_or("", |line| &line.text)
    }

    /// Whether it has code other than brackets.
    pub(super) fn says_something(&self) -> bool {
        self.line().is_some_and(|line| line.code.contains(char::is_alphanumeric))
    }
}

pub(super) fn of(report: &Report, item: &Item) -> Vec<Row> {
    let [old, new] = Side::BOTH.map(|side| definition(report, item, side));
    let [old_keys, new_keys] =
        [&old, &new].map(|lines| lines.iter().map(|line| line.text.trim()).collect::<Vec<_>>());
    let mut rows = Vec::new();
    for operation in similar::capture_diff_slices(Algorithm::Patience, &old_keys, &new_keys) {
        let (tag, old_range, new_range) = operation.as_tag_tuple();
        let (old, new) = (old[old_range].iter(), new[new_range].iter());
        let code = |lines: std::slice::Iter<Line>| String::from_iter(lines.map(|it| &*it.code));
        let is_edit = code(old.clone()) != code(new.clone());
        let row = |old: Option<&Line>, new: Option<&Line>| Row {
            is_edit: is_edit && old.or(new).is_some_and(|line| !line.code.is_empty()),
            old: old.cloned(),
            new: new.cloned(),
            ..Row::default()
        };
        if tag == DiffTag::Equal {
            rows.extend(old.zip(new).map(|(old, new)| row(Some(old), Some(new))));
        } else {
            rows.extend(old.map(|old| row(Some(old), None)));
            rows.extend(new.map(|new| row(None, Some(new))));
        }
    }
    rows
}

pub(super) fn lines(report: &Report, side: Side, file: &str, first: u32, last: u32) -> Vec<Line> {
    let source = report.sources.get(&(side, file.into())).map_or("", |source| source);
    let numbered = (1..=last).zip(source.lines()).skip(first.saturating_sub(1) as usize);
    let mut is_in_comment = false;
    let line =
        |(number, text)| Line { number, text: shown(text), code: code(text, &mut is_in_comment) };
    numbered.map(line).collect()
}

fn definition(report: &Report, item: &Item, side: Side) -> Vec<Line> {
    let Some(span) = item.span(side) else { return Vec::new() };
    let parting = line_within(Some(span), item.parting.on(side)).unwrap_or(0);
    let fits = span.last_line.saturating_sub(span.line) < LONGEST_DEFINITION;
    let first =
        span.line.max(if fits { 0 } else { parting.saturating_sub(LONGEST_DEFINITION / 2) });
    lines(report, side, &span.file, first, span.last_line.min(first + LONGEST_DEFINITION))
}

pub(super) fn line_within(span: Option<&Span>, place: Option<&Place>) -> Option<u32> {
    let (span, place) = span.zip(place)?;
    let within = span.file == place.file && span.has(place.line);
    within.then_some(place.line)
}

/// A line with its tabs expanded, cut to a length that can be read.
fn shown(line: &str) -> String {
    let (mut text, mut characters) = (String::new(), line.trim_end().chars());
    for character in characters.by_ref().take(LONGEST_LINE) {
        match character {
            '\t' => text.push_str(&"    "[text.len() % 4..]),
            _ => text.push(character),
        }
    }
    text.extend(characters.next().map(|_| '…'));
    printable(&text)
}

/// A line without its comments, and without the spaces outside its literals.
fn code(line: &str, is_in_comment: &mut bool) -> String {
    let (mut code, mut quote, mut rest) = (String::new(), None, line.chars().peekable());
    while let Some(character) = rest.next() {
        match (character, quote) {
            ('*', _) if *is_in_comment => *is_in_comment = rest.next_if_eq(&'/').is_none(),
            _ if *is_in_comment => {}
            ('/', None) if rest.next_if_eq(&'*').is_some() => *is_in_comment = true,
            ('/', None) if rest.peek() == Some(&'/') => break,
            ('\\', Some(_)) => code.extend(['\\'].into_iter().chain(rest.next())),
            (_, None) if character.is_whitespace() => {}
            _ => {
                quote = match quote {
                    None => Some(character).filter(|it| "\"'".contains(*it)),
                    Some(open) => Some(open).filter(|&open| open != character),
                };
                code.push(character);
            }
        }
    }
    code
}
