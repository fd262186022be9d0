//! Meets a query by guessing, which is far cheaper than a circuit and settles most queries that
//! can be met. A guess picks a path through the query's decision diagrams, and gives unknowns the
//! values that the atoms on that path ask for.

mod memory;

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Model;
use crate::graph::{Graph, Op, Sort, Term, inverse, mask, sign_bit};

/// How many guesses are made.
const GUESSES: u64 = 12;
/// No further guess is made after this much work.
const MOST_WORK: u64 = 50_000;
/// How far down a term an unknown to steer is looked for. Terms share parts, so the paths multiply.
const DEEPEST_UNKNOWN: u8 = 6;

/// Values under which all conditions of `query` hold, and how many terms were evaluated.
pub(super) fn guess(graph: &mut Graph, query: &[Term]) -> (Option<Model>, u64) {
    let mut sample = Sample {
        graph,
        values: Model::default(),
        results: FxHashMap::default(),
        bytes: FxHashMap::default(),
        wished: FxHashSet::default(),
        writes_passed: 0,
        random: Rng::with_seed(1),
        spread: 0,
    };
    let mut work = 0;
    for round in 0..GUESSES {
        let mut wishes = Vec::new();
        sample.wished.clear();
        query.iter().for_each(|&condition| sample.wish(condition, true, &mut wishes));
        sample.values.clear();
        sample.results.clear();
        sample.bytes.clear();
        sample.spread = round % 3;
        wishes.sort_unstable();
        wishes.dedup();
        if round % 4 == 3 {
            wishes.reverse();
        }
        // An equation leaves no choice, so it is served before the other atoms take theirs.
        let is_equation =
            |&(atom, holds): &(Term, bool)| holds && sample.graph.op(atom) == Op::Equal;
        let (equations, others): (Vec<_>, Vec<_>) = wishes.into_iter().partition(is_equation);
        equations
            .into_iter()
            .chain(others)
            .for_each(|(atom, holds)| sample.steer(atom, holds.into()));
        let met = query.iter().all(|&condition| sample.value(condition) != 0);
        work += sample.values.len() as u64 + std::mem::take(&mut sample.writes_passed) / 4;
        if met {
            return (Some(sample.values), work);
        }
        if work > MOST_WORK {
            break;
        }
    }
    (None, work)
}

struct Sample<'g> {
    graph: &'g mut Graph,
    values: Model,
    /// The results of unknown functions, by a hash of the function and its arguments.
    results: FxHashMap<u64, u64>,
    /// What each unknown memory holds.
    bytes: FxHashMap<(Term, u64), u8>,
    /// The conditions that have a path in this guess, each with its value.
    wished: FxHashSet<(Term, bool)>,
    writes_passed: u64,
    random: Rng,
    /// Whether free values are tiny, moderate or arbitrary.
    spread: u64,
}

impl Sample<'_> {
    /// Lists the atoms on a path that gives `condition` the wanted value, mostly keeping to the
    /// values that they had in the last guess.
    fn wish(&mut self, mut condition: Term, wanted: bool, wishes: &mut Vec<(Term, bool)>) {
        while let (Op::Decide | Op::Select, &[test, high, low]) =
            (self.graph.op(condition), self.graph.operands(condition))
        {
            // Conditions share parts, and one path through each is enough.
            if self.graph.op(condition) == Op::Select && !self.wished.insert((condition, wanted)) {
                return;
            }
            let before = self.values.get(&test).filter(|_| self.random.u8(..4) > 0);
            let holds = match Term::from(!wanted) {
                unwanted if high == unwanted || low == unwanted => low == unwanted,
                _ => before.map_or_else(|| self.random.bool(), |&value| value != 0),
            };
            self.wish(test, holds, wishes);
            condition = if holds { high } else { low };
        }
        wishes.push((condition, wanted));
    }

    /// Tries to give `term` this value, by choosing an unknown in it that has none yet.
    fn steer(&mut self, term: Term, value: u64) {
        if self.values.contains_key(&term) {
            return;
        }
        let operands = SmallVec::<[Term; 3]>::from_slice(self.graph.operands(term));
        let value = value & mask(self.graph.width(term));
        match (self.graph.op(term), &operands[..]) {
            (Op::Equal | Op::Less(_) | Op::Float(_), &[a, b])
                if self.graph.sort(term) == Sort::Truth =>
            {
                self.order(term, [a, b], value != 0)
            }
            (Op::Extend(_) | Op::Truncate, &[a]) => self.steer(a, value),
            (Op::And, &[a, _]) => self.steer(a, value),
            (Op::Select, &[test, a, b]) => {
                let chosen = if self.value(test) != 0 { a } else { b };
                self.steer(chosen, value);
            }
            (Op::Sum, _) => {
                let mut sum = self.graph.linear(term);
                let Some(index) = sum
                    .terms
                    .iter()
                    .rposition(|&(part, k)| k % 2 == 1 && part != term && self.is_free(part))
                else {
                    return;
                };
                let (part, k) = sum.terms.remove(index);
                let rest = sum.terms.iter().fold(sum.constant, |rest, &(other, k)| {
                    rest.wrapping_add(self.value(other).wrapping_mul(k))
                });
                self.steer(part, value.wrapping_sub(rest).wrapping_mul(inverse(k).unwrap_or(1)));
            }
            (Op::Load, &[memory, address]) => self.steer_load(term, memory, address, value),
            (Op::Symbol(_) | Op::Apply(_) | Op::Difference, _) => {
                let key = self.application(term);
                self.results.entry(key).or_insert(value);
                self.value(term);
            }
            _ => {}
        }
    }

    /// Steers one side of a comparison to just meet, or just miss, the other.
    fn order(&mut self, atom: Term, [a, b]: [Term; 2], holds: bool) {
        let moves_left = self.is_free(a) || !self.is_free(b);
        let (moved, fixed) = if moves_left { (a, self.value(b)) } else { (b, self.value(a)) };
        let reach = [2, 40, 1 << 20][self.spread as usize];
        let gap = self.random.u64(..reach);
        let (op, width) = (self.graph.op(atom), self.graph.width(a));
        let gaps =
            [gap, 0, gap + 1, 1].map(|gap| [fixed.wrapping_add(gap), fixed.wrapping_sub(gap)]);
        let values = gaps
            .into_iter()
            .flatten()
            .chain([fixed ^ sign_bit(width)])
            .map(|value| value & mask(width));
        let fits = |&value: &u64| {
            op.evaluate(width, &if moves_left { [value, fixed] } else { [fixed, value] })
                == Some(holds.into())
        };
        if let Some(value) = values.into_iter().find(fits) {
            self.steer(moved, value);
        }
    }

    fn is_free(&self, term: Term) -> bool {
        self.is_free_within(term, DEEPEST_UNKNOWN)
    }

    fn is_free_within(&self, term: Term, depth: u8) -> bool {
        !self.values.contains_key(&term)
            && match (self.graph.op(term), self.graph.operands(term)) {
                (Op::Symbol(_) | Op::Apply(_) | Op::Load | Op::Select, _) => true,
                (Op::Extend(_) | Op::Truncate | Op::Sum | Op::And, operands) => {
                    depth > 0 && operands.iter().any(|&part| self.is_free_within(part, depth - 1))
                }
                _ => false,
            }
    }

    fn value(&mut self, term: Term) -> u64 {
        if let Some(value) = self.graph.value(term).or_else(|| self.values.get(&term).copied()) {
            return value;
        }
        let (op, operands) =
            (self.graph.op(term), SmallVec::<[Term; 3]>::from_slice(self.graph.operands(term)));
        let value = match (op, &operands[..]) {
            (Op::Decide | Op::Select, &[test, a, b]) => {
                let chosen = if self.value(test) != 0 { a } else { b };
                self.value(chosen)
            }
            (Op::Object(index), _) => u64::from(index + 1) << 32,
            (Op::Load, &[memory, address]) => self.load(memory, address, self.graph.width(term)),
            (Op::Symbol(_) | Op::Apply(_) | Op::Difference, _) => {
                let (key, free) = (self.application(term), self.free_value());
                *self.results.entry(key).or_insert(free)
            }
            _ => {
                let values: SmallVec<[u64; 3]> =
                    operands.iter().map(|&operand| self.value(operand)).collect();
                op.evaluate(self.graph.width(operands[0]), &values).unwrap_or(0)
            }
        };
        let value = value & mask(self.graph.width(term));
        self.values.insert(term, value);
        value
    }

    /// Identifies an unknown function and its arguments. One that reads memory may as well ignore it.
    fn application(&mut self, term: Term) -> u64 {
        let op = self.graph.op(term);
        let operands = SmallVec::<[Term; 3]>::from_slice(self.graph.operands(term));
        let argument = |&operand: &Term| match self.graph.sort(operand) {
            Sort::Memory if matches!(op, Op::Apply(_)) => 0,
            Sort::Memory => FxBuildHasher.hash_one(operand),
            _ => self.value(operand),
        };
        let arguments: SmallVec<[u64; 3]> = operands.iter().map(argument).collect();
        FxBuildHasher.hash_one((op, self.graph.sort(term), arguments))
    }

    fn free_value(&mut self) -> u64 {
        match self.spread {
            0 => self.random.u64(..4),
            1 => self.random.i64(-100..100) as u64,
            _ => self.random.u64(..),
        }
    }
}
