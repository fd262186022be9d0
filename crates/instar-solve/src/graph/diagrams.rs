//! The tables behind operations on decision diagrams, and the work that they may take.

use rustc_hash::FxHashMap;

use super::Term;

#[derive(Default)]
pub(super) struct Diagrams {
    /// The nodes of all diagrams. They are most of the graph, so they have a table of their own.
    pub(super) unique: FxHashMap<[Term; 3], Term>,
    pub(super) decided: FxHashMap<[Term; 3], Term>,
    pub(super) restricted: FxHashMap<[Term; 2], Term>,
    pub(super) steps_left: u32,
    pub(super) steps_taken: usize,
}

impl Diagrams {
    pub(super) fn step(&mut self) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        self.steps_taken += 1;
        Some(())
    }
}
