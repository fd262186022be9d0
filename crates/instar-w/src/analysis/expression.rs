//! Use, Idx and Err of expressions, and whether code may crash at all.
//!
//! The paper takes code with no crash-deciding variables to be code that cannot crash, which
//! `1 / 0` refutes. So the two questions are asked apart here.

use super::{Analysis, Vars};
use crate::syntax::{BinaryOp, Expr, ExprKind, Place, Program, StatementId, StatementKind, Type};

impl<'p> Analysis<'p> {
    /// `Use(e)`
    pub fn used_in(&self, expr: &Expr) -> Vars<'p> {
        let base = |part: &Expr| match &part.kind {
            ExprKind::Read(place) => Some(self.var(place.base)),
            _ => None,
        };
        expr.parts().filter_map(base).collect()
    }

    /// `Idx(lval)`
    pub fn indices(&self, place: &Place) -> Vars<'p> {
        place.index.as_deref().map(|index| self.used_in(index)).unwrap_or_default()
    }

    /// `Err(e)`: the variables that decide whether evaluation crashes.
    pub fn error_deciding(&self, expr: &Expr) -> Vars<'p> {
        let (mut deciding, mut pending) = (Vars::new(), vec![expr]);
        while let Some(part) = pending.pop() {
            // The operand whose value decides, and the one that may only crash by itself.
            let (decides, other) = match &part.kind {
                ExprKind::Read(place) => (place.index.as_deref(), None),
                ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, left, right) => {
                    (Some(&**right), Some(left))
                }
                ExprKind::Binary(BinaryOp::And | BinaryOp::Or, left, right)
                    if self.program.may_crash(right) =>
                {
                    (Some(&**left), Some(right))
                }
                _ => {
                    pending.extend(part.operands());
                    continue;
                }
            };
            deciding.extend(decides.into_iter().flat_map(|operand| self.used_in(operand)));
            pending.extend(other.map(|operand| &**operand));
        }
        deciding
    }
}

impl Program {
    fn may_crash(&self, expr: &Expr) -> bool {
        expr.parts().any(|part| match &part.kind {
            ExprKind::Read(place) => self.may_miss(place),
            ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, _, divisor) => {
                divisor.literal().is_none_or(|divisor| divisor == 0)
            }
            _ => false,
        })
    }

    /// Whether an index may be out of bounds.
    fn may_miss(&self, place: &Place) -> bool {
        let elements = 1..=self[place.base].length.unwrap_or_default().into();
        place
            .index
            .as_ref()
            .is_some_and(|index| index.literal().is_none_or(|i| !elements.contains(&i)))
    }

    /// Whether an assignment stores a `Long` in an `Int`: the paper's possible value mismatch.
    pub fn narrows(&self, place: &Place, value: &Expr) -> bool {
        (self[place.base].ty, value.ty) == (Type::Int, Type::Long)
    }

    /// Whether a statement may crash outside its blocks.
    pub(crate) fn may_crash_itself(&self, id: StatementId) -> bool {
        match &self[id].kind {
            StatementKind::Skip => false,
            StatementKind::Input(_) | StatementKind::Assert(_) => true,
            StatementKind::Assign(place, value) => {
                self.may_miss(place) || self.narrows(place, value) || self.may_crash(value)
            }
            StatementKind::Output(expr)
            | StatementKind::If(expr, ..)
            | StatementKind::While(expr, _) => self.may_crash(expr),
        }
    }
}
