//! Puts a witness for two W programs in words.

use std::collections::BTreeMap;

use instar_ir::run::Stop;

use super::cell::{Cell, INPUTS, Root};
use super::compare::Moment;
use super::event::Deed;
use super::evidence::{Dialogue, Ending, Trace, Transfer};
use super::run::Run;
use super::setting::Setting;
use super::trial::Confirmed;

/// How many outputs a trace shows after the one that differs.
const CONTEXT: usize = 8;

pub(super) fn describe(setting: &Setting<'_>, confirmed: &Confirmed<'_>) -> Dialogue {
    let shown = confirmed.written.as_ref().unwrap_or(&confirmed.assumed);
    let positions = confirmed.assumed.difference.sides.iter().map(|moment| match moment {
        Moment::Event(position) => position + 1 + CONTEXT,
        _ => 0,
    });
    let outputs = positions.max().filter(|outputs| *outputs > 0).unwrap_or(usize::MAX);
    let cells = setting.script().cells.clone();
    let inputs = cells.iter().filter(|cell| cell.key.source == INPUTS);
    let inputs: Vec<i64> = inputs.map(value).collect();
    let [old, new] = shown.runs.each_ref().map(|run| trace(run, &inputs, outputs));
    Dialogue { initial: initial(setting, &cells), inputs, old, new }
}

fn value(cell: &Cell) -> i64 {
    cell.integer().unwrap_or_default() as i64
}

/// An array whose cells agree is given by its name alone.
fn initial(setting: &Setting<'_>, cells: &[Cell]) -> Vec<(String, i64)> {
    let mut variables = BTreeMap::<_, Vec<&Cell>>::new();
    for cell in cells {
        if let Root::Variable(name) = setting.script().root(cell.key.source) {
            variables.entry(name.clone()).or_default().push(cell);
        }
    }
    let mut initial = Vec::new();
    for (name, mut cells) in variables {
        cells.sort_by_key(|cell| cell.key);
        let usual = value(cells[0]);
        initial.push((name.to_string(), usual));
        let others = cells.into_iter().filter(|cell| value(cell) != usual);
        initial.extend(
            others.map(|cell| (format!("{name}[{}]", cell.key.position() + 1), value(cell))),
        );
    }
    initial
}

fn trace(run: &Run<'_>, inputs: &[i64], outputs: usize) -> Trace {
    let (stage, mut transfers, mut shown) = (run.stage(), Vec::new(), 0);
    let mut read_up_to = |transfers: &mut Vec<Transfer>, read: usize| {
        let from = std::mem::replace(&mut shown, read);
        transfers.extend(inputs[from..read].iter().copied().map(Transfer::Input));
    };
    for event in stage.events.iter().take(outputs) {
        if let Deed::Output { read, value } = event.deed {
            read_up_to(&mut transfers, read);
            transfers.push(Transfer::Output(value));
        }
    }
    if stage.events.len() > outputs {
        return Trace { transfers, ending: Ending::Cut };
    }
    read_up_to(&mut transfers, stage.read);
    let ending = match &run.stop {
        None => Ending::Normal,
        Some(Stop::Crash(fault)) => Ending::Crash(fault.to_string()),
        Some(Stop::InputRanOut) => Ending::InputRanOut,
        Some(Stop::Hang) => Ending::Hang,
        Some(_) => Ending::Cut,
    };
    Trace { transfers, ending }
}
