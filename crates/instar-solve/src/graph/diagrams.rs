//! The tables behind operations on decision diagrams, and the work that they may take.

use rustc_hash::FxHashMap;

use super::Term;

/// The steps that one operation may take.
const STEPS: u32 = 3000;
/// Past so many nodes it gets so few, or thousands of branches in a row would take all memory.
const CROWDED: (usize, u32) = (250_000, 8);

#[derive(Default)]
pub(super) struct Diagrams {
    /// The nodes of all diagrams. They are most of the graph, so they have a table of their own.
    pub(super) unique: FxHashMap<[Term; 3], Term>,
    pub(super) decided: FxHashMap<[Term; 3], Term>,
    pub(super) restricted: FxHashMap<[Term; 2], Term>,
    steps_left: u32,
    pub(super) steps_taken: usize,
}

impl Diagrams {
    /// Starts an operation that gets one part in so many of the usual steps.
    pub(super) fn begin(&mut self, thrift: u32) {
        let (nodes, few) = CROWDED;
        self.steps_left = if self.unique.len() < nodes { STEPS / thrift } else { few };
    }

    pub(super) fn step(&mut self) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        self.steps_taken += 1;
        Some(())
    }
}
