//! Where code reaches the bytes of a record without its type, and so depends on its layout.
//!
//! Only the types tell this, and the IR has none. A pointer that goes through `void *` is missed.

use instar_ir::{BinaryOp, Callee, Expr, Pun};
use rucc_sema::{ExprId, ExprKind};
use rucc_types::{RecordId, TypeId};

use super::state::Lowering;
use super::types::Class;

/// Functions on raw memory whose last argument is a size.
const ON_BYTES: [&str; 7] = ["memcpy", "memmove", "memcmp", "memset", "bcopy", "bcmp", "bzero"];

impl Lowering<'_> {
    /// Notes a cast between a pointer to a record and one to numbers.
    pub(super) fn note_cast(&mut self, cast: ExprId, operand: ExprId) {
        let (from, to) = (self.tast[operand].ty, self.tast[cast].ty);
        // Fresh memory has no layout yet, and an offset from another record follows the types.
        let is_derived = match self.tast[operand].kind {
            ExprKind::Binary { lhs, .. } => matches!(self.tast[lhs].kind, ExprKind::Cast(_)),
            kind => matches!(kind, ExprKind::Call { .. }),
        };
        let is_past_record = matches!(self.tast[operand].kind, ExprKind::Binary { .. });
        let record = match (self.record_at(from), self.record_at(to)) {
            (Some(record), None) if self.points_to_numbers(to) && !is_past_record => record,
            (None, Some(record)) if self.points_to_numbers(from) && !is_derived => record,
            _ => return,
        };
        self.note_pun(cast, record);
    }

    /// Takes back the note of a cast that only serves to add an offset which may follow the type.
    pub(super) fn note_sum(&mut self, base: ExprId, sum: &Expr) {
        if !matches!(sum, Expr::Binary(BinaryOp::Add, _, offset) if matches!(**offset, Expr::Const(..)))
        {
            self.excuse(base);
        }
    }

    /// Notes a record that is compared whole, is copied to or from numbers, or has a literal size.
    /// The cast of an argument is no pun in itself: old code has `char *` for `void *`.
    pub(super) fn note_call(&mut self, callee: &Callee, written: &[ExprId], values: &[Expr]) {
        written.iter().for_each(|&argument| self.excuse(argument));
        let name = match callee {
            Callee::Direct(name) if ON_BYTES.contains(&&**name) => name,
            _ => return,
        };
        let types: Vec<_> = written.iter().map(|&argument| self.uncast_type(argument)).collect();
        if name.ends_with("cmp")
            || matches!(values.last(), Some(Expr::Const(..)))
            || types.iter().any(|&ty| self.points_to_numbers(ty))
        {
            for (&argument, ty) in written.iter().zip(types) {
                self.record_at(ty).inspect(|&record| self.note_pun(argument, record));
            }
        }
    }

    fn note_pun(&mut self, expr: ExprId, record: RecordId) {
        let pun = Pun { record: self.scope.record_name(record).into(), at: self.code.at.clone() };
        self.puns.insert(expr.index(), pun);
    }

    fn excuse(&mut self, expr: ExprId) {
        self.puns.remove(&expr.index());
        if let ExprKind::Convert { operand, .. } = self.tast[expr].kind {
            self.excuse(operand);
        }
    }

    /// The type that a pointer had before all casts.
    fn uncast_type(&self, expr: ExprId) -> TypeId {
        match self.tast[expr].kind {
            ExprKind::Convert { operand, .. } | ExprKind::Cast(operand)
                if self.pointee(self.tast[operand].ty).is_some() =>
            {
                self.uncast_type(operand)
            }
            _ => self.tast[expr].ty,
        }
    }

    fn pointee(&self, pointer: TypeId) -> Option<TypeId> {
        rucc_types::pointee(self.scope.types, pointer)
    }

    fn record_at(&self, pointer: TypeId) -> Option<RecordId> {
        self.scope.record(self.pointee(pointer)?)
    }

    fn points_to_numbers(&self, pointer: TypeId) -> bool {
        let class = self.pointee(pointer).map(|pointee| self.scope.class(pointee));
        matches!(class, Some(Class::Scalar(ty)) if ty != instar_ir::Type::Pointer)
    }
}
