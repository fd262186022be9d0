//! What the gate found, and the questions that it leaves for a process to answer.

use std::collections::BTreeMap;
use std::ops::Range;

use instar_ir::{Expr, Name};

use crate::{Hazard, Program, Setting};

/// More than this is not read of a variable, since the process may be stopped meanwhile.
const MOST_BYTES: u64 = 1 << 16;

/// A process that runs the old program.
pub(crate) trait Live {
    /// The address of one of the old program's variables.
    fn address(&self, variable: usize) -> u64;

    /// The bytes at these addresses, if they are mapped.
    fn read(&self, range: Range<u64>) -> Option<Vec<u8>>;
}

/// What the gate found without a process.
#[derive(Default)]
pub(crate) struct Findings {
    /// The reasons to refuse.
    pub hazards: Vec<Hazard>,
    /// What a person should know, such as a change that takes effect at the next start.
    pub notes: Vec<String>,
    /// The values that keep the old behaviour. Those that a person gives override them.
    pub settings: Vec<Setting>,
    /// Hazards that are void in a process which has not written some memory.
    pub(super) doubts: Vec<(Hazard, Untouched)>,
    /// Hazards that are real in a process whose variables pass some tests.
    pub(super) breaches: Vec<(Hazard, Breach)>,
    /// The functions that may not be running at the switch.
    pub(super) frames: BTreeMap<Name, Hazard>,
}

/// A part of a variable of the old program, with its initial value.
pub(super) struct Untouched {
    variable: usize,
    offset: u64,
    initial: Vec<u8>,
}

/// Tests of the old program's memory which together break an assumption.
pub(super) struct Breach {
    /// Each with the truth that it has then.
    pub tests: Vec<(Expr, bool)>,
    /// The variables that they name.
    pub variables: BTreeMap<Name, usize>,
    /// What they read. A state that the new version starts in too is no reason to refuse it.
    pub read: Vec<Untouched>,
}

impl Findings {
    /// Checks what only a process can show. It is asked while the process runs, and again while
    /// it is stopped for the switch, so it must be quick.
    pub(crate) fn check(&self, process: &dyn Live) -> Vec<Hazard> {
        let doubts = self.doubts.iter().filter(|(_, memory)| !memory.is_so(process));
        let breaches = self.breaches.iter().filter(|(_, breach)| breach.is_in(process));
        doubts.map(|it| &it.0).chain(breaches.map(|it| &it.0)).cloned().collect()
    }

    /// The hazards that stand if there is no process to dispel them.
    pub(crate) fn without_process(&self) -> Vec<Hazard> {
        self.doubts.iter().map(|(hazard, _)| hazard.clone()).collect()
    }

    /// Why no switch may happen while this function of the source is running.
    pub(crate) fn frame(&self, function: &str) -> Option<&Hazard> {
        self.frames.get(function)
    }

    /// Refuses the update, unless the process shows that it has left this memory alone.
    pub(super) fn refuse_unless(&mut self, memory: Option<Untouched>, hazard: Hazard) {
        match memory {
            Some(memory) => self.doubts.push((hazard, memory)),
            None => self.hazards.push(hazard),
        }
    }
}

impl Untouched {
    /// Some bytes of a variable, or with no range all of them.
    pub(super) fn of(old: &Program, variable: usize, part: Option<Range<u64>>) -> Option<Self> {
        let whole = &old.variables[variable];
        let Range { start, end } = part.unwrap_or(0..whole.size);
        (start < end && end <= whole.size && end - start <= MOST_BYTES).then(|| {
            let byte = |at| old.elf.memory.get((whole.address + at) as usize).copied().unwrap_or(0);
            Untouched { variable, offset: start, initial: (start..end).map(byte).collect() }
        })
    }

    fn is_so(&self, process: &dyn Live) -> bool {
        let start = process.address(self.variable) + self.offset;
        process.read(start..start + self.initial.len() as u64).as_ref() == Some(&self.initial)
    }
}

impl Breach {
    fn is_in(&self, process: &dyn Live) -> bool {
        let has_truth = |(test, truth): &(Expr, bool)| {
            self.value(test, process).is_some_and(|value| (value != 0) == *truth)
        };
        self.tests.iter().all(has_truth) && !self.read.iter().all(|memory| memory.is_so(process))
    }

    fn value(&self, expr: &Expr, process: &dyn Live) -> Option<u64> {
        expr.evaluate(&mut |leaf| match leaf {
            Expr::Global(name) => Some(process.address(*self.variables.get(name)?)),
            Expr::Load(ty, address) => {
                let start = self.value(address, process)?;
                let bytes = process.read(start..start.checked_add(ty.bytes())?)?;
                Some(bytes.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte)))
            }
            _ => None,
        })
    }
}
