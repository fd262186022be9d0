//! The extension of the termination rule to extra statements, any reordering, and loop fission
//! and fusion.
//!
//! Call a statement a *risk* if it may crash by itself or is a loop. A risk has a *counterpart* on
//! the other side if that runs the same risk, under the same conditions, and all that decides the
//! risk is computed equivalently on the way to both.
//!
//! Two sequences terminate in the same way if every risk of each has a counterpart in the other.
//! For suppose that one ends and the other does not, and take the risk that stops the second.
//! Everything before it has ended, so its counterpart got the same values and would have stopped
//! the first. Order plays no part in this, and nor does how many risks share a counterpart: the
//! statements of a fused loop may find theirs in different loops.

use super::Case;
use super::code::{Seq, Stmt};
use super::search::{Attempt, Goal, Miss, ProofId, Search};
use super::termination::{Reduction, UNFIT};
use crate::analysis::Vars;
use crate::descend;
use crate::syntax::StatementKind::{Assign, If, While};
use crate::syntax::{BinaryOp, Expr, ExprKind, Place, Type, VariableId};

impl<'p> Search<'_, 'p> {
    /// Follows the first case that fits. Counterparts find whatever another choice would have.
    pub(super) fn termination_extended(&mut self, pair: [Seq; 2]) -> Attempt {
        let splits = self.splits_last_loop(pair);
        if splits && let Ok(premises) = self.all_covered(pair) {
            return Ok(Case::TerminationFission.by(premises));
        }
        let reduction = self.first_reduction(pair);
        let fitted = reduction.is_ok();
        self.finish(reduction).or_else(|miss| match self.all_covered(pair) {
            Ok(premises) => Ok(Case::TerminationReorder.by(premises)),
            Err(uncovered) => Err(if fitted { miss } else { miss.or(uncovered) }),
        })
    }

    fn first_reduction(&mut self, pair: [Seq; 2]) -> Reduction {
        let mut miss = UNFIT;
        for reduce in Self::REDUCTIONS {
            match reduce(self, pair) {
                Ok(reduction) => return Ok(reduction),
                Err(other) => miss = miss.or(other),
            }
        }
        let harmless = |s| self.risks(s).all(|risk| self.is_counted(risk));
        self.drop_last(pair, Case::TerminationExtra, harmless).or(Err(miss))
    }

    /// Whether the sides end with like loops, and have different numbers of them.
    fn splits_last_loop(&self, pair: [Seq; 2]) -> bool {
        let Some(last) = pair[0].last.filter(|&s| matches!(self.code.kind(s), While(..))) else {
            return false;
        };
        let like = |&s: &Stmt| self.code.same_head([last, s]);
        let [old, new] = pair.map(|seq| self.code.backwards(seq).filter(like).count());
        old != new && new > 0
    }

    fn risks(&self, s: Stmt) -> impl Iterator<Item = Stmt> + use<'p> {
        let program = self.code.program(s);
        let within = self.code.analysis(s).outline.within(s.id);
        within
            .filter(|&id| program.may_crash_itself(id) || matches!(program[id].kind, While(..)))
            .map(move |id| Stmt { id, ..s })
    }

    fn all_covered(&mut self, pair: [Seq; 2]) -> Result<Vec<ProofId>, Miss> {
        let mut premises = Vec::new();
        for [own, other] in [pair, [pair[1], pair[0]]] {
            let holders: Vec<_> = self.code.backwards(own).collect();
            for holder in holders.into_iter().rev() {
                for risk in self.risks(holder) {
                    premises.push(
                        self.prove(Goal::Covered { risk, pair: [own.up_to(holder), other] })?,
                    );
                }
            }
        }
        Ok(premises)
    }

    /// Looks for a counterpart in the second sequence, nearest first.
    pub(super) fn covered(&mut self, risk: Stmt, pair @ [own, other]: [Seq; 2]) -> Attempt {
        let (code, holder) = (self.code, own.last.unwrap_or(risk));
        let mut candidates: Vec<_> =
            code.backwards(other).filter(|&s| self.base_case([holder, s]).is_some()).collect();
        candidates.sort_by_key(|s| s.id.0.abs_diff(holder.id.0));
        let mut nearest_miss = None;
        for candidate in candidates {
            match self.counterpart(risk, [holder, candidate], pair) {
                Ok(inference) => return Ok(inference),
                Err(miss) => _ = nearest_miss.get_or_insert(miss),
            }
        }
        match self.is_counted(risk) {
            true => Ok(Case::TerminationCounted.by([])),
            false => Err(nearest_miss.unwrap_or(Miss::Here("the other side has nothing like it"))),
        }
    }

    /// `last` are like statements of the two sequences, and the first of them holds the risk.
    fn counterpart(&mut self, risk: Stmt, last: [Stmt; 2], pair: [Seq; 2]) -> Attempt {
        let (code, deciding) = (self.code, self.deciding_risk(risk, last[0]));
        let before = [0, 1].map(|side| code.without_last(pair[side].up_to(last[side])));
        let mut premises = self.values(&deciding, before)?;
        if matches!(code.kind(last[0]), While(..)) {
            premises.extend(self.values(&deciding, code.blocks(last, 0))?);
        }
        if let Some((which, own)) = self.way_to(risk, last[0]) {
            premises
                .push(self.prove(Goal::Covered { risk, pair: [own, code.block(last[1], which)] })?);
        }
        Ok(Case::TerminationCounterpart.by(premises))
    }

    /// The block of `holder` that has the risk, cut after the statement that has it.
    fn way_to(&self, risk: Stmt, holder: Stmt) -> Option<(usize, Seq)> {
        let has_risk = |s: Stmt| self.code.analysis(s).outline.contains(s.id, risk.id);
        let ways = (0..2)
            .map(|which| (which, self.code.up_to_last(self.code.block(holder, which), has_risk)));
        ways.into_iter().find(|(_, way)| way.last.is_some())
    }

    /// The part of `TVar(holder)` that decides this one risk.
    fn deciding_risk(&self, risk: Stmt, holder: Stmt) -> Vars<'p> {
        let (code, analysis) = (self.code, self.code.analysis(holder));
        let mut deciding = match (self.way_to(risk, holder), code.kind(holder)) {
            (Some((_, way)), _) => {
                let mut statements = code.backwards(way);
                let inner = descend(|| self.deciding_risk(risk, statements.next().unwrap_or(risk)));
                statements.fold(inner, |vars, s| code.imported(s, vars))
            }
            (None, While(..)) => Vars::new(),
            (None, If(test, ..)) => return analysis.error_deciding(test),
            (None, _) => return code.termination_deciding(holder).clone(),
        };
        deciding.extend(analysis.used_by(holder.id));
        if matches!(code.kind(holder), While(..)) {
            code.imported(holder, deciding)
        } else {
            deciding
        }
    }

    /// Whether this is `while (i < e) { …; i := i + 1; … }`, or its mirror image, with nothing else
    /// that changes `i` or `e`. The counter then meets its bound before it can wrap.
    fn is_counted(&self, s: Stmt) -> bool {
        let (program, analysis) = (self.code.program(s), self.code.analysis(s));
        let While(Expr { kind: ExprKind::Binary(test, counter, bound), .. }, body) =
            self.code.kind(s)
        else {
            return false;
        };
        let Some(id) = scalar(counter) else { return false };
        let &[step] = analysis.definitions(s.id, analysis.var(id)) else { return false };
        let Assign(_, Expr { kind: ExprKind::Binary(op, from, by), .. }) = &program[step].kind
        else {
            return false;
        };
        matches!((test, op), (BinaryOp::Lt, BinaryOp::Add) | (BinaryOp::Gt, BinaryOp::Sub))
            && (scalar(from), by.literal()) == (Some(id), Some(1))
            && body.contains(&step)
            && (counter.ty == Type::Long || bound.ty == Type::Int)
            && !analysis.defines_any(s.id, &analysis.used_in(bound))
            && !program.may_crash_itself(s.id)
    }
}

fn scalar(expr: &Expr) -> Option<VariableId> {
    match expr.kind {
        ExprKind::Read(Place { base, index: None }) => Some(base),
        _ => None,
    }
}
