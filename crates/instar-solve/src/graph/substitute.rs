//! Replacing symbols by terms. The result is normalised again, which is how a value of one
//! version becomes the very term that the other version has.

use rustc_hash::FxHashMap;

use super::access::ACCESSIBLE;
use super::{Graph, Op, Operands, Sort, Term};

/// Bindings of symbols and objects, with the results so far.
#[derive(Default)]
pub struct Substitution {
    bindings: FxHashMap<Term, Term>,
    /// No term older than this mentions anything that was ever bound.
    oldest: Option<Term>,
    /// Results, indexed by distance from `oldest`.
    results: Vec<Option<Term>>,
}

impl Substitution {
    /// What stands for a symbol, if anything.
    pub fn get(&self, symbol: Term) -> Option<Term> {
        self.bindings.get(&symbol).copied()
    }

    /// Each symbol that is replaced, with what stands for it.
    pub fn bindings(&self) -> impl Iterator<Item = (Term, Term)> {
        self.bindings.iter().map(|(&symbol, &value)| (symbol, value))
    }

    /// Binds `symbol`, or with `None` frees it, and returns what it was bound to.
    pub fn set(&mut self, symbol: Term, value: Option<Term>) -> Option<Term> {
        let oldest = self.oldest.map_or(symbol, |oldest| oldest.min(symbol));
        self.oldest = Some(oldest);
        self.results.truncate(symbol.index() - oldest.index());
        match value {
            Some(value) => self.bindings.insert(symbol, value),
            None => self.bindings.remove(&symbol),
        }
    }

    /// `term` with all bound symbols replaced at once.
    pub fn apply(&mut self, graph: &mut Graph, term: Term) -> Term {
        let Some(index) = self.oldest.and_then(|oldest| term.index().checked_sub(oldest.index()))
        else {
            return term;
        };
        if let Some(&Some(known)) = self.results.get(index) {
            return known;
        }
        let mut operands = Operands::from_slice(graph.operands(term));
        for operand in &mut operands {
            *operand = self.apply(graph, *operand);
        }
        let result = if operands[..] == *graph.operands(term) {
            self.get(term).unwrap_or(term)
        } else {
            graph.rebuild(graph.op(term), graph.sort(term), &operands)
        };
        if self.results.len() <= index {
            self.results.resize(index + 1, None);
        }
        self.results[index] = Some(result);
        result
    }
}

impl FromIterator<(Term, Term)> for Substitution {
    fn from_iter<I: IntoIterator<Item = (Term, Term)>>(bindings: I) -> Self {
        let mut substitution = Substitution::default();
        for (symbol, value) in bindings {
            substitution.set(symbol, Some(value));
        }
        substitution
    }
}

impl Graph {
    /// The normal form of `op` on these operands.
    pub fn rebuild(&mut self, op: Op, sort: Sort, operands: &[Term]) -> Term {
        let width = if let Sort::Bits(width) = sort { width } else { 1 };
        let number = |graph: &Graph, term| graph.value(term).unwrap_or_default();
        match (op, operands) {
            (Op::Select, &[condition, Term::TRUE, Term::FALSE]) => self.seal(condition),
            (Op::Decide | Op::Select, &[condition, a, b]) => self.select(condition, a, b),
            (Op::Sum, &[constant, ref pairs @ ..]) => {
                let terms: Vec<_> = pairs.chunks(2).map(|p| (p[1], number(self, p[0]))).collect();
                self.combine(width, number(self, constant), &terms)
            }
            (Op::Product, &[first, ref rest @ ..]) => {
                rest.iter().fold(first, |product, &factor| self.multiply(product, factor))
            }
            (Op::Quotient(signed), &[a, b]) => self.quotient(signed, a, b),
            (Op::And | Op::Or | Op::Xor, &[a, b]) => self.bitwise(op, a, b),
            (Op::ShiftLeft, &[a, by]) => self.shift_left(a, by),
            (Op::ShiftRight(signed), &[a, by]) => self.shift_right(signed, a, by),
            (Op::Extend(signed), &[a]) => self.resize(signed, a, width),
            (Op::Truncate, &[a]) => self.resize(false, a, width),
            (Op::Equal, &[a, b]) => self.equal(a, b),
            (Op::Less(signed), &[a, b]) => self.less(signed, a, b),
            (Op::Float(op), &[a, b]) => self.float(op, a, b),
            (Op::Convert(from, to), &[a]) => self.convert(from, to, a),
            (Op::Load, &[memory, address]) => self.load(memory, address, width),
            (Op::Store, &[memory, address, value]) => self.store(memory, address, value),
            (Op::Apply(function), &[address, _])
                if *self.functions[function as usize] == *ACCESSIBLE
                    && let Some(inside) = self.inside(address) =>
            {
                inside
            }
            _ => self.node(op, sort, operands),
        }
    }
}
