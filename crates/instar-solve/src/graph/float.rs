//! Floating point. Every rewrite holds bit for bit, with all NaNs alike.

use instar_ir::{BinaryOp, Type};

use super::{Graph, Op, Sort, Term, mask, sign_bit};

impl Graph {
    /// `-a`.
    pub fn float_negate(&mut self, a: Term) -> Term {
        let sign = self.constant(self.width(a), sign_bit(self.width(a)));
        self.bitwise(Op::Xor, a, sign)
    }

    /// `fabs(a)`.
    pub fn float_magnitude(&mut self, a: Term) -> Term {
        let (_, a) = self.float_sign(a);
        let rest = self.constant(self.width(a), mask(self.width(a)) >> 1);
        self.bitwise(Op::And, a, rest)
    }

    /// Whether two floats are the same, which unlike `==` parts the zeros and joins the NaNs.
    pub fn float_same(&mut self, a: Term, b: Term) -> Term {
        let [a_is_number, b_is_number] = [a, b].map(|x| self.float(BinaryOp::Eq, x, x));
        let some_number = self.or(a_is_number, b_is_number);
        let same_bits = self.equal(a, b);
        self.implies(some_number, same_bits)
    }

    /// Arithmetic, which gives a float, or a comparison, which gives a truth value.
    pub fn float(&mut self, op: BinaryOp, a: Term, b: Term) -> Term {
        match op {
            BinaryOp::Sub => {
                let b = self.float_negate(b);
                self.float(BinaryOp::Add, a, b)
            }
            BinaryOp::Mul | BinaryOp::Div => {
                let ((a_negated, a), (b_negated, b)) = (self.float_sign(a), self.float_sign(b));
                let result = self.float_scale(op, a, b);
                if a_negated == b_negated { result } else { self.float_negate(result) }
            }
            BinaryOp::Gt => self.float(BinaryOp::Lt, b, a),
            BinaryOp::Ge => self.float(BinaryOp::Le, b, a),
            BinaryOp::Ne => {
                let equal = self.float(BinaryOp::Eq, a, b);
                self.not(equal)
            }
            BinaryOp::Eq | BinaryOp::Lt | BinaryOp::Le => {
                self.lifted(Op::Float(op), a, b, |graph, a, b| graph.float_compare(op, a, b))
            }
            BinaryOp::Add if self.value(a) == Some(sign_bit(self.width(a))) => b,
            BinaryOp::Add if self.value(b) == Some(sign_bit(self.width(b))) => a,
            // Zero changes only a negative zero, which no integer converts to.
            BinaryOp::Add if self.value(b) == Some(0) && self.is_from_integer(a) => a,
            BinaryOp::Add if self.value(a) == Some(0) && self.is_from_integer(b) => b,
            _ => self.float_node(op, a, b),
        }
    }

    fn is_from_integer(&self, a: Term) -> bool {
        matches!(self.op(a), Op::Convert(from, _) if !from.is_float())
    }

    /// A conversion between any two scalar types.
    pub fn convert(&mut self, from: Type, to: Type, a: Term) -> Term {
        if !from.is_float() && !to.is_float() {
            return self.resize(from.is_signed(), a, to.bits());
        }
        match self.op(a) {
            _ if from == to => a,
            _ if self.selects_constants(a) => {
                self.map_choices(a, &mut |graph, a| graph.convert(from, to, a))
            }
            Op::Convert(source, middle)
                if middle == from
                    && is_exact(source, middle)
                    && (source == to || to.is_float()) =>
            {
                self.convert(source, to, self.operands(a)[0])
            }
            Op::Extend(signed)
                if to.is_float() && !from.is_float() && (from.is_signed() || !signed) =>
            {
                let inner = self.operands(a)[0];
                let bits = self.width(inner);
                self.convert(
                    if signed { Type::Signed(bits) } else { Type::Unsigned(bits) },
                    to,
                    inner,
                )
            }
            _ => self.fold(Op::Convert(from, to), Sort::Bits(to.bits()), &[a]),
        }
    }

    /// Splits off a negation, or the sign of a constant.
    fn float_sign(&mut self, a: Term) -> (bool, Term) {
        let sign = sign_bit(self.width(a));
        match (self.view(a, Op::Xor), self.value(a)) {
            (Some([inner, flipped]), _) if self.value(flipped) == Some(sign) => (true, inner),
            (_, Some(value)) if value & sign != 0 => (true, self.float_negate(a)),
            _ => (false, a),
        }
    }

    fn float_scale(&mut self, op: BinaryOp, a: Term, b: Term) -> Term {
        let ty = Type::Float(self.width(a));
        let real = |graph: &Graph, term| graph.value(term).map(|value| ty.real(value));
        match (op, real(self, a), real(self, b)) {
            (BinaryOp::Mul, Some(_), None) => self.float_scale(op, b, a),
            (_, None, Some(1.0)) => a,
            (BinaryOp::Mul, None, Some(2.0)) => self.float(BinaryOp::Add, a, a),
            // The reciprocal of a moderate power of two is exact.
            (BinaryOp::Div, None, Some(k))
                if k.to_bits() << 12 == 0 && (1e-30..1e30).contains(&k) =>
            {
                let reciprocal = self.constant(ty.bits(), ty.pattern(k.recip()));
                self.float_scale(BinaryOp::Mul, a, reciprocal)
            }
            _ => self.float_node(op, a, b),
        }
    }

    fn float_compare(&mut self, op: BinaryOp, a: Term, b: Term) -> Term {
        // Being zero has nothing to do with the sign.
        for (x, zero) in [(a, b), (b, a)] {
            let sign = sign_bit(self.width(x));
            if op == BinaryOp::Eq && self.value(zero).is_some_and(|bits| bits & !sign == 0) {
                let (magnitude, zero) = (self.float_magnitude(x), self.constant(self.width(x), 0));
                return match self.whole_number(x, zero) {
                    Some((ty, whole)) => {
                        let zero = self.constant(ty.bits(), 0);
                        self.equal(whole, zero)
                    }
                    None => self.equal(magnitude, zero),
                };
            }
        }
        let Some(((ty, x), (other, y))) = self.whole_number(a, b).zip(self.whole_number(b, a))
        else {
            return self.float_node(op, a, b);
        };
        let (x, y) = (self.resize(ty.is_signed(), x, 64), self.resize(other.is_signed(), y, 64));
        match op {
            BinaryOp::Eq => self.equal(x, y),
            BinaryOp::Lt => self.less(true, x, y),
            _ => self.at_most(true, x, y),
        }
    }

    /// The integer that the float `a` equals, if there is one and `a` and `b` are not both known.
    fn whole_number(&mut self, a: Term, b: Term) -> Option<(Type, Term)> {
        match self.op(a) {
            Op::Convert(from, to) if !from.is_float() && is_exact(from, to) => {
                Some((from, self.operands(a)[0]))
            }
            Op::Const(value) if self.value(b).is_none() => {
                let real = Type::Float(self.width(a)).real(value);
                let whole = real.fract() == 0.0 && real.abs() < 1e18;
                whole.then(|| (Type::LONG, self.constant(64, real as i64 as u64)))
            }
            _ => None,
        }
    }

    fn float_node(&mut self, op: BinaryOp, a: Term, b: Term) -> Term {
        let sort = if op.is_comparison() { Sort::Truth } else { self.sort(a) };
        let op = Op::Float(op);
        self.fold(op, sort, &if op.commutes() { [a.min(b), a.max(b)] } else { [a, b] })
    }
}

/// Whether `to` is a float type that holds every value of `from`.
fn is_exact(from: Type, to: Type) -> bool {
    to.is_float() && from.bits() < to.bits()
}
