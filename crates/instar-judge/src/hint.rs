//! Turns a solver's model into values for a concrete run.

use instar_prove::summary::{EventKind, Step, Summary, Unknown, Workspace};
use instar_refute::{Hint, Place};
use instar_solve::{Graph, Model, Op, Term, signed_value};

/// A model that puts an input further on than this is not followed there.
const MOST_INPUTS: u64 = 4096;

pub(crate) fn from_model(space: &Workspace, old: &Summary, model: &Model) -> Hint {
    let graph = &space.graph;
    let mut hint = Hint::default();
    let mut values: Vec<_> = model.iter().map(|(&term, &value)| (term, value)).collect();
    values.sort_unstable();
    for (term, value) in values {
        let bytes = graph.width(term) / 8;
        match space.key(term) {
            Some(Unknown::Argument(index)) => hint.arguments.push((*index, value)),
            Some(Unknown::Missing(name, _)) => {
                hint.memory.push((Place::Variable(name.clone(), 0), bytes, value))
            }
            _ => hint
                .memory
                .extend(place_read(space, model, term).map(|place| (place, bytes, value))),
        }
        if graph.applied(term).is_some_and(|name| **name == *Workspace::INPUT)
            && let Some(&position) =
                model.get(&graph.operands(term)[0]).filter(|&&at| at < MOST_INPUTS)
        {
            hint.inputs.resize(hint.inputs.len().max(position as usize + 1), 1);
            hint.inputs[position as usize] = value as i64;
        }
    }
    for step in old.all_steps() {
        if let Step::Event(event) = step
            && let (EventKind::Call(name), Some(result)) = (&event.kind, event.result)
            && is_true(graph, model, event.guard)
        {
            hint.results.push((name.clone(), model.get(&result).copied().unwrap_or(0)));
        }
    }
    hint
}

/// The place in the initial state that `term` reads, if it does.
fn place_read(space: &Workspace, model: &Model, term: Term) -> Option<Place> {
    let [memory, address] = space.graph.view(term, Op::Load)?;
    let value = |term| space.graph.value(term).or(model.get(&term).copied());
    match space.key(memory)? {
        Unknown::Blank(array) => Some(Place::Variable(array.clone(), value(address)? as i64)),
        Unknown::Memory => space
            .graph
            .linear(address)
            .terms
            .iter()
            .filter(|(_, k)| *k == 1)
            .find_map(|&(base, _)| {
                let offset = signed_value(64, value(address)?.wrapping_sub(value(base)?));
                match space.key(base) {
                    Some(Unknown::Argument(index)) => Some(Place::Argument(*index, offset)),
                    Some(Unknown::Global(name, _)) => Some(Place::Variable(name.clone(), offset)),
                    _ => Some(Place::Through(Box::new(place_read(space, model, base)?), offset)),
                }
            }),
        _ => None,
    }
}

/// Whether a condition holds in the model; an atom that the model leaves open does.
fn is_true(graph: &Graph, model: &Model, mut condition: Term) -> bool {
    let holds = |atom| model.get(&atom).is_none_or(|&value| value != 0);
    while let Some([atom, high, low]) = graph.view(condition, Op::Decide) {
        condition = if holds(atom) { high } else { low };
    }
    condition != Term::FALSE && holds(condition)
}
