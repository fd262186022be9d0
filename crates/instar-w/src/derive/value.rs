//! Equivalent computation of a variable, `S₁ ≡ₓ S₂`: if both sides end normally, from stores that
//! agree on what they import for the variable, then they agree on it.

use super::Case;
use super::code::{Seq, Stmt};
use super::search::{Attempt, Goal, Miss, Search};
use crate::analysis::{Var, Vars};
use crate::syntax::StatementKind::{If, Input, While};

impl<'p> Search<'_, 'p> {
    /// Two statements that both define the variable.
    pub(super) fn value_of(&mut self, var: Var<'p>, pair: [Stmt; 2]) -> Attempt {
        let same = self.code.same_head(pair);
        match pair.map(|s| self.code.kind(s)) {
            [If(..), _] if same => {
                Ok(Case::ValueIf.by(self.branches(pair, |p| Goal::Value(var, p))?))
            }
            [While(..), _] if same => {
                let imports = self.imports(var, pair);
                Ok(Case::ValueWhile.by(self.values(&imports, self.code.blocks(pair, 0))?))
            }
            _ if same => Ok(Case::ValueSame.by([])),
            [Input(_), Input(_)] if !matches!(var, Var::Named(_)) => Ok(Case::ValueInput.by([])),
            _ => Err(Miss::Differ),
        }
    }

    pub(super) fn value(&mut self, var: Var<'p>, pair: [Seq; 2]) -> Attempt {
        let code = self.code;
        let defining = pair.map(|seq| code.up_to_last(seq, |s| code.defines(s, var)));
        let direct = match defining.map(|seq| seq.last) {
            [None, None] => return self.value_untouched(var, pair),
            [Some(old), Some(new)] if defining == pair => {
                self.value_sequence(var, pair, [old, new])
            }
            [Some(_), Some(_)] => self.value_unrelated(var, defining),
            _ => Err(Miss::Here("only one side defines the variable")),
        };
        direct.or_else(|miss| self.value_moved_somewhere(var, pair, defining, miss))
    }

    /// 1d. The paper's theorem assumes like initial stores; for whole programs that is a premise.
    fn value_untouched(&self, var: Var<'p>, pair: [Seq; 2]) -> Attempt {
        match var {
            Var::Named(name) if pair[0].is_from_start() => {
                match self.code.start_alike.contains(name) {
                    true => Ok(Case::ValueInitial.by([])),
                    false => Err(Miss::Here(
                        "the variable is declared differently, so it may start differently",
                    )),
                }
            }
            _ => Ok(Case::ValueUntouched.by([])),
        }
    }

    /// 2a
    fn value_sequence(&mut self, var: Var<'p>, pair: [Seq; 2], last: [Stmt; 2]) -> Attempt {
        let mut premises = vec![self.prove(Goal::ValueOf(var, last))?];
        let before = pair.map(|seq| self.code.without_last(seq));
        if before.iter().all(|seq| seq.is_block_start()) {
            return Ok(Case::ValueSequence.by(premises));
        }
        let mut imports = self.imports(var, last);
        let carried = imports.remove(&var);
        premises.extend(self.values(&imports, before)?);
        let step = Case::ValueSequence.by(premises);
        Ok(if carried { step.then(self.prove(Goal::Value(var, before))?) } else { step })
    }

    /// 2b, for all the last statements at once.
    fn value_unrelated(&mut self, var: Var<'p>, shorter: [Seq; 2]) -> Attempt {
        Ok(Case::ValueUnrelated.by([]).then(self.prove(Goal::Value(var, shorter))?))
    }

    /// Tries 2c on one side's defining `if` against each `if` that 2b can bare on the other side.
    fn value_moved_somewhere(
        &mut self,
        var: Var<'p>,
        pair: [Seq; 2],
        defining: [Seq; 2],
        mut miss: Miss,
    ) -> Attempt {
        let code = self.code;
        for (own, other) in [(0, 1), (1, 0)] {
            let Some(branching) = defining[own].last.filter(|&s| matches!(code.kind(s), If(..)))
            else {
                continue;
            };
            let passed =
                code.backwards(pair[other]).take_while(|&s| Some(s) != defining[other].last);
            for partner in passed.chain(pair[other].last.filter(|_| own == 0 && defining == pair)) {
                let mut shorter = defining;
                shorter[other] = pair[other].up_to(partner);
                let attempt = match code.same_head([branching, partner]) {
                    true if shorter == pair => self.value_moved(var, pair, branching),
                    true => self.value_unrelated(var, shorter),
                    false => continue,
                };
                match attempt {
                    Ok(inference) => return Ok(inference),
                    Err(other) => miss = miss.or(other),
                }
            }
        }
        Err(miss)
    }

    /// 2c
    fn value_moved(&mut self, var: Var<'p>, pair: [Seq; 2], branching: Stmt) -> Attempt {
        let tested = self.code.analysis(branching).used_by(branching.id);
        let mut premises = self.values(&tested, pair.map(|seq| self.code.without_last(seq)))?;
        for which in 0..2 {
            let through = pair.map(|seq| self.code.through_branch(seq, which));
            premises.push(self.prove(Goal::Value(var, through))?);
        }
        Ok(Case::ValueMoved.by(premises))
    }

    /// `Imp(s₁, {x}) ∪ Imp(s₂, {x})`
    fn imports(&self, var: Var<'p>, pair: [Stmt; 2]) -> Vars<'p> {
        pair.into_iter().flat_map(|s| self.code.imported(s, [var].into())).collect()
    }
}
