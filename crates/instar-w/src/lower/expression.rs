//! Expressions: their checks are emitted in the order of evaluation, and what is left is pure.

use instar_ir::{self as ir, Action, BlockId, Case, Exit, Fault, Named, NamedKind, SlotId};
use instar_ir::{Binding, Phrase};

use super::{CELL, Lowering, between, condition};
use crate::descend;
use crate::syntax::{BinaryOp, Expr, ExprKind, Place, Prompt, Type, UnaryOp, VariableId};

impl Lowering<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> ir::Expr {
        descend(|| match &expr.kind {
            ExprKind::Constant(value) => self.constant(expr.ty, *value),
            ExprKind::Read(Place { base, index: None }) => {
                ir::Expr::Local(expr.ty.into(), self.scalar(*base))
            }
            ExprKind::Read(Place { base, index: Some(index) }) => {
                let value = self.value(index);
                self.address(*base, index, value).load(ir::Type::LONG).cast(expr.ty.into())
            }
            ExprKind::Unary(op, operand) => {
                let operand = self.value(operand);
                match op {
                    UnaryOp::Negate => ir::Expr::Unary(ir::UnaryOp::Negate, Box::new(operand)),
                    UnaryOp::Complement => {
                        ir::Expr::Unary(ir::UnaryOp::Complement, Box::new(operand))
                    }
                    UnaryOp::Not => against_zero(operand, ir::BinaryOp::Eq),
                }
            }
            ExprKind::Binary(op, left, right) => match strict(*op) {
                Some(op) => self.operation(op, left, right),
                None => self.truth(expr),
            },
        })
    }

    pub(super) fn constant(&self, ty: Type, value: i64) -> ir::Expr {
        match self.program.declarations.label(ty, value) {
            Some(name) if ty != Type::Prompt => {
                let named =
                    Named { kind: NamedKind::Label, name: name.clone(), value: value as u64 };
                ir::Expr::Named(ty.into(), named)
            }
            _ => ir::Expr::int(ty.into(), value.into()),
        }
    }

    fn operation(&mut self, op: ir::BinaryOp, left: &Expr, right: &Expr) -> ir::Expr {
        let ty = if left.ty == Type::Long { left.ty } else { right.ty }.into();
        let (first, second) = (self.value(left), self.value(right));
        if matches!(op, ir::BinaryOp::Div | ir::BinaryOp::Rem) {
            let divisor = self.program.show_operand(right, BinaryOp::Ne);
            let nonzero = against_zero(second.clone(), ir::BinaryOp::Ne);
            let nonzero = condition(nonzero, format_args!("{divisor} != 0"));
            let zero = self.phrase(right).compared("==", &Phrase::plain("0", Binding::Tight, None));
            self.emit_worded(Action::Check(nonzero, Fault::Division), [zero]);
        }
        first.cast(ty).binary(op, second.cast(ty))
    }

    /// The address of an element, once its index is checked.
    pub(super) fn address(&mut self, array: VariableId, index: &Expr, value: ir::Expr) -> ir::Expr {
        let variable = &self.program[array];
        let length = variable.length.unwrap_or_default();
        let shown = self.program.show_operand(index, BinaryOp::Add);
        let inside = between(value.clone(), 1, length.into());
        let inside = condition(inside, format_args!("1 <= {shown} && {shown} <= {length}"));
        let fault = Fault::Bounds { array: variable.name.clone(), length: length.into() };
        let outside = format!("{shown} < 1 || {shown} > {length}");
        self.emit_worded(Action::Check(inside, fault), [Phrase::plain(outside, Binding::Or, None)]);

        let size = |bytes| ir::Expr::Const(ir::Type::SIZE, bytes);
        let before = value.cast(ir::Type::SIZE).binary(ir::BinaryOp::Sub, size(1));
        let offset = before.binary(ir::BinaryOp::Mul, size(CELL));
        ir::Expr::Slot(SlotId(self.homes[array.0])).binary(ir::BinaryOp::Add, offset)
    }

    /// Ends the block with a branch on `test`, short-circuiting `&&` and `||`.
    pub(super) fn branch(&mut self, test: &Expr, if_true: BlockId, if_false: BlockId) {
        descend(|| match &test.kind {
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let undecided = self.new_block();
                match op {
                    BinaryOp::And => self.branch(left, undecided, if_false),
                    _ => self.branch(left, if_true, undecided),
                }
                self.block = undecided;
                self.branch(right, if_true, if_false);
            }
            _ => {
                let holds = condition(self.value(test), self.program.show_expr(test));
                self.words.phrases = [self.phrase(test)].into();
                self.leave(Exit::Branch(holds, if_true, if_false));
            }
        });
    }

    pub(super) fn phrase(&self, expr: &Expr) -> Phrase {
        use BinaryOp::*;
        let binding = match expr.kind {
            ExprKind::Binary(Or, ..) => Binding::Or,
            ExprKind::Binary(And, ..) => Binding::And,
            ExprKind::Binary(BitOr | BitXor | BitAnd, ..) => Binding::Bitwise,
            ExprKind::Binary(Eq | Ne | Lt | Le | Gt | Ge, ..) => Binding::Comparison,
            ExprKind::Binary(Add | Sub | Mul | Div | Rem, ..) => Binding::Arithmetic,
            _ => Binding::Tight,
        };
        let operands = match &expr.kind {
            ExprKind::Binary(_, left, right) if binding == Binding::Comparison => {
                Some([self.phrase(left), self.phrase(right)].into())
            }
            _ => None,
        };
        let text = self.program.show_expr(expr).to_string();
        Phrase { operands, ..Phrase::plain(text, binding, Some(expr.ty.into())) }
    }

    /// The 0 or 1 of `&&` or `||`.
    fn truth(&mut self, test: &Expr) -> ir::Expr {
        let [if_true, if_false] = [(); 2].map(|()| self.new_block());
        self.branch(test, if_true, if_false);
        let truth = |value| ir::Expr::Const(ir::Type::INT, value);
        self.join(ir::Type::INT, [(if_true, truth(1)), (if_false, truth(0))])
    }

    /// The `LONG` that `output` writes for an expression.
    pub(super) fn written(&mut self, expr: &Expr) -> ir::Expr {
        let prompts = &self.program.declarations.prompts;
        match (expr.ty, &expr.kind) {
            (Type::Prompt, ExprKind::Constant(position)) => spelt(&prompts[*position as usize - 1]),
            (Type::Prompt, _) => {
                let held = condition(self.value(expr), self.program.show_expr(expr));
                let arms: Vec<_> = prompts.iter().map(|p| (self.new_block(), spelt(p))).collect();
                let cases = arms.iter().zip(1..).skip(1).map(|(&(target, _), position)| Case {
                    value: ir::Expr::Const(ir::Type::INT, position),
                    target,
                });
                self.leave(Exit::Switch(held, cases.collect(), arms[0].0));
                self.join(ir::Type::LONG, arms)
            }
            _ => self.value(expr).cast(ir::Type::LONG),
        }
    }

    /// Joins blocks, each of which gives a value to the result.
    fn join(
        &mut self,
        ty: ir::Type,
        arms: impl IntoIterator<Item = (BlockId, ir::Expr)>,
    ) -> ir::Expr {
        let (result, join) = (self.local("", ty), self.new_block());
        for (block, value) in arms {
            self.block = block;
            self.emit(Action::Assign(result, value));
            self.leave(Exit::Jump(join));
        }
        self.block = join;
        ir::Expr::Local(ty, result)
    }
}

fn spelt(Prompt { name, constant }: &Prompt) -> ir::Expr {
    let named = Named { kind: NamedKind::Prompt, name: name.clone(), value: *constant as u64 };
    ir::Expr::Named(ir::Type::LONG, named)
}

fn against_zero(value: ir::Expr, op: ir::BinaryOp) -> ir::Expr {
    let zero = ir::Expr::Const(value.ty(), 0);
    value.binary(op, zero)
}

/// The IR's operator, unless `op` may skip its right operand.
fn strict(op: BinaryOp) -> Option<ir::BinaryOp> {
    Some(match op {
        BinaryOp::Or | BinaryOp::And => return None,
        BinaryOp::BitOr => ir::BinaryOp::Or,
        BinaryOp::BitXor => ir::BinaryOp::Xor,
        BinaryOp::BitAnd => ir::BinaryOp::And,
        BinaryOp::Eq => ir::BinaryOp::Eq,
        BinaryOp::Ne => ir::BinaryOp::Ne,
        BinaryOp::Lt => ir::BinaryOp::Lt,
        BinaryOp::Le => ir::BinaryOp::Le,
        BinaryOp::Gt => ir::BinaryOp::Gt,
        BinaryOp::Ge => ir::BinaryOp::Ge,
        BinaryOp::Add => ir::BinaryOp::Add,
        BinaryOp::Sub => ir::BinaryOp::Sub,
        BinaryOp::Mul => ir::BinaryOp::Mul,
        BinaryOp::Div => ir::BinaryOp::Div,
        BinaryOp::Rem => ir::BinaryOp::Rem,
    })
}
