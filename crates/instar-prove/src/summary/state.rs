//! The symbolic state on a set of paths.

use std::collections::BTreeMap;

use instar_ir::{BlockId, LocalId, SlotId};
use instar_solve::Term;

/// A part of the state. A number in front is the depth of the call that owns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Variable {
    /// All memory that other code can reach.
    Memory,
    /// The globals that only this version has, which no client can know of.
    Hidden,
    /// Changes whenever something is freed.
    Releases,

    /// A local that is left out has its missing value.
    Local(usize, LocalId),
    /// The content of a slot whose address has not got out; after that it is in `Memory`.
    Slot(usize, SlotId),
    /// The result of the call at this depth.
    Result(usize),
    /// How many inputs have been read. It comes last, so that a counter is rather explained by
    /// another variable, which a running program has.
    Position,
}

impl Variable {
    pub(super) fn depth(self) -> Option<usize> {
        match self {
            Variable::Local(depth, _) | Variable::Slot(depth, _) | Variable::Result(depth) => {
                Some(depth)
            }
            _ => None,
        }
    }
}

/// Inside a loop, `path` and `alive` are about the current round only.
#[derive(Clone)]
pub(super) struct State {
    /// The branches that lead here.
    pub(super) path: Term,
    /// That nothing on the way crashed, hung or ended the program. It is kept apart from `path` so
    /// that the selections made at joins do not depend on it.
    pub(super) alive: Term,
    pub(super) values: BTreeMap<Variable, Term>,
}

/// States that wait at blocks; `None` is the function's return.
pub(super) type Waiting = BTreeMap<Option<BlockId>, Vec<State>>;

impl State {
    /// Makes it wait at `target`, unless no execution is in it.
    pub(super) fn send(self, target: Option<BlockId>, waiting: &mut Waiting) {
        if self.path != Term::FALSE && self.alive != Term::FALSE {
            waiting.entry(target).or_default().push(self);
        }
    }
}
