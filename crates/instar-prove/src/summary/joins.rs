//! Reading a symbolic state, and joining those of several paths.

use instar_ir::BlockId;
use instar_solve::Term;

use super::Guards;
use super::evaluator::Evaluator;
use super::state::{State, Variable, Waiting};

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
