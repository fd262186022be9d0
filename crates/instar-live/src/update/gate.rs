//! The assumptions that the state can show to be broken, checked at the very moment of the switch.
//!
//! Those of `enum`, `crash-fix` and a longer array are broken only by a crash, after which there is
//! no program to update. Those of `exit-on-error` and `message` are about clients, not the state.

use instar_ir::Name;
use instar_judge::{Change, Class};
use instar_w::Program;
use instar_w::syntax::VariableId;

use super::Refusal;
use crate::engine::Machine;

pub(super) struct Gate {
    forbids_overflow: bool,
    /// The old variables whose missing values must not have been read.
    initialised: Vec<VariableId>,
}

impl Gate {
    pub(super) fn new(old: &Program, new: &Program, changes: &[Change]) -> Gate {
        let subjects =
            |class| changes.iter().filter(move |c| c.class == class).map(|c| c.subject.as_ref());
        let only_longer = |name: &Name| {
            let [old, new] =
                [old, new].map(|program| Some(&program[program.declarations().variable(name)?]));
            old.zip(new).is_some_and(|(old, new)| old.length < new.length && old.ty == new.ty)
        };
        let is_initialised =
            |name| subjects(Class::Init).any(|subject| subject.is_none_or(|s| s == name));
        Gate {
            forbids_overflow: subjects(Class::Widening)
                .any(|subject| !subject.is_some_and(only_longer)),
            initialised: old
                .variables()
                .filter(|(_, v)| is_initialised(&v.name))
                .map(|(id, _)| id)
                .collect(),
        }
    }

    pub(super) fn admit(&self, machine: &Machine) -> Result<(), Refusal> {
        if self.forbids_overflow && machine.overflowed {
            return Err(Refusal::Overflowed);
        }
        match self.initialised.iter().find(|id| machine.presence.was_read[id.0]) {
            Some(&id) => Err(Refusal::ReadMissing(machine.program[id].name.clone())),
            None => Ok(()),
        }
    }
}
