//! How the types of C are held in the IR.

use instar_ir::{BinaryOp, Expr, Named, NamedKind, Type};
use rucc_types::{ArrayLen, FunctionType, Qualifiers, RecordId, RecordKind, TypeId, TypeKind};

use super::fold::{Fold, size};
use super::scope::Scope;
use super::state::{Lowering, Outcome};

/// What stands for a value of some type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// Nothing.
    Void,
    /// An expression of this type.
    Scalar(Type),
    /// Its address: records, arrays, and numbers that the IR has no type for.
    Memory,
}

impl<'a> Scope<'a> {
    /// The type behind any `typedef` and `_Atomic`.
    pub(super) fn kind(&self, ty: TypeId) -> TypeKind {
        match self.types.kind(self.types.canonical(ty)) {
            TypeKind::Atomic(inner) => self.kind(inner),
            kind => kind,
        }
    }

    pub(super) fn class(&self, ty: TypeId) -> Class {
        let bits = || self.bytes(ty).filter(|&bytes| bytes <= 8).map(|bytes| bytes as u8 * 8);
        let scalar = match self.kind(ty) {
            TypeKind::Void => return Class::Void,
            TypeKind::Pointer(_) | TypeKind::Function(_) => Some(Type::Pointer),
            TypeKind::Bool => Some(Type::BYTE),
            TypeKind::Float(kind) if !kind.is_decimal() => {
                bits().filter(|&bits| bits >= 32).map(Type::Float)
            }
            TypeKind::Int(kind) if kind.is_signed(self.target.char_is_signed) => {
                bits().map(Type::Signed)
            }
            TypeKind::BitInt { signed: true, .. } => bits().map(Type::Signed),
            TypeKind::Int(_) | TypeKind::BitInt { .. } => bits().map(Type::Unsigned),
            TypeKind::Enum(id) => {
                return self
                    .types
                    .enum_info(id)
                    .underlying
                    .map_or(Class::Scalar(Type::INT), |ty| self.class(ty));
            }
            _ => None,
        };
        scalar.map_or(Class::Memory, Class::Scalar)
    }

    /// The type of the expression that stands for a value.
    pub(super) fn passed_as(&self, ty: TypeId) -> Type {
        match self.class(ty) {
            Class::Scalar(scalar) => scalar,
            Class::Void | Class::Memory => Type::Pointer,
        }
    }

    /// Whether this is a number for which the IR has no operators.
    pub(super) fn is_wide(&self, ty: TypeId) -> bool {
        self.class(ty) == Class::Memory
            && !matches!(self.kind(ty), TypeKind::Record(_) | TypeKind::Array { .. })
    }

    pub(super) fn is_bool(&self, ty: TypeId) -> bool {
        self.kind(ty) == TypeKind::Bool
    }

    /// Whether an access to an object of this type is an event of its own.
    pub(super) fn is_volatile(&self, ty: TypeId) -> bool {
        let quals = self.types.object_quals(self.types.canonical(ty));
        quals.has(Qualifiers::VOLATILE) || rucc_types::is_atomic(self.types, ty)
    }

    pub(super) fn is_transparent(&self, ty: TypeId) -> bool {
        self.record(ty).is_some_and(|record| self.types.record_info(record).transparent)
    }

    pub(super) fn record(&self, ty: TypeId) -> Option<RecordId> {
        if let TypeKind::Record(record) = self.kind(ty) { Some(record) } else { None }
    }

    /// The signature of a function or of a pointer to one.
    pub(super) fn signature(&self, ty: TypeId) -> Option<&'a FunctionType> {
        match self.kind(ty) {
            TypeKind::Function(id) => Some(self.types.signature(id)),
            TypeKind::Pointer(inner) => self.signature(inner),
            _ => None,
        }
    }

    /// The size, if it is known before the program runs.
    pub(super) fn bytes(&self, ty: TypeId) -> Option<u64> {
        rucc_types::layout(self.types, ty, self.target).ok().map(|layout| layout.size)
    }

    pub(super) fn spell(&self, ty: TypeId) -> String {
        rucc_types::spell(self.types, self.stream.interner(), ty)
    }

    /// Like [`Self::spell`], but a record without a tag goes by its `typedef`.
    pub(super) fn spell_record(&self, ty: TypeId) -> String {
        let is_tagged = |record| self.types.record_info(record).tag.is_some();
        let untagged = self.record(ty).filter(|&record| !is_tagged(record));
        let mut aliases = self.types.aliases().iter();
        let alias = aliases.find(|alias| untagged.is_some() && self.record(alias.of) == untagged);
        alias.map_or_else(|| self.spell(ty), |alias| self.stream.name(alias.name).to_owned())
    }

    /// Brings a value that came from outside, or out of an operator, into the range of its type.
    pub(super) fn normalise(&self, value: Expr, ty: TypeId) -> Expr {
        match (self.kind(ty), value.ty()) {
            (TypeKind::Bool, _) => value.truth().to(Type::BYTE),
            (TypeKind::BitInt { width, .. }, scalar) if width < scalar.bits().into() => {
                value.low_bits(width)
            }
            _ => value,
        }
    }

    pub(super) fn record_size(&self, record: RecordId) -> Option<Expr> {
        let value = self.types.record_info(record).layout?.size;
        Some(Expr::Named(
            Type::SIZE,
            Named { kind: NamedKind::Size, name: self.record_name(record).into(), value },
        ))
    }

    /// The members of a union overlap, so none has a place of its own that a name could stand for.
    pub(super) fn field_offset(&self, record: RecordId, index: usize) -> Expr {
        if self.types.record_info(record).kind == RecordKind::Union {
            return size(self.fields(record)[index].offset);
        }
        let (name, value) =
            (self.field_name(record, index).into(), self.fields(record)[index].offset);
        Expr::Named(Type::SIZE, Named { kind: NamedKind::Field, name, value })
    }
}

impl Lowering<'_> {
    /// The size of a type, in terms of the sizes of records.
    pub(super) fn size(&mut self, ty: TypeId) -> Outcome<Expr> {
        let scope = self.scope;
        let known = match scope.kind(ty) {
            TypeKind::Void | TypeKind::Function(_) => Some(size(1)),
            TypeKind::Record(record) if scope.types.record_info(record).variable.is_none() => {
                scope.record_size(record)
            }
            TypeKind::Array { elem, len: ArrayLen::Fixed(count) } => {
                Some(size(count).times(self.size(elem)?))
            }
            TypeKind::Array { elem, len: ArrayLen::Variable(length) } => {
                let count = self.value(self.tast.vla_size(length))?.to(Type::SIZE);
                Some(count.op(BinaryOp::Mul, self.size(elem)?))
            }
            _ => scope.bytes(ty).map(size),
        };
        known.ok_or_else(|| format!("`{}`, whose size is not known,", scope.spell(ty)))
    }

    /// Evaluates the lengths of the variable arrays in a type, as its declaration does.
    pub(super) fn pin_lengths(&mut self, ty: TypeId) -> Outcome<()> {
        match self.scope.kind(ty) {
            TypeKind::Array { elem, len } => {
                if let ArrayLen::Variable(length) = len {
                    self.pin(self.tast.vla_size(length))?;
                }
                self.pin_lengths(elem)
            }
            TypeKind::Pointer(inner) => self.pin_lengths(inner),
            _ => Ok(()),
        }
    }
}
