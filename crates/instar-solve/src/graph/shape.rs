//! Hashes of the top of a term that do not depend on which version made it. They guide guesses.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::{Graph, Op, Sort, Storage, Term};

impl Graph {
    /// A hash of the top `depth` levels of `term`, in which all symbols that arise at run time
    /// look alike, except `own`.
    pub fn shape(&self, term: Term, depth: u8, own: Term) -> u64 {
        let term = self.twins.get(&term).copied().unwrap_or(term);
        let anonymous = self.traits(term).late && self.is_symbol(term)
            || self.storage(term) == Some(Storage::Frame);
        if term == own || anonymous || depth == 0 {
            return 1 + u64::from(term == own);
        }
        let mut operands = self.operands(term).to_vec();
        operands.retain(|&operand| {
            self.sort(operand) != Sort::Memory || self.sort(term) == Sort::Memory && depth > 3
        });
        if self.op(term) == Op::Select {
            operands.retain(|&operand| self.sort(operand) != Sort::Truth);
        }
        let shapes = operands.iter().take(12).map(|&operand| self.shape(operand, depth - 1, own));
        let sum = shapes.fold(0u64, |sum, shape| sum.wrapping_add(FxBuildHasher.hash_one(shape)));
        FxBuildHasher.hash_one((self.op(term), sum))
    }
}
