//! Wrapping integer arithmetic, kept as polynomials so that order and grouping vanish.

use smallvec::SmallVec;

use super::{Graph, Op, Operands, Sort, Term, mask, signed_value};

/// A longer sum counts as one term, so that a running total does not cost quadratic space.
const LONGEST_SUM: usize = 48;
/// A product is multiplied out if that gives at most this many terms.
const WIDEST_PRODUCT: usize = 16;
/// A product with more factors counts as one factor.
const HIGHEST_DEGREE: usize = 8;

/// A constant plus multiples of terms.
#[derive(Clone, Default)]
pub struct Linear {
    pub constant: u64,
    pub terms: SmallVec<[(Term, u64); 4]>,
}

impl Linear {
    fn add(&mut self, other: &Linear, factor: u64) {
        self.constant = self.constant.wrapping_add(other.constant.wrapping_mul(factor));
        self.terms.extend(other.terms.iter().map(|&(term, k)| (term, k.wrapping_mul(factor))));
    }
}

impl Graph {
    /// `a + b`, wrapping.
    pub fn add(&mut self, a: Term, b: Term) -> Term {
        self.combine(self.width(a), 0, &[(a, 1), (b, 1)])
    }

    /// `a - b`, wrapping.
    pub fn subtract(&mut self, a: Term, b: Term) -> Term {
        self.combine(self.width(a), 0, &[(a, 1), (b, u64::MAX)])
    }

    /// `a` plus a constant.
    pub fn offset(&mut self, a: Term, by: u64) -> Term {
        self.combine(self.width(a), by, &[(a, 1)])
    }

    /// `a` times a constant.
    pub fn scale(&mut self, a: Term, by: u64) -> Term {
        self.combine(self.width(a), 0, &[(a, by)])
    }

    /// `constant` plus the given multiples.
    pub fn combine(&mut self, width: u8, constant: u64, terms: &[(Term, u64)]) -> Term {
        let mut total = Linear { constant, ..Linear::default() };
        for &(term, factor) in terms {
            total.add(&self.linear(term), factor);
        }
        self.sum(width, total)
    }

    /// `a * b`, wrapping.
    pub fn multiply(&mut self, a: Term, b: Term) -> Term {
        let width = self.width(a);
        let (left, right) = (self.linear(a), self.linear(b));
        let multiplied_out = left.terms.len() * right.terms.len() <= WIDEST_PRODUCT;
        if !multiplied_out {
            return self.node(Op::Product, Sort::Bits(width), &[a.min(b), a.max(b)]);
        }
        let mut total = Linear::default();
        total.add(&left, right.constant);
        total.add(&Linear { constant: 0, ..right.clone() }, left.constant);
        for &(x, j) in &left.terms {
            for &(y, k) in &right.terms {
                total.terms.push((self.monomial(x, y), j.wrapping_mul(k)));
            }
        }
        self.sum(width, total)
    }

    /// `a / b`, rounded towards zero.
    pub fn quotient(&mut self, signed: bool, a: Term, b: Term) -> Term {
        let width = self.width(a);
        match self.value(b) {
            Some(1) => a,
            Some(k) if signed && k == mask(width) => self.scale(a, k),
            Some(k) if !signed && k.is_power_of_two() => self.shift_down(a, k.ilog2() as u8),
            Some(k) => match self.joint_divisor(signed, a, k) {
                Some((inner, joint)) => self.quotient(signed, inner, joint),
                None => self.fold(Op::Quotient(signed), Sort::Bits(width), &[a, b]),
            },
            None => self.node(Op::Quotient(signed), Sort::Bits(width), &[a, b]),
        }
    }

    /// A remainder is what its quotient leaves, which joins `a % b` and `a - a / b * b`.
    pub fn remainder(&mut self, signed: bool, a: Term, b: Term) -> Term {
        if !signed && self.value(b).is_some_and(u64::is_power_of_two) {
            let low_bits = self.offset(b, u64::MAX);
            return self.bitwise(Op::And, a, low_bits);
        }
        let quotient = self.quotient(signed, a, b);
        let whole = self.multiply(quotient, b);
        self.subtract(a, whole)
    }

    /// For `a` of the form `x / j`: `x` and `j * k`, as dividing twice is dividing by the product.
    fn joint_divisor(&mut self, signed: bool, a: Term, k: u64) -> Option<(Term, Term)> {
        let width = self.width(a);
        let [inner, j] = self.view(a, Op::Quotient(signed))?;
        let joint = signed_value(width, self.value(j)?).checked_mul(signed_value(width, k))?;
        let fits = signed_value(width, k) > 0 && joint > 0 && joint as u64 <= mask(width) >> 1;
        fits.then(|| (inner, self.constant(width, joint as u64)))
    }

    /// `term` as a sum, however short.
    pub fn linear(&self, term: Term) -> Linear {
        let operands = self.operands(term);
        let number = |term| self.value(term).unwrap_or_default();
        match self.op(term) {
            Op::Const(constant) => Linear { constant, ..Linear::default() },
            Op::Sum if operands.len() <= 2 * LONGEST_SUM => Linear {
                constant: number(operands[0]),
                terms: operands[1..].chunks(2).map(|pair| (pair[1], number(pair[0]))).collect(),
            },
            _ => Linear { constant: 0, terms: [(term, 1)].into_iter().collect() },
        }
    }

    /// The normal form of a sum: like terms gathered, in order of age.
    pub(super) fn sum(&mut self, width: u8, mut sum: Linear) -> Term {
        sum.terms.sort_unstable();
        sum.terms.dedup_by(|later, first| {
            let alike = later.0 == first.0;
            if alike {
                first.1 = first.1.wrapping_add(later.1);
            }
            alike
        });
        sum.terms.retain(|(_, k)| {
            *k &= mask(width);
            *k != 0
        });
        let constant = self.constant(width, sum.constant);
        match sum.terms[..] {
            [] => constant,
            [(term, 1)] if self.value(constant) == Some(0) => term,
            [(term, k)] if self.selects_constants(term) => self
                .map_choices(term, &mut |graph, leaf| {
                    graph.combine(width, sum.constant, &[(leaf, k)])
                }),
            _ => {
                let mut operands = Operands::from_slice(&[constant]);
                for (term, k) in sum.terms {
                    operands.extend([self.constant(width, k), term]);
                }
                self.node(Op::Sum, Sort::Bits(width), &operands)
            }
        }
    }

    fn monomial(&mut self, a: Term, b: Term) -> Term {
        let mut factors = Operands::new();
        for term in [a, b] {
            match self.op(term) {
                Op::Product if self.operands(term).len() < HIGHEST_DEGREE => {
                    factors.extend_from_slice(self.operands(term));
                }
                _ => factors.push(term),
            }
        }
        factors.sort_unstable();
        self.node(Op::Product, self.sort(a), &factors)
    }

    /// Whether `term` is a small selection among constants, through which an operation can fold.
    pub(super) fn selects_constants(&self, term: Term) -> bool {
        let leaf = |term| self.value(term).is_some() || self.selects_constants(term);
        self.traits(term).choices <= 8
            && self.choice(term).is_some_and(|[_, a, b]| leaf(a) && leaf(b))
    }

    /// Applies `edit` to each value that a small selection chooses from.
    pub fn map_choices(
        &mut self,
        term: Term,
        edit: &mut dyn FnMut(&mut Graph, Term) -> Term,
    ) -> Term {
        let Some([condition, a, b]) = self.choice(term) else { return edit(self, term) };
        let (a, b) = (self.map_choices(a, edit), self.map_choices(b, edit));
        self.select(condition, a, b)
    }
}
