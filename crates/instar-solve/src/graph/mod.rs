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
mod diagrams;
mod float;
mod logic;
mod memory;
mod op;
mod operators;
mod sameness;
mod shape;
mod storage;
mod substitute;
mod term;
#[cfg(test)]
pub(crate) mod tests;
mod word;

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use instar_ir::Name;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub use op::Op;
pub use storage::Storage;
pub use substitute::Substitution;
pub use term::{Sort, Term};
pub use word::{inverse, mask, sign_bit, signed_value};

type Operands = SmallVec<[Term; 3]>;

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
pub struct Graph {
    nodes: Vec<(Node, Traits)>,
    unique: FxHashMap<Node, Term>,
    diagrams: diagrams::Diagrams,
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
    /// A graph that holds only the two truth values.
    pub fn new() -> Graph {
        let mut graph = Graph::default();
        graph.node(Op::Const(0), Sort::Truth, &[]);
        graph.node(Op::Const(1), Sort::Truth, &[]);
        graph
    }

    /// The term that will be made next: every term so far is less.
    pub fn horizon(&self) -> Term {
        Term(self.nodes.len() as u32)
    }

    /// A hash by which these terms are recognised in another graph, whatever else is in that.
    pub fn fingerprint(&self, roots: &[Term]) -> u64 {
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
    pub fn size(&self) -> usize {
        self.nodes.len().max(self.diagrams.steps_taken / 4)
    }

    /// The operator at the top of a term.
    #[inline]
    pub fn op(&self, term: Term) -> Op {
        self.nodes[term.index()].0.op
    }

    /// The kind of value that a term has.
    pub fn sort(&self, term: Term) -> Sort {
        self.nodes[term.index()].0.sort
    }

    /// What the operator of a term is applied to.
    #[inline]
    pub fn operands(&self, term: Term) -> &[Term] {
        &self.nodes[term.index()].0.operands
    }

    /// The operands of `term`, if its operator is `op`.
    #[inline]
    pub fn view<const N: usize>(&self, term: Term, op: Op) -> Option<[Term; N]> {
        (self.op(term) == op).then(|| self.operands(term).try_into().ok()).flatten()
    }

    /// The number of bits in a term that is not a memory.
    pub fn width(&self, term: Term) -> u8 {
        match self.sort(term) {
            Sort::Bits(width) => width,
            Sort::Truth | Sort::Memory => 1,
        }
    }

    /// The value of a constant term.
    pub fn value(&self, term: Term) -> Option<u64> {
        match self.op(term) {
            Op::Const(value) => Some(value),
            _ => None,
        }
    }

    /// A number, cut to `width` bits.
    pub fn constant(&mut self, width: u8, value: u64) -> Term {
        self.node(Op::Const(value & mask(width)), Sort::Bits(width), &[])
    }

    /// A new unknown that is fixed before the function starts, such as an argument.
    pub fn parameter(&mut self, sort: Sort) -> Term {
        self.push(Node { op: Op::Symbol(self.horizon().0), sort, operands: Operands::new() })
    }

    /// A new unknown that is to be bound to `original`.
    pub fn twin(&mut self, original: Term) -> Term {
        let twin = self.parameter(self.sort(original));
        self.twins.insert(twin, original);
        twin
    }

    /// Each twin with its original.
    pub fn twins(&self) -> Vec<(Term, Term)> {
        self.twins.iter().map(|(&twin, &original)| (twin, original)).collect()
    }

    /// A new unknown that arises while the function runs.
    pub fn symbol(&mut self, sort: Sort) -> Term {
        let symbol = self.parameter(sort);
        self.nodes[symbol.index()].1.late = true;
        symbol
    }

    /// The result of a function about which nothing is known but that it is one.
    pub fn apply(&mut self, function: &str, sort: Sort, arguments: &[Term]) -> Term {
        let known = self.functions.iter().position(|name| **name == *function);
        let index = known.unwrap_or_else(|| {
            self.functions.push(function.into());
            self.functions.len() - 1
        });
        self.node(Op::Apply(index as u32), sort, arguments)
    }

    /// The name of the function that `term` applies.
    pub fn applied(&self, term: Term) -> Option<&Name> {
        match self.op(term) {
            Op::Apply(index) => Some(&self.functions[index as usize]),
            _ => None,
        }
    }

    /// Shows `enter` each term that `roots` are made of, once, and goes on to the operands of
    /// those for which it returns true.
    pub fn walk(&self, roots: &[Term], mut enter: impl FnMut(Term) -> bool) {
        let mut seen = FxHashSet::default();
        let mut stack = roots.to_vec();
        while let Some(term) = stack.pop() {
            if seen.insert(term) && enter(term) {
                stack.extend(self.operands(term));
            }
        }
    }

    /// Whether `term` mentions a symbol that was made in this span.
    pub fn mentions(&self, term: Term, span: &Range<Term>) -> bool {
        let mut found = false;
        self.walk(&[term], |term| {
            found |= span.contains(&term) && self.traits(term).late && self.is_symbol(term);
            !found && term >= span.start && self.traits(term).late
        });
        found
    }

    /// Whether a term is an unknown with no structure.
    pub fn is_symbol(&self, term: Term) -> bool {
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
