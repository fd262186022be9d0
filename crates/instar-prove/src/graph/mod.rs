//! The value graph: one hash-consed store of terms for both versions.
//!
//! Terms are normalised as they are made, so most values that are computed alike are the same
//! [`Term`]. Truth values are decision diagrams over atoms, sums are polynomials, and reads see
//! through writes. Every constructor returns a term with exactly the value that was asked for,
//! and a term's operands are always older than the term.

mod access;
mod arithmetic;
mod bits;
mod compare;
mod float;
mod logic;
mod memory;
mod op;
mod sameness;
mod shape;
mod substitute;
#[cfg(test)]
pub(crate) mod tests;

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use instar_ir::Name;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(crate) use memory::Storage;
pub(crate) use op::Op;
pub(crate) use substitute::Substitution;

/// A value in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Term(u32);

impl Term {
    pub(crate) const FALSE: Term = Term(0);
    pub(crate) const TRUE: Term = Term(1);

    /// The term that was made after this one.
    pub(crate) fn next(self) -> Term {
        Term(self.0 + 1)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<bool> for Term {
    fn from(truth: bool) -> Term {
        Term(truth.into())
    }
}

/// What kind of value a term has. Floats and addresses are bit patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sort {
    Truth,
    Bits(u8),
    Memory,
}

impl Sort {
    pub(crate) const ADDRESS: Sort = Sort::Bits(64);
}

pub(crate) type Operands = SmallVec<[Term; 3]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Node {
    op: Op,
    sort: Sort,
    operands: Operands,
}

/// What is known of a term from its operands alone.
#[derive(Clone, Copy, Default)]
struct Traits {
    /// It mentions the address of a local variable.
    framed: bool,
    /// It mentions a value that did not exist when the function was called.
    late: bool,
    /// How many selections are nested at its top.
    choices: u8,
}

/// All terms, and the tables that make them unique.
#[derive(Default)]
pub(crate) struct Graph {
    nodes: Vec<(Node, Traits)>,
    unique: FxHashMap<Node, Term>,
    diagrams: logic::Diagrams,
    loads: FxHashMap<(Term, Term, u8), Term>,
    derived: FxHashMap<(Op, Term, Term), Term>,
    likeness: FxHashMap<(Term, Term), Term>,
    objects: Vec<Storage>,
    /// The size of each variable that has the same in every version.
    extents: FxHashMap<Term, u64>,
    contents: Vec<Arc<[u8]>>,
    functions: Vec<Name>,
    twins: BTreeMap<Term, Term>,
}

impl Graph {
    pub(crate) fn new() -> Graph {
        let mut graph = Graph::default();
        graph.node(Op::Const(0), Sort::Truth, &[]);
        graph.node(Op::Const(1), Sort::Truth, &[]);
        graph
    }

    /// The term that will be made next: every term so far is less.
    pub(crate) fn horizon(&self) -> Term {
        Term(self.nodes.len() as u32)
    }

    /// A hash by which these terms are recognised in another graph, whatever else is in that.
    pub(crate) fn fingerprint(&self, roots: &[Term]) -> u64 {
        let mut hasher = rustc_hash::FxHasher::default();
        let mut ranks = vec![0; self.nodes.len()];
        let (mut pending, mut count) = (roots.to_vec(), 0u32);
        while let Some(term) = pending.pop() {
            if ranks[term.index()] == 0 {
                count += 1;
                ranks[term.index()] = count;
                let Node { op, sort, operands } = &self.nodes[term.index()].0;
                (Some(op).filter(|_| !self.is_symbol(term)), sort).hash(&mut hasher);
                pending.extend(operands.iter().chain(self.twins.get(&term)));
            }
            ranks[term.index()].hash(&mut hasher);
        }
        hasher.finish()
    }

    /// The work that went into it, in terms. A step on diagrams need not make one.
    pub(crate) fn size(&self) -> usize {
        self.nodes.len().max(self.diagrams.steps_taken / 4)
    }

    #[inline]
    pub(crate) fn op(&self, term: Term) -> Op {
        self.nodes[term.index()].0.op
    }

    pub(crate) fn sort(&self, term: Term) -> Sort {
        self.nodes[term.index()].0.sort
    }

    #[inline]
    pub(crate) fn operands(&self, term: Term) -> &[Term] {
        &self.nodes[term.index()].0.operands
    }

    /// The operands of `term`, if its operator is `op`.
    #[inline]
    pub(crate) fn view<const N: usize>(&self, term: Term, op: Op) -> Option<[Term; N]> {
        (self.op(term) == op).then(|| self.operands(term).try_into().ok()).flatten()
    }

    /// The number of bits in a term that is not a memory.
    pub(crate) fn width(&self, term: Term) -> u8 {
        match self.sort(term) {
            Sort::Bits(width) => width,
            Sort::Truth | Sort::Memory => 1,
        }
    }

    /// The value of a constant term.
    pub(crate) fn value(&self, term: Term) -> Option<u64> {
        match self.op(term) {
            Op::Const(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn constant(&mut self, width: u8, value: u64) -> Term {
        self.node(Op::Const(value & mask(width)), Sort::Bits(width), &[])
    }

    /// A new unknown that is fixed before the function starts, such as an argument.
    pub(crate) fn parameter(&mut self, sort: Sort) -> Term {
        self.push(Node { op: Op::Symbol(self.horizon().0), sort, operands: Operands::new() })
    }

    /// A new unknown that is to be bound to `original`.
    pub(crate) fn twin(&mut self, original: Term) -> Term {
        let twin = self.parameter(self.sort(original));
        self.twins.insert(twin, original);
        twin
    }

    /// Each twin with its original.
    pub(crate) fn twins(&self) -> Vec<(Term, Term)> {
        self.twins.iter().map(|(&twin, &original)| (twin, original)).collect()
    }

    /// A new unknown that arises while the function runs.
    pub(crate) fn symbol(&mut self, sort: Sort) -> Term {
        let symbol = self.parameter(sort);
        self.nodes[symbol.index()].1.late = true;
        symbol
    }

    /// The result of a function about which nothing is known but that it is one.
    pub(crate) fn apply(&mut self, function: &str, sort: Sort, arguments: &[Term]) -> Term {
        let known = self.functions.iter().position(|name| **name == *function);
        let index = known.unwrap_or_else(|| {
            self.functions.push(function.into());
            self.functions.len() - 1
        });
        self.node(Op::Apply(index as u32), sort, arguments)
    }

    /// The name of the function that `term` applies.
    pub(crate) fn applied(&self, term: Term) -> Option<&Name> {
        match self.op(term) {
            Op::Apply(index) => Some(&self.functions[index as usize]),
            _ => None,
        }
    }

    /// Shows `enter` each term that `roots` are made of, once, and goes on to the operands of
    /// those for which it returns true.
    pub(crate) fn walk(&self, roots: &[Term], mut enter: impl FnMut(Term) -> bool) {
        let mut seen = FxHashSet::default();
        let mut stack = roots.to_vec();
        while let Some(term) = stack.pop() {
            if seen.insert(term) && enter(term) {
                stack.extend(self.operands(term));
            }
        }
    }

    /// Whether `term` mentions a symbol that was made in this span.
    pub(crate) fn mentions(&self, term: Term, span: &Range<Term>) -> bool {
        let mut found = false;
        self.walk(&[term], |term| {
            found |= span.contains(&term) && self.traits(term).late && self.is_symbol(term);
            !found && term >= span.start && self.traits(term).late
        });
        found
    }

    pub(crate) fn is_symbol(&self, term: Term) -> bool {
        matches!(self.op(term), Op::Symbol(_))
    }

    fn traits(&self, term: Term) -> Traits {
        self.nodes[term.index()].1
    }

    /// The term with exactly this shape, folded if its operands are constants.
    fn fold(&mut self, op: Op, sort: Sort, operands: &[Term]) -> Term {
        let values: Option<SmallVec<[u64; 3]>> = operands.iter().map(|&t| self.value(t)).collect();
        let value = values.and_then(|values| op.evaluate(self.width(operands[0]), &values));
        match (value, sort) {
            (Some(value), Sort::Bits(width)) => self.constant(width, value),
            (Some(value), _) => Term::from(value != 0),
            (None, _) => self.node(op, sort, operands),
        }
    }

    /// The term with exactly this shape.
    fn node(&mut self, op: Op, sort: Sort, operands: &[Term]) -> Term {
        let node = Node { op, sort, operands: Operands::from_slice(operands) };
        if let Some(&term) = self.unique.get(&node) {
            return term;
        }
        self.unique.insert(node.clone(), self.horizon());
        self.push(node)
    }

    fn push(&mut self, node: Node) -> Term {
        let mut traits = Traits::default();
        for &operand in &node.operands {
            traits.framed |= self.traits(operand).framed;
            traits.late |= self.traits(operand).late;
        }
        if let (Op::Select, &[_, a, b]) = (node.op, &node.operands[..]) {
            let below = self.traits(a).choices.saturating_add(self.traits(b).choices);
            traits.choices = below.saturating_add(1);
        }
        let term = self.horizon();
        self.nodes.push((node, traits));
        term
    }
}

/// All ones in a word of this width.
pub(crate) fn mask(width: u8) -> u64 {
    u64::MAX >> (64 - width)
}

/// The word that gives 1 when multiplied by `odd`, by Newton's method.
pub(crate) fn inverse(odd: u64) -> Option<u64> {
    let refine = |guess: u64, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
    (odd % 2 == 1).then(|| (0..5).fold(odd, refine))
}

/// The highest bit of a word of this width.
pub(crate) fn sign_bit(width: u8) -> u64 {
    1 << (width - 1)
}

/// The signed number that a word of this width stands for.
pub(crate) fn signed_value(width: u8, value: u64) -> i64 {
    (value << (64 - width)) as i64 >> (64 - width)
}
