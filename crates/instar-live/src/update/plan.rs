//! A proved update, and its last step, which every way of mapping the state shares.

use std::sync::Arc;
use std::time::Instant;

use instar_ir::{Point, PointKind};
use instar_w::syntax::StatementId;
use instar_w::{Binding, Program};

use super::gate::Gate;
use super::{Method, Switch};
use crate::engine::Machine;
use crate::process::State;

/// Asked now and then while an update waits; false gives the update up.
pub(super) type Patience<'a> = &'a mut dyn FnMut() -> bool;

/// A proved update.
pub(super) struct Plan {
    pub(super) old: Arc<Program>,
    pub(super) new: Arc<Program>,
    pub(super) gate: Gate,
    /// The new version's share of the run's initial settings.
    pub(super) initial: Vec<Binding>,
    /// The settings that keep the old behaviour, and after them those that were asked for.
    pub(super) overrides: Vec<Binding>,
}

impl Plan {
    pub(super) fn new_machine(&self) -> Machine {
        Machine::new(self.new.clone(), &self.initial)
    }

    /// The last step. `machine` is left holding the old version.
    pub(super) fn switch(
        &self,
        state: &mut State,
        machine: &mut Machine,
        method: Method,
        paused: Instant,
    ) -> Switch {
        self.overrides.iter().for_each(|binding| machine.assign(binding));
        std::mem::swap(&mut state.machine, machine);
        let (inputs, outputs) = (state.progress.inputs, state.progress.outputs);
        let pause = paused.elapsed();
        Switch {
            method,
            at: machine.point().map(|at| describe_point(&self.old, at)),
            inputs,
            outputs,
            pause,
        }
    }
}

/// A point in the words of the source.
pub(super) fn describe_point(program: &Program, point: Point) -> String {
    let id = StatementId(point.statement);
    let relation = match point.kind {
        PointKind::BeforeInput => "before",
        PointKind::AfterOutput => "after",
        PointKind::LoopHead => "at",
    };
    format!("{relation} `{}` ({})", program.show_statement(id), program.location(id))
}
