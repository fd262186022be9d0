//! Chooses the lines of an item's source that a reader should see.
//!
//! The two definitions are aligned line by line, whatever their indentation. When there is not
//! room for every changed line, those nearest to where the versions part are kept, and the rest
//! are counted. The source text in a row is printable.

use std::collections::BTreeSet;

use instar_c::Side;
use serde::Serialize;
use similar::{Algorithm, DiffTag};

use crate::report::{Item, Place, Places, Span};
use crate::{Class, Report, Verdict, printable};

/// Aligning takes quadratic time at worst, so only this many lines of a definition take part.
const LONGEST_DEFINITION: u32 = 4000;
const LONGEST_LINE: usize = 400;
/// Showing this many more lines is better than saying that they are left out.
const FEW: usize = 3;

/// Aligned lines of both versions.
pub(super) struct Excerpt {
    /// Runs of consecutive rows.
    pub(super) hunks: Vec<Vec<Row>>,
    /// How many changed lines there was no room for.
    pub(super) hidden: usize,
    /// Where the versions part, if that is outside the definition, as in a callee.
    pub(super) elsewhere: Vec<(Side, Place, String)>,
}

/// A line that both versions have, or that only one has.
#[derive(Clone)]
pub(super) struct Row {
    pub(super) old: Option<Line>,
    pub(super) new: Option<Line>,
    /// The versions that stand here when they first part.
    pub(super) parting: Vec<Side>,
    /// The classes of the differences that lie here.
    pub(super) classes: BTreeSet<Class>,
}

#[derive(Clone, Serialize)]
pub(super) struct Line {
    pub(super) number: u32,
    pub(super) text: String,
}

impl Row {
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

    pub(super) fn text(&self) -> &str {
        self.new.as_ref().or(self.old.as_ref()).map_or("", |line| &line.text)
    }

    pub(super) fn is_parting(&self) -> bool {
        !self.parting.is_empty()
    }

    fn is_notable(&self) -> bool {
        self.is_parting() || (self.is_changed() && !self.text().is_empty())
    }
}

impl Excerpt {
    /// At most about `room` rows, with `context` unchanged ones around each that matters.
    pub(super) fn of(report: &Report, item: &Item, room: usize, context: usize) -> Excerpt {
        let [old, new] = [Side::Old, Side::New].map(|side| definition(report, item, side));
        let mut rows = align(&old, &new);
        annotate(&mut rows, item);
        let kept = choose(&rows, room, context);

        let left_out = rows.iter().enumerate().filter(|(index, _)| !kept.contains(index));
        let hidden = left_out.filter(|(_, row)| row.is_notable()).count();
        let kept: Vec<_> = kept.into_iter().collect();
        let runs = kept.chunk_by(|before, after| before + 1 == *after);
        let mut hunks: Vec<Vec<_>> =
            runs.map(|run| run.iter().map(|&index| rows[index].clone()).collect()).collect();
        dedent(&mut hunks);
        let sides = [Side::Old, Side::New].into_iter();
        let elsewhere = sides.filter_map(|side| elsewhere(report, item, side)).collect();
        Excerpt { hunks, hidden, elsewhere }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Row> {
        self.hunks.iter().flatten()
    }
}

fn lines(report: &Report, side: Side, file: &str, first: u32, last: u32) -> Vec<Line> {
    let source = report.sources.get(&(side, file.into())).map_or("", |source| source);
    let numbered = (1..=last).zip(source.lines()).skip(first.saturating_sub(1) as usize);
    numbered.map(|(number, line)| Line { number, text: shown(line) }).collect()
}

fn definition(report: &Report, item: &Item, side: Side) -> Vec<Line> {
    let Some(span) = item.span(side) else { return Vec::new() };
    let parting = line_within(Some(span), item.parting.on(side)).unwrap_or(0);
    let fits = span.last_line.saturating_sub(span.line) < LONGEST_DEFINITION;
    let first =
        span.line.max(if fits { 0 } else { parting.saturating_sub(LONGEST_DEFINITION / 2) });
    lines(report, side, &span.file, first, span.last_line.min(first + LONGEST_DEFINITION))
}

fn elsewhere(report: &Report, item: &Item, side: Side) -> Option<(Side, Place, String)> {
    let outside = |place: &&Place| line_within(item.span(side), Some(place)).is_none();
    let place = item.parting.on(side).filter(outside)?;
    let line = lines(report, side, &place.file, place.line, place.line).pop()?;
    Some((side, place.clone(), line.text.trim().to_string()))
}

fn line_within(span: Option<&Span>, place: Option<&Place>) -> Option<u32> {
    let (span, place) = span.zip(place)?;
    let within = span.file == place.file && (span.line..=span.last_line).contains(&place.line);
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

fn align(old: &[Line], new: &[Line]) -> Vec<Row> {
    let [old_keys, new_keys] =
        [old, new].map(|lines| lines.iter().map(|line| line.text.trim()).collect::<Vec<_>>());
    let row = |old: Option<&Line>, new: Option<&Line>| Row {
        old: old.cloned(),
        new: new.cloned(),
        parting: Vec::new(),
        classes: BTreeSet::new(),
    };
    let mut rows = Vec::new();
    for operation in similar::capture_diff_slices(Algorithm::Patience, &old_keys, &new_keys) {
        let (tag, old_range, new_range) = operation.as_tag_tuple();
        let (old, new) = (old[old_range].iter(), new[new_range].iter());
        if tag == DiffTag::Equal {
            rows.extend(old.zip(new).map(|(old, new)| row(Some(old), Some(new))));
        } else {
            rows.extend(old.map(|old| row(Some(old), None)));
            rows.extend(new.map(|new| row(None, Some(new))));
        }
    }
    rows
}

/// Marks where the versions part, and each classified difference.
fn annotate(rows: &mut [Row], item: &Item) {
    let find = |rows: &[Row], places: &Places| {
        let found = [Side::New, Side::Old].into_iter().filter_map(|side| {
            let line = line_within(item.span(side), places.on(side))?;
            let index = rows.iter().position(|row| {
                let own = if side == Side::Old { &row.old } else { &row.new };
                own.as_ref().is_some_and(|own| own.number == line)
            });
            Some((side, index?))
        });
        found.collect::<Vec<_>>()
    };
    for (side, index) in find(rows, &item.parting) {
        rows[index].parting.push(side);
    }
    if item.verdict == Some(Verdict::Equivalent) {
        let runs = rows.chunk_by_mut(|a, b| a.is_changed() == b.is_changed());
        for run in runs.filter(|run| run[0].is_changed()) {
            run[0].classes.insert(Class::Equivalence);
        }
        return;
    }
    // Without a parting, the remaining difference is known only to lie in the definition.
    let is_placed = |class| class != Class::Other || item.parting != Places::default();
    for change in item.changes.iter().filter(|change| is_placed(change.class)) {
        let found = find(rows, &change.at).into_iter().map(|(_, index)| index);
        if let Some(index) = found.min_by_key(|&index| !rows[index].is_changed()) {
            rows[index].classes.insert(change.class);
        }
    }
}

/// The indices of the rows to show.
fn choose(rows: &[Row], room: usize, context: usize) -> BTreeSet<usize> {
    let indices = |test: fn(&Row) -> bool| -> Vec<usize> {
        (0..rows.len()).filter(|&index| test(&rows[index])).collect()
    };
    let partings = indices(Row::is_parting);
    let mut notable = indices(|row| row.is_notable() || !row.classes.is_empty());
    notable.sort_by_key(|&index| partings.iter().map(|&parting| parting.abs_diff(index)).min());

    let mut kept = BTreeSet::new();
    for (done, &index) in notable.iter().enumerate() {
        if kept.len() >= room && notable.len() - done > FEW && !rows[index].is_parting() {
            break;
        }
        kept.extend(index.saturating_sub(context)..rows.len().min(index + context + 1));
    }
    kept
}

fn dedent(hunks: &mut [Vec<Row>]) {
    let rows = hunks.iter_mut().flatten();
    let lines = rows.flat_map(|row| [&mut row.old, &mut row.new]).flatten();
    let texts: Vec<_> = lines.map(|line| &mut line.text).filter(|text| !text.is_empty()).collect();
    let indents = texts.iter().map(|text| text.len() - text.trim_start_matches(' ').len());
    let common = indents.min().unwrap_or(0);
    for text in texts {
        text.drain(..common);
    }
}
