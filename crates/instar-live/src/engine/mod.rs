//! A register machine for W. It does what the small-step semantics does, and can pause at any
//! point and be started at any other.

mod code;
mod compile;
mod execute;

use std::sync::Arc;

use instar_ir::Point;
use instar_w::semantics::Crash;
use instar_w::syntax::{Variable, VariableId};
use instar_w::{Binding, Program};

use self::code::Code;

/// What a machine is connected to.
pub(crate) trait Host {
    /// The next input, unless the machine is to wait for it.
    fn input(&mut self) -> Option<i64>;

    /// Takes an output, unless the machine is to wait with it. A prompt comes with its index.
    fn output(&mut self, value: i64, prompt: Option<usize>) -> bool;

    /// Whether to pause at the point that the machine has reached.
    fn pauses(&mut self, point: impl Fn() -> Point) -> bool;
}

/// Why a machine has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Paused,
    NoInput,
    NoRoom,
    Ended,
    Crashed(Crash),
}

pub(crate) struct Machine {
    pub(crate) program: Arc<Program>,
    /// The sticky overflow flag.
    pub(crate) overflowed: bool,
    pub(crate) presence: Presence,
    /// By variable; a scalar has an empty one.
    pub(crate) arrays: Vec<Array>,
    registers: Vec<i64>,
    code: Code,
    next: usize,
    point: Option<Point>,
}

#[derive(Clone, Default)]
pub(crate) struct Array {
    pub(crate) cells: Vec<i64>,
    /// Which cells the program has given a value. It is empty if all have one.
    pub(crate) assigned: Vec<bool>,
}

/// What is known of values that the program has not given.
pub(crate) struct Presence {
    /// By variable, whether it is a watched scalar that has not been assigned yet.
    pub(crate) missing: Vec<bool>,
    /// By variable, whether a missing value of it was read.
    pub(crate) was_read: Vec<bool>,
    /// The variables for which that has happened since this list was last emptied.
    pub(crate) newly_read: Vec<VariableId>,
}

impl Presence {
    fn note_read(&mut self, variable: usize) {
        if !std::mem::replace(&mut self.was_read[variable], true) {
            self.newly_read.push(VariableId(variable));
        }
    }
}

impl Array {
    fn new(variable: &Variable) -> Array {
        let length = variable.length.unwrap_or(0) as usize;
        let assigned = vec![false; if variable.initial.is_some() { 0 } else { length }];
        Array { cells: vec![start_of(variable); length], assigned }
    }
}

fn start_of(variable: &Variable) -> i64 {
    variable.initial.unwrap_or(variable.ty.default_value())
}

impl Machine {
    /// A program at its start. `initial` gives values to variables that are declared with none.
    pub(crate) fn new(program: Arc<Program>, initial: &[Binding]) -> Machine {
        Machine::inheriting(program, initial, |_| false)
    }

    /// Like `new`, but without the arrays that it will be handed whole before it runs.
    pub(crate) fn inheriting(
        program: Arc<Program>,
        initial: &[Binding],
        is_inherited: impl Fn(VariableId) -> bool,
    ) -> Machine {
        let mut code = compile::compile(&program);
        let mut registers = std::mem::take(&mut code.registers);
        program.variables().for_each(|(id, variable)| registers[id.0] = start_of(variable));
        let was_read = vec![false; code.watched.len()];
        let presence = Presence { missing: code.watched.clone(), was_read, newly_read: Vec::new() };
        let array =
            |(id, variable)| if is_inherited(id) { Array::default() } else { Array::new(variable) };
        let arrays = program.variables().map(array).collect();
        let mut machine = Machine {
            program,
            overflowed: false,
            presence,
            arrays,
            registers,
            code,
            next: 0,
            point: None,
        };
        for binding in initial {
            if machine.program[binding.variable].initial.is_none()
                && !is_inherited(binding.variable)
            {
                machine.put(binding);
            }
        }
        machine
    }

    /// The point at which it stands, if it stands at one.
    pub(crate) fn point(&self) -> Option<Point> {
        self.point
    }

    /// Makes it go on from a point of its program.
    pub(crate) fn go_to(&mut self, point: Point) -> Option<()> {
        (self.next, self.point) = (*self.code.entries.get(&point)?, Some(point));
        Some(())
    }

    pub(crate) fn scalar(&self, variable: VariableId) -> i64 {
        self.registers[variable.0]
    }

    /// Gives a value as if the program had assigned it.
    pub(crate) fn assign(&mut self, binding: &Binding) {
        self.put(binding);
        self.presence.missing[binding.variable.0] = false;
        let assigned = &mut self.arrays[binding.variable.0].assigned;
        match binding.index {
            Some(index) => {
                assigned.get_mut(index as usize - 1).into_iter().for_each(|cell| *cell = true)
            }
            None => assigned.clear(),
        }
    }

    /// Gives a value that stays missing if it was.
    pub(crate) fn put(&mut self, &Binding { variable, index, value }: &Binding) {
        let cells = &mut self.arrays[variable.0].cells;
        match index {
            Some(index) => cells[index as usize - 1] = value,
            None => cells.fill(value),
        }
        self.registers[variable.0] = value;
    }
}
