//! The operators of the graph and their values.

use instar_ir::{BinaryOp, Type};

use super::signed_value;

/// An operator. Where one carries a `bool`, that says whether its operands are signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A number.
    Const(u64),
    /// An unknown.
    Symbol(u32),
    /// The address of a variable, literal or function.
    Object(u32),
    /// A node of a decision diagram: an atom, what holds if it does, and what holds if not.
    Decide,
    /// A condition and two values. Of truth values, an atom that stands for too large a diagram.
    Select,
    /// A constant, then pairs of a coefficient and a term.
    Sum,
    /// Two or more factors.
    Product,
    /// Division, rounded towards zero.
    Quotient(bool),
    /// `&`
    And,
    /// `|`
    Or,
    /// `^`
    Xor,
    /// `<<`
    ShiftLeft,
    /// `>>`
    ShiftRight(bool),
    /// A conversion to more bits.
    Extend(bool),
    /// A conversion to fewer bits.
    Truncate,
    /// `==`
    Equal,
    /// `<`
    Less(bool),
    /// Arithmetic or a comparison on floats.
    Float(BinaryOp),
    /// A conversion from or to a float.
    Convert(Type, Type),
    /// A function of its operands about which nothing else is known.
    Apply(u32),
    /// A memory and an address.
    Load,
    /// A memory, an address and a value.
    Store,
    /// A memory, an address, a size and a word to repeat.
    Fill,
    /// A memory, an address, a size, the memory read and the address read.
    Copy,
    /// A memory that starts with known bytes.
    Bytes(u32),
    /// An offset from an address at which two memories differ, if there is one below a size.
    Difference,
}

impl Op {
    /// The value for these operands, of which the first has `width` bits, before it is cut to the
    /// width of the result. `None` for operators whose value is not a function of numbers.
    pub fn evaluate(self, width: u8, operands: &[u64]) -> Option<u64> {
        let binary = |op: BinaryOp, signed: bool| {
            let ty = if signed { Type::Signed(width) } else { Type::Unsigned(width) };
            op.apply(ty, operands[0], operands[1])
        };
        Some(match self {
            Op::Const(value) => value,
            Op::Decide | Op::Select => operands[if operands[0] != 0 { 1 } else { 2 }],
            Op::Sum => operands[1..]
                .chunks(2)
                .fold(operands[0], |sum, pair| sum.wrapping_add(pair[0].wrapping_mul(pair[1]))),
            Op::Product => operands.iter().fold(1, |product, &next| product.wrapping_mul(next)),
            Op::Quotient(signed) => binary(BinaryOp::Div, signed),
            Op::And => operands[0] & operands[1],
            Op::Or => operands[0] | operands[1],
            Op::Xor => operands[0] ^ operands[1],
            Op::ShiftLeft => binary(BinaryOp::Shl, false),
            Op::ShiftRight(signed) => binary(BinaryOp::Shr, signed),
            Op::Extend(true) => signed_value(width, operands[0]) as u64,
            Op::Extend(false) | Op::Truncate => operands[0],
            Op::Equal => binary(BinaryOp::Eq, false),
            Op::Less(signed) => binary(BinaryOp::Lt, signed),
            Op::Float(op) => op.apply(Type::Float(width), operands[0], operands[1]),
            Op::Convert(from, to) => from.convert(operands[0], to),
            Op::Symbol(_) | Op::Object(_) | Op::Apply(_) | Op::Difference => return None,
            Op::Load | Op::Store | Op::Fill | Op::Copy | Op::Bytes(_) => return None,
        })
    }

    /// Whether the order of the operands is of no account.
    pub fn commutes(self) -> bool {
        use BinaryOp::{Add, Eq, Mul};
        matches!(
            self,
            Op::Product | Op::And | Op::Or | Op::Xor | Op::Equal | Op::Float(Add | Mul | Eq)
        )
    }
}
