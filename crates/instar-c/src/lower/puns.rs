//! Where code reaches the bytes of a record without its type, and so depends on its layout.
//!
//! Only the types tell this, and the IR has none. A pointer that goes through `void *` is missed.

use instar_ir::{BinaryOp, Callee, Expr, NamedKind, Pun};
use rucc_ast::UnaryOp;
use rucc_sema::{ExprId, ExprKind};
use rucc_types::{RecordId, TypeId, TypeKind};

use super::state::Lowering;
use super::types::Class;

/// Functions on raw memory whose last argument is a size.
const ON_BYTES: [&str; 7] = ["memcpy", "memmove", "memcmp", "memset", "bcopy", "bcmp", "bzero"];

impl Lowering<'_> {
    /// Notes a cast between a pointer to a record and one to numbers or to an unrelated record.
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
            (Some(a), Some(b)) if !self.starts_with(a, b) && !self.starts_with(b, a) => {
                // The address of a neighbour, or of what lies behind a record, is no view of it.
                let is_view =
                    !is_past_record && !is_derived && self.is_complete(a) && self.is_complete(b);
                return [a, b]
                    .into_iter()
                    .filter(|_| is_view)
                    .for_each(|it| self.note_lasting_pun(it));
            }
            _ => return,
        };
        self.note_pun(cast, record);
    }

    /// Notes the records that share a union with a member of plain numbers, which is used.
    pub(super) fn note_overlay(&mut self, union: RecordId, member: TypeId) {
        if self.are_numbers(self.element_of(member)) {
            let fellows = self.scope.fields(union).iter();
            let records = Vec::from_iter(fellows.filter_map(|it| self.record_in(it.ty)));
            records.into_iter().for_each(|record| self.note_lasting_pun(record));
        }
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
        let types: Vec<_> = written.iter().map(|&it| self.tast[self.uncast(it)].ty).collect();
        if name.ends_with("cmp")
            || matches!(values.last(), Some(Expr::Const(..)))
            || values.last().is_some_and(has_offset)
            || types.iter().any(|&ty| self.points_to_numbers(ty))
        {
            for (&argument, ty) in written.iter().zip(types) {
                self.record_at(ty).inspect(|&record| self.note_pun(argument, record));
            }
        }
        if let Some(size) = values.last() {
            written.iter().for_each(|&argument| self.note_range(argument, size));
        }
    }

    /// Notes a record if some bytes start at one of its fields and take in others.
    fn note_range(&mut self, pointer: ExprId, size: &Expr) {
        let ExprKind::Unary { op: UnaryOp::AddrOf, operand } = self.tast[self.uncast(pointer)].kind
        else {
            return;
        };
        let room = self.scope.bytes(self.tast[operand].ty).filter(|&bytes| bytes > 0);
        if let ExprKind::Member { base, .. } = self.tast[operand].kind
            && let Some(record) = self.scope.record(self.tast[base].ty)
            && (has_offset(size) || room.is_some() && size.constant() > room)
        {
            self.note_lasting_pun(record);
        }
    }

    /// Notes one that may yet be excused.
    fn note_pun(&mut self, expr: ExprId, record: RecordId) {
        self.puns.insert(Some(expr.index()), self.puns_of(record));
    }

    fn note_lasting_pun(&mut self, record: RecordId) {
        let puns = self.puns_of(record);
        self.puns.entry(None).or_default().extend(puns);
    }

    /// The bytes of a record are those of the records within it too.
    fn puns_of(&self, record: RecordId) -> Vec<Pun> {
        let (mut records, mut next) = (vec![record], 0);
        while let Some(&outer) = records.get(next) {
            for inner in self.scope.fields(outer).iter().filter_map(|it| self.record_in(it.ty)) {
                records.extend((!records.contains(&inner)).then_some(inner));
            }
            next += 1;
        }
        let pun = |it| Pun { record: self.scope.record_name(it).into(), at: self.code.at.clone() };
        records.into_iter().map(pun).collect()
    }

    /// Whether one record is the other, or has it where it starts.
    fn starts_with(&self, outer: RecordId, inner: RecordId) -> bool {
        let firsts = self.scope.fields(outer).iter().filter(|field| field.offset == 0);
        outer == inner
            || firsts.filter_map(|it| self.record_in(it.ty)).any(|it| self.starts_with(it, inner))
    }

    fn is_complete(&self, record: RecordId) -> bool {
        self.scope.types.record_info(record).layout.is_some()
    }

    fn element_of(&self, ty: TypeId) -> TypeId {
        match self.scope.kind(ty) {
            TypeKind::Array { elem, .. } => self.element_of(elem),
            _ => ty,
        }
    }

    fn record_in(&self, ty: TypeId) -> Option<RecordId> {
        self.scope.record(self.element_of(ty))
    }

    fn excuse(&mut self, expr: ExprId) {
        self.puns.remove(&Some(expr.index()));
        if let ExprKind::Convert { operand, .. } = self.tast[expr].kind {
            self.excuse(operand);
        }
    }

    /// A pointer as it was before all casts.
    fn uncast(&self, expr: ExprId) -> ExprId {
        match self.tast[expr].kind {
            ExprKind::Convert { operand, .. } | ExprKind::Cast(operand)
                if self.pointee(self.tast[operand].ty).is_some() =>
            {
                self.uncast(operand)
            }
            _ => expr,
        }
    }

    fn pointee(&self, pointer: TypeId) -> Option<TypeId> {
        rucc_types::pointee(self.scope.types, pointer)
    }

    fn record_at(&self, pointer: TypeId) -> Option<RecordId> {
        self.scope.record(self.pointee(pointer)?)
    }

    fn points_to_numbers(&self, pointer: TypeId) -> bool {
        self.pointee(pointer).is_some_and(|pointee| self.are_numbers(pointee))
    }

    fn are_numbers(&self, ty: TypeId) -> bool {
        matches!(self.scope.class(ty), Class::Scalar(ty) if ty != instar_ir::Type::Pointer)
    }
}

/// Whether a size is computed from an `offsetof`, as against being read from a field.
fn has_offset(size: &Expr) -> bool {
    match size {
        Expr::Named(_, named) => named.kind == NamedKind::Field,
        Expr::Load(..) => false,
        _ => size.operands().any(has_offset),
    }
}
