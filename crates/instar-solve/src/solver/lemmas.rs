//! Facts about products and quotients that a circuit would take too long to find.

use crate::graph::{Graph, Op, Term, sign_bit, signed_value};

/// A condition that always holds and says something of `term`, if one is known.
pub(super) fn about(graph: &mut Graph, term: Term) -> Option<Term> {
    match (graph.op(term), graph.operands(term)) {
        (Op::Product, &[a, b]) => sign_of_product(graph, term, [a, b]),
        (Op::Quotient(true), &[a, b]) => exact_quotient(graph, term, a, graph.value(b)?),
        _ => None,
    }
}

/// A product that has room for all its bits follows the rule of signs.
fn sign_of_product(graph: &mut Graph, product: Term, factors: [Term; 2]) -> Option<Term> {
    let [a, b] = factors.map(|factor| graph.view(factor, Op::Extend(true)));
    let ([a], [b]) = (a?, b?);
    if graph.width(a) + graph.width(b) > graph.width(product) {
        return None;
    }
    let [a, b, product] = [a, b, product].map(|value| {
        let zero = graph.constant(graph.width(value), 0);
        (graph.nonzero(value), graph.less(true, value, zero))
    });
    let (nonzero, same_sign) = (graph.and(a.0, b.0), graph.iff(a.1, b.1));
    let negative = graph.without(nonzero, same_sign);
    let (zeros, signs) = (graph.iff(product.0, nonzero), graph.iff(product.1, negative));
    Some(graph.and(zeros, signs))
}

/// `k * x / d` is `k / d * x` if `d` divides `k` and `k * x` does not overflow.
fn exact_quotient(graph: &mut Graph, quotient: Term, dividend: Term, divisor: u64) -> Option<Term> {
    let (width, sum) = (graph.width(dividend), graph.linear(dividend));
    let (0, &[(x, k)]) = (sum.constant, &sum.terms[..]) else { return None };
    let (k, divisor) = (signed_value(width, k), signed_value(width, divisor));
    if divisor < 2 || k < divisor || k % divisor != 0 {
        return None;
    }
    let fits = graph.can_scale(x, k as u64);
    let exact = graph.scale(x, (k / divisor) as u64);
    let whole = graph.scale(quotient, divisor as u64);
    let (is_exact, leaves_nothing) = (graph.equal(quotient, exact), graph.equal(whole, dividend));
    let both = graph.and(is_exact, leaves_nothing);
    Some(graph.implies(fits, both))
}

impl Graph {
    /// The condition that `x` times a positive `factor` fits its signed type.
    fn can_scale(&mut self, x: Term, factor: u64) -> Term {
        let width = self.width(x);
        let limits = [(sign_bit(width) / factor).wrapping_neg(), (sign_bit(width) - 1) / factor];
        let [least, greatest] = limits.map(|limit| self.constant(width, limit));
        let (above, below) = (self.at_most(true, least, x), self.at_most(true, x, greatest));
        self.and(above, below)
    }
}
