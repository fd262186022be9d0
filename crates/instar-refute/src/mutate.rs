//! From one trial to the next. A cell that is left out is drawn anew.

use instar_ir::Type;
use instar_ir::run::Value;

use super::cell::{Cell, Choice, INPUTS, Key, edit_inputs};
use super::coverage::Comparison;
use super::dice::Dice;
use super::track::{Clue, Echo, Test};

/// A few random changes.
pub(super) fn vary(dice: &mut Dice, parent: &[Cell]) -> Vec<Cell> {
    let mut cells = parent.to_vec();
    if parent.iter().any(|cell| cell.key.source == INPUTS) && dice.unusual(40) {
        cells = edit_inputs(&cells, |inputs| vary_inputs(dice, inputs));
    }
    while !cells.is_empty() {
        // What was read last is most likely what kept the run from going further.
        let first = if dice.unusual(30) { cells.len().saturating_sub(4) } else { 0 };
        let position = dice.random.usize(first..cells.len());
        match dice.unusual(50).then(|| nudge(dice, cells[position])).flatten() {
            Some(cell) => cells[position] = cell,
            None => drop(cells.remove(position)),
        }
        if !dice.unusual(40) {
            break;
        }
    }
    cells
}

/// Changes what decided a turn of a run, if some cell seems to have.
pub(super) fn steer(dice: &mut Dice, parent: &[Cell], clue: &Clue<'_>) -> Option<Vec<Cell>> {
    /// The most reads before a turn that are searched for the cell that decided it.
    const WINDOW: usize = 32;
    let latest = |count: usize| {
        let mut cells = Vec::<Cell>::new();
        for key in clue.reads.iter().rev().take(count.min(WINDOW)) {
            let is_new = cells.iter().all(|cell| cell.key != *key);
            cells.extend(parent.iter().find(|cell| is_new && cell.key == *key));
        }
        cells.reverse();
        cells
    };
    let (read, changed) = match &clue.turn.test {
        Test::Texts(echo) => return Some(with_text(parent, echo)),
        Test::Numbers(comparison) if dice.unusual(80) => {
            let holders = |count| {
                let mut cells = latest(count);
                cells.retain(|&cell| comparison.operands.iter().any(|&it| holds(cell, it)));
                Some(cells).filter(|cells| !cells.is_empty())
            };
            let read = holders(clue.fresh)
                .or_else(|| holders(WINDOW))
                .unwrap_or_else(|| latest(clue.fresh));
            let turned = turn(dice, &read, comparison);
            (read, dice.random.choice(turned)?)
        }
        _ => {
            let read = latest(clue.fresh);
            let (mut cells, last) = (read.clone(), late(dice, read.len())?);
            replace(dice, &mut cells, last);
            (read, cells)
        }
    };
    Some(parent.iter().filter(|cell| !read.contains(cell)).copied().chain(changed).collect())
}

fn with_text(parent: &[Cell], echo: &Echo) -> Vec<Cell> {
    let byte = |&(key, byte): &(Key, u8)| Cell {
        key,
        ty: Type::BYTE,
        range: Type::BYTE.range(),
        choice: Choice::Number(byte.into()),
    };
    let others = parent.iter().filter(|cell| echo.iter().all(|(key, _)| *key != cell.key));
    others.copied().chain(echo.iter().map(byte)).collect()
}

/// Changes one of the first things that a run read, which are its arguments and what they point to.
pub(super) fn restart(dice: &mut Dice, parent: &[Cell]) -> Vec<Cell> {
    let mut cells = parent.to_vec();
    if let Some(first) = late(dice, cells.len()).map(|late| cells.len() - 1 - late) {
        replace(dice, &mut cells, first);
    }
    cells
}

fn replace(dice: &mut Dice, cells: &mut Vec<Cell>, position: usize) {
    match alter(dice, cells[position]) {
        Some(cell) => cells[position] = cell,
        None => drop(cells.remove(position)),
    }
}

/// A position among so many. Each doubling of the distance from the end is as likely as the next.
pub(super) fn late(dice: &mut Dice, count: usize) -> Option<usize> {
    let reach = 2_usize << dice.random.u32(..=count.checked_ilog2()?);
    Some(count - 1 - dice.random.usize(..count.min(reach - 1)))
}

/// Another value that a test is likely to tell from this one.
fn alter(dice: &mut Dice, cell: Cell) -> Option<Cell> {
    let Some(number) = cell.integer().filter(|_| cell.range != (0, 1)) else {
        return match (cell.ty, cell.choice) {
            (Type::Pointer, Choice::Address(_)) => Some(Cell { choice: Choice::Number(0), ..cell }),
            // The script takes any other number for an object of its own.
            (Type::Pointer, _) => {
                Some(Cell { choice: Choice::Number(dice.random.u64(1..)), ..cell })
            }
            _ => nudge(dice, cell),
        };
    };
    let bit = 1 << dice.random.u8(..cell.ty.bits());
    let other = match dice.random.u8(..8) {
        0 | 1 => i128::from(number == 0),
        2 => cell.ty.number(cell.ty.wrap(u64::MAX)),
        3 | 4 => cell.ty.number(cell.ty.wrap(number as u64 ^ bit)),
        5 => return nudge(dice, cell),
        _ => return None,
    };
    Some(cell.with_integer(other))
}

fn vary_inputs(dice: &mut Dice, inputs: &mut Vec<Cell>) {
    let start = dice.random.usize(..inputs.len());
    let end = inputs.len().min(start + dice.random.usize(1..4));
    if dice.unusual(25) {
        inputs.drain(start..end);
    } else {
        let (piece, times) = (inputs[start..end].to_vec(), dice.length().clamp(1, 1000) as usize);
        let at = if dice.unusual(50) { start } else { inputs.len() };
        inputs.splice(at..at, piece.repeat(times));
    }
}

fn nudge(dice: &mut Dice, cell: Cell) -> Option<Cell> {
    if let Some(real) = cell.real() {
        let noise = (dice.random.f64() - 0.5) * f64::from(dice.random.i32(-12..3)).exp2();
        let near =
            [-real, real * 2.0, real / 2.0, real.round(), real + noise, real * (1.0 + noise)];
        return dice.pick(&near).map(|real| cell.with_real(real));
    }
    let (number, step) = (cell.integer()?, 1 << dice.random.u8(..cell.ty.bits().min(12)));
    if cell.range == (0, 1) {
        return Some(cell.with_integer(1 - number));
    }
    let near =
        [number + 1, number - 1, -number, number * 2, number / 2, number + step, number - step];
    dice.pick(&near).map(|number| cell.with_integer(number))
}

/// Trials that may give a comparison another outcome. A cell that holds one operand is set to the
/// other and to its neighbours. Failing that, a cell is moved by the gap between them.
pub(super) fn turn(dice: &mut Dice, parent: &[Cell], comparison: &Comparison) -> Vec<Vec<Cell>> {
    let with = |position: usize, cell: Cell| {
        let mut cells = parent.to_vec();
        cells[position] = cell;
        cells
    };
    let [a, b] = comparison.operands;
    let numbers =
        || (0..parent.len()).filter(|n| parent[*n].range != (0, 1) && parent[*n].range != (0, 0));
    let mut trials = Vec::new();
    for (held, wanted) in [(a, b), (b, a)] {
        let holders: Vec<usize> = numbers().filter(|n| holds(parent[*n], held)).collect();
        let chosen = if dice.unusual(50) { dice.pick(&holders) } else { holders.last().copied() };
        if let Some(n) = chosen {
            trials.extend([0, 1, -1].map(|beside| with(n, set(parent[n], wanted, beside))));
        }
    }
    if trials.is_empty()
        && let Some(n) = dice.pick(&numbers().collect::<Vec<_>>())
    {
        let gap = comparison.gap();
        trials.extend([gap, -gap].map(|gap| with(n, shift(parent[n], gap))));
    }
    trials.retain(|cells| cells != parent);
    trials
}

fn holds(cell: Cell, value: Value) -> bool {
    match (cell.integer(), cell.real()) {
        (Some(number), _) if value.ty.is_float() => number as f64 == value.ty.real(value.bits),
        (Some(number), _) => value.ty.wrap(number as u64) == value.bits,
        (_, Some(real)) => value.ty.is_float() && real.abs() == value.ty.real(value.bits).abs(),
        _ => false,
    }
}

fn set(cell: Cell, value: Value, beside: i8) -> Cell {
    if cell.real().is_some() {
        let real = value.ty.real(value.bits);
        return cell
            .with_real(real + f64::from(beside) * if real == 0.0 { 0.5 } else { real / 16.0 });
    }
    let number = cell.ty.number(value.ty.convert(value.bits, cell.ty));
    cell.with_integer(number + i128::from(beside))
}

fn shift(cell: Cell, distance: f64) -> Cell {
    match (cell.integer(), cell.real()) {
        (Some(number), _) => cell.with_integer(number.saturating_add(distance as i128)),
        (_, Some(real)) => cell.with_real(real + distance),
        _ => cell,
    }
}
