//! The value of every operator on bit patterns: the one definition that the interpreter, constant
//! folding and the tests of the solver share.
//!
//! Operators are total. Division by zero and oversized shifts have the values that SMT-LIB gives
//! them, a float that does not fit an integer saturates, and every NaN that is computed is the same.

use crate::{BinaryOp, Type, UnaryOp};

impl UnaryOp {
    /// The result for a value of type `ty`.
    pub fn apply(self, ty: Type, a: u64) -> u64 {
        ty.wrap(match self {
            UnaryOp::Negate if ty.is_float() => a ^ (1 << (ty.bits() - 1)),
            UnaryOp::Negate => a.wrapping_neg(),
            UnaryOp::Complement => !a,
        })
    }
}

impl BinaryOp {
    /// The result for two values of type `ty`.
    pub fn apply(self, ty: Type, a: u64, b: u64) -> u64 {
        if ty.is_float() {
            self.on_floats(ty, ty.real(a), ty.real(b))
        } else {
            self.on_integers(ty, ty.number(a), ty.number(b))
        }
    }

    fn on_integers(self, ty: Type, a: i128, b: i128) -> u64 {
        let distance = ty.wrap(b as u64).min(64);
        let exact = match self {
            BinaryOp::Add => a + b,
            BinaryOp::Sub => a - b,
            BinaryOp::Mul => a.wrapping_mul(b),
            BinaryOp::Div => a.checked_div(b).unwrap_or(if a < 0 { 1 } else { -1 }),
            BinaryOp::Rem => a.checked_rem(b).unwrap_or(a),
            BinaryOp::And => a & b,
            BinaryOp::Or => a | b,
            BinaryOp::Xor => a ^ b,
            BinaryOp::Shl => a << distance,
            BinaryOp::Shr => a >> distance,
            _ => return self.compare(a, b),
        };
        ty.wrap(exact as u64)
    }

    /// Computing a 32-bit result in 64 bits and rounding again is exact for these operations.
    fn on_floats(self, ty: Type, a: f64, b: f64) -> u64 {
        ty.pattern(match self {
            BinaryOp::Add => a + b,
            BinaryOp::Sub => a - b,
            BinaryOp::Mul => a * b,
            BinaryOp::Div => a / b,
            BinaryOp::Rem => a % b,
            _ => return self.compare(a, b),
        })
    }

    fn compare<T: PartialOrd>(self, a: T, b: T) -> u64 {
        u64::from(match self {
            BinaryOp::Eq => a == b,
            BinaryOp::Ne => a != b,
            BinaryOp::Lt => a < b,
            BinaryOp::Le => a <= b,
            BinaryOp::Gt => a > b,
            BinaryOp::Ge => a >= b,
            _ => false,
        })
    }
}

impl Type {
    /// The number that a float's bit pattern stands for.
    pub fn real(self, value: u64) -> f64 {
        match self.bits() {
            32 => f64::from(f32::from_bits(value as u32)),
            _ => f64::from_bits(value),
        }
    }

    /// The bit pattern of the float of this type that is nearest to `real`.
    pub fn pattern(self, real: f64) -> u64 {
        match (self.bits(), real.is_nan()) {
            (32, true) => f32::NAN.to_bits().into(),
            (32, false) => (real as f32).to_bits().into(),
            (_, true) => f64::NAN.to_bits(),
            (_, false) => real.to_bits(),
        }
    }

    /// The least and the greatest value of an integer type.
    pub fn range(self) -> (i128, i128) {
        let count = 1i128 << self.bits();
        if self.is_signed() { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
    }

    /// Converts a value of this type to the type `to`.
    pub fn convert(self, value: u64, to: Type) -> u64 {
        match (self, to) {
            (Type::Float(_), Type::Float(_)) => to.pattern(self.real(value)),
            (Type::Float(_), _) => {
                let (least, greatest) = to.range();
                to.wrap((self.real(value) as i128).clamp(least, greatest) as u64)
            }
            (_, Type::Float(32)) => (self.number(value) as f32).to_bits().into(),
            (_, Type::Float(_)) => (self.number(value) as f64).to_bits(),
            _ => to.wrap(self.number(value) as u64),
        }
    }
}
