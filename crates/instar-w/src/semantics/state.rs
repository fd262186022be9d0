//! The state of an execution: the paper's `m`, less the type environment, which the program holds.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::{self, Display};

use crate::Binding;
use crate::syntax::{Program, StatementId, Type, VariableId};

/// Everything that a step can change.
#[derive(Clone, Debug)]
pub struct State {
    /// The crash flag, with what set it.
    pub crash: Option<Crash>,
    /// The sticky overflow flag.
    pub overflowed: bool,
    /// The rounds that each running loop has begun. A counter that is absent is 0.
    pub loop_counters: BTreeMap<StatementId, u64>,
    /// The values of the variables.
    pub store: Store,
    /// The input still to be read: `id_I`.
    pub input: VecDeque<i64>,
    /// What has been read and written: `id_IO`.
    pub io: Vec<Event>,
}

/// One element of the I/O sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A value was read.
    Input(i64),
    /// A value was written.
    Output(i64),
}

/// Where and why a program crashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crash {
    /// The statement.
    pub statement: StatementId,
    /// The reason.
    pub cause: Cause,
}

/// Why a program crashes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A divisor is zero.
    Division,
    /// The array has no element with this index.
    Bounds(VariableId, i64),
    /// The variable's type does not have this value, which was assigned or read.
    Range(VariableId, i64),
    /// The input has run out.
    NoInput,
    /// An assertion is false.
    Assertion,
}

impl State {
    /// The values written so far.
    pub fn outputs(&self) -> impl Iterator<Item = i64> {
        self.io.iter().filter_map(|event| match event {
            Event::Input(_) => None,
            Event::Output(value) => Some(*value),
        })
    }

    /// The I/O sequence up to its last output: `Out(σ)`.
    pub fn observed(&self) -> &[Event] {
        let last = self.io.iter().rposition(|event| matches!(event, Event::Output(_)));
        &self.io[..last.map_or(0, |last| last + 1)]
    }
}

impl Program {
    /// The cause of a crash, in words.
    pub fn show_cause(&self, cause: Cause) -> impl Display {
        fmt::from_fn(move |f| match cause {
            Cause::Division => f.write_str("division by zero"),
            Cause::Bounds(array, index) => {
                let (name, length) = (&self[array].name, self[array].length.unwrap_or_default());
                write!(f, "index {index} is out of bounds: `{name}` has elements 1 to {length}")
            }
            Cause::Range(variable, value) => {
                let (name, ty) = (&self[variable].name, self[variable].ty);
                let ((least, greatest), ty) =
                    (self.declarations.range(ty), self.declarations.show_type(ty));
                write!(f, "{value} does not fit `{name}`: `{ty}` holds {least} to {greatest}")
            }
            Cause::NoInput => f.write_str("the input ran out"),
            Cause::Assertion => f.write_str("the assertion failed"),
        })
    }
}

/// The value store σ. An array takes room only for the elements that are given or assigned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Store {
    /// What each variable, and each element of it, holds unless `cells` says otherwise.
    defaults: Vec<Cell>,
    cells: BTreeMap<(VariableId, Option<u32>), Cell>,
    missing_reads: BTreeSet<VariableId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Cell {
    value: i64,
    /// Whether the value comes from outside: the program has not declared or assigned it.
    missing: bool,
}

impl Store {
    /// A declared initial value takes the place of a binding, as an assignment would.
    pub(super) fn new(program: &Program, initial: &[Binding]) -> Store {
        let defaults = program.variables().map(|(_, variable)| Cell {
            value: variable.initial.unwrap_or(variable.ty.default_value()),
            missing: variable.initial.is_none(),
        });
        let (cells, missing_reads) = Default::default();
        let mut store = Store { defaults: defaults.collect(), cells, missing_reads };
        for &Binding { variable, index, value } in initial {
            let cell = Cell { value, missing: true };
            match index {
                _ if program[variable].initial.is_some() => {}
                Some(_) => _ = store.cells.insert((variable, index), cell),
                None => {
                    store.cells.retain(|&(other, _), _| other != variable);
                    store.defaults[variable.0] = cell;
                }
            }
        }
        store
    }

    /// The value of a scalar, or of an element that is within bounds.
    pub fn value(&self, variable: VariableId, index: Option<u32>) -> i64 {
        self.cell(variable, index).value
    }

    /// The variables that were read before the program gave them a value.
    pub fn missing_reads(&self) -> &BTreeSet<VariableId> {
        &self.missing_reads
    }

    fn cell(&self, variable: VariableId, index: Option<u32>) -> Cell {
        *self.cells.get(&(variable, index)).unwrap_or(&self.defaults[variable.0])
    }

    pub(super) fn read(&mut self, variable: VariableId, index: Option<u32>) -> i64 {
        let Cell { value, missing } = self.cell(variable, index);
        if missing {
            self.missing_reads.insert(variable);
        }
        value
    }

    pub(super) fn write(&mut self, variable: VariableId, index: Option<u32>, value: i64) {
        self.cells.insert((variable, index), Cell { value, missing: false });
    }
}

impl Type {
    /// What a run uses for a missing value that it is not given: 0, or the first label.
    pub fn default_value(self) -> i64 {
        if self.is_integer() { 0 } else { 1 }
    }
}
