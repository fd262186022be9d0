//! The same output sequence, `S₁ ≡_O S₂`: from stores that agree on what decides the output, the
//! two I/O sequences agree up to each output. What follows the last output plays no part.

use super::Case;
use super::code::{Seq, Stmt};
use super::search::{Attempt, Goal, Miss, Search};
use crate::analysis::Vars;
use crate::syntax::StatementKind::{If, While};

impl<'p> Search<'_, 'p> {
    /// Two statements that both contain an output.
    pub(super) fn output_of(&mut self, pair: [Stmt; 2]) -> Attempt {
        match self.code.kind(pair[0]) {
            _ if !self.code.same_head(pair) => Err(Miss::Differ),
            If(..) => Ok(Case::OutputIf.by(self.branches(pair, Goal::Output)?)),
            While(..) => {
                let bodies = self.code.blocks(pair, 0);
                let mut premises = vec![self.prove(Goal::Output(bodies))?];
                premises.extend(self.values(&self.output_deciding(pair), bodies)?);
                premises.push(self.prove(Goal::Termination(bodies))?);
                Ok(Case::OutputWhile.by(premises))
            }
            _ => Ok(Case::OutputSame.by([])),
        }
    }

    pub(super) fn output(&mut self, pair: [Seq; 2]) -> Attempt {
        let code = self.code;
        let writing =
            pair.map(|seq| code.up_to_last(seq, |s| code.analysis(s).outline[s.id].outputs));
        match writing.map(|seq| seq.last) {
            [None, None] => Ok(Case::OutputSilent.by([])),
            [Some(old), Some(new)] if writing == pair => self.output_sequence(pair, [old, new]),
            [Some(_), Some(_)] => {
                Ok(Case::OutputUnrelated.by([]).then(self.prove(Goal::Output(writing))?))
            }
            _ => Err(Miss::Here("only one side has an output left")),
        }
    }

    /// 2a
    fn output_sequence(&mut self, pair: [Seq; 2], last: [Stmt; 2]) -> Attempt {
        let before = pair.map(|seq| self.code.without_last(seq));
        let mut premises = vec![self.prove(Goal::OutputOf(last))?];
        if !before.iter().all(|seq| seq.is_block_start()) {
            premises.extend(self.values(&self.output_deciding(last), before)?);
        }
        if before.iter().all(|seq| seq.last.is_none()) {
            return Ok(Case::OutputSequence.by(premises));
        }
        premises.push(self.prove(Goal::Termination(before))?);
        Ok(Case::OutputSequence.by(premises).then(self.prove(Goal::Output(before))?))
    }

    /// `OVar(s₁) ∪ OVar(s₂)`
    fn output_deciding(&self, pair: [Stmt; 2]) -> Vars<'p> {
        pair.into_iter().flat_map(|s| self.code.analysis(s).output_deciding(&[s.id])).collect()
    }
}
