//! The C types of a program, as DWARF describes them. Each unit has its own copy of a type.
//!
//! Damaged DWARF can make a type contain itself, so every walk here has a limit on its depth.

use instar_ir::Name;
use rustc_hash::FxHashMap;

/// No honest type is nested deeper than this.
const DEEPEST: u32 = 64;

/// A type of one program: the offset of its entry in DWARF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TypeId(pub(super) usize);

impl TypeId {
    pub(crate) const VOID: TypeId = TypeId(usize::MAX);
}

#[derive(Clone, Debug)]
pub(crate) enum Type {
    /// Also whatever is not understood.
    Void,
    Number {
        name: Name,
        size: u64,
        is_float: bool,
    },
    Pointer(TypeId),
    /// A `typedef`, or with no name a qualifier.
    Alias {
        name: Option<Name>,
        of: TypeId,
    },
    /// The count is zero if it is not known.
    Array {
        element: TypeId,
        count: u64,
    },
    /// One that is only declared has no size and no fields.
    Record {
        name: Option<Name>,
        size: u64,
        is_union: bool,
        fields: Vec<Field>,
    },
    Enumeration {
        name: Option<Name>,
        size: u64,
        labels: Vec<(Name, i64)>,
    },
    Function {
        result: TypeId,
        parameters: Vec<TypeId>,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: Option<Name>,
    pub ty: TypeId,
    /// In bits from the start of the record.
    pub start: u64,
    /// The width of a bit-field.
    pub bits: Option<u64>,
}

/// The smallest part of a variable that has a value of its own: a number, a pointer, a bit-field,
/// a union or an array of characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Scalar {
    /// What follows the variable's name to name it, such as `[2].limit`.
    pub path: String,
    /// In bits from the start of the variable.
    pub start: u64,
    pub bits: u64,
    pub ty: TypeId,
}

#[derive(Default)]
pub(crate) struct Types(pub(super) FxHashMap<TypeId, Type>);

impl Types {
    /// Every type of every unit.
    pub(crate) fn all(&self) -> impl Iterator<Item = (TypeId, &Type)> {
        self.0.iter().map(|(id, ty)| (*id, ty))
    }

    /// A type as it was written.
    pub(crate) fn get(&self, ty: TypeId) -> &Type {
        self.0.get(&ty).unwrap_or(&Type::Void)
    }

    /// A type without its `typedef`s and qualifiers.
    pub(crate) fn plain(&self, mut ty: TypeId) -> &Type {
        for _ in 0..DEEPEST {
            match self.get(ty) {
                Type::Alias { of, .. } => ty = *of,
                plain => return plain,
            }
        }
        &Type::Void
    }

    /// In bytes; zero if it is not known.
    pub(crate) fn size(&self, mut ty: TypeId) -> u64 {
        let mut times = 1u64;
        for _ in 0..DEEPEST {
            let size = match self.plain(ty) {
                Type::Array { element, count } => {
                    (ty, times) = (*element, times.saturating_mul(*count));
                    continue;
                }
                Type::Number { size, .. }
                | Type::Record { size, .. }
                | Type::Enumeration { size, .. } => *size,
                Type::Pointer(_) => 8,
                _ => 0,
            };
            return times.checked_mul(size).filter(|size| *size < 1 << 40).unwrap_or(0);
        }
        0
    }

    /// The width of a field in bits.
    pub(crate) fn bits(&self, field: &Field) -> u64 {
        field.bits.unwrap_or_else(|| 8 * self.size(field.ty))
    }

    /// A type in words that do not depend on the unit or the build.
    pub(crate) fn spell(&self, ty: TypeId) -> String {
        self.spell_within(ty, 8)
    }

    fn spell_within(&self, ty: TypeId, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return "…".into() };
        let inner = |ty: &TypeId| self.spell_within(*ty, depth);
        let tagged = |tag: &str, name: &Option<Name>| {
            name.as_ref().map_or(tag.into(), |name| format!("{tag} {name}"))
        };
        match self.plain(ty) {
            Type::Void | Type::Alias { .. } => "void".into(),
            Type::Number { name, .. } => name.to_string(),
            Type::Pointer(to) => format!("{} *", inner(to)),
            Type::Array { element, count } => format!("{}[{count}]", inner(element)),
            Type::Record { name, is_union: true, .. } => tagged("union", name),
            Type::Record { name, .. } => tagged("struct", name),
            Type::Enumeration { name, .. } => tagged("enum", name),
            Type::Function { result, parameters } => {
                let parameters = Vec::from_iter(parameters.iter().map(inner));
                format!("{} ({})", inner(result), parameters.join(", "))
            }
        }
    }

    /// The scalar that holds a bit of a value of this type. There is none in padding.
    pub(crate) fn scalar_at(&self, ty: TypeId, bit: u64) -> Option<Scalar> {
        let mut at = Scalar { path: String::new(), start: 0, bits: 8 * self.size(ty), ty };
        for _ in 0..DEEPEST {
            let offset = bit.checked_sub(at.start).filter(|offset| *offset < at.bits)?;
            match self.plain(at.ty) {
                Type::Array { element, .. } if self.size(*element) > 1 => {
                    at = self.element(at, *element, offset / (8 * self.size(*element)));
                }
                Type::Record { is_union: false, fields, .. } => {
                    let holds = |f: &&Field| f.start <= offset && offset - f.start < self.bits(f);
                    at = self.field(at, fields.iter().find(holds)?);
                }
                _ => return Some(at),
            }
        }
        None
    }

    /// The part of a value that a path such as `[2].limit` names.
    pub(crate) fn scalar_named(&self, ty: TypeId, path: &str) -> Option<Scalar> {
        let mut at = Scalar { path: String::new(), start: 0, bits: 8 * self.size(ty), ty };
        for step in path.split(['.', '[']).skip(1) {
            at = match (self.plain(at.ty), step.strip_suffix(']')) {
                (Type::Array { element, count }, Some(index)) => {
                    self.element(at, *element, index.parse().ok().filter(|index| index < count)?)
                }
                (Type::Record { fields, .. }, None) => {
                    self.field(at, fields.iter().find(|f| f.name.as_deref() == Some(step))?)
                }
                _ => return None,
            };
        }
        Some(at)
    }

    fn element(&self, array: Scalar, ty: TypeId, index: u64) -> Scalar {
        let bits = 8 * self.size(ty);
        let start = array.start.saturating_add(index.saturating_mul(bits));
        Scalar { path: format!("{}[{index}]", array.path), start, bits, ty }
    }

    fn field(&self, record: Scalar, field: &Field) -> Scalar {
        let step = field.name.as_ref().map_or(String::new(), |name| format!(".{name}"));
        let start = record.start.saturating_add(field.start);
        Scalar { path: record.path + &step, start, bits: self.bits(field), ty: field.ty }
    }
}
