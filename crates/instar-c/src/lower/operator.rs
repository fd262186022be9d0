//! Conversions and arithmetic, with the checks that C leaves to the programmer.

use instar_ir::{BinaryOp, Binding, Expr, Fault, Phrase, Type};
use rucc_ast::BinaryOp as Written;
use rucc_sema::ExprId;
use rucc_types::{TypeId, TypeKind};

use super::fold::Fold;
use super::state::{Lowering, Outcome};
use super::types::Class;

/// A value with its type, and where the source writes it.
pub(super) struct Operand {
    pub value: Expr,
    pub ty: TypeId,
    pub written: ExprId,
}

impl Lowering<'_> {
    pub(super) fn convert(&mut self, value: Expr, from: TypeId, to: TypeId) -> Outcome<Expr> {
        let scope = self.scope;
        Ok(match scope.class(to) {
            Class::Void => value,
            _ if scope.kind(from) == scope.kind(to) => value,
            _ if scope.is_wide(from) || scope.is_wide(to) => {
                return self.opaque("conversion", vec![(value, from)], to);
            }
            Class::Scalar(_) if scope.is_bool(to) => scope.normalise(value, to),
            Class::Scalar(scalar) => scope.normalise(scope.cast(value, scalar), to),
            Class::Memory => value,
        })
    }

    /// `left op right`, which has the type `ty`.
    pub(super) fn arithmetic(
        &mut self,
        op: Written,
        left: Operand,
        right: Operand,
        ty: TypeId,
    ) -> Outcome<Expr> {
        let scope = self.scope;
        if scope.is_wide(left.ty) || scope.is_wide(right.ty) {
            return self.opaque(
                op.spelling(),
                vec![(left.value, left.ty), (right.value, right.ty)],
                ty,
            );
        }
        let op = operator(op).ok_or("a logical operator in this place")?;
        let (a, b) = (left.value, right.value);
        let result = match (op, scope.kind(left.ty), scope.kind(right.ty)) {
            (BinaryOp::Sub, TypeKind::Pointer(element), TypeKind::Pointer(_)) => {
                let bytes = scope.distance(a.op(op, b)).to(Type::LONG);
                scope.distance(match self.size(element)? {
                    Expr::Const(_, 1) => bytes,
                    size => bytes.op(BinaryOp::Div, size),
                })
            }
            (BinaryOp::Add, TypeKind::Pointer(element), _) => self.element(a, b, element)?,
            (BinaryOp::Add, _, TypeKind::Pointer(element)) => self.element(b, a, element)?,
            (BinaryOp::Sub, TypeKind::Pointer(element), _) => {
                a.op(op, scope.distance(b).to(Type::LONG).times(self.size(element)?))
            }
            (BinaryOp::Shl | BinaryOp::Shr, ..) => {
                let (shifted, bits) = (a.ty(), a.ty().bits());
                let fits =
                    b.clone().to(Type::Unsigned(b.ty().bits())).with(BinaryOp::Lt, bits.into());
                self.require(fits, Fault::Shift, |this| {
                    let distance = this.quote(right.written);
                    (format!("0 <= {distance} < {bits}"), this.outside(right.written, bits.into()))
                });
                a.op(op, b.to(shifted))
            }
            (BinaryOp::Div | BinaryOp::Rem, ..) if !a.ty().is_float() => {
                self.check_division(&a, &b, [left.written, right.written]);
                a.op(op, b)
            }
            _ => a.op(op, b),
        };
        Ok(scope.normalise(result, ty))
    }

    /// The address of `base[index]`.
    pub(super) fn element(&mut self, base: Expr, index: Expr, element: TypeId) -> Outcome<Expr> {
        if self.scope.class(element) != Class::Void && index.ty() == Type::Pointer {
            return Err("an index of more than 64 bits".into());
        }
        Ok(base.plus(self.scope.distance(index).to(Type::LONG).times(self.size(element)?)))
    }

    fn check_division(&mut self, dividend: &Expr, divisor: &Expr, written: [ExprId; 2]) {
        self.require(divisor.clone().truth(), Fault::Division, |this| {
            (format!("{} != 0", this.quote(written[1])), this.equals(written[1], 0))
        });
        if !dividend.ty().is_signed() {
            return;
        }
        let least = dividend.ty().range().0;
        let sides =
            [dividend.clone().with(BinaryOp::Ne, least), divisor.clone().with(BinaryOp::Ne, -1)];
        if sides.iter().all(|side| side.constant() != Some(1)) {
            let [a, b] = sides;
            self.require(a.op(BinaryOp::Or, b), Fault::Division, |this| {
                let [a, b] = written.map(|operand| this.quote(operand));
                let fails = [
                    this.equals(written[0], format!("{} - 1", least + 1)),
                    this.equals(written[1], -1),
                ];
                let both = format!("{} && {}", fails[0].text, fails[1].text);
                (
                    format!("{a} != {least} || {b} != -1"),
                    Phrase::of(&fails.each_ref(), both, Binding::And),
                )
            });
        }
    }

    /// Checks a condition, unless it is known to hold. `words` says it, and when it fails.
    pub(super) fn require(
        &mut self,
        holds: Expr,
        fault: Fault,
        words: impl FnOnce(&Self) -> (String, Phrase),
    ) {
        if holds.constant().is_none_or(|value| value == 0) {
            let (text, failure) = words(self);
            self.code.check(holds, text, fault);
            self.code.word([failure]);
        }
    }
}

fn operator(written: Written) -> Option<BinaryOp> {
    Some(match written {
        Written::Mul => BinaryOp::Mul,
        Written::Div => BinaryOp::Div,
        Written::Rem => BinaryOp::Rem,
        Written::Add => BinaryOp::Add,
        Written::Sub => BinaryOp::Sub,
        Written::Shl => BinaryOp::Shl,
        Written::Shr => BinaryOp::Shr,
        Written::Lt => BinaryOp::Lt,
        Written::Gt => BinaryOp::Gt,
        Written::Le => BinaryOp::Le,
        Written::Ge => BinaryOp::Ge,
        Written::Eq => BinaryOp::Eq,
        Written::Ne => BinaryOp::Ne,
        Written::BitAnd => BinaryOp::And,
        Written::BitXor => BinaryOp::Xor,
        Written::BitOr => BinaryOp::Or,
        Written::LogAnd | Written::LogOr => return None,
    })
}
