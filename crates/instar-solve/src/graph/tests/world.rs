//! The meaning of terms, with no rewriting: what the graph's normal forms are tested against.

use rustc_hash::FxHashMap;

use crate::graph::{Graph, Op, Term, mask};

/// Values for all symbols and objects. Every symbol for a memory holds [`initial_byte`]s.
#[derive(Default)]
pub(crate) struct World {
    pub(crate) given: Vec<(Term, u64)>,
    values: FxHashMap<Term, u64>,
}

pub(super) fn initial_byte(address: u64) -> u8 {
    (address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8
}

impl World {
    pub(super) fn give(&mut self, term: Term, value: u64) {
        self.given.push((term, value));
        self.values.insert(term, value);
    }

    pub(crate) fn value(&mut self, graph: &Graph, term: Term) -> u64 {
        if let Some(value) = graph.value(term).or(self.values.get(&term).copied()) {
            return value;
        }
        let value = match (graph.op(term), graph.operands(term)) {
            (Op::Load, &[memory, address]) => {
                let address = self.value(graph, address);
                (0..u64::from(graph.width(term) / 8)).rfold(0, |word, offset| {
                    word << 8 | u64::from(self.byte(graph, memory, address.wrapping_add(offset)))
                })
            }
            (Op::Difference, &[a, b, address, size]) => {
                let (address, size) = (self.value(graph, address), self.value(graph, size));
                let differs =
                    |&i: &u64| self.byte(graph, a, address + i) != self.byte(graph, b, address + i);
                (0..size).find(differs).unwrap_or(size)
            }
            (op, operands) => {
                let values: Vec<_> = operands.iter().map(|&t| self.value(graph, t)).collect();
                op.evaluate(graph.width(operands[0]), &values).expect("an operator on numbers")
            }
        };
        self.values.insert(term, value & mask(graph.width(term)));
        self.values[&term]
    }

    fn byte(&mut self, graph: &Graph, memory: Term, address: u64) -> u8 {
        let (op, operands) = (graph.op(memory), graph.operands(memory));
        let &[before, start, ref rest @ ..] = operands else { return initial_byte(address) };
        if op == Op::Select {
            let chosen = operands[if self.value(graph, operands[0]) != 0 { 1 } else { 2 }];
            return self.byte(graph, chosen, address);
        }
        let (offset, last) = (address.wrapping_sub(self.value(graph, start)), rest[rest.len() - 1]);
        let period = u64::from(graph.width(last) / 8);
        let size = if op == Op::Store { period } else { self.value(graph, rest[0]) };
        match op {
            _ if offset >= size => self.byte(graph, before, address),
            Op::Copy => {
                let from = self.value(graph, last);
                self.byte(graph, rest[1], from + offset)
            }
            _ => (self.value(graph, last) >> (offset % period * 8)) as u8,
        }
    }
}
