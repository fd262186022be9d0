//! The conditions under which arithmetic loses nothing.

use instar_ir::{BinaryOp, Expr, Type, UnaryOp};

/// For each operation in `operands` that `counts`, the condition that it loses nothing.
pub fn exactness(operands: &[&Expr], counts: impl Fn(&Expr) -> bool) -> Vec<Expr> {
    let mut conditions = Vec::new();
    for operand in operands {
        operand.visit(&mut |expr| {
            conditions.extend(is_exact(expr).filter(|_| counts(expr) && expr.constant().is_none()))
        });
    }
    conditions
}

/// For each operand of an operation on `int` with one of these operators, that it is not negative.
pub(super) fn naturalness(operands: &[&Expr], operators: &[BinaryOp]) -> Vec<Expr> {
    let mut conditions = Vec::new();
    for operand in operands {
        operand.visit(&mut |expr| {
            if matches!(expr, Expr::Binary(op, ..) if operators.contains(op))
                && expr.ty() == Type::INT
            {
                let open = expr.operands().filter(|it| it.constant().is_none());
                conditions
                    .extend(open.map(|it| it.clone().binary(BinaryOp::Ge, Expr::int(it.ty(), 0))));
            }
        });
    }
    conditions
}

fn is_exact(expr: &Expr) -> Option<Expr> {
    let ty = expr.ty();
    let wide = |expr: &Expr| expr.clone().cast(Type::LONG);
    let exact = match expr {
        _ if !is_integer(ty) => return None,
        Expr::Cast(_, from) if is_integer(from.ty()) && from.ty().bits() > ty.bits() => {
            return Some(expr.clone().cast(from.ty()).binary(BinaryOp::Eq, Expr::clone(from)));
        }
        // A range is far easier for the solver than a wide product.
        Expr::Binary(BinaryOp::Mul, a, b)
            if let Some((x, factor)) = [(a, b), (b, a)]
                .into_iter()
                .find_map(|(x, k)| Some((x, ty.number(k.constant()?))).filter(|(_, k)| *k > 0)) =>
        {
            let [least, greatest] =
                [ty.range().0, ty.range().1].map(|limit| Expr::int(ty, limit / factor));
            return Some(
                least
                    .binary(BinaryOp::Le, Expr::clone(x))
                    .binary(BinaryOp::And, x.clone().binary(BinaryOp::Le, greatest)),
            );
        }
        // A sum has overflowed if it moved the wrong way.
        Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), a, b) if ty == Type::LONG => {
            let down = b.clone().binary(
                if *op == BinaryOp::Add { BinaryOp::Lt } else { BinaryOp::Gt },
                Expr::Const(ty, 0),
            );
            return Some(
                expr.clone().binary(BinaryOp::Lt, Expr::clone(a)).binary(BinaryOp::Eq, down),
            );
        }
        _ if ty.bits() == 64 => return None,
        Expr::Binary(
            op @ (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div | BinaryOp::Shl),
            a,
            b,
        ) => wide(a).binary(*op, wide(b)),
        Expr::Unary(UnaryOp::Negate, a) => Expr::Unary(UnaryOp::Negate, Box::new(wide(a))),
        _ => return None,
    };
    Some(exact.binary(BinaryOp::Eq, wide(expr)))
}

pub(super) fn is_integer(ty: Type) -> bool {
    matches!(ty, Type::Signed(_) | Type::Unsigned(_))
}

/// Whether every value of `old` is one of `new`, which has more.
pub fn is_wider(old: Type, new: Type) -> bool {
    is_integer(old)
        && is_integer(new)
        && old.bits() < new.bits()
        && (new.is_signed() || !old.is_signed())
}
