//! What the earlier calls of a run have settled, so that later answers of the C library agree.

use std::collections::BTreeMap;

use instar_ir::libc::{EBADF, EINVAL, ENOENT, Fact, Failure, Gives, Parameter, Resource};
use instar_ir::run::Value;

use super::event::Visit;
use super::setting::Setting;
use super::shape::Shape;

#[derive(Default)]
pub(super) struct History {
    /// The calls of the library that were answered, questions too.
    visits: Vec<Visit>,
    /// The descriptors that were opened or closed, and whether they are open now.
    descriptors: BTreeMap<u64, bool>,
}

impl History {
    pub(super) fn note(&mut self, visit: &Visit) {
        let is_repeated = |it: &Visit| !it.is_seen() && it.answer == visit.answer;
        if visit.row.is_some() && !self.visits.iter().any(is_repeated) {
            self.visits.push(visit.clone());
        }
    }

    /// Whether an earlier call may have decided the answer, in a way that is not modelled.
    pub(super) fn decides(&self, setting: &Setting<'_>, visit: &Visit) -> bool {
        use Parameter::{Fd, Int, Path, Str};
        let Some(row) = visit.row else { return false };
        let subject =
            visit.meanings.first().filter(|_| matches!(row.parameter(0), Fd | Int | Str | Path));
        let is_about_it = |earlier: &Visit| {
            subject.is_none_or(|subject| {
                earlier.meanings.is_empty()
                    || earlier.meanings.iter().any(|it| !setting.differ(it, subject))
            })
        };
        // Two questions about one file have answers that must fit.
        let asks_of_file =
            |it: &Visit| it.row.is_some_and(|row| row.has(Fact::Asks) && row.parameter(0) == Path);
        let bears_on_it = |earlier: &Visit| match earlier.kin() {
            Some(kin) => row.has(Fact::Reflects(kin)),
            None => asks_of_file(visit) && asks_of_file(earlier) && earlier.callee != visit.callee,
        };
        self.visits.iter().any(|earlier| bears_on_it(earlier) && is_about_it(earlier))
    }

    /// Makes a new descriptor one that is free, and no higher than one that is known to be.
    pub(super) fn settle_descriptor(&mut self, visit: &mut Visit) {
        let Some(row) = visit.row else { return };
        if row.releases() == Some(Resource::Descriptor) {
            self.descriptors.extend(number(visit, 0).map(|closed| (closed as u64, false)));
        } else if row.acquires() == Some(Resource::Descriptor) && row.gives == Gives::FD {
            let closed = self.descriptors.iter().find(|(_, is_open)| !**is_open);
            let mut fresh = closed.map_or(visit.result.bits, |(it, _)| visit.result.bits.min(*it));
            while self.descriptors.insert(fresh, true) == Some(true) {
                fresh += 1;
            }
            visit.result = Value::number(visit.result.ty, fresh);
        }
    }
}

/// The error of a call that cannot succeed with these arguments, and so has no effect.
pub(super) fn sure_error(visit: &Visit) -> Option<i64> {
    let row = visit.row?;
    let is_negative = |position| number(visit, position).is_some_and(|number| number < 0);
    let is_empty = |position: usize| matches!(visit.arguments.get(position), Some(Shape::Text(it)) if it.is_empty());
    let mut paths = row.positions(|it| it == Parameter::Path);
    match row.gives {
        _ if row.positions(|it| it == Parameter::Fd).any(is_negative) => Some(EBADF),
        _ if !row.has(Fact::StartsProgram) && paths.any(is_empty) => Some(ENOENT),
        _ if row.failure == Failure::NotFound && is_empty(0) => Some(ENOENT),
        Gives::Argument(position) if is_negative(position) => Some(EINVAL),
        _ => None,
    }
}

fn number(visit: &Visit, position: usize) -> Option<i128> {
    match *visit.arguments.get(position)? {
        Shape::Number(ty, bits) => Some(ty.number(bits)),
        _ => None,
    }
}
