//! The log calls and the lines of text that only one version has, as they are written.

use instar_c::{Comparison, Difference, Side};
use instar_ir::{Callee, Name, identifier};

use crate::report::{Edit, Place, Places, Version};

/// The most lines of one call that are read.
const LONGEST_CALL: usize = 12;

/// The calls of `callee` that differ, in a function and in the helpers that only one version has.
/// If all are written alike, as when one has only moved, those at `known` stand for them.
pub(super) fn calls(
    comparison: &Comparison,
    function: &str,
    callee: &str,
    known: &Places,
) -> Vec<Edit> {
    let [old, new] = Side::BOTH.map(|side| {
        let places = places(comparison, side, function, callee).into_iter();
        Vec::from_iter(places.filter_map(|at| statement(comparison, side, at)))
    });
    let edits = unmatched(old, new);
    let at_known = |side| statement(comparison, side, known.on(side)?.clone());
    if edits.is_empty() { Side::BOTH.into_iter().filter_map(at_known).collect() } else { edits }
}

/// The lines of a definition that differ.
pub(super) fn lines(comparison: &Comparison, difference: &Difference) -> Vec<Edit> {
    let [old, new] =
        [(Side::Old, &difference.old), (Side::New, &difference.new)].map(|(side, at)| {
            let Some(at) = at else { return Vec::new() };
            let source = comparison.source(side, &at.file).unwrap_or_default();
            let lines = (1..=at.last_line).zip(source.lines()).filter(|it| it.0 >= at.first_line);
            let place = |line| Place { file: at.file.to_string(), line };
            lines.map(|(line, text)| edit(side, place(line), text)).collect()
        });
    unmatched(old, new)
}

fn places(comparison: &Comparison, side: Side, function: &str, callee: &str) -> Vec<Place> {
    let is_lone = |name: &str| {
        comparison
            .differences()
            .iter()
            .any(|it| *it.name == *name && it.old.is_some() != it.new.is_some())
    };
    let (mut functions, mut places) = (vec![Name::from(function)], Vec::new());
    let mut pending = functions.clone();
    while let Some(name) = pending.pop() {
        let Some(function) = comparison.program(side).function(&name).known() else { continue };
        for (call, at) in function.calls() {
            let Callee::Direct(called) = &call.callee else { continue };
            if identifier(called) == callee {
                places.push(Place { file: at.file.to_string(), line: at.line });
            } else if is_lone(called) && !functions.contains(called) {
                functions.push(called.clone());
                pending.push(called.clone());
            }
        }
    }
    places.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    places.dedup();
    places
}

/// The text from the start of a line to the end of the first line that ends a statement.
fn statement(comparison: &Comparison, side: Side, at: Place) -> Option<Edit> {
    let source = comparison.source(side, &at.file)?;
    let lines =
        Vec::from_iter(source.lines().skip(at.line.checked_sub(1)? as usize).take(LONGEST_CALL));
    let last = lines.iter().position(|line| line.contains(");") || line.trim_end().ends_with(';'));
    Some(edit(side, at, &lines.get(..=last.unwrap_or(0))?.join(" ")))
}

fn edit(side: Side, at: Place, text: &str) -> Edit {
    let version = if side == Side::Old { Version::Old } else { Version::New };
    Edit { version, at, text: Vec::from_iter(text.split_whitespace()).join(" ") }
}

/// Those of each version that are left when equal texts are paired off, whatever their spacing.
fn unmatched(old: Vec<Edit>, mut new: Vec<Edit>) -> Vec<Edit> {
    let is_same = |a: &Edit, b: &Edit| {
        let [a, b] = [a, b].map(|it| it.text.chars().filter(|&it| it != ' '));
        a.eq(b)
    };
    let mut edits = Vec::new();
    for edit in old {
        match new.iter().position(|other| is_same(other, &edit)) {
            Some(twin) => drop(new.remove(twin)),
            None => edits.push(edit),
        }
    }
    edits.append(&mut new);
    edits
}
