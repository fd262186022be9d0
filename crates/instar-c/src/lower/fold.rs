//! Building expressions. What is made of plain numbers is computed at once.

use instar_ir::{BinaryOp, Expr, Type, UnaryOp};

/// Builds expressions, and computes those that are made of plain numbers.
pub(super) trait Fold: Sized {
    fn op(self, op: BinaryOp, right: Expr) -> Expr;
    fn unary(self, op: UnaryOp) -> Expr;
    fn to(self, ty: Type) -> Expr;
    /// `self op number`, with the number in the type of `self`.
    fn with(self, op: BinaryOp, number: i128) -> Expr;
    /// `self * size`
    fn times(self, size: Expr) -> Expr;
    /// `self + offset`, where a plain zero is left out.
    fn plus(self, offset: Expr) -> Expr;
    /// The low `width` bits, extended as the type says.
    fn low_bits(self, width: u32) -> Expr;

    fn truth(self) -> Expr {
        self.with(BinaryOp::Ne, 0)
    }
}

pub(super) fn size(bytes: u64) -> Expr {
    Expr::Const(Type::SIZE, bytes)
}

fn folded(expr: Expr) -> Expr {
    let is_number = expr.operands().all(|operand| matches!(operand, Expr::Const(..)));
    match is_number.then(|| expr.constant()) {
        Some(Some(value)) => Expr::Const(expr.ty(), value),
        _ => expr,
    }
}

impl Fold for Expr {
    fn op(self, op: BinaryOp, right: Expr) -> Expr {
        folded(self.binary(op, right))
    }

    fn unary(self, op: UnaryOp) -> Expr {
        folded(Expr::Unary(op, Box::new(self)))
    }

    fn to(self, ty: Type) -> Expr {
        if self.ty() == ty { self } else { folded(self.cast(ty)) }
    }

    fn with(self, op: BinaryOp, number: i128) -> Expr {
        let ty = self.ty();
        self.op(
            op,
            if ty.is_float() {
                Expr::Const(ty, ty.pattern(number as f64))
            } else {
                Expr::int(ty, number)
            },
        )
    }

    fn times(self, size: Expr) -> Expr {
        match (self, size) {
            (count, Expr::Const(_, 1)) => count,
            (Expr::Const(_, 1), size) => size,
            (zero @ Expr::Const(_, 0), _) => zero,
            (count, size) => count.op(BinaryOp::Mul, size),
        }
    }

    fn plus(self, offset: Expr) -> Expr {
        match (self, offset) {
            (base, Expr::Const(_, 0)) => base,
            (Expr::Const(Type::SIZE, 0), offset) => offset,
            (base, offset) => base.op(BinaryOp::Add, offset),
        }
    }

    fn low_bits(self, width: u32) -> Expr {
        let unused = i128::from(self.ty().bits()) - i128::from(width);
        match self.ty().is_signed() {
            _ if unused <= 0 => self,
            true => self.with(BinaryOp::Shl, unused).with(BinaryOp::Shr, unused),
            false => self.with(BinaryOp::And, (1 << width) - 1),
        }
    }
}
