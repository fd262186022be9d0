//! Which values of a witness a reader can do without.
//!
//! A value is *idle* if the versions part in just the same way when it is replaced by each of a few
//! others. Whatever there was no budget to try counts as needed.

use std::collections::BTreeSet;

use instar_ir::{Language, Type};

use super::cell::{Cell, Choice, Key, wishes};
use super::dice::Style;
use super::invocation::deeds;
use super::trial::Court;

/// The steps that all trials together may cost.
const BUDGET: u64 = 300_000;

pub(super) fn idle_cells(court: &Court<'_>, cells: &[Cell], steps: u64) -> BTreeSet<Key> {
    if court.setting.language == Language::W {
        return BTreeSet::new();
    }
    let limit = court.spent() + BUDGET;
    let parting = |cells: &[Cell]| {
        court.begin(wishes(cells), Style::Plain);
        let confirmed = (court.spent() <= limit).then(|| court.confirm(steps))??;
        Some(deeds(court.setting, &confirmed))
    };
    let Some(shown) = parting(cells) else { return BTreeSet::new() };
    let is_idle = |&(position, &cell): &(usize, &Cell)| {
        others(court, cell).into_iter().all(|other| {
            let mut cells = cells.to_vec();
            cells[position] = other;
            parting(&cells).as_ref() == Some(&shown)
        })
    };
    cells.iter().enumerate().filter(is_idle).map(|(_, cell)| cell.key).collect()
}

/// Values near and far, between them with every bit the other way.
fn others(court: &Court<'_>, cell: Cell) -> Vec<Cell> {
    let with = |choice| Cell { choice, ..cell };
    match (cell.integer(), cell.real(), cell.choice) {
        (Some(number), ..) => {
            let opposite = cell.ty.number(cell.ty.wrap(!number as u64));
            let numbers = [opposite, number + 1, if number == 0 { 100 } else { 0 }];
            numbers.map(|it| cell.with_integer(it)).into_iter().filter(|it| *it != cell).collect()
        }
        (_, Some(real), _) => [real + 1.5, -real - 100.0].map(|it| cell.with_real(it)).into(),
        (.., Choice::Number(_)) if cell.ty == Type::Pointer => {
            vec![with(court.setting.script().fresh(cell.key))]
        }
        _ => vec![with(Choice::Number(0))],
    }
}
