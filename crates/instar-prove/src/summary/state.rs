//! The symbolic state on a set of paths, and how two such sets join.

use std::collections::BTreeMap;

use instar_ir::{BlockId, LocalId, SlotId};

use super::Guards;
use super::evaluator::Evaluator;
use crate::graph::Term;

/// A part of the state. A number in front is the depth of the call that owns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Variable {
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

impl Evaluator<'_> {
    /// Takes the states that wait at `target`, as one. They are joined in the reverse of the order
    /// in which they parted, so the result does not depend on how the code is laid out.
    pub(super) fn gather(
        &mut self,
        target: Option<BlockId>,
        waiting: &mut Waiting,
    ) -> Option<State> {
        let mut states = waiting.remove(&target)?;
        states.sort_by_key(|state| state.path);
        states.into_iter().rev().reduce(|later, earlier| self.join(earlier, later))
    }

    pub(super) fn join(&mut self, mut a: State, mut b: State) -> State {
        self.spill_like(&mut a, &b);
        self.spill_like(&mut b, &a);
        let path = self.graph().or(a.path, b.path);
        let from_a = self.graph().restrict(a.path, path);
        for (&variable, &value) in &b.values {
            a.values.entry(variable).or_insert_with(|| self.unset(variable).unwrap_or(value));
        }
        for (&variable, value) in &mut a.values {
            let other = b.values.get(&variable).copied().or_else(|| self.unset(variable));
            *value = self.graph().select(from_a, *value, other.unwrap_or(*value));
        }
        let mut alive = self.graph().select(from_a, a.alive, b.alive);
        if self.plan.guards != Guards::Open && a.alive != b.alive {
            alive = self.graph().seal(alive);
        }
        State { path, alive, values: a.values }
    }

    /// Moves to memory the slots of `state` that are there in `other`; says if there were any.
    pub(super) fn spill_like(&mut self, state: &mut State, other: &State) -> bool {
        let slots = state.values.keys().filter(|variable| matches!(variable, Variable::Slot(..)));
        let escaped: Vec<_> =
            slots.filter(|slot| !other.values.contains_key(slot)).copied().collect();
        escaped.iter().for_each(|&slot| self.spill(state, slot));
        !escaped.is_empty()
    }

    /// The value of a variable that a state leaves out; a temporary is never read then.
    pub(super) fn unset(&mut self, variable: Variable) -> Option<Term> {
        let Variable::Local(depth, id) = variable else { return None };
        let local = &self.frames[depth].function.locals[id.0];
        (!local.name.is_empty()).then(|| self.space.missing(self.around, local))
    }

    /// The value of a variable on the paths of `state`.
    pub(super) fn read(&mut self, state: &State, variable: Variable) -> Option<Term> {
        let value = state.values.get(&variable).copied().or_else(|| self.unset(variable))?;
        Some(self.graph().resolve(value, state.path))
    }

    /// The value of one of the variables that every state has.
    pub(super) fn current(&mut self, state: &State, variable: Variable) -> Term {
        self.graph().resolve(state.values[&variable], state.path)
    }

    /// The condition that an execution reaches `state`.
    pub(super) fn guard(&mut self, state: &State) -> Term {
        let here = self.graph().and(state.path, state.alive);
        self.space.graph.and(self.enclosing, here)
    }

    /// Makes the executions in which `condition` is false stop here.
    pub(super) fn demand(&mut self, state: &mut State, condition: Term) {
        state.alive = self.graph().and(state.alive, condition);
    }
}
