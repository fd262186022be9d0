//! Checks that only one version makes: where one fails, that version crashes and the other goes on.

use std::rc::Rc;

use instar_ir::{Action, Condition, Expr, Side};
use instar_solve::Term;

use super::flow::{Position, changes};
use super::parting::Gap;
use super::path::{Called, Check, Path, Stop, Subject};
use super::running::Runner;

/// The steps in which the other version may make up for a check.
const STEPS_AHEAD: usize = 120;

impl Runner<'_> {
    /// The gaps that the checks since the last meeting leave.
    pub(super) fn lone_faults(&mut self, path: &Rc<Path>) -> Vec<Gap> {
        let mut gaps = Vec::new();
        for side in Side::BOTH {
            let (own, other) = (&path.runs[side], &path.runs[side.other()]);
            let mut passed: Vec<_> = other.checks.iter().map(|check| check.holds).collect();
            for (index, &check) in own.checks.iter().enumerate() {
                let is_shared = passed.contains(&check.holds)
                    || other.stop == Some(Stop::Crash)
                    || path.facts.contains(&check.holds)
                    || self.was_passed(path, side, check)
                    || self.values.proves(&[path.premises(), passed.clone()].concat(), check.holds)
                    || self.is_made_next(path, side.other(), check.holds);
                if !is_shared {
                    let fails = self.values.graph.not(check.holds);
                    gaps.push(Gap::new(path.clone(), Subject::Fault(side, index), fails));
                }
                passed.push(check.holds);
            }
        }
        gaps
    }

    /// Whether a version has made the same check on every way to this one.
    fn was_passed(&self, path: &Path, side: Side, check: Check) -> bool {
        let (flow, at) = (&self.values.pairing.flows[side], path.runs[side].log[check.entry].at);
        let (checked, is_pointer) = match (at.action(flow.function), check.argument) {
            (Some(Action::Check(condition, _)), _) => subject(condition),
            (Some(Action::Call(call)), Some(index)) if self.is_direct(path, side, check) => {
                (&call.arguments[index], true)
            }
            _ => return false,
        };
        let gives = |from: Position, _| match from.action(flow.function) {
            Some(Action::Check(earlier, _) | Action::Assume(earlier)) => {
                subject(earlier) == (checked, is_pointer)
            }
            _ => false,
        };
        let takes = |action: &Action| {
            changes(action, checked)
                || matches!(action, Action::Call(it) if self.may_free(it, side))
        };
        flow.is_given(at, gives, takes)
    }

    /// Whether a check belongs to the call in the log itself, and not to one within it.
    pub(super) fn is_direct(&self, path: &Path, side: Side, check: Check) -> bool {
        path.runs[side].log[check.entry].call != Some(Called::Followed)
    }

    /// Whether a version that waits at an anchor fails the same check before it does anything.
    fn is_made_next(&mut self, path: &Path, side: Side, holds: Term) -> bool {
        let steps_left = std::mem::replace(&mut self.steps_left, STEPS_AHEAD);
        let (mut pending, mut is_made, passed) = (vec![path.clone()], true, self.passed.take());
        while let Some(mut path) = pending.pop().filter(|_| is_made) {
            let run = &mut path.runs[side];
            match run.stop.take() {
                _ if run.checks.iter().any(|check| check.holds == holds) => {}
                Some(Stop::Anchor(_)) => pending.extend(self.advance(path, side)),
                _ => is_made = self.values.proves(&path.premises(), holds),
            }
        }
        (self.steps_left, self.passed) = (steps_left, passed);
        is_made
    }
}

/// The pointer that a check is about, or else its whole condition.
fn subject(condition: &Condition) -> (&Expr, bool) {
    match &condition.value {
        Expr::Accessible(pointer, size) if size.constant().is_some() => (pointer, true),
        whole => (whole, false),
    }
}
