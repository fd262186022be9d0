//! What an advisor may ask, and what it answers.

use instar_ir::Phrase;
use instar_solve::{Graph, Term};

use super::parting::Parting;
use super::path::Visit;
use super::values::Values;

/// The values of the paths from one anchor.
pub struct Scene<'s, 'a>(pub(super) &'s mut Values<'a>);

/// How to put a parting in words.
pub struct Advice<T> {
    /// The one of its visits at which the condition should stand. Without one, the condition is
    /// that a line on the way to it is reached.
    pub visit: Option<usize>,
    /// The literals that it should have.
    pub literals: Vec<usize>,
    /// Whatever the advisor wants to get back with the condition.
    pub note: T,
}

impl Scene<'_, '_> {
    /// The graph of the literals' terms.
    pub fn graph(&mut self) -> &mut Graph {
        &mut self.0.graph
    }

    /// Whether `goal` is shown to follow from the premises.
    pub fn proves(&mut self, premises: &[Term], goal: Term) -> bool {
        self.0.proves(premises, goal)
    }

    /// The conjuncts that some literals become at a visit. Those with no words there are left out.
    pub fn words(&mut self, parting: &Parting, literals: &[usize], visit: &Visit) -> Vec<Phrase> {
        let literals = Vec::from_iter(literals.iter().map(|&index| &parting.literals[index]));
        self.0.conjuncts(&parting.path, &literals, visit)
    }
}
