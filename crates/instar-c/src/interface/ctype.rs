//! Types that outlive their unit, so that they can be compared with those of another.

use instar_ir::Name;
use rucc_sema::Checked;
use rucc_types::{ArrayLen, Qualifiers, RecordId, RecordKind, TypeId, TypeKind, Types};
use rustc_hash::FxHashMap;

use crate::unit::Stream;

/// A type with every `typedef` resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum CType {
    Void,
    /// An enumeration has no sign: its labels choose one.
    Integer {
        bits: u64,
        signed: Option<bool>,
    },
    Pointer {
        to: Box<CType>,
        to_const: bool,
    },
    Array(Box<CType>, Option<u64>),
    Function(Box<Signature>),
    /// A struct or union, by all of its names. Its layout is compared where it is defined.
    Record(Vec<Name>),
    /// Any other, as C spells it.
    Other(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    pub result: CType,
    pub parameters: Vec<CType>,
    pub variadic: bool,
    /// Whether the parameters are declared, as they are not in `int f()`.
    pub prototyped: bool,
}

impl CType {
    /// Whether source code cannot tell the two apart.
    pub(crate) fn is_same(&self, other: &CType) -> bool {
        use CType::{Array, Function, Integer, Pointer, Record};
        match (self, other) {
            (Integer { bits: a, .. }, Integer { bits: b, .. }) => a == b && !self.flips_sign(other),
            (Pointer { to: a, to_const: x }, Pointer { to: b, to_const: y }) => {
                x == y && a.is_same(b)
            }
            (Array(a, x), Array(b, y)) => x == y && a.is_same(b),
            (Function(a), Function(b)) => a.is_like(b, CType::is_same),
            (Record(a), Record(b)) => a == b || a.iter().any(|name| b.contains(name)),
            _ => self == other,
        }
    }

    /// Whether compiled code that takes a value for this type can be given one of the other.
    pub(crate) fn fits(&self, other: &CType) -> bool {
        use CType::{Array, Function, Integer, Pointer, Record};
        match (self, other) {
            // A narrow value is passed extended by its sign.
            (Integer { bits: a, .. }, Integer { bits: b, .. }) => {
                a == b && (*a >= 32 || !self.flips_sign(other))
            }
            (Pointer { .. } | Integer { bits: 64, .. }, Pointer { .. })
            | (Pointer { .. }, Integer { bits: 64, .. }) => true,
            (Array(a, x), Array(b, y)) => a.fits(b) && (x.is_none() || x <= y),
            (Function(a), Function(b)) => {
                let result = if a.result == CType::Void && !matches!(b.result, Record(_)) {
                    b.result.clone()
                } else {
                    a.result.clone()
                };
                Signature { result, ..(**a).clone() }.is_like(b, CType::fits)
            }
            _ => self.is_same(other),
        }
    }

    /// Whether both are integers, and just one of them is signed.
    pub(crate) fn flips_sign(&self, other: &CType) -> bool {
        self.is_signed().zip(other.is_signed()).is_some_and(|(a, b)| a != b)
    }

    pub(crate) fn is_signed(&self) -> Option<bool> {
        if let CType::Integer { signed, .. } = self { *signed } else { None }
    }

    /// Its names if it is a record, the tag first.
    pub(crate) fn record_names(&self) -> &[Name] {
        if let CType::Record(names) = self { names } else { &[] }
    }

    /// The type of what a user gets from it: the result of a function, or else itself.
    pub(crate) fn value(&self) -> &CType {
        match self {
            CType::Function(signature) => &signature.result,
            CType::Array(element, _) => element.value(),
            _ => self,
        }
    }
}

impl Signature {
    fn is_like(&self, other: &Signature, are_alike: fn(&CType, &CType) -> bool) -> bool {
        (self.parameters.len(), self.variadic) == (other.parameters.len(), other.variadic)
            && are_alike(&self.result, &other.result)
            && self.parameters.iter().zip(&other.parameters).all(|(a, b)| are_alike(a, b))
    }
}

/// Takes types out of a checked unit.
pub(super) struct Reader<'a> {
    stream: &'a Stream<'a>,
    pub(super) types: &'a Types,
    typedefs: FxHashMap<RecordId, Vec<Name>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(stream: &'a Stream<'a>, checked: &'a Checked) -> Reader<'a> {
        let mut reader = Reader { stream, types: &checked.types, typedefs: FxHashMap::default() };
        for alias in checked.types.aliases() {
            if let Some(record) = reader.record(alias.of) {
                reader.typedefs.entry(record).or_default().push(stream.name(alias.name).into());
            }
        }
        reader
    }

    pub(super) fn read(&self, ty: TypeId) -> CType {
        let integer = |signed| CType::Integer { bits: 8 * self.bytes(ty).unwrap_or(0), signed };
        let canonical = self.types.canonical(ty);
        match self.types.kind(canonical) {
            TypeKind::Void => CType::Void,
            TypeKind::Int(kind) => {
                integer(Some(kind.is_signed(self.stream.input.target.char_is_signed)))
            }
            TypeKind::Enum(_) => integer(None),
            TypeKind::Pointer(to) => {
                CType::Pointer { to: self.read(to).into(), to_const: self.is_const(to) }
            }
            TypeKind::Array { elem, len } => {
                let length = if let ArrayLen::Fixed(length) = len { Some(length) } else { None };
                CType::Array(self.read(elem).into(), length)
            }
            TypeKind::Function(id) => {
                let signature = self.types.signature(id);
                CType::Function(Box::new(Signature {
                    result: self.read(signature.ret),
                    parameters: signature.params.iter().map(|&ty| self.read(ty)).collect(),
                    variadic: signature.variadic,
                    prototyped: signature.prototyped,
                }))
            }
            TypeKind::Record(record) => CType::Record(self.names(record)),
            _ => CType::Other(self.spell(canonical).replace("const ", "")),
        }
    }

    /// `struct tag` or `union tag`, if it has a tag.
    pub(super) fn tagged(&self, record: RecordId) -> Option<Name> {
        let info = self.types.record_info(record);
        let keyword = if info.kind == RecordKind::Union { "union" } else { "struct" };
        Some(format!("{keyword} {}", self.stream.name(info.tag?)).into())
    }

    pub(super) fn names(&self, record: RecordId) -> Vec<Name> {
        let typedefs = self.typedefs.get(&record).into_iter().flatten().cloned();
        self.tagged(record).into_iter().chain(typedefs).collect()
    }

    pub(super) fn record(&self, ty: TypeId) -> Option<RecordId> {
        match self.types.kind(self.types.canonical(ty)) {
            TypeKind::Record(record) => Some(record),
            _ => None,
        }
    }

    /// The record with no name of its own that a type is, points to or is an array of.
    pub(super) fn nameless_record(&self, ty: TypeId) -> Option<RecordId> {
        match self.types.kind(self.types.canonical(ty)) {
            TypeKind::Record(record) => Some(record).filter(|&it| self.names(it).is_empty()),
            TypeKind::Pointer(elem) | TypeKind::Array { elem, .. } => self.nameless_record(elem),
            _ => None,
        }
    }

    pub(super) fn is_const(&self, ty: TypeId) -> bool {
        self.types.object_quals(self.types.canonical(ty)).has(Qualifiers::CONST)
    }

    fn bytes(&self, ty: TypeId) -> Option<u64> {
        rucc_types::layout(self.types, ty, &self.stream.input.target).ok().map(|it| it.size)
    }

    /// The type as it was written.
    pub(super) fn spell(&self, ty: TypeId) -> String {
        rucc_types::spell(self.types, self.stream.interner(), ty)
    }
}
