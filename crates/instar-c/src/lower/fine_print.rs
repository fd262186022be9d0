//! Notes on what the lowered code does not show: lifetimes, alignment, `const`, padding, pragmas.

use instar_ir::{Alignment, Automatic, Expr, Origin, Remark};
use rucc_sema::{DeclId, InitEntry, StmtId};
use rucc_types::{Qualifiers, RecordKind, TypeId, TypeKind};

use super::state::Lowering;
use crate::syntax::Pragma;

/// No integer or pointer needs more than this alignment.
const ORDINARY_ALIGNMENT: u64 = 8;

impl Lowering<'_> {
    /// Notes a variable or compound literal that lives at `address` until its block ends.
    pub(super) fn note_variable(&mut self, decl: DeclId, address: &Expr) {
        self.code.declare(Automatic {
            name: Origin(self.scope.identifier(decl).into()),
            address: address.clone(),
            life: None,
            alignment: self.alignment(decl),
            is_const: self.is_const(self.tast[decl].ty),
            at: Origin(self.code.at.clone()),
        });
    }

    pub(super) fn alignment(&self, decl: DeclId) -> Alignment {
        let (node, scope) = (&self.tast[decl], self.scope);
        let of_type = rucc_types::align(scope.types, node.ty, scope.target).unwrap_or(1);
        let bytes = of_type.max(node.alignment.unwrap_or(1).into());
        Alignment { bytes, is_asked: bytes > of_type.min(ORDINARY_ALIGNMENT) }
    }

    fn is_const(&self, ty: TypeId) -> bool {
        self.scope.types.object_quals(self.scope.types.canonical(ty)).has(Qualifiers::CONST)
    }

    /// Notes a conversion after which a `const` object could be written.
    pub(super) fn note_qualifiers(&mut self, from: TypeId, to: TypeId) {
        let [from, to] = [from, to].map(|ty| rucc_types::pointee(self.scope.types, ty));
        let pointees = from.zip(to);
        self.fine_print.drops_const.0 |=
            pointees.is_some_and(|(from, to)| self.is_const(from) && !self.is_const(to));
    }

    /// Notes what the result of a call points to. A pointer to `void` points to bytes.
    pub(super) fn note_pointee(&mut self, result: &Expr, ty: TypeId) {
        if let (Expr::Local(_, local), Some(pointee)) =
            (result, rucc_types::pointee(self.scope.types, ty))
        {
            let is_void = self.scope.kind(pointee) == TypeKind::Void;
            let size = if is_void { Some(1) } else { self.scope.bytes(pointee) };
            self.code.locals[local.0].pointee = Origin(size);
        }
    }

    /// Notes an initialiser that need not clear every byte. For `{}` and the `{0}` of a structure,
    /// compilers do.
    pub(super) fn note_padding(&mut self, ty: TypeId, entries: &[InitEntry]) {
        let Some(size) = self.scope.bytes(ty).filter(|_| self.has_padding(ty)) else { return };
        let record = self.scope.record(ty).map(|record| self.scope.types.record_info(record));
        let is_union = record.is_some_and(|info| info.kind == RecordKind::Union);
        let clears_all = match entries {
            [] => true,
            [only] => !is_union && self.known_truth(only.value) == Some(false),
            _ => false,
        };
        if !clears_all {
            self.fine_print.padded.0.push((size, self.code.at.clone()));
        }
    }

    fn has_padding(&self, ty: TypeId) -> bool {
        let bits = |ty| 8 * self.scope.bytes(ty).unwrap_or_default();
        match self.scope.kind(ty) {
            TypeKind::Array { elem, .. } => self.has_padding(elem),
            TypeKind::Record(record) => {
                let info = self.scope.types.record_info(record);
                let widths = info.fields.iter().map(|it| it.bits.map_or(bits(it.ty), u64::from));
                let filled = match info.kind {
                    RecordKind::Union => widths.min().unwrap_or_default(),
                    RecordKind::Struct => widths.sum(),
                };
                filled < bits(ty) || info.fields.iter().any(|field| self.has_padding(field.ty))
            }
            _ => false,
        }
    }

    /// Makes directives of the pragmas before the token `end`. One that is not modelled may run the
    /// statement under it in parallel, so it stands for the very words of that statement.
    pub(super) fn note_pragmas(&mut self, end: usize, governed: Option<StmtId>) {
        let stream = self.scope.stream;
        while self.unsearched.start < end
            && let Some(token) = self.unsearched.next()
        {
            let text = match (stream.tokens.pragma(token, stream.interner()), governed) {
                (Some(Pragma::Unmodelled(text)), Some(statement)) => {
                    let span = self.tast.stmt_span(statement);
                    let words = stream.digest(span.lo as usize..span.hi as usize);
                    format!("`{text}` on the statement {words}")
                }
                (Some(Pragma::Unmodelled(text) | Pragma::Option(text)), _) => format!("`{text}`"),
                _ => continue,
            };
            self.code.remark(Remark::Directive(text.into()));
        }
    }
}
