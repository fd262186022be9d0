//! Chooses the lines of an item's source that a reader should see.
//!
//! When there is not room for every edited line, those nearest to where the versions part are kept,
//! and the rest are counted. Comments and lines that are only broken anew then give way to code.

use std::collections::BTreeSet;

use instar_c::Side;

use super::look::Room;
use super::rows::{self, line_within};
pub(super) use super::rows::{Line, Row};
use crate::report::{Item, Kind, Place, Places, Version};
use crate::{Class, Report};

/// Showing this many more lines is better than saying that they are left out.
const FEW: usize = 1;

/// Aligned lines of both versions.
pub(super) struct Excerpt {
    /// Runs of consecutive rows.
    pub(super) hunks: Vec<Vec<Row>>,
    /// How many changed lines there was no room for.
    pub(super) hidden: usize,
    /// Where the versions part, if that is outside the definition, as in a callee.
    pub(super) elsewhere: Vec<(Place, String)>,
}

impl Excerpt {
    pub(super) fn of(report: &Report, item: &Item, room: Room) -> Excerpt {
        let mut rows = rows::of(report, item);
        let anchors = annotate(&mut rows, item);
        let is_notable = |row: &Row| row.is_changed() && (row.is_edit || room.is_full());
        let notable = Vec::from_iter((0..rows.len()).filter(|&at| is_notable(&rows[at])));
        let kept = choose(&rows, &notable, &anchors, room);
        let hidden = notable.iter().filter(|at| !kept.contains(at)).count();
        let kept = Vec::from_iter(kept);
        let runs = kept.chunk_by(|before, after| before + 1 == *after);
        let mut hunks: Vec<Vec<_>> =
            runs.map(|run| run.iter().map(|&at| rows[at].clone()).collect()).collect();
        dedent(&mut hunks);
        let sides = Side::BOTH.into_iter().filter(|_| item.differences.is_none());
        let mut elsewhere = Vec::from_iter(sides.filter_map(|side| elsewhere(report, item, side)));
        elsewhere.dedup_by(|a, b| a.1 == b.1);
        Excerpt { hunks, hidden, elsewhere }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Row> {
        self.hunks.iter().flatten()
    }
}

fn elsewhere(report: &Report, item: &Item, side: Side) -> Option<(Place, String)> {
    let outside = |place: &&Place| line_within(item.span(side), Some(place)).is_none();
    let place = item.parting.on(side).filter(outside)?;
    let line = rows::lines(report, side, &place.file, place.line, place.line).pop()?;
    Some((place.clone(), line.text.trim().to_string()))
}

/// Marks where the versions part, and each classified edit. Returns the rows that matter most.
fn annotate(rows: &mut [Row], item: &Item) -> Vec<usize> {
    let find = |rows: &[Row], side: Side, place: Option<&Place>| {
        let line = line_within(item.span(side), place)?;
        rows.iter().position(|row| row.on(side).is_some_and(|own| own.number == line))
    };
    let both = |rows: &[Row], at: &Places| {
        Vec::from_iter(
            [Side::New, Side::Old].into_iter().filter_map(|it| find(rows, it, at.on(it))),
        )
    };
    let side = |version| if version == Version::Old { Side::Old } else { Side::New };
    let conditions = item.differences.iter().flatten();
    let mut anchors = Vec::from_iter(conditions.filter_map(|it| {
        find(rows, side(it.version), Some(&Place { file: it.file.clone(), line: it.line }))
    }));
    let (has_conditions, partings) = (!anchors.is_empty(), both(rows, &item.parting));
    for &at in partings.iter().filter(|_| !has_conditions).take(1) {
        rows[at].is_parting = matches!(item.kind, Kind::Function | Kind::Program);
    }
    anchors.extend(partings.into_iter().filter(|&at| !has_conditions || rows[at].is_changed()));

    let is_classified = |class| !matches!(class, Class::Other | Class::Equivalence);
    for change in item.changes.iter().filter(|change| is_classified(change.class)) {
        let edits = change.edits.iter().filter_map(|it| find(rows, side(it.version), Some(&it.at)));
        let edits = Vec::from_iter(edits);
        let own = both(rows, &change.at).into_iter().min_by_key(|&at| !rows[at].is_changed());
        for at in own.into_iter().chain(edits.iter().copied()) {
            if rows[at].is_changed() || item.is_proved() {
                rows[at].classes.insert(change.class);
                anchors.extend((item.is_proved() || edits.contains(&at)).then_some(at));
            }
        }
    }
    anchors
}

/// The rows to show: a third of the room for anchors, then the nearest edits, then what is around.
fn choose(rows: &[Row], notable: &[usize], anchors: &[usize], room: Room) -> BTreeSet<usize> {
    // Removed lines stand between an anchor and the lines that replace them, so each version counts
    // its own.
    let positions = Side::BOTH.map(|side| {
        let counted = rows.iter().scan(0_usize, |count, row| {
            *count += usize::from(row.on(side).is_some());
            Some(*count)
        });
        Vec::from_iter(counted)
    });
    let distance = |at: usize| {
        let own = &positions[usize::from(rows[at].new.is_some())];
        anchors.iter().map(|&anchor| own[anchor].abs_diff(own[at])).min()
    };
    let mut nearest = notable.to_vec();
    nearest.sort_by_cached_key(|&at| (!rows[at].says_something(), distance(at)));

    let mut kept = BTreeSet::from_iter(anchors.iter().copied().take(room.rows.div_ceil(3)));
    nearest.retain(|at| !kept.contains(at));
    let left = room.rows.saturating_sub(kept.len());
    kept.extend(nearest.iter().take(if nearest.len().saturating_sub(FEW) <= left {
        usize::MAX
    } else {
        left
    }));
    let around = |at: usize| at.saturating_sub(room.context)..rows.len().min(at + room.context + 1);
    let mut context = Vec::from_iter(kept.iter().flat_map(|&at| around(at)));
    context.retain(|&at| room.is_full() || !rows[at].is_changed() && rows[at].says_something());
    for at in context {
        if kept.len() < room.rows {
            kept.insert(at);
        }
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
