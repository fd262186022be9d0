//! Expressions, for their value or for their effects.

use instar_ir::{Action, BinaryOp, Binding, Callee, Expr, Phrase, Type, UnaryOp};
use rucc_ast::{BinaryOp as Written, UnaryOp as Prefix};
use rucc_sema::{Category, Conversion, ExprId, ExprKind, Stmt, StmtId};
use rucc_types::{IntKind, TypeId, TypeKind};

use super::fold::Fold;
use super::operator::Operand;
use super::place::{Place, Purpose};
use super::state::{Home, Lowering, Outcome};
use super::types::Class;

/// No tree grows much deeper than this, so that those who walk the IR need little stack.
const TREE_DEPTH: usize = 64;

/// What an expression of type `void` gives.
pub(super) const NOTHING: Expr = Expr::Const(Type::INT, 0);

/// Which value of an assignment is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Neither,
    Before,
    After,
}

impl Lowering<'_> {
    pub(super) fn quote(&self, expr: ExprId) -> String {
        self.scope.stream.quote(self.tast.expr_span(expr))
    }

    /// Evaluates an expression now, for every later use of the same node.
    pub(super) fn pin(&mut self, expr: ExprId) -> Outcome<()> {
        let value = self.value(expr)?;
        let value = self.code.save(value);
        self.pinned.insert(expr, value);
        Ok(())
    }

    pub(super) fn value(&mut self, expr: ExprId) -> Outcome<Expr> {
        if let Some(value) = self.pinned.get(&expr) {
            return Ok(value.clone());
        }
        self.depth += 1;
        let value = self.evaluate(expr);
        self.depth -= 1;
        let value = self.name_macro(expr, value?);
        Ok(match self.depth % TREE_DEPTH == TREE_DEPTH - 1 {
            true => value.constant().map_or_else(
                || self.code.save(value.clone()),
                |known| Expr::Const(value.ty(), known),
            ),
            false => value,
        })
    }

    pub(super) fn effect(&mut self, expr: ExprId) -> Outcome<()> {
        match self.tast[expr].kind {
            ExprKind::Assign { .. }
            | ExprKind::Unary {
                op: Prefix::PreInc | Prefix::PreDec | Prefix::PostInc | Prefix::PostDec,
                ..
            } => self.assignment(expr, Wanted::Neither).map(drop),
            ExprKind::Call { callee, args } => self.call(expr, callee, args, false).map(drop),
            ExprKind::Comma { lhs, rhs } => self.effect(lhs).and_then(|()| self.effect(rhs)),
            ExprKind::Convert { kind: Conversion::Void, operand } => self.effect(operand),
            _ => self.value(expr).map(drop),
        }
    }

    fn evaluate(&mut self, expr: ExprId) -> Outcome<Expr> {
        let node = self.tast[expr];
        match node.kind {
            ExprKind::CompoundLiteral(_) | ExprKind::Member { .. } | ExprKind::Subscript { .. } => {
                self.fetch(expr)
            }
            _ if node.category != Category::Rvalue => self.fetch(expr),
            ExprKind::Const(value) => self.constant(expr, self.tast[value]),
            ExprKind::Convert { kind: Conversion::Lvalue, operand } => self.fetch(operand),
            ExprKind::Convert {
                kind: Conversion::ArrayDecay | Conversion::FunctionDecay,
                operand,
            }
            | ExprKind::Unary { op: Prefix::AddrOf, operand } => {
                self.address(operand, Purpose::Address)
            }
            ExprKind::Convert { kind: Conversion::Void, operand } => {
                self.effect(operand).map(|()| NOTHING)
            }
            ExprKind::Convert { kind: Conversion::Hardbool, .. } => {
                Err("a hardened Boolean".into())
            }
            ExprKind::Convert { operand, .. } | ExprKind::Cast(operand) => {
                self.note_cast(expr, operand);
                self.note_qualifiers(self.tast[operand].ty, node.ty);
                let value = self.value(operand)?;
                self.convert(value, self.tast[operand].ty, node.ty)
            }
            ExprKind::Assign { .. }
            | ExprKind::Unary { op: Prefix::PreInc | Prefix::PreDec, .. } => {
                self.assignment(expr, Wanted::After)
            }
            ExprKind::Unary { op: Prefix::PostInc | Prefix::PostDec, .. } => {
                self.assignment(expr, Wanted::Before)
            }
            ExprKind::Unary { op: Prefix::Not, operand } => {
                Ok(self.tested(operand)?.with(BinaryOp::Eq, 0))
            }
            ExprKind::Unary { op, operand } => self.unary(op, operand, node.ty),
            ExprKind::Binary { op: Written::LogAnd | Written::LogOr, .. } => {
                self.choose(expr, Type::INT, |_, holds| Ok(Expr::int(Type::INT, holds.into())))
            }
            ExprKind::Binary { op, lhs, rhs } => {
                self.binary(op, lhs, rhs, node.ty).inspect(|result| self.note_sum(lhs, result))
            }
            ExprKind::Cond { cond, then, otherwise } => {
                self.conditional(cond, [otherwise, then], node.ty)
            }
            ExprKind::Comma { lhs, rhs } => self.effect(lhs).and_then(|()| self.value(rhs)),
            ExprKind::Call { callee, args } => self.call(expr, callee, args, true),
            ExprKind::StmtExpr(body) => {
                let at = self.code.at.clone();
                let outer = self.cleanups.len();
                let value = self.in_block(self.tast.stmt_span(body).hi as usize, |this| {
                    let value = this.last_value(body)?;
                    if this.cleanups.len() > outer { this.keep(value, node.ty) } else { Ok(value) }
                })?;
                self.code.at = at;
                Ok(value)
            }
            ExprKind::LabelAddr(label) => Ok(self.label_address(label)),
            _ => self.builtin(expr),
        }
    }

    fn fetch(&mut self, object: ExprId) -> Outcome<Expr> {
        let place = self.place(object, Purpose::Access)?;
        self.read(&place).inspect(|value| self.note_labels(value, self.tast[object].ty))
    }

    /// Runs the statements of `({ ... })`.
    fn last_value(&mut self, statement: StmtId) -> Outcome<Expr> {
        match self.tast[statement] {
            Stmt::Block(body) if !body.is_empty() => {
                let statements = &self.tast[body];
                statements[..statements.len() - 1]
                    .iter()
                    .try_for_each(|&inner| self.statement(inner))?;
                self.last_value(statements[statements.len() - 1])
            }
            Stmt::Label { label, body } => {
                let block = self.label(label);
                self.code.enter(block);
                self.last_value(body)
            }
            Stmt::Expr(value) => self.value(value),
            _ => self.statement(statement).map(|()| NOTHING),
        }
    }

    fn unary(&mut self, op: Prefix, operand: ExprId, ty: TypeId) -> Outcome<Expr> {
        let (value, from) = (self.value(operand)?, self.tast[operand].ty);
        let result = match op {
            _ if self.scope.is_wide(from) => {
                return self.opaque(op.spelling(), vec![(value, from)], ty);
            }
            Prefix::Minus => value.unary(UnaryOp::Negate),
            Prefix::BitNot => value.unary(UnaryOp::Complement),
            Prefix::Imag => Expr::Const(value.ty(), 0),
            _ => value,
        };
        Ok(self.scope.normalise(result, ty))
    }

    fn operand(&mut self, written: ExprId) -> Outcome<Operand> {
        Ok(Operand { value: self.value(written)?, ty: self.tast[written].ty, written })
    }

    fn binary(&mut self, op: Written, lhs: ExprId, rhs: ExprId, ty: TypeId) -> Outcome<Expr> {
        let mut operands = self.unordered();
        let mut left = self.operand(lhs)?;
        self.end_operand(&mut operands, &left.value);
        // gcc moves a lone variable to the right of any operator that allows it.
        let swaps = !matches!(
            op,
            Written::Sub | Written::Div | Written::Rem | Written::Shl | Written::Shr
        ) && !matches!(self.scope.kind(left.ty), TypeKind::Pointer(_))
            && matches!(&left.value, Expr::Load(_, address) if matches!(**address, Expr::Global(_) | Expr::Slot(_)));
        let held = (!swaps).then(|| self.code.hold(std::mem::replace(&mut left.value, NOTHING)));
        let right = self.operand(rhs)?;
        self.end_operand(&mut operands, &right.value);
        self.note_order(&operands);
        if let Some(held) = held {
            left.value = self.code.release(held);
        }
        self.arithmetic(op, left, right, ty)
    }

    /// `=`, a compound assignment, `++` or `--`.
    fn assignment(&mut self, expr: ExprId, wanted: Wanted) -> Outcome<Expr> {
        let mut operands = self.unordered();
        let (target, update, mut right) = match self.tast[expr].kind {
            ExprKind::Assign { op, computation, lhs, rhs } => {
                (lhs, op.map(|op| (op, computation)), self.operand(rhs)?)
            }
            ExprKind::Unary { op, operand } => {
                let op = if matches!(op, Prefix::PreInc | Prefix::PostInc) {
                    Written::Add
                } else {
                    Written::Sub
                };
                let (computation, one) = self.step(operand);
                (operand, Some((op, computation)), one)
            }
            _ => return Err("this assignment".into()),
        };
        self.end_operand(&mut operands, &right.value);
        let held = self.code.hold(right.value);
        let mut place = self.place(target, Purpose::Access)?;
        match &place.home {
            Home::Local(local) => self.end_operand(&mut operands, &self.code.read(*local)),
            Home::Memory(address) => self.end_operand(&mut operands, address),
        }
        self.note_order(&operands);
        right.value = self.code.release(held);
        let Some((op, computation)) = update else {
            let after = self.assign(&place, right.value, wanted)?;
            self.word_write(&place, [self.phrase(target), self.phrase(right.written)].into());
            return Ok(after);
        };
        if rucc_types::is_atomic(self.scope.types, place.ty) {
            self.code.call(Callee::Opaque("start of an atomic update".into()), Vec::new(), None);
        }
        if let (Home::Memory(address), true) = (&mut place.home, place.volatile) {
            *address = self.code.save(address.clone());
        }
        let mut before = self.read(&place)?;
        if wanted == Wanted::Before {
            before = self.keep(before, place.ty)?;
        }
        let computation = self.computation(computation, &place, op, right.written);
        if !matches!(op, Written::Shl | Written::Shr)
            && !rucc_types::is_pointer(self.scope.types, computation)
        {
            right = Operand {
                value: self.convert(right.value, right.ty, computation)?,
                ty: computation,
                ..right
            };
        }
        let left = Operand {
            value: self.convert(before.clone(), place.ty, computation)?,
            ty: computation,
            written: target,
        };
        let operand = match right.written == target {
            true => Phrase::plain("1", Binding::Tight, Some(Type::INT)),
            false => self.phrase(right.written),
        };
        let result = self.arithmetic(op, left, right, computation)?;
        let phrases = self.phrases_of_update(target, op.spelling(), operand, result.ty());
        let result = self.convert(result, computation, place.ty)?;
        let after = self.assign(&place, result, wanted)?;
        self.word_write(&place, phrases);
        Ok(if wanted == Wanted::Before { before } else { after })
    }

    /// Gives the write that was just made its target and its value. What is stored for a bit-field
    /// is neither, so there they are only to be shown.
    pub(super) fn word_write(&mut self, place: &Place, mut phrases: Box<[Phrase]>) {
        phrases.iter_mut().for_each(|phrase| phrase.is_repeatable &= place.bits.is_none());
        if !place.volatile {
            self.code.word(phrases);
        }
    }

    /// The type in which `++` adds, and the 1 that it adds.
    fn step(&self, operand: ExprId) -> (TypeId, Operand) {
        let (ty, int) = (self.tast[operand].ty, self.scope.types.int(IntKind::Int));
        let is_narrow = matches!(self.scope.class(ty), Class::Scalar(scalar) if scalar.bits() < 32);
        (
            if is_narrow { int } else { ty },
            Operand { value: Expr::int(Type::INT, 1), ty: int, written: operand },
        )
    }

    /// The type in which a compound assignment computes. The checker overlooks that a bit-field
    /// narrower than `int` is promoted to `int`, whatever its declared type.
    fn computation(&self, checked: TypeId, place: &Place, op: Written, right: ExprId) -> TypeId {
        if place.bits.is_none_or(|bits| bits.width >= 32) {
            return checked;
        }
        let written = match self.tast[right].kind {
            ExprKind::Convert { kind: Conversion::Arithmetic, operand } => self.tast[operand].ty,
            _ => self.tast[right].ty,
        };
        let is_narrow =
            matches!(self.scope.class(written), Class::Scalar(scalar) if scalar.bits() < 32);
        let is_shift = matches!(op, Written::Shl | Written::Shr);
        if is_narrow || is_shift { self.scope.types.int(IntKind::Int) } else { written }
    }

    /// Writes `value` and gives what the object then holds, if that is wanted.
    fn assign(&mut self, place: &Place, mut value: Expr, wanted: Wanted) -> Outcome<Expr> {
        if wanted == Wanted::After && matches!(place.home, Home::Memory(_)) {
            value = self.code.save(value);
        }
        self.write(place, value.clone())?;
        Ok(match (&place.home, place.bits) {
            (Home::Local(local), _) => self.code.read(*local),
            (Home::Memory(_), Some(bits)) => value.low_bits(bits.width),
            (Home::Memory(_), None) => value,
        })
    }

    /// A copy of a value that later effects leave alone.
    pub(super) fn keep(&mut self, value: Expr, ty: TypeId) -> Outcome<Expr> {
        if self.scope.class(ty) != Class::Memory {
            return Ok(self.code.save(value));
        }
        let (to, size) = (self.temporary(ty)?, self.size(ty)?);
        self.code.emit(Action::Copy { to: to.clone(), from: value, size });
        Ok(to)
    }
}
