//! What some functions of the C library do, byte by byte, for a plan that spells them out. It
//! makes larger summaries, in which calls can match other calls or plain code.

use instar_ir::libc::{self, Channel, Operation, Parameter, Piece, Row};
use instar_ir::{Callee, Expr, Function, Name, Type, bare};
use instar_solve::{Sort, Term};

use super::EventKind;
use super::calls::Site;
use super::evaluator::Evaluator;
use super::state::State;
use crate::callees::Model;

/// A comparison with a longer literal stays a call.
const LONGEST_WORD: usize = 24;

/// The calls of a function that such a plan bears on, each with the arguments that it would use.
pub fn spellable_calls(function: &Function) -> Vec<(&Name, Vec<Option<&Expr>>)> {
    let calls = function.calls().filter_map(|(call, _)| {
        let Callee::Direct(name) = &call.callee else { return None };
        let row = libc::row(name).filter(|row| is_spellable(row))?;
        let compares = row.operation() == Some(Operation::Compare) && !Model::is_counted(name);
        let is_telling = |it: &&Expr| compares || matches!(it, Expr::Text(_));
        let literals = call.arguments.iter().map(|it| Some(bare(it)).filter(is_telling));
        Some((name, literals.collect()))
    });
    calls.collect()
}

fn is_spellable(row: &Row) -> bool {
    use Operation::{Compare, Digit, Length, Print, PrintTo, Search};
    let becomes_printf = matches!(
        (row.channel(), row.parameters),
        (Some(Channel::Stdout), [Parameter::Char]) | (Some(_), [Parameter::Str, ..])
    );
    becomes_printf
        || matches!(row.operation(), Some(Length | Compare | Search | Digit | Print | PrintTo))
}

impl Evaluator<'_> {
    /// The result of a scan, with what is known of it. `result` is otherwise unknown.
    pub(super) fn spell_scan(
        &mut self,
        operation: Operation,
        operands: &[Term],
        result: Term,
        state: &mut State,
    ) -> Term {
        let is_zero = match (operation, operands) {
            (Operation::Length, &[string, _]) => self.starts_with(string, &[0], state),
            (Operation::Compare, &[a, b, memory]) => {
                self.same_strings([a, b], usize::MAX, state).unwrap_or_else(|| {
                    let graph = self.graph();
                    let [one_way, other] = [[a, b, memory], [b, a, memory]]
                        .map(|operands| graph.apply("(same string)", Sort::Truth, &operands));
                    graph.and(one_way, other)
                })
            }
            (Operation::Compare, &[a, b, limit, _])
                if let Some(limit) = self.graph().value(limit)
                    && let Some(same) = self.same_strings([a, b], limit as usize, state) =>
            {
                same
            }
            (Operation::Search, &[set, wanted, _]) if let Some(bytes) = self.short_literal(set) => {
                let graph = self.graph();
                let wanted = graph.resize(false, wanted, 8);
                bytes.into_iter().fold(Term::TRUE, |none, byte| {
                    let byte = graph.constant(8, byte.into());
                    let is_it = graph.equal(wanted, byte);
                    graph.without(none, is_it)
                })
            }
            // It is the same in every locale, but defined only for a character.
            (Operation::Digit, &[code, _]) if self.space.graph.width(code) == 32 => {
                let graph = self.graph();
                let [is_character, is_digit] = [(-128, 255), (48, 57)].map(|range: (i64, i64)| {
                    let [least, most] =
                        [range.0, range.1].map(|end| graph.constant(32, end as u64));
                    let (above, below) =
                        (graph.at_most(true, least, code), graph.at_most(true, code, most));
                    graph.and(above, below)
                });
                let is_set = graph.nonzero(result);
                let holds = graph.select(is_character, is_digit, is_set);
                graph.not(holds)
            }
            _ => return result,
        };
        let graph = self.graph();
        let [zero, one] = [0, 1].map(|value| graph.constant(graph.width(result), value));
        let is_set = graph.nonzero(result);
        let nonzero = graph.select(is_set, result, one);
        graph.select(is_zero, zero, nonzero)
    }

    /// The bytes of a short literal, with its terminator.
    fn short_literal(&self, address: Term) -> Option<Vec<u8>> {
        let text = self.literal(address).filter(|text| text.len() <= LONGEST_WORD)?;
        Some([text, &[0]].concat())
    }

    /// If one of two strings is a literal: that they agree in their first `limit` bytes.
    fn same_strings(&mut self, [a, b]: [Term; 2], limit: usize, state: &mut State) -> Option<Term> {
        let (string, mut bytes) =
            [(a, b), (b, a)].into_iter().find_map(|(x, y)| Some((x, self.short_literal(y)?)))?;
        bytes.truncate(limit);
        Some(self.starts_with(string, &bytes, state))
    }

    fn starts_with(&mut self, string: Term, bytes: &[u8], state: &mut State) -> Term {
        (0..).zip(bytes).fold(Term::TRUE, |all, (offset, &byte)| {
            let address = self.graph().offset(string, offset);
            let (found, wanted) =
                (self.load(address, 8, state), self.graph().constant(8, byte.into()));
            let same = self.graph().equal(found, wanted);
            self.graph().and(all, same)
        })
    }

    /// Makes an event of each byte and conversion that a call prints, if it can be taken apart.
    pub(super) fn spell_printing(
        &mut self,
        name: &Name,
        model: Model,
        site: &Site<'_>,
        state: &mut State,
    ) -> Option<()> {
        let prints =
            |row: &&Row| matches!(row.operation(), Some(Operation::Print | Operation::PrintTo));
        let row = libc::row(name).filter(prints).filter(|_| site.wanted.is_none())?;
        // Printing that may write memory could change a string before a later piece prints it.
        let format = row.format().filter(|_| matches!(model, Model::Quiet { .. }))?;
        let (stream, rest) = site.arguments.split_at_checked(format)?;
        let (&(_, format), values) = rest.split_first()?;
        let (format, mut values) = (self.literal(format)?.to_vec(), values.iter().copied());
        let mut pieces = Vec::new();
        for piece in Piece::split(&format)? {
            let value = if let Piece::Byte(_) = piece { None } else { Some(values.next()?) };
            match (piece, value.and_then(|(_, value)| self.literal(value))) {
                (Piece::Conversion { style: [], length: [], letter: b's' }, Some(text)) => {
                    pieces.extend(text.iter().map(|&byte| (Piece::Byte(byte), None)))
                }
                _ => pieces.push((piece, value)),
            }
        }
        for (piece, value) in pieces {
            let format = (Type::Pointer, self.text(Piece::join(&[piece]).into()));
            let arguments = stream.iter().copied().chain([format]).chain(value).collect();
            let site = Site { arguments, wanted: None, at: site.at };
            self.unknown_call(EventKind::Call(name.clone()), model, site, state);
        }
        Some(())
    }
}
