//! Conditions under which two terms are the same, found by following their structure.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Graph, Op, Sort, Storage, Term};

/// How many pairs one comparison may look at.
const PAIRS: u32 = 4000;
/// A longer write is compared at one arbitrary offset, not word by word.
const WORD_BY_WORD: u64 = 512;

impl Graph {
    /// A condition under which `a` and `b` are built alike from the same parts. It implies that
    /// they are equal, and needs no solver.
    pub fn alike(&mut self, a: Term, b: Term) -> Term {
        self.alike_within(a, b, &mut { PAIRS })
    }

    fn alike_within(&mut self, a: Term, b: Term, pairs: &mut u32) -> Term {
        let (a, b) = (a.max(b), a.min(b));
        if a == b || self.sort(a) != self.sort(b) || *pairs == 0 {
            return Term::from(a == b);
        }
        if let Some(&known) = self.likeness.get(&(a, b)) {
            return known;
        }
        *pairs -= 1;
        let split = self.choice(a).map(|c| (c, b)).or(self.choice(b).map(|c| (c, a)));
        let result = match split {
            _ if self.sort(a) == Sort::Truth => self.iff(a, b),
            Some(([condition, x, y], other)) => {
                let opposite = self.not(condition);
                let [high, low] = [(x, condition), (y, opposite)].map(|(arm, context)| {
                    let other = self.resolve(other, context);
                    self.alike_within(arm, other, pairs)
                });
                self.select(condition, high, low)
            }
            None => self.congruent(a, b, pairs),
        };
        self.likeness.insert((a, b), result);
        result
    }

    fn congruent(&mut self, a: Term, b: Term, pairs: &mut u32) -> Term {
        let (left, right) = (self.operands(a).to_vec(), self.operands(b).to_vec());
        if self.op(a) != self.op(b) || left.len() != right.len() || left.is_empty() {
            return Term::FALSE;
        }
        let mut orders = vec![right.clone()];
        if let (true, &[x, y]) = (self.op(a).commutes(), &right[..]) {
            orders.push(vec![y, x]);
        }
        let mut any = Term::FALSE;
        for order in orders {
            let mut all = Term::TRUE;
            for (&x, y) in left.iter().zip(order).rev() {
                if all != Term::FALSE && any != Term::TRUE {
                    let same = self.alike_within(x, y, pairs);
                    all = self.and(all, same);
                }
            }
            any = self.or(any, all);
        }
        any
    }

    /// A condition that implies that two memories are equal: they are written from the same
    /// origin, and agree wherever either was written. Local variables count only with `frames`.
    pub fn same_memory(&mut self, a: Term, b: Term, frames: bool) -> Term {
        let mut origins = FxHashMap::default();
        let (writes, shared) = self.writes_apart(a, b);
        origins.extend(shared.into_iter().map(|memory| (memory, memory)));
        let [left, right] = [a, b].map(|memory| self.origin(memory, &mut origins));
        let mut same = self.alike(left, right);
        for &(address, size) in &writes {
            let storage = self.base(address).and_then(|object| self.storage(object));
            if same != Term::FALSE && (frames || storage != Some(Storage::Frame)) {
                let here = self.agree([a, b], (address, size), &writes);
                same = self.and(same, here);
            }
        }
        same
    }

    /// The writes that only one of two memories has, and the youngest memories that both have.
    fn writes_apart(&mut self, a: Term, b: Term) -> (Vec<(Term, Term)>, Vec<Term>) {
        let (mut writes, mut shared) = (Vec::new(), Vec::new());
        let mut frontier = BTreeMap::from([(a, 0b01)]);
        *frontier.entry(b).or_default() |= 0b10;
        while let Some((memory, sides)) = frontier.pop_last() {
            // A write of no fixed size may be empty just where the other memory goes without it.
            let is_optional = self.write(memory).is_some_and(|[before, _, size]| {
                self.value(size).is_none() && frontier.contains_key(&before)
            });
            if sides == 0b11 && !is_optional {
                shared.push(memory);
            } else if let Some([before, address, size]) = self.write(memory) {
                writes.push((address, size));
                *frontier.entry(before).or_default() |= sides;
            } else if let Some([_, x, y]) = self.choice(memory) {
                *frontier.entry(x).or_default() |= sides;
                *frontier.entry(y).or_default() |= sides;
            }
        }
        writes.sort_unstable();
        writes.dedup();
        (writes, shared)
    }

    /// `memory` without its writes, down to those in `origins`.
    fn origin(&mut self, memory: Term, origins: &mut FxHashMap<Term, Term>) -> Term {
        if let Some(&known) = origins.get(&memory) {
            return known;
        }
        let origin = match (self.write(memory), self.choice(memory)) {
            (Some([before, ..]), _) => self.origin(before, origins),
            (_, Some([condition, a, b])) => {
                let (a, b) = (self.origin(a, origins), self.origin(b, origins));
                self.select(condition, a, b)
            }
            _ => memory,
        };
        origins.insert(memory, origin);
        origin
    }

    /// Whether two memories agree where one of `writes` went. What a smaller one covers is left to
    /// that, so a record that is copied whole is compared field by field.
    fn agree(
        &mut self,
        [a, b]: [Term; 2],
        (address, size): (Term, Term),
        writes: &[(Term, Term)],
    ) -> Term {
        let Some(size) = self.value(size).filter(|&size| size <= WORD_BY_WORD) else {
            let offset = self.node(Op::Difference, Sort::ADDRESS, &[a, b, address, size]);
            let inside = self.less(false, offset, size);
            let address = self.add(address, offset);
            let same = self.agree_on_word(a, b, address, 1);
            return self.implies(inside, same);
        };
        let (mut all, mut done) = (Term::TRUE, 0);
        while done < size {
            let (left, address) = (size - done, self.offset(address, done));
            let here = writes[writes.partition_point(|write| write.0 < address)..].iter();
            let mut sizes =
                here.take_while(|write| write.0 == address).filter_map(|write| self.value(write.1));
            if let Some(covered) = sizes.find(|&part| (1..size).contains(&part)) {
                done += covered;
                continue;
            }
            let bytes = 1 << left.ilog2().min(3);
            let same = self.agree_on_word(a, b, address, bytes);
            all = self.and(all, same);
            done += u64::from(bytes);
        }
        all
    }

    fn agree_on_word(&mut self, a: Term, b: Term, address: Term, bytes: u8) -> Term {
        let [x, y] = [a, b].map(|memory| self.load(memory, address, bytes * 8));
        let (alike, equal) = (self.alike(x, y), self.equal(x, y));
        self.or(alike, equal)
    }
}
