//! Termination in the same way, `S₁ ≡_H S₂`: from stores that agree on what decides termination,
//! both sides end normally or neither does.

use super::Case;
use super::code::{Seq, Stmt};
use super::search::{Attempt, Goal, Inference, Miss, Rules, Search};
use crate::analysis::Vars;
use crate::syntax::Expr;
use crate::syntax::StatementKind::{Assign, If, Output, Skip, While};

/// A case whose other premises hold, and the shorter sequences that it leaves to be judged.
pub(super) type Reduction = Result<(Inference, [Seq; 2]), Miss>;

/// For a case whose form does not fit. Any reason that comes first is kept over it.
pub(super) const UNFIT: Miss =
    Miss::Here("only one side has a statement left that may crash or hang");

impl<'p> Search<'_, 'p> {
    pub(super) fn termination_of(&mut self, pair: [Stmt; 2]) -> Attempt {
        let code = self.code;
        let same = code.same_head(pair);
        let only_skips = |which| {
            let mut statements =
                code.blocks(pair, which).into_iter().flat_map(|b| code.backwards(b));
            statements.all(|s| matches!(code.kind(s), Skip))
        };
        match code.kind(pair[0]) {
            If(..) if same && only_skips(0) && only_skips(1) => Ok(Case::TerminationEmptyIf.by([])),
            If(..) if same => Ok(Case::TerminationIf.by(self.branches(pair, Goal::Termination)?)),
            While(..) if same => {
                let bodies = code.blocks(pair, 0);
                let mut premises = self.values(&self.deciding(pair), bodies)?;
                premises.push(self.prove(Goal::Termination(bodies))?);
                Ok(Case::TerminationWhile.by(premises))
            }
            _ => self.base_case(pair).map(|case| case.by([])).ok_or(Miss::Differ),
        }
    }

    /// The base case that fits two simple statements; for two compound ones, whether they start alike.
    pub(super) fn base_case(&self, pair: [Stmt; 2]) -> Option<Case> {
        match pair.map(|s| self.only_evaluates(s)) {
            _ if self.code.same_head(pair) => Some(Case::TerminationSame),
            _ if self.code.same_input(pair) => Some(Case::TerminationInput),
            [Some(a), Some(b)] if self.code.same_expr(pair, [a, b]) => {
                Some(Case::TerminationExpression)
            }
            _ => None,
        }
    }

    /// The expression of a statement that can crash in no other way than by evaluating it.
    fn only_evaluates(&self, s: Stmt) -> Option<&'p Expr> {
        match self.code.kind(s) {
            Output(value) => Some(value),
            Assign(place, value) if place.index.is_none() => {
                Some(value).filter(|value| !self.code.program(s).narrows(place, value))
            }
            _ => None,
        }
    }

    pub(super) fn termination(&mut self, pair: [Seq; 2]) -> Attempt {
        if pair.iter().all(|seq| seq.last.is_none()) {
            return Ok(Case::TerminationSame.by([]));
        }
        match self.rules {
            Rules::Paper => self.first_that_holds(pair),
            Rules::Extended => self.termination_extended(pair),
        }
    }

    /// The paper's cases for two sequences, in the order in which they are tried.
    pub(super) const REDUCTIONS: [fn(&mut Self, [Seq; 2]) -> Reduction; 5] = [
        Self::drop_skip,
        Self::match_last,
        |search, pair| search.drop_duplicate(pair, 0),
        |search, pair| search.drop_duplicate(pair, 1),
        Self::swap_last,
    ];

    fn first_that_holds(&mut self, pair: [Seq; 2]) -> Attempt {
        let mut holding = Self::REDUCTIONS.iter().filter_map(|reduce| {
            let reduction = reduce(self, pair);
            self.finish(reduction).ok()
        });
        holding.next().ok_or(UNFIT)
    }

    pub(super) fn finish(&mut self, reduction: Reduction) -> Attempt {
        match reduction? {
            (step, [Seq { last: None, .. }, Seq { last: None, .. }]) => Ok(step),
            (step, shorter) => Ok(step.then(self.prove(Goal::Termination(shorter))?)),
        }
    }

    /// Drops the last statement of the first side on which it passes the test.
    pub(super) fn drop_last(
        &self,
        mut pair: [Seq; 2],
        case: Case,
        test: impl Fn(Stmt) -> bool,
    ) -> Reduction {
        let side = pair.iter().position(|seq| seq.last.is_some_and(&test)).ok_or(UNFIT)?;
        pair[side] = self.code.without_last(pair[side]);
        Ok((case.by([]), pair))
    }

    /// 2b
    fn drop_skip(&mut self, pair: [Seq; 2]) -> Reduction {
        self.drop_last(pair, Case::TerminationSkip, |s| matches!(self.code.kind(s), Skip))
    }

    /// 2a
    fn match_last(&mut self, pair: [Seq; 2]) -> Reduction {
        let (last, before) = self.split_last(pair)?;
        let mut premises = vec![self.prove(Goal::TerminationOf(last))?];
        if !before.iter().all(|seq| seq.is_block_start()) {
            premises.extend(self.values(&self.deciding(last), before)?);
        }
        Ok((Case::TerminationSequence.by(premises), before))
    }

    /// 2c
    fn drop_duplicate(&mut self, mut pair: [Seq; 2], side: usize) -> Reduction {
        let (code, last) = (self.code, pair[side].last.ok_or(UNFIT)?);
        pair[side] = code.without_last(pair[side]);
        for earlier in code.backwards(pair[side]).take_while(|&s| !code.disturbs(s, last)) {
            if self.base_case([earlier, last]).is_some()
                && let Ok(alike) = self.prove(Goal::TerminationOf([earlier, last]))
            {
                return Ok((Case::TerminationDuplicate.by([alike]), pair));
            }
        }
        Err(UNFIT)
    }

    /// 2d
    fn swap_last(&mut self, pair: [Seq; 2]) -> Reduction {
        let (second, before) = self.split_last(pair)?;
        let (first, before) = self.split_last(before)?;
        if (0..2).any(|side| self.code.disturbs(first[side], second[side])) {
            return Err(UNFIT);
        }
        let mut premises = Vec::new();
        for crossed in [[first[0], second[1]], [second[0], first[1]]] {
            premises.push(self.prove(Goal::TerminationOf(crossed)).or(Err(UNFIT))?);
        }
        premises.extend(self.values(&(&self.deciding(first) | &self.deciding(second)), before)?);
        Ok((Case::TerminationSwap.by(premises), before))
    }

    fn split_last(&self, pair: [Seq; 2]) -> Result<([Stmt; 2], [Seq; 2]), Miss> {
        let [Some(old), Some(new)] = pair.map(|seq| seq.last) else { return Err(UNFIT) };
        Ok(([old, new], pair.map(|seq| self.code.without_last(seq))))
    }

    /// `TVar(s₁) ∪ TVar(s₂)`
    fn deciding(&self, [old, new]: [Stmt; 2]) -> Vars<'p> {
        self.code.termination_deciding(old) | self.code.termination_deciding(new)
    }
}
