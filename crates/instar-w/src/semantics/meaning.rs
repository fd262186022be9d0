//! The meaning function ℰ, for the expressions that the paper leaves open.
//!
//! Each operation is computed exactly and then wrapped to its type; it has overflowed if the two
//! differ. Operands are evaluated from left to right.

use super::{Cause, Store};
use crate::descend;
use crate::syntax::{BinaryOp, Expr, ExprKind, Place, Program, Type, UnaryOp, VariableId};

/// A value or an error, and whether an operation overflowed on the way.
pub(super) type Outcome = (Result<i64, Cause>, bool);

pub(super) fn evaluate(program: &Program, store: &mut Store, expr: &Expr) -> Outcome {
    let mut meaning = Meaning { program, store, overflowed: false };
    (meaning.of(expr), meaning.overflowed)
}

/// The index, if the array has an element for it.
pub(super) fn within_bounds(
    program: &Program,
    array: VariableId,
    index: i64,
) -> Result<u32, Cause> {
    let elements = 1..=program[array].length.unwrap_or_default();
    u32::try_from(index).ok().filter(|i| elements.contains(i)).ok_or(Cause::Bounds(array, index))
}

struct Meaning<'a> {
    program: &'a Program,
    store: &'a mut Store,
    overflowed: bool,
}

impl Meaning<'_> {
    fn of(&mut self, expr: &Expr) -> Result<i64, Cause> {
        let exact = descend(|| self.exact(&expr.kind))?;
        let wrapped = if expr.ty == Type::Int { (exact as i32).into() } else { exact as i64 };
        self.overflowed |= i128::from(wrapped) != exact;
        Ok(wrapped)
    }

    fn exact(&mut self, kind: &ExprKind) -> Result<i128, Cause> {
        Ok(match kind {
            ExprKind::Constant(value) => (*value).into(),
            ExprKind::Read(Place { base, index: None }) => self.store.read(*base, None).into(),
            ExprKind::Read(Place { base, index: Some(index) }) => {
                let index = within_bounds(self.program, *base, self.of(index)?)?;
                self.store.read(*base, Some(index)).into()
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => -i128::from(self.of(operand)?),
            ExprKind::Unary(UnaryOp::Not, operand) => (self.of(operand)? == 0).into(),
            ExprKind::Unary(UnaryOp::Complement, operand) => (!self.of(operand)?).into(),
            ExprKind::Binary(op, left, right) => match (op, self.of(left)?) {
                (BinaryOp::And, 0) => 0,
                (BinaryOp::Or, left) if left != 0 => 1,
                (_, left) => operate(*op, left.into(), self.of(right)?.into())?,
            },
        })
    }
}

fn operate(op: BinaryOp, a: i128, b: i128) -> Result<i128, Cause> {
    Ok(match op {
        BinaryOp::Or => (a != 0 || b != 0).into(),
        BinaryOp::And => (a != 0 && b != 0).into(),
        BinaryOp::BitOr => a | b,
        BinaryOp::BitXor => a ^ b,
        BinaryOp::BitAnd => a & b,
        BinaryOp::Eq => (a == b).into(),
        BinaryOp::Ne => (a != b).into(),
        BinaryOp::Lt => (a < b).into(),
        BinaryOp::Le => (a <= b).into(),
        BinaryOp::Gt => (a > b).into(),
        BinaryOp::Ge => (a >= b).into(),
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a.checked_div(b).ok_or(Cause::Division)?,
        BinaryOp::Rem => a.checked_rem(b).ok_or(Cause::Division)?,
    })
}
