//! Comparisons of integers. Only `==` and `<` are atoms, and a constant stands on the right.

use super::arithmetic::Linear;
use super::{Graph, Op, Sort, Term, mask, sign_bit, signed_value};

impl Graph {
    /// `a == b`.
    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        match self.sort(a) {
            _ if a == b => Term::TRUE,
            Sort::Truth => self.iff(a, b),
            Sort::Memory => self.same_memory(a, b, true),
            Sort::Bits(_) => self.lifted(Op::Equal, a, b, Graph::equal_words),
        }
    }

    /// `a != 0`.
    pub fn nonzero(&mut self, a: Term) -> Term {
        let zero = self.constant(self.width(a), 0);
        let is_zero = self.equal(a, zero);
        self.not(is_zero)
    }

    /// `a < b`.
    pub fn less(&mut self, signed: bool, a: Term, b: Term) -> Term {
        let compare = |graph: &mut Graph, a, b| graph.less_words(signed, a, b);
        self.lifted(Op::Less(signed), a, b, compare)
    }

    /// `a <= b`.
    pub fn at_most(&mut self, signed: bool, a: Term, b: Term) -> Term {
        let greater = self.less(signed, b, a);
        self.not(greater)
    }

    /// Compares the values that small selections choose from, so that a flag is its condition.
    pub(super) fn lifted(
        &mut self,
        op: Op,
        a: Term,
        b: Term,
        compare: impl Fn(&mut Graph, Term, Term) -> Term + Copy,
    ) -> Term {
        if let Some(&known) = self.derived.get(&(op, a, b)) {
            return known;
        }
        let choices = |term| usize::from(self.traits(term).choices);
        let small = (choices(a) + 1) * (choices(b) + 1) <= 6;
        let worthwhile = |&[_, x, y]: &[Term; 3], other| {
            small || self.value(other).is_some() && self.value(x).or(self.value(y)).is_some()
        };
        let left = self.choice(a).filter(|choice| worthwhile(choice, b));
        let right = self.choice(b).filter(|choice| worthwhile(choice, a));
        let split = match (left, right) {
            (Some([test, x, y]), _) => Some((test, [(x, b), (y, b)])),
            (_, Some([test, x, y])) => Some((test, [(a, x), (a, y)])),
            _ => None,
        };
        let result = match split {
            Some((test, arms)) => {
                let [high, low] = arms.map(|(a, b)| self.lifted(op, a, b, compare));
                self.select(test, high, low)
            }
            None => compare(self, a, b),
        };
        self.derived.insert((op, a, b), result);
        result
    }

    fn equal_words(&mut self, a: Term, b: Term) -> Term {
        let width = self.width(a);
        let difference = self.subtract(a, b);
        let mut sum = self.linear(difference);
        let Some(&(_, leading)) = sum.terms.first() else { return Term::from(sum.constant == 0) };
        if signed_value(width, leading) < 0 {
            let negated = self.scale(difference, u64::MAX);
            sum = self.linear(negated);
        }
        let mut sides = [Linear::default(), Linear::default()];
        sides[1].constant = sum.constant.wrapping_neg();
        for (term, k) in sum.terms {
            let negative = signed_value(width, k) < 0;
            sides[usize::from(negative)]
                .terms
                .push((term, if negative { k.wrapping_neg() } else { k }));
        }
        let [left, right] = sides.map(|side| self.sum(width, side));
        if let Some((_, left, right)) = self.narrowed(left, right) {
            return self.equal(left, right);
        }
        match (self.op(left), self.op(right)) {
            (Op::Extend(_), Op::Const(_)) | (Op::Object(_), Op::Const(0)) => Term::FALSE,
            (Op::Sum, Op::Const(0)) if self.inside(left).is_some() => Term::FALSE,
            (Op::Object(_), Op::Object(_)) if self.distinct(left, right) => Term::FALSE,
            (Op::Select, Op::Const(_)) if left != a && left != b => self.equal(left, right),
            _ => self.fold(Op::Equal, Sort::Truth, &[left, right]),
        }
    }

    fn less_words(&mut self, signed: bool, a: Term, b: Term) -> Term {
        let width = self.width(a);
        let least = if signed { sign_bit(width) } else { 0 };
        let greatest = least.wrapping_sub(1) & mask(width);
        match (self.value(a), self.value(b)) {
            _ if a == b => Term::FALSE,
            // Addresses in one variable are ordered as their offsets are.
            _ if !signed
                && let Some(object) = self.base(a)
                && self.extents.contains_key(&object)
                && self.base(b) == Some(object) =>
            {
                let [a, b] = [a, b].map(|address| self.subtract(address, object));
                self.less(true, a, b)
            }
            (Some(_), Some(_)) => self.fold(Op::Less(signed), Sort::Truth, &[a, b]),
            (Some(k), None) if k == greatest => Term::FALSE,
            (Some(k), None) => {
                let next = self.constant(width, k.wrapping_add(1));
                let below = self.less(signed, b, next);
                self.not(below)
            }
            (None, Some(k)) if k == least => Term::FALSE,
            (None, Some(k)) if k == least + 1 => {
                let least = self.constant(width, least);
                self.equal(a, least)
            }
            _ => match (self.narrowed(a, b), self.op(a), self.value(b)) {
                (Some((extension, a, b)), ..) => self.less(signed && extension, a, b),
                // The constant is out of the narrow range, so any value compares with it as 0 does.
                (None, Op::Extend(extension), Some(_)) if signed || !extension => {
                    let zero = self.constant(width, 0);
                    self.less(signed, zero, b)
                }
                _ => self.node(Op::Less(signed), Sort::Truth, &[a, b]),
            },
        }
    }

    /// If `a` is an extension and `b` one of the same kind: its kind, and both at the narrow width.
    fn narrowed(&mut self, a: Term, b: Term) -> Option<(bool, Term, Term)> {
        let Op::Extend(signed) = self.op(a) else { return None };
        if self.op(b) != Op::Extend(signed) && self.value(b).is_none() {
            return None;
        }
        let inner = self.operands(a)[0];
        let narrow = self.resize(signed, b, self.width(inner));
        (self.resize(signed, narrow, self.width(a)) == b).then_some((signed, inner, narrow))
    }
}
