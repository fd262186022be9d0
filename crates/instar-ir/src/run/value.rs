//! Values that know what they were made from.

use crate::{BinaryOp, Type};

/// The result of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    /// Its bit pattern.
    pub bits: u64,
    /// Its type.
    pub ty: Type,
    /// What the bits mean.
    pub kind: Kind,
}

/// What the bits of a [`Value`] mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A number that every execution computes alike; a null pointer is one.
    Number,
    /// A place in or near an object. The bits mean nothing outside this run.
    Address,
    /// Nothing.
    Missing,
}

/// Objects are taken to be aligned to this many bytes.
const ALIGNMENT: u64 = 16;
/// The low bits of an address are an offset, and the others the number of an object.
pub(super) const OFFSET_BITS: u32 = 36;

impl Value {
    /// The null pointer.
    pub const NULL: Value = Value { bits: 0, ty: Type::Pointer, kind: Kind::Number };

    /// The number with these bits, wrapped to `ty`.
    pub fn number(ty: Type, bits: u64) -> Value {
        Value { bits: ty.wrap(bits), ty, kind: Kind::Number }
    }

    /// An `int`.
    pub fn int(number: i64) -> Value {
        Value::number(Type::INT, number as u64)
    }

    /// No value.
    pub fn missing(ty: Type) -> Value {
        Value { bits: 0, ty, kind: Kind::Missing }
    }

    /// The bits, if this is a number.
    pub fn known(self) -> Option<u64> {
        (self.kind == Kind::Number).then_some(self.bits)
    }

    /// Whether this is the number zero.
    pub fn is_null(self) -> bool {
        self.known() == Some(0)
    }

    /// The number of the object that this address is in or near. Small numbers are near object 0,
    /// which does not exist.
    pub(super) fn object(self) -> usize {
        (self.bits.wrapping_add(1 << (OFFSET_BITS - 1)) >> OFFSET_BITS) as usize
    }

    /// The address this many bytes further.
    pub fn plus(self, bytes: u64) -> Value {
        Value { bits: self.bits.wrapping_add(bytes), ..self }
    }

    /// Converts as C does. A float that does not fit an integer gives no value.
    pub fn cast(self, to: Type) -> Value {
        let kept = match self.kind {
            Kind::Number if self.ty.is_float() && !to.is_float() => {
                let (whole, (least, greatest)) = (self.ty.real(self.bits).trunc(), to.range());
                whole >= least as f64 && whole < (greatest + 1) as f64
            }
            Kind::Number => true,
            Kind::Address => to.bits() == 64 && !to.is_float(),
            Kind::Missing => false,
        };
        if !kept {
            return Value::missing(to);
        }
        Value { bits: self.ty.convert(self.bits, to), ty: to, kind: self.kind }
    }

    pub(super) fn binary(self, op: BinaryOp, right: Value) -> Value {
        let ty = if op.is_comparison() { Type::INT } else { self.ty };
        match self.kind_of(op, right) {
            Kind::Missing => Value::missing(ty),
            kind => Value { bits: op.apply(self.ty, self.bits, right.bits), ty, kind },
        }
    }

    /// Only operations whose result is the same wherever objects lie keep a value.
    fn kind_of(self, op: BinaryOp, right: Value) -> Kind {
        use {BinaryOp::*, Kind::*};
        let together = || self.object() == right.object();
        let no_address = |value: Value| value.object() == 0;
        match (self.kind, op, right.kind) {
            // Only arithmetic on a null pointer, which is undefined, leads here.
            (Number, Lt | Le | Gt | Ge, Number) if self.ty == Type::Pointer && self != right => {
                Missing
            }
            (Number, _, Number) => Number,
            (Missing, ..) | (.., Missing) => Missing,
            (Address, Add | Sub, Number) if no_address(right) => Address,
            (Number, Add, Address) if no_address(self) => Address,
            (Address, Eq | Ne, Address) => Number,
            (Address, Sub | Lt | Le | Gt | Ge, Address) if together() => Number,
            (Address, Eq | Ne, Number) | (Number, Eq | Ne, Address) if !together() => Number,
            (Address, And, Number) if right.bits < ALIGNMENT => Number,
            (Address, And, Number) if !right.bits < ALIGNMENT => Address,
            _ => Missing,
        }
    }
}
