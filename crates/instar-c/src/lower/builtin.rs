//! The built-in functions that the checker gives nodes of their own.

use instar_ir::{Action, BinaryOp, Callee, Exit, Expr, Fault, Type, UnaryOp};
use rucc_sema::{BitCount, Classify, ExprId, ExprKind, OverflowOp, Sign};
use rucc_types::TypeId;

use super::builder::condition;
use super::expression::NOTHING;
use super::fold::Fold;
use super::state::{Lowering, Outcome};
use super::types::Class;

impl Lowering<'_> {
    pub(super) fn builtin(&mut self, expr: ExprId) -> Outcome<Expr> {
        let (tast, ty) = (self.tast, self.tast[expr].ty);
        let pair = |first: ExprId, second: Option<ExprId>| {
            Vec::from_iter([first].into_iter().chain(second))
        };
        match tast[expr].kind {
            ExprKind::VaStart { list } => self.start_list(list, None),
            ExprKind::VaCopy { dst, src } => self.start_list(dst, Some(src)),
            ExprKind::VaArg { list } => self.next_argument(list, ty),
            ExprKind::VaEnd { list: operand } | ExprKind::Prefetch { address: operand, .. } => {
                self.effect(operand).map(|()| NOTHING)
            }
            ExprKind::Expect { value, hint, .. } => {
                self.effect(hint).and_then(|()| self.value(value))
            }
            ExprKind::ConstantP { value } => {
                Ok(Expr::int(Type::INT, self.is_constant(value).into()))
            }
            ExprKind::ObjectSize { kind, .. } => {
                Ok(Expr::int(self.scope.passed_as(ty), if kind < 2 { -1 } else { 0 }))
            }
            ExprKind::Alloca { size } => self
                .value(size)
                .map(|size| self.code.call_named("alloca", vec![size], Type::Pointer)),
            kind @ (ExprKind::Trap | ExprKind::Unreachable) => {
                if kind == ExprKind::Trap {
                    self.code.call(Callee::Direct("__builtin_trap".into()), Vec::new(), None);
                }
                self.code.leave(Exit::Unreachable);
                Ok(NOTHING)
            }
            ExprKind::Abs { operand } => {
                self.compute("abs", &[operand], ty, |this, x| Some(this.magnitude(&x[0])))
            }
            ExprKind::ByteSwap { operand } => {
                self.compute("bswap", &[operand], ty, |_, x| swap_bytes(&x[0]))
            }
            ExprKind::BitCount { operand, count } => {
                self.compute(count.as_str(), &[operand], ty, |this, x| {
                    this.count_bits(count, x[0].clone(), operand)
                })
            }
            ExprKind::Sign { op, lhs, rhs } => {
                self.compute(op.as_str(), &pair(lhs, rhs), ty, |this, x| {
                    let name = if op == Sign::Clear { "fabs" } else { "copysign" };
                    let suffix = if x[0].ty().bits() == 32 { "f" } else { "" };
                    Some(this.code.call_named(&format!("{name}{suffix}"), x.to_vec(), x[0].ty()))
                })
            }
            ExprKind::Classify { op, lhs, rhs } => {
                self.compute(op.as_str(), &pair(lhs, rhs), ty, |_, x| classify(op, x))
            }
            ExprKind::Overflow { op, args, stores: true, .. } => {
                let result = rucc_types::pointee(self.scope.types, tast[tast[args][2]].ty)
                    .map(|to| self.scope.class(to));
                self.compute(op.as_str(), &tast[args], ty, |this, x| match result? {
                    Class::Scalar(result) => this.overflow(op, x, result),
                    _ => None,
                })
            }
            ExprKind::FpClassify { value, answers } => {
                self.compute("fpclassify", &[&tast[answers], &[value][..]].concat(), ty, |_, _| {
                    None
                })
            }
            ExprKind::Complex { real, imag } => {
                self.compute("complex", &[real, imag], ty, |_, _| None)
            }
            ExprKind::Atomic { op, order, args, .. } => self.compute(
                &format!("atomic {} {}", op.as_str(), order.as_str()),
                &tast[args],
                ty,
                |_, _| None,
            ),
            _ => Err(format!("`{}`", self.quote(expr))),
        }
    }

    /// What `model` makes of scalar operands, or else an opaque operation on them.
    fn compute(
        &mut self,
        name: &str,
        operands: &[ExprId],
        ty: TypeId,
        model: impl FnOnce(&mut Self, &[Expr]) -> Option<Expr>,
    ) -> Outcome<Expr> {
        let values: Vec<_> =
            self.arguments(operands)?.into_iter().map(|value| self.code.save(value)).collect();
        let types: Vec<_> = operands.iter().map(|&operand| self.tast[operand].ty).collect();
        let are_scalars = types.iter().all(|&ty| self.scope.class(ty) != Class::Memory);
        match are_scalars.then(|| model(self, &values)).flatten() {
            Some(result) => Ok(result.to(self.scope.passed_as(ty))),
            None => self.opaque(name, values.into_iter().zip(types).collect(), ty),
        }
    }

    /// `x < 0 ? -x : x`
    fn magnitude(&mut self, x: &Expr) -> Expr {
        let (result, [negate, done]) =
            (self.code.local("", x.ty()), [(); 2].map(|()| self.code.block()));
        self.code.emit(Action::Assign(result, x.clone()));
        let is_negative = condition(x.clone().with(BinaryOp::Lt, 0), "the argument of abs < 0");
        self.code.end(Exit::Branch(is_negative, negate, done), negate);
        self.code.emit(Action::Assign(result, x.clone().unary(UnaryOp::Negate)));
        self.code.enter(done);
        self.code.read(result)
    }

    /// Every count is the number of ones in some function of `x`.
    fn count_bits(&mut self, count: BitCount, x: Expr, written: ExprId) -> Option<Expr> {
        let bits = x.ty().bits();
        if matches!(count, BitCount::Leading | BitCount::Trailing) {
            self.require(x.clone().truth(), Fault::Undefined, |this| {
                (format!("{} != 0", this.quote(written)), this.equals(written, 0))
            });
        }
        let mut x = x.to(Type::Unsigned(bits));
        let below_lowest = |x: &Expr| {
            x.clone().unary(UnaryOp::Complement).op(BinaryOp::And, x.clone().with(BinaryOp::Sub, 1))
        };
        Some(match count {
            BitCount::Ones => self.count_ones(x),
            BitCount::Parity => self.count_ones(x).with(BinaryOp::And, 1),
            BitCount::Trailing => self.count_ones(below_lowest(&x)),
            BitCount::FirstSet => self
                .count_ones(below_lowest(&x))
                .with(BinaryOp::Add, 1)
                .op(BinaryOp::Mul, x.truth()),
            BitCount::Leading => {
                for step in 0..bits.ilog2() {
                    x = self
                        .code
                        .save(x.clone().op(BinaryOp::Or, x.with(BinaryOp::Shr, 1 << step)));
                }
                self.count_ones(x.unary(UnaryOp::Complement))
            }
            BitCount::RedundantSign => return None,
        })
    }

    /// Adds neighbouring groups of bits, of twice the width each time.
    fn count_ones(&mut self, mut x: Expr) -> Expr {
        for step in 0..x.ty().bits().ilog2() {
            x = self.code.save(x);
            let mask = i128::from(u64::MAX) / ((1 << (1 << step)) + 1);
            let high = x.clone().with(BinaryOp::Shr, 1 << step).with(BinaryOp::And, mask);
            x = x.with(BinaryOp::And, mask).op(BinaryOp::Add, high);
        }
        x.to(Type::INT)
    }

    /// Stores the wrapped result through the third operand, and tells whether it was not exact.
    fn overflow(&mut self, op: OverflowOp, operands: &[Expr], result: Type) -> Option<Expr> {
        use BinaryOp::{Add, And, Div, Lt, Mul, Ne, Sub, Xor};
        let operator = match op {
            OverflowOp::Add => Add,
            OverflowOp::Sub => Sub,
            OverflowOp::Mul => Mul,
        };
        let fits = |x: &Expr, ty: Type| {
            let (least, greatest) = x
                .constant()
                .map_or(x.ty().range(), |value| (x.ty().number(value), x.ty().number(value)));
            ty.range().0 <= least && greatest <= ty.range().1
        };
        let all_fit = |ty| operands[..2].iter().all(|x| fits(x, ty));
        let is_narrow = result.bits() <= 32 && (all_fit(Type::INT) || all_fit(Type::Unsigned(32)));
        let ty =
            if is_narrow { Type::LONG } else { Some(result).filter(|&result| all_fit(result))? };
        let [a, b] = [0, 1].map(|index| operands[index].clone().to(ty));
        let value = a.clone().op(operator, b.clone());
        let differs = |x: &Expr, y: &Expr| x.clone().op(Xor, y.clone());
        let overflowed = match (op, ty.is_signed()) {
            _ if is_narrow => value.clone().to(result).to(ty).op(Ne, value.clone()),
            (OverflowOp::Add, false) => value.clone().op(Lt, a),
            (OverflowOp::Sub, false) => a.op(Lt, b),
            (OverflowOp::Mul, false) => {
                a.clone().truth().op(And, value.clone().op(Div, a).op(Ne, b))
            }
            (OverflowOp::Add, true) => differs(&value, &a).op(And, differs(&value, &b)).with(Lt, 0),
            (OverflowOp::Sub, true) => differs(&a, &b).op(And, differs(&value, &a)).with(Lt, 0),
            (OverflowOp::Mul, true) => return None,
        };
        self.code.emit(Action::Store { address: operands[2].clone(), value: value.to(result) });
        Some(overflowed)
    }
}

fn swap_bytes(x: &Expr) -> Option<Expr> {
    let last = i128::from(x.ty().bytes()) - 1;
    let moved = |byte| {
        x.clone()
            .with(BinaryOp::Shr, 8 * byte)
            .with(BinaryOp::And, 0xff)
            .with(BinaryOp::Shl, 8 * (last - byte))
    };
    (0..=last).map(moved).reduce(|low, high| low.op(BinaryOp::Or, high))
}

fn classify(question: Classify, operands: &[Expr]) -> Option<Expr> {
    use BinaryOp::{And, Eq, Gt, Lt, Ne, Or, Sub};
    let (x, y) = (&operands[0], operands.last()?);
    let against = |op, real: f64| x.clone().op(op, Expr::Const(x.ty(), x.ty().pattern(real)));
    let is_nan = |x: &Expr| x.clone().op(Ne, x.clone());
    Some(match question {
        Classify::Nan => is_nan(x),
        Classify::Unordered => is_nan(x).op(Or, is_nan(y)),
        Classify::LessGreater => x.clone().op(Lt, y.clone()).op(Or, x.clone().op(Gt, y.clone())),
        Classify::Infinite => against(Eq, f64::INFINITY).op(Or, against(Eq, f64::NEG_INFINITY)),
        Classify::InfiniteSign => {
            against(Eq, f64::INFINITY).op(Sub, against(Eq, f64::NEG_INFINITY))
        }
        Classify::Finite => against(Lt, f64::INFINITY).op(And, against(Gt, f64::NEG_INFINITY)),
        Classify::Normal | Classify::SignBit => return None,
    })
}
