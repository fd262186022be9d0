//! The variables that decide whether code loops, crashes or ends, and what it writes.

use super::{Analysis, Var, Vars};
use crate::descend;
use crate::syntax::{StatementId, StatementKind};

impl<'p> Analysis<'p> {
    /// `LVar(S)`: the variables that decide how often loops go round.
    pub fn loop_deciding(&self, sequence: &[StatementId]) -> Vars<'p> {
        self.at_start(sequence, Vars::new(), |id| match &self.program[id].kind {
            StatementKind::If(test, then, otherwise) if self.outline[id].loops => {
                union([self.used_in(test), self.loop_deciding(then), self.loop_deciding(otherwise)])
            }
            StatementKind::While(test, body) => {
                self.imported(&[id], union([self.used_in(test), self.loop_deciding(body)]))
            }
            _ => Vars::new(),
        })
    }

    /// `CVar(S)`: the variables that decide whether there is a crash.
    pub fn crash_deciding(&self, sequence: &[StatementId]) -> Vars<'p> {
        self.at_start(sequence, Vars::new(), |id| match &self.program[id].kind {
            StatementKind::Skip => Vars::new(),
            StatementKind::Assign(place, value) if self.program.narrows(place, value) => {
                union([self.indices(place), self.used_in(value)])
            }
            StatementKind::Assign(place, value) => {
                union([self.indices(place), self.error_deciding(value)])
            }
            StatementKind::Input(_) => [Var::Input].into(),
            StatementKind::Output(value) => self.error_deciding(value),
            StatementKind::Assert(test) => self.used_in(test),
            StatementKind::If(test, then, otherwise) => {
                let branches = union([self.crash_deciding(then), self.crash_deciding(otherwise)]);
                // Corrected: a branch may crash although no variable decides it.
                let may_crash = then.iter().chain(otherwise).any(|&s| self.outline[s].may_crash);
                match branches.is_empty() && !may_crash {
                    true => self.error_deciding(test),
                    false => union([self.used_in(test), branches]),
                }
            }
            StatementKind::While(test, body) => {
                self.imported(&[id], union([self.used_in(test), self.crash_deciding(body)]))
            }
        })
    }

    /// `TVar(S)`: the variables that decide whether the code ends normally.
    pub fn termination_deciding(&self, sequence: &[StatementId]) -> Vars<'p> {
        union([self.crash_deciding(sequence), self.loop_deciding(sequence)])
    }

    /// `Imp_o(S)`: the variables that decide the I/O sequence up to the last output.
    pub fn output_imported(&self, sequence: &[StatementId]) -> Vars<'p> {
        let Some((last, before)) = self.up_to_last_output(sequence) else {
            return [Var::Io].into();
        };
        let imported = descend(|| match &self.program[last].kind {
            StatementKind::If(test, then, otherwise) => union([
                self.used_in(test),
                self.output_imported(then),
                self.output_imported(otherwise),
            ]),
            StatementKind::While(..) => self.imported(&[last], [Var::Io].into()),
            _ => self.used_by(last),
        });
        self.imported(before, imported)
    }

    /// `TVar_o(S)`: the variables that decide whether each output is reached.
    pub fn output_termination_deciding(&self, sequence: &[StatementId]) -> Vars<'p> {
        let Some((last, before)) = self.up_to_last_output(sequence) else { return Vars::new() };
        let deciding = descend(|| match &self.program[last].kind {
            StatementKind::If(test, then, otherwise) => union([
                self.used_in(test),
                self.output_termination_deciding(then),
                self.output_termination_deciding(otherwise),
            ]),
            _ => self.termination_deciding(&[last]),
        });
        self.at_start(before, deciding, |id| self.termination_deciding(&[id]))
    }

    /// `OVar(S)`: the variables that decide the output sequence.
    pub fn output_deciding(&self, sequence: &[StatementId]) -> Vars<'p> {
        union([self.output_imported(sequence), self.output_termination_deciding(sequence)])
    }

    /// The case for a sequence that these definitions share: what is wanted `after` it, and what
    /// each statement wants for itself, imported through the statements before.
    fn at_start(
        &self,
        sequence: &[StatementId],
        after: Vars<'p>,
        wanted_by: impl Fn(StatementId) -> Vars<'p>,
    ) -> Vars<'p> {
        sequence.iter().rev().fold(after, |later, &id| {
            union([self.imported(&[id], later), descend(|| wanted_by(id))])
        })
    }

    fn up_to_last_output<'s>(
        &self,
        sequence: &'s [StatementId],
    ) -> Option<(StatementId, &'s [StatementId])> {
        let last = sequence.iter().rposition(|&id| self.outline[id].outputs)?;
        Some((sequence[last], &sequence[..last]))
    }
}

/// Adds the smaller sets to the largest, so that a long chain of unions stays cheap.
pub(super) fn union<'p, const N: usize>(mut sets: [Vars<'p>; N]) -> Vars<'p> {
    sets.sort_by_key(Vars::len);
    let mut sets = sets.into_iter().rev();
    let mut union = sets.next().unwrap_or_default();
    union.extend(sets.flatten());
    union
}
