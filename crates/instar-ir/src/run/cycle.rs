//! Proves that a run never ends, by Brent's method on the part of the state that steers it.
//!
//! The watch remembers the locals at one block, and notes the blocks that the same call visits
//! afterwards. A local *steers* if a branch, check, call or address in those blocks depends on it.
//! When the call is back at the first block with no I/O between, and all that steers is as it was,
//! it will take the same path forever. So a loop that only counts is caught long before it wraps.

use super::{Stop, Value};
use crate::{Action, BlockId, Expr, Function, Name};

/// Runs shorter than this are not watched.
const FIRST_LOOK: u64 = 400;
/// Nor are calls that are nested less deeply than this.
const FIRST_DEPTH: usize = 16;

/// How far a run has come.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    pub(super) steps: u64,
    /// How many calls are in progress.
    pub(super) depth: usize,
    /// How often memory has changed.
    pub(super) changes: u64,
    /// How often the world has been consulted or told something.
    pub(super) effects: u64,
}

#[derive(Default)]
pub(super) struct Watch {
    /// The step at which the snapshot was due; it is renewed when the run is twice as long.
    since: u64,
    snapshot: Option<Snapshot>,
    /// A call that has not returned, to be compared with those made within it.
    entry: Option<Entry>,
}

struct Entry {
    depth: usize,
    function: Name,
    arguments: Vec<Value>,
    changes: u64,
    effects: u64,
}

struct Snapshot {
    depth: usize,
    block: BlockId,
    locals: Vec<Value>,
    changes: u64,
    effects: u64,
    visited: Vec<bool>,
    /// What steers in the visited blocks, once it has been worked out.
    steering: Option<Steering>,
}

struct Steering {
    locals: Vec<bool>,
    memory: bool,
    grew: bool,
}

impl Watch {
    /// Hands the watch to the caller when the watched call returns.
    pub(super) fn returned_to(&mut self, depth: usize) {
        self.snapshot.take_if(|snapshot| snapshot.depth > depth);
        self.entry.take_if(|entry| entry.depth >= depth);
    }

    /// Called before a call is entered. One that repeats a call which it lies within never ends.
    pub(super) fn look_for_regress(
        &mut self,
        Progress { depth, changes, effects, .. }: Progress,
        function: &Function,
        arguments: &[Value],
    ) -> Result<(), Stop> {
        let repeats = |entry: &Entry| {
            (entry.changes, entry.effects) == (changes, effects)
                && entry.arguments == arguments
                && entry.function == function.name
        };
        if self.entry.as_ref().is_some_and(repeats) {
            return Err(Stop::Hang);
        }
        if depth >= FIRST_DEPTH && depth.is_power_of_two() {
            let (function, arguments) = (function.name.clone(), arguments.into());
            self.entry = Some(Entry { depth, function, arguments, changes, effects });
        }
        Ok(())
    }

    /// Called at the start of each block of `function`.
    pub(super) fn look_for_cycle(
        &mut self,
        Progress { steps, depth, changes, effects }: Progress,
        function: &Function,
        block: BlockId,
        locals: &[Value],
    ) -> Result<(), Stop> {
        if steps < FIRST_LOOK {
            return Ok(());
        }
        if steps >= 2 * self.since {
            (self.since, self.snapshot) = (steps, None);
        }
        let Some(snapshot) = &mut self.snapshot else {
            let (locals, visited) = (locals.to_vec(), vec![false; function.blocks.len()]);
            self.snapshot =
                Some(Snapshot { depth, block, locals, changes, effects, visited, steering: None });
            return Ok(());
        };
        if snapshot.depth != depth || snapshot.effects != effects {
            return Ok(());
        }
        if !std::mem::replace(&mut snapshot.visited[block.0], true) {
            snapshot.steering = None;
        }
        if block != snapshot.block {
            return Ok(());
        }
        let steering =
            &*snapshot.steering.get_or_insert_with(|| steer(function, &snapshot.visited));
        let mut pairs = locals.iter().zip(&snapshot.locals).zip(&steering.locals);
        let repeated = (!steering.memory || snapshot.changes == changes)
            && pairs.all(|((now, then), steers)| !steers || now == then);
        if repeated { Err(Stop::Hang) } else { Ok(()) }
    }
}

fn steer(function: &Function, visited: &[bool]) -> Steering {
    let locals = vec![false; function.locals.len()];
    let mut steering = Steering { locals, memory: false, grew: true };
    while std::mem::take(&mut steering.grew) {
        let blocks = function.blocks.iter().zip(visited).filter(|(_, visited)| **visited);
        for (block, _) in blocks.rev() {
            steering.add(block.terminator.exit.operands());
            for statement in block.statements.iter().rev() {
                match &statement.action {
                    Action::Assign(local, _) if !steering.locals[local.0] => {}
                    Action::Store { address, .. } => steering.add(vec![address]),
                    action => steering.add(action.operands()),
                }
                steering.memory |= matches!(statement.action, Action::Call(_));
            }
        }
    }
    steering
}

impl Steering {
    fn add(&mut self, operands: Vec<&Expr>) {
        for operand in operands {
            operand.visit(&mut |expr| match expr {
                Expr::Local(_, id) => self.grew |= !std::mem::replace(&mut self.locals[id.0], true),
                Expr::Load(..) => self.memory = true,
                _ => {}
            });
        }
    }
}
