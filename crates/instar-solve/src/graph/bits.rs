//! Bitwise operations, shifts and changes of width.

use super::{Graph, Op, Sort, Term, mask};

impl Graph {
    /// `a & b`, `a | b` or `a ^ b`. A chain of one operator is kept sorted, its constant last.
    pub fn bitwise(&mut self, op: Op, a: Term, b: Term) -> Term {
        let width = self.width(a);
        if self.selects_constants(a) && (self.value(b).is_some() || self.selects_constants(b)) {
            return self.map_choices(a, &mut |graph, a| graph.bitwise(op, b, a));
        }
        if self.value(a).is_some() && self.selects_constants(b) {
            return self.bitwise(op, b, a);
        }
        let neutral = if op == Op::And { mask(width) } else { 0 };
        let mut constant = neutral;
        let mut terms = Vec::new();
        let mut pending = vec![a, b];
        while let Some(term) = pending.pop() {
            match (self.value(term), self.view::<2>(term, op)) {
                (Some(value), _) => constant = op.evaluate(width, &[constant, value]).unwrap_or(0),
                (_, Some(operands)) if terms.len() + pending.len() < 16 => pending.extend(operands),
                _ => terms.push(term),
            }
        }
        terms.sort_unstable();
        let repeats = terms.chunk_by(|x, y| x == y);
        let kept = repeats.filter(|same| op != Op::Xor || same.len() % 2 == 1);
        let chain =
            kept.map(|same| same[0]).reduce(|x, y| self.node(op, Sort::Bits(width), &[x, y]));
        let absorbing = op != Op::Xor && constant == !neutral & mask(width);
        let last = self.constant(width, constant);
        match chain {
            Some(chain) if constant == neutral => chain,
            Some(chain) if op == Op::Xor && constant == mask(width) => self.complement(chain),
            Some(chain) if !absorbing => self.node(op, Sort::Bits(width), &[chain, last]),
            _ => last,
        }
    }

    /// `~a`, which is `-a - 1`.
    pub fn complement(&mut self, a: Term) -> Term {
        self.combine(self.width(a), u64::MAX, &[(a, u64::MAX)])
    }

    /// `a << by`.
    pub fn shift_left(&mut self, a: Term, by: Term) -> Term {
        match self.value(by) {
            Some(by) => self.scale(a, if by < 64 { 1 << by } else { 0 }),
            None => self.node(Op::ShiftLeft, self.sort(a), &[a, by]),
        }
    }

    /// `a >> by`, which copies the sign if it is `signed`.
    pub fn shift_right(&mut self, signed: bool, a: Term, by: Term) -> Term {
        match self.value(by) {
            Some(0) => a,
            _ => self.fold(Op::ShiftRight(signed), self.sort(a), &[a, by]),
        }
    }

    /// `a` without its lowest `by` bits.
    pub fn shift_down(&mut self, a: Term, by: u8) -> Term {
        let by = self.constant(self.width(a), by.into());
        self.shift_right(false, a, by)
    }

    /// `a` cut or extended to `width` bits.
    pub fn resize(&mut self, signed: bool, a: Term, width: u8) -> Term {
        let sort = Sort::Bits(width);
        if self.width(a) == width {
            return a;
        }
        if self.selects_constants(a) {
            return self.map_choices(a, &mut |graph, a| graph.resize(signed, a, width));
        }
        let growing = self.width(a) < width;
        match self.op(a) {
            Op::Extend(inner) if !growing || signed || !inner => {
                self.resize(inner, self.operands(a)[0], width)
            }
            _ if growing => self.fold(Op::Extend(signed), sort, &[a]),
            Op::Truncate => self.resize(false, self.operands(a)[0], width),
            Op::Sum | Op::Product | Op::Select | Op::And | Op::Or | Op::Xor => {
                self.narrow(a, width)
            }
            _ => self.fold(Op::Truncate, sort, &[a]),
        }
    }

    /// Narrows an operation whose low bits depend only on the low bits of its operands.
    fn narrow(&mut self, a: Term, width: u8) -> Term {
        let key = (Op::Truncate, a, self.constant(width, 0));
        if let Some(&known) = self.derived.get(&key) {
            return known;
        }
        let mut operands = super::Operands::from_slice(self.operands(a));
        for operand in &mut operands {
            if self.sort(*operand) != Sort::Truth {
                *operand = self.resize(false, *operand, width);
            }
        }
        let narrow = self.rebuild(self.op(a), Sort::Bits(width), &operands);
        self.derived.insert(key, narrow);
        narrow
    }

    /// The `width` bits of `a` from bit `low` on.
    pub fn slice(&mut self, a: Term, low: u8, width: u8) -> Term {
        let shifted = self.shift_down(a, low);
        self.resize(false, shifted, width)
    }

    /// The word made of these parts, lowest first.
    pub fn concatenate(&mut self, parts: &[Term]) -> Term {
        let width = parts.iter().map(|&part| self.width(part)).sum();
        let mut position = 0;
        let mut terms = Vec::new();
        for &part in parts {
            terms.push((self.resize(false, part, width), 1 << position));
            position += self.width(part);
        }
        self.combine(width, 0, &terms)
    }

    /// How many of the lowest bits of `a` are known to be zero.
    pub fn alignment(&self, a: Term) -> u32 {
        let sum = self.linear(a);
        sum.terms.iter().fold(sum.constant, |all, &(_, k)| all | k).trailing_zeros()
    }
}
