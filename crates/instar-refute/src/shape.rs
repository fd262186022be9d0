//! Values as an observer sees them: a pointer is what it points to, never an address.

use instar_ir::Type;
use instar_ir::run::{Byte, Kind, Memory, Object, Owner, Value};

use super::cell::Key;
use super::setting::{Setting, Sharing};

/// How many bytes behind a pointer are looked at.
const REACH: u64 = 128;
/// How many pointers deep they are followed.
const DEPTH: u8 = 2;

/// A snapshot of a value.
#[derive(Clone, Debug, Hash)]
pub(super) enum Shape {
    /// It cannot be told from anything.
    Unknown,
    /// A number or a null pointer.
    Number(Type, u64),
    /// Bytes that the library is known to read.
    Text(Vec<u8>),
    /// A pointer to a live object.
    Pointer(Box<Pointee>),
}

#[derive(Clone, Debug, Hash)]
pub(super) struct Pointee {
    /// Where it points, if both versions have that object.
    pub(super) identity: Option<Key>,
    /// Whether it is a string literal, of which every byte is meant.
    is_literal: bool,
    /// The bytes from there on.
    pub(super) bytes: Vec<Byte>,
    /// The pointers among them, by offset.
    pub(super) pointers: Vec<(usize, Shape)>,
}

impl Setting<'_> {
    /// The snapshot of a value with all that it points to.
    pub(super) fn deep_shape(&self, memory: &Memory, value: Value) -> Shape {
        self.shape(memory, value, DEPTH)
    }

    /// The snapshot of a value, with the memory up to `depth` pointers away.
    pub(super) fn shape(&self, memory: &Memory, value: Value, depth: u8) -> Shape {
        if let Some(bits) = value.known() {
            return Shape::Number(value.ty, bits);
        }
        let Some((object, offset)) = memory.locate(value) else { return Shape::Unknown };
        let (Ok(start), true) = (u32::try_from(offset), object.live) else { return Shape::Unknown };
        let identity = self.identity(object).map(|key| Key { offset: start, ..key });
        let end = if depth == 0 { 0 } else { object.size.min(u64::from(start) + REACH) };
        let bytes: Vec<Byte> = (start.into()..end).map(|at| object.byte(at)).collect();
        let words = bytes.chunks_exact(8).enumerate();
        let pointers = words.filter_map(|(position, word)| {
            Some((8 * position, self.shape(memory, address(word)?, depth - 1)))
        });
        let pointers = pointers.collect();
        Shape::Pointer(Box::new(Pointee {
            identity,
            is_literal: object.owner == Owner::Constant,
            bytes,
            pointers,
        }))
    }

    /// The start of an object that both versions have.
    pub(super) fn identity(&self, object: &Object) -> Option<Key> {
        let source = match &object.owner {
            Owner::Outside(source) => *source,
            Owner::Stream(name) => self.variable(name),
            Owner::Global(name) if self.sharing(name).is_visible() => self.variable(name),
            Owner::Function(name) if self.has_in_both(name) => self.variable(name),
            _ => return None,
        };
        Some(Key { source, offset: 0 })
    }

    /// Whether an observer can surely tell two snapshots apart.
    pub(super) fn differ(&self, old: &Shape, new: &Shape) -> bool {
        match (old, new) {
            (Shape::Number(a, x), Shape::Number(b, y)) => numbers_differ((*a, *x), (*b, *y)),
            (Shape::Text(old), Shape::Text(new)) => old != new,
            (Shape::Number(_, 0), Shape::Pointer(_) | Shape::Text(_))
            | (Shape::Pointer(_) | Shape::Text(_), Shape::Number(_, 0)) => true,
            (Shape::Pointer(old), Shape::Pointer(new)) => {
                old.is_apart_from(new) || self.first_unlike(old, new).is_some()
            }
            _ => false,
        }
    }

    /// The first offset at which the contents differ. What follows the end of a string is no part
    /// of it; where one version passes on a copy of what it was given, any zero may be that end.
    pub(super) fn first_unlike(&self, old: &Pointee, new: &Pointee) -> Option<usize> {
        let copied = old.identity != new.identity;
        let mut textual = !(old.is_literal && new.is_literal);
        for (at, (a, b)) in old.bytes.iter().zip(&new.bytes).enumerate() {
            if let (Some(a), Some(b)) = (old.pointer_at(at), new.pointer_at(at))
                && self.differ(a, b)
            {
                return Some(at);
            }
            let unread = a == b && matches!(a, Byte::Supplied(..)) && !copied;
            let missing = *a == Byte::Missing || *b == Byte::Missing;
            let pair =
                if unread || missing { None } else { self.resolve(*a).zip(self.resolve(*b)) };
            match pair {
                Some((a, b)) if a != b => return Some(at),
                Some((0, _)) if copied || (textual && at > 0) => return None,
                Some((byte, _)) => textual &= is_text(byte),
                None => textual &= unread,
            }
        }
        None
    }

    /// The value of a byte, unless it is missing or part of an address.
    pub(super) fn resolve(&self, byte: Byte) -> Option<u8> {
        match byte {
            Byte::Number(byte) => Some(byte),
            Byte::Supplied(source, offset) => self.script().byte(Key { source, offset }),
            Byte::Address(_) | Byte::Missing => None,
        }
    }
}

impl Sharing {
    /// Whether the global is one variable in both versions, which other code may read.
    pub(super) fn is_visible(self) -> bool {
        matches!(self, Sharing::Common | Sharing::Elsewhere | Sharing::Resized)
    }
}

impl Pointee {
    /// Whether the two point to different places that both versions have.
    pub(super) fn is_apart_from(&self, other: &Pointee) -> bool {
        self.identity.zip(other.identity).is_some_and(|(own, other)| own != other)
    }

    pub(super) fn pointer_at(&self, offset: usize) -> Option<&Shape> {
        self.pointers.iter().find(|(at, _)| *at == offset).map(|(_, shape)| shape)
    }
}

pub(super) fn is_text(byte: u8) -> bool {
    byte.is_ascii_graphic() || byte.is_ascii_whitespace()
}

fn address(word: &[Byte]) -> Option<Value> {
    let bits = word.iter().rev().try_fold(0, |bits, byte| match byte {
        Byte::Address(part) => Some(bits << 8 | u64::from(*part)),
        _ => None,
    })?;
    Some(Value { bits, ty: Type::Pointer, kind: Kind::Address })
}

fn numbers_differ((a, x): (Type, u64), (b, y): (Type, u64)) -> bool {
    const WIDE: Type = Type::Float(64);
    match (a.is_float(), b.is_float()) {
        (false, false) if a.bits() == b.bits() => x != y,
        (false, false) => a.number(x) != b.number(y),
        _ => a.convert(x, WIDE) != b.convert(y, WIDE),
    }
}
