//! The operators of the IR as terms.

use instar_ir::{BinaryOp, Type};

use super::{Graph, Op, Term};

impl Graph {
    /// The value of an operator of the IR on operands of type `ty`.
    pub fn binary(&mut self, op: BinaryOp, ty: Type, a: Term, b: Term) -> Term {
        let signed = ty.is_signed();
        let value = match op {
            _ if ty.is_float() => self.float(op, a, b),
            BinaryOp::Add => self.add(a, b),
            BinaryOp::Sub => self.subtract(a, b),
            BinaryOp::Mul => self.multiply(a, b),
            BinaryOp::Div => self.quotient(signed, a, b),
            BinaryOp::Rem => self.remainder(signed, a, b),
            BinaryOp::And => self.bitwise(Op::And, a, b),
            BinaryOp::Or => self.bitwise(Op::Or, a, b),
            BinaryOp::Xor => self.bitwise(Op::Xor, a, b),
            BinaryOp::Shl => self.shift_left(a, b),
            BinaryOp::Shr => self.shift_right(signed, a, b),
            BinaryOp::Eq => self.equal(a, b),
            BinaryOp::Ne => {
                let equal = self.equal(a, b);
                self.not(equal)
            }
            BinaryOp::Lt => self.less(signed, a, b),
            BinaryOp::Le => self.at_most(signed, a, b),
            BinaryOp::Gt => self.less(signed, b, a),
            BinaryOp::Ge => self.at_most(signed, b, a),
        };
        if op.is_comparison() { self.indicator(value, Type::INT.bits()) } else { value }
    }
}
