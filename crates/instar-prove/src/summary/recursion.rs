//! Recursion. Inner calls of the function being proved are taken as the same in both versions,
//! which shows that both bodies have the same least fixed point.
//!
//! For a pure function, that can be sharpened. If inner calls stand for the old version, each
//! obeys the old body, and a proof then shows that the new version agrees with the old wherever
//! the new one ends. A second proof with the roles swapped gives the rest.

use instar_ir::{Location, Name};
use instar_solve::{Graph, Sort, Term};

use super::evaluator::{Evaluated, Evaluator};
use super::state::State;

impl Evaluator<'_> {
    /// States what the body that the plan names says of an inner call with these arguments.
    pub(super) fn unfold_as_fact(
        &mut self,
        arguments: &[Term],
        at: &Location,
        state: &State,
    ) -> Evaluated {
        let Some(side) = self.plan.inner_calls.filter(|_| !self.unfolding) else { return Ok(()) };
        let function = self.around.roots[side].clone();
        let mut inner = State { path: Term::TRUE, alive: Term::TRUE, values: state.values.clone() };
        let (own_side, variadic) = (std::mem::replace(&mut self.side, side), self.frame().variadic);
        self.unfolding = true;
        let outcome = self.enter(&function, arguments, variadic, &mut inner);
        (self.side, self.unfolding) = (own_side, false);
        let graph = self.graph();
        let (returns, ends) =
            (graph.and(inner.path, inner.alive), ends(graph, &function.name, arguments));
        let mut fact = graph.iff(returns, ends);
        if let Some(result) = outcome? {
            let call = graph.apply(&function.name, graph.sort(result), arguments);
            let same = graph.equal(call, result);
            let same = graph.implies(ends, same);
            fact = graph.and(fact, same);
        }
        self.assume(fact, at, state);
        Ok(())
    }
}

/// The condition that a call of a pure function comes back.
pub(super) fn ends(graph: &mut Graph, function: &str, operands: &[Term]) -> Term {
    graph.apply(&format!("{function}{ENDS}"), Sort::Truth, operands)
}

const ENDS: &str = " ends";

/// The callee that a function of the graph speaks of.
pub fn applied_callee(function: &Name) -> Name {
    function.strip_suffix(ENDS).unwrap_or(function).into()
}
