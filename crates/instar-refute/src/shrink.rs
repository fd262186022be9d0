//! Makes a witness as easy to read as it can be: few inputs, small numbers, distinct objects,
//! globals at their initialisers and calls that succeed.

use super::cell::{Cell, INPUTS, Key, edit_inputs, weight, wishes};
use super::dice::Style;
use super::evidence::Aspect;
use super::explore::Found;
use super::trial::Court;

/// The steps that shrinking may cost.
const BUDGET: u64 = 400_000;

struct Shrinker<'s, 'a> {
    court: &'s Court<'a>,
    best: Found,
    /// A difference in the ending is the least telling, so no other is traded for it.
    may_end: bool,
    /// No witness is traded for one with more.
    flaws: usize,
    limit: u64,
}

/// The simplest witness near this one.
pub(super) fn shrink(court: &Court<'_>, found: Found) -> Found {
    let mut shrinker =
        Shrinker { court, best: found, may_end: true, flaws: 0, limit: court.spent() + BUDGET };
    shrinker.accept(&shrinker.best.cells.clone(), true);
    loop {
        let before = shrinker.best.cells.clone();
        shrinker.drop_inputs();
        shrinker.drop_cells();
        shrinker.lower_alike();
        shrinker.lower_each();
        if shrinker.best.cells == before {
            return shrinker.best;
        }
    }
}

impl Shrinker<'_, '_> {
    /// Keeps what these wishes lead to, if it is a witness and is simpler or `regardless`.
    fn accept(&mut self, cells: &[Cell], regardless: bool) -> bool {
        if self.court.spent() > self.limit {
            return false;
        }
        self.court.begin(wishes(cells), Style::Plain);
        let Some(confirmed) = self.court.confirm(self.best.steps) else { return false };
        let ends = confirmed.assumed.difference.aspect == Aspect::Ending;
        let cells = self.court.setting.script().cells.clone();
        let total = |cells: &[Cell]| cells.iter().map(weight).sum::<u64>();
        let flaws = self.court.flaws(&confirmed);
        let is_as_telling = (self.may_end || !ends) && flaws <= self.flaws;
        let better = regardless || total(&cells) < total(&self.best.cells) && is_as_telling;
        if better {
            (self.best.cells, self.may_end, self.flaws) = (cells, ends, flaws);
        }
        better
    }

    /// Removes runs of items, long ones first and from the back, for as long as `count` has any.
    fn remove(
        &mut self,
        count: fn(&[Cell]) -> usize,
        without: fn(&[Cell], usize, usize) -> Vec<Cell>,
    ) {
        let mut length = count(&self.best.cells);
        while length > 0 {
            let mut end = count(&self.best.cells);
            while end >= length && self.court.spent() <= self.limit {
                let removed = self.accept(&without(&self.best.cells, end - length, end), false);
                let step = if removed || length > 3 { length } else { 1 };
                end = (end - step).min(count(&self.best.cells));
            }
            length = if length > 4 { length.div_ceil(2) } else { length - 1 };
        }
    }

    fn drop_inputs(&mut self) {
        self.remove(
            |cells| cells.iter().filter(|cell| cell.key.source == INPUTS).count(),
            |cells, start, end| edit_inputs(cells, |inputs| drop(inputs.drain(start..end))),
        );
    }

    /// A cell that is not wished for gets its plainest value.
    fn drop_cells(&mut self) {
        self.remove(<[Cell]>::len, |cells, start, end| [&cells[..start], &cells[end..]].concat());
    }

    /// Gives cells one simple value together: those that are equal, and those of one array.
    fn lower_alike(&mut self) {
        for leader in self.best.cells.clone() {
            let groups: [&dyn Fn(&Cell) -> bool; 2] =
                [&|cell| cell.choice == leader.choice, &|cell| {
                    cell.key.source == leader.key.source
                        && cell.key.source != Key::INPUT_COUNT.source
                }];
            for member in groups {
                let member = |cell: &Cell| cell.ty == leader.ty && member(cell);
                let members: Vec<Cell> = self.best.cells.iter().copied().filter(member).collect();
                if members.len() < 2 || members[0] != leader {
                    continue;
                }
                simpler(leader).into_iter().take(4).any(|Cell { choice, .. }| {
                    let lower =
                        |cell: &Cell| if member(cell) { Cell { choice, ..*cell } } else { *cell };
                    self.accept(&self.best.cells.iter().map(lower).collect::<Vec<_>>(), false)
                });
            }
        }
    }

    fn lower_each(&mut self) {
        let mut position = 0;
        while let Some(&cell) = self.best.cells.get(position) {
            let lowered = simpler(cell).into_iter().any(|candidate| {
                let mut cells = self.best.cells.clone();
                cells[position] = candidate;
                self.accept(&cells, false)
            });
            position += usize::from(!lowered);
        }
    }
}

/// Values that are simpler than a cell's, the simplest first.
fn simpler(cell: Cell) -> Vec<Cell> {
    let mut candidates: Vec<Cell> = Vec::new();
    if let Some(number) = cell.integer() {
        let letter = (cell.ty.bytes() == 1).then_some(i128::from(b'a'));
        let halves = (1..64).map(|shift| number / (1 << shift)).take_while(|part| *part != 0);
        let closer = halves.map(|part| number - part);
        let numbers = [0, 1].into_iter().chain(letter).chain([2, -1, 3, -number]).chain(closer);
        candidates.extend(numbers.map(|number| cell.with_integer(number)));
    }
    if let Some(real) = cell.real() {
        let rounded =
            [0, 1, 2, 5].into_iter().filter_map(|digits| format!("{real:.digits$e}").parse().ok());
        let reals =
            [0.0, 1.0, 2.0, -1.0, 0.5, 10.0, real.round(), -real].into_iter().chain(rounded);
        candidates.extend(reals.map(|real| cell.with_real(real)));
    }
    candidates.retain(|candidate| weight(candidate) < weight(&cell));
    candidates
}
