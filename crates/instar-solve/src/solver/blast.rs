//! Terms as circuits.
//!
//! Cheap operators are encoded exactly. The others start as free words, and a solution is
//! accepted only once it respects them: equal operands must give equal results, and a product or
//! quotient that is still wrong then gets its full circuit.

use std::collections::hash_map::Entry;

use batsat::Lit;
use instar_ir::{BinaryOp, Type};
use rustc_hash::FxHashMap;

use super::circuit::{Circuit, Word};
use crate::graph::{Graph, Op, Sort, Term, mask};

/// A longer table is not spelled out for a read at an unknown index.
const LONGEST_TABLE: usize = 2048;

pub(super) struct Blaster<'g> {
    graph: &'g mut Graph,
    pub(super) circuit: Circuit,
    words: FxHashMap<Term, Word>,
    /// Terms whose value is free so far, although it is a function of their operands.
    abstracted: Vec<Term>,
    /// What is known of those terms, and not encoded yet.
    lemmas: Vec<Term>,
    /// Past this many wires, terms stay free.
    size_limit: u64,
}

impl<'g> Blaster<'g> {
    pub(super) fn new(
        graph: &'g mut Graph,
        conflicts: u64,
        size_limit: u64,
        scatter: bool,
    ) -> Self {
        let (words, abstracted, lemmas) = Default::default();
        Blaster {
            graph,
            circuit: Circuit::new(conflicts, scatter),
            words,
            abstracted,
            lemmas,
            size_limit,
        }
    }

    /// Leaves `term` free, whatever it is made of.
    pub(super) fn hide(&mut self, term: Term) {
        let word = self.circuit.fresh(self.graph.width(term));
        self.words.insert(term, word);
    }

    pub(super) fn is_full(&self) -> bool {
        self.circuit.size() > self.size_limit
    }

    /// The value of each encoded term in the last solution.
    pub(super) fn values(&self) -> FxHashMap<Term, u64> {
        self.words.iter().map(|(&term, word)| (term, self.circuit.value(word))).collect()
    }

    pub(super) fn truth(&mut self, term: Term) -> Lit {
        self.word(term)[0]
    }

    pub(super) fn word(&mut self, term: Term) -> Word {
        if let Some(word) = self.words.get(&term) {
            return word.clone();
        }
        let width = self.graph.width(term);
        let word = self.exact(term).unwrap_or_else(|| {
            if !self.graph.operands(term).is_empty() && !self.is_full() {
                self.abstracted.push(term);
            }
            self.circuit.fresh(width)
        });
        self.words.insert(term, word.clone());
        word
    }

    fn operands(&mut self, term: Term) -> Vec<Word> {
        let mut operands = self.graph.operands(term).to_vec();
        operands.retain(|&operand| self.graph.sort(operand) != Sort::Memory);
        operands.into_iter().map(|operand| self.word(operand)).collect()
    }

    fn exact(&mut self, term: Term) -> Option<Word> {
        let (op, width) = (self.graph.op(term), usize::from(self.graph.width(term)));
        match op {
            Op::Const(value) => return Some(self.circuit.constant(width, value)),
            _ if self.is_full() => return None,
            Op::Load => return self.load(term),
            Op::Symbol(_) | Op::Object(_) | Op::Apply(_) | Op::Difference => return None,
            Op::Product | Op::Quotient(_) => {
                self.lemmas.extend(super::lemmas::about(self.graph, term));
                return None;
            }
            Op::Convert(..) => return None,
            Op::Float(op) if !op.is_comparison() => return None,
            _ => {}
        }
        let words = self.operands(term);
        let circuit = &mut self.circuit;
        let mut bitwise = |gate: fn(&mut Circuit, Lit, Lit) -> Lit| {
            words[0].iter().zip(&words[1]).map(|(&x, &y)| gate(circuit, x, y)).collect()
        };
        let (a, b) = (&words[0], &words[words.len() - 1]);
        let filler =
            |circuit: &Circuit, signed| if signed { a[a.len() - 1] } else { circuit.zero() };
        Some(match op {
            Op::And => bitwise(Circuit::and),
            Op::Or => bitwise(Circuit::or),
            Op::Xor => bitwise(Circuit::xor),
            Op::Decide | Op::Select => circuit.select(a[0], &words[1], b),
            Op::Sum => {
                let factors = self.graph.operands(term)[1..].iter().step_by(2);
                let pairs = factors.zip(words[2..].iter().step_by(2));
                pairs.fold(a.clone(), |total, (&factor, word)| {
                    circuit.add_multiple(total, word, self.graph.value(factor).unwrap_or(0))
                })
            }
            Op::ShiftRight(signed) => circuit.shift_down(a, b, filler(circuit, signed)),
            Op::ShiftLeft => {
                let reversed: Word = a.iter().rev().copied().collect();
                circuit.shift_down(&reversed, b, circuit.zero()).into_iter().rev().collect()
            }
            Op::Extend(signed) => {
                (0..width).map(|i| *a.get(i).unwrap_or(&filler(circuit, signed))).collect()
            }
            Op::Truncate => a[..width].to_vec(),
            Op::Equal => vec![circuit.equal(a, b)],
            Op::Less(signed) => vec![circuit.less(signed, a, b)],
            Op::Float(op) => vec![compare_floats(circuit, op, a, b)],
            _ => return None,
        })
    }

    fn load(&mut self, term: Term) -> Option<Word> {
        if let Some(expansion) = self.graph.expand_load(term) {
            return Some(self.word(expansion));
        }
        let [memory, address] = self.graph.view(term, Op::Load)?;
        let length = self.graph.content(memory)?.len();
        let width = self.graph.width(term);
        let stride = 1 << self.graph.alignment(address).min(3);
        if length / stride > LONGEST_TABLE {
            return None;
        }
        self.abstracted.push(term);
        let (address, word) = (self.word(address), self.circuit.fresh(width));
        for start in (0..(length + 1).saturating_sub(usize::from(width / 8))).step_by(stride) {
            let start = self.graph.constant(64, start as u64);
            let entry = self.graph.load(memory, start, width);
            let (start, entry) = (self.word(start), self.word(entry));
            let here = self.circuit.equal(&address, &start);
            self.equate(&[!here], &word, &entry);
        }
        Some(word)
    }

    /// Demands that two words be equal unless one of `excuses` is on.
    fn equate(&mut self, excuses: &[Lit], a: &[Lit], b: &[Lit]) {
        let excused = self.circuit.any(excuses);
        for (&x, &y) in a.iter().zip(b) {
            self.circuit.require(&[excused, !x, y]);
            self.circuit.require(&[excused, x, !y]);
        }
    }

    /// Encodes the operands of abstracted terms wherever a solution could be wrong about them.
    /// With `all`, also those that only a reader of the solution needs. Says if there were any.
    pub(super) fn complete(&mut self, all: bool) -> bool {
        let encoded = self.words.len();
        loop {
            let count = self.abstracted.len();
            let mut families: FxHashMap<_, usize> = FxHashMap::default();
            for &term in &self.abstracted {
                *families.entry(self.family(term)).or_default() += 1;
            }
            for term in self.abstracted.clone() {
                let interpreted = matches!(self.graph.op(term), Op::Product | Op::Quotient(_));
                if all || interpreted || families[&self.family(term)] > 1 {
                    self.operands(term);
                }
            }
            if self.abstracted.len() == count {
                return self.words.len() > encoded;
            }
        }
    }

    /// Terms of one family apply the same function.
    fn family(&self, term: Term) -> (Op, Vec<Sort>, Option<Term>) {
        let graph = &*self.graph;
        let sorts = graph.operands(term).iter().chain([&term]).map(|&t| graph.sort(t)).collect();
        let own = (graph.op(term) == Op::Difference).then_some(term);
        (graph.op(term), sorts, graph.view(term, Op::Load).map(|[memory, _]| memory).or(own))
    }

    /// The operands of `term` that are not memories, with their values in the last solution.
    fn operand_values(&self, term: Term) -> Option<Vec<(u64, Term)>> {
        let operands = self.graph.operands(term).iter();
        let words = operands.filter(|&&operand| self.graph.sort(operand) != Sort::Memory);
        words
            .map(|&operand| Some((self.circuit.value(self.words.get(&operand)?), operand)))
            .collect()
    }

    /// Rules out the last solution where it gives equal operands different results.
    pub(super) fn enforce_congruence(&mut self, done: &mut Vec<(Term, Term)>) -> bool {
        let mut first_seen = FxHashMap::default();
        let mut clashes = Vec::new();
        for &term in &self.abstracted {
            let Some(mut operands) = self.operand_values(term) else { continue };
            if self.graph.op(term).commutes() {
                operands.sort_unstable();
            }
            let (values, operands): (Vec<_>, Vec<_>) = operands.into_iter().unzip();
            let value = self.circuit.value(&self.words[&term]);
            match first_seen.entry((self.family(term), values)) {
                Entry::Vacant(entry) => {
                    entry.insert((term, value, operands));
                }
                Entry::Occupied(entry) => {
                    let (other, other_value, others) = entry.get().clone();
                    let has_memory = operands.len() < self.graph.operands(term).len();
                    if other_value != value && !(has_memory && done.contains(&(term, other))) {
                        clashes.push((term, other, operands, others));
                    }
                }
            }
        }
        for (a, b, left, right) in &clashes {
            let (mut left, mut right) = (left.clone(), right.clone());
            for (&x, &y) in self.graph.operands(*a).iter().zip(self.graph.operands(*b)) {
                if self.graph.sort(x) == Sort::Memory && x != y {
                    done.push((*a, *b));
                    left.push(x);
                    right.push(y);
                }
            }
            let pairs = left.into_iter().zip(right);
            let differences: Word = pairs.map(|(x, y)| !self.same(x, y)).collect();
            let (a, b) = (self.word(*a), self.word(*b));
            self.equate(&differences, &a, &b);
        }
        !clashes.is_empty()
    }

    fn same(&mut self, a: Term, b: Term) -> Lit {
        if self.graph.sort(a) == Sort::Memory {
            let same = self.graph.equal(a, b);
            return self.truth(same);
        }
        let (a, b) = (self.word(a), self.word(b));
        self.circuit.equal(&a, &b)
    }

    /// Encodes the lemmas about the terms met so far, and says if there were any.
    pub(super) fn enforce_lemmas(&mut self) -> bool {
        let lemmas = std::mem::take(&mut self.lemmas);
        for &lemma in &lemmas {
            let holds = self.truth(lemma);
            self.circuit.require(&[holds]);
        }
        !lemmas.is_empty()
    }

    /// Gives their circuits to the products and quotients that the last solution has wrong.
    pub(super) fn enforce_arithmetic(&mut self) -> bool {
        let wrong = |&term: &Term| {
            let (op, width) = (self.graph.op(term), self.graph.width(term));
            matches!(op, Op::Product | Op::Quotient(_))
                && self.operand_values(term).is_some_and(|operands| {
                    let values: Vec<_> = operands.into_iter().map(|(value, _)| value).collect();
                    let right = op.evaluate(width, &values).map(|value| value & mask(width));
                    right != Some(self.circuit.value(&self.words[&term]))
                })
        };
        let wrong: Vec<_> = self.abstracted.iter().copied().filter(wrong).collect();
        for &term in &wrong {
            if self.is_full() {
                break;
            }
            let words = self.operands(term);
            let exact = match self.graph.op(term) {
                Op::Quotient(signed) => self.circuit.divide(signed, &words[0], &words[1]),
                _ => words[1..].iter().fold(words[0].clone(), |a, b| self.circuit.multiply(&a, b)),
            };
            let word = self.word(term);
            self.equate(&[], &word, &exact);
        }
        !wrong.is_empty()
    }
}

fn compare_floats(circuit: &mut Circuit, op: BinaryOp, a: &[Lit], b: &[Lit]) -> Lit {
    let top = a.len() - 1;
    let infinity = circuit.constant(top, Type::Float(a.len() as u8).pattern(f64::INFINITY));
    let nans = [a, b].map(|x| circuit.less(false, &infinity, &x[..top]));
    let nonzero = [a, b].map(|x| circuit.any(&x[..top]));
    let (unordered, some_nonzero) = (circuit.any(&nans), circuit.any(&nonzero));
    let same = circuit.equal(a, b);
    let equal = circuit.or(same, !some_nonzero);
    let (smaller, larger) =
        (circuit.less(false, &a[..top], &b[..top]), circuit.less(false, &b[..top], &a[..top]));
    let (if_negative, if_positive) = (circuit.or(!b[top], larger), circuit.and(!b[top], smaller));
    let before = circuit.mux(a[top], if_negative, if_positive);
    let holds = match op {
        BinaryOp::Eq => equal,
        BinaryOp::Lt => circuit.and(before, !equal),
        _ => circuit.or(before, equal),
    };
    circuit.and(holds, !unordered)
}
