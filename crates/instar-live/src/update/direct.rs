//! The direct mapping: the new state as a function of the old one.
//!
//! The pause is one evaluation for each scalar. An array that keeps its length changes hands
//! without a copy, so neither its size nor the length of the history adds to the pause.

use std::sync::Arc;
use std::time::Instant;

use instar_ir::{self as ir, Expr, Name, PointKind};
use instar_prove::Source;
use instar_w::Binding;
use instar_w::syntax::{Variable, VariableId};

use super::plan::{Patience, Plan};
use super::routes::{Route, Routes};
use super::{Method, Refusal, Switch};
use crate::Process;
use crate::engine::{Array, Machine};
use crate::process::State;

/// After this many outputs at points with no match, the program is taken to have left those behind.
const UNMATCHED_OUTPUTS: u32 = 10_000;

/// An array's cells are given addresses this many bits apart from the next one's.
const SLOT_BITS: u32 = 40;

pub(super) enum Arrival {
    /// By the route with this index.
    Switched(Switch, usize),
    /// Only a replay will do, for these variables or for want of a match.
    NeedsHistory(Vec<Name>),
}

impl Process {
    /// Lets the program run on to a point with a usable route, and switches there.
    pub(super) fn map_directly(
        &self,
        plan: &Arc<Plan>,
        routes: &Arc<Routes>,
        patience: Patience<'_>,
    ) -> Result<Arrival, Refusal> {
        let (plan, routes) = (plan.clone(), routes.clone());
        let mut machine = Machine::inheriting(plan.new.clone(), &plan.initial, |id| {
            routes.hand_over_whole(&plan, id)
        });
        let (hopeless, mut unmatched_outputs) = (!routes.any_usable(), 0);
        let step = move |state: &mut State| {
            let (paused, point) = (Instant::now(), state.machine.point());
            plan.gate.admit(&state.machine)?;
            for (index, route) in routes.usable(point) {
                if transfer(&routes, route, &mut state.machine, &mut machine).is_some() {
                    let switch = plan.switch(state, &mut machine, Method::Direct, paused);
                    return Ok(Some(Arrival::Switched(switch, index)));
                }
            }
            let kind = point.map(|point| point.kind);
            unmatched_outputs += u32::from(kind == Some(PointKind::AfterOutput));
            let stuck = hopeless || state.starved || unmatched_outputs > UNMATCHED_OUTPUTS;
            match state.journal {
                Ok(_) if stuck || kind == Some(PointKind::BeforeInput) => {
                    return Ok(Some(Arrival::NeedsHistory(routes.lacking(point))));
                }
                Err(gap) if stuck => return Err(Refusal::no_history(routes.lacking(point), gap)),
                _ if kind == Some(PointKind::LoopHead) && routes.usable(point).next().is_none() => {
                    state.muted.extend(point);
                }
                _ => {}
            }
            Ok(None)
        };
        self.visit(step, patience)
    }
}

/// Gives `new` the state that a route maps `old` to. If the route does not apply, `old` is untouched.
fn transfer(routes: &Routes, route: &Route, old: &mut Machine, new: &mut Machine) -> Option<()> {
    let reading = Reading { routes, machine: old };
    if route.when.as_ref().map_or(Some(1), |when| reading.value(when))? == 0 {
        return None;
    }
    let (mut scalars, mut arrays) = (Vec::new(), Vec::new());
    for transfer in &route.transfers {
        match &transfer.source {
            Source::Value(expr) => match reading.value(expr) {
                Some(bits) => scalars.push((
                    transfer.variable,
                    expr.ty().number(bits),
                    reading.is_missing(expr),
                )),
                None if transfer.matters => return None,
                None => {}
            },
            Source::Array(slot) => arrays.push((routes.array(*slot)?, transfer.variable)),
            Source::Declared | Source::History => {}
        }
    }
    // The new version would have made this computation itself, and seen it overflow.
    let wraps = route.transfers.iter().any(
        |t| matches!(&t.source, Source::Value(expr) if expr.contains(&|part| reading.wraps(part))),
    );
    new.go_to(route.new)?;

    for (variable, number, missing) in scalars {
        let ty = ir::Type::from(new.program[variable].ty);
        let binding = Binding { variable, index: None, value: ty.number(number as u64) as i64 };
        if missing { new.put(&binding) } else { new.assign(&binding) }
    }
    while let Some((from, to)) = arrays.pop() {
        let (source, declared) = (&mut old.arrays[from.0], &new.program[to]);
        match arrays.iter().any(|&(other, _)| other == from) {
            true => hand_over(&mut source.clone(), &mut new.arrays[to.0], declared),
            false => hand_over(source, &mut new.arrays[to.0], declared),
        }
    }
    new.overflowed = old.overflowed || wraps;
    for (before, after) in &routes.namesakes {
        new.presence.was_read[after.0] = old.presence.was_read[before.0];
    }
    Some(())
}

/// `to` is as its declaration leaves it, and stays so where `from` has nothing to give.
fn hand_over(from: &mut Array, to: &mut Array, declared: &Variable) {
    let newly_initialised = declared.initial.is_some() && !from.assigned.is_empty();
    if from.cells.len() == declared.length.unwrap_or(0) as usize && !newly_initialised {
        return std::mem::swap(from, to);
    }
    for (index, (&value, cell)) in from.cells.iter().zip(&mut to.cells).enumerate() {
        let assigned = from.assigned.get(index) != Some(&false);
        if assigned || !newly_initialised {
            *cell = value;
        }
        if let Some(flag) = to.assigned.get_mut(index) {
            *flag = assigned;
        }
    }
}

/// The old state, as the IR's expressions see it.
struct Reading<'a> {
    routes: &'a Routes,
    machine: &'a Machine,
}

impl Reading<'_> {
    fn value(&self, expr: &Expr) -> Option<u64> {
        expr.evaluate(&mut |leaf| match leaf {
            Expr::Local(ty, local) => {
                Some(ty.wrap(self.scalar(self.routes.scalar(*local)?)? as u64))
            }
            Expr::Slot(slot) => Some((slot.0 as u64) << SLOT_BITS),
            Expr::Load(ty, address) => {
                let address = self.value(address)?;
                let array = self.routes.array(ir::SlotId((address >> SLOT_BITS) as usize))?;
                let index = (address % (1 << SLOT_BITS)) as usize / size_of::<i64>();
                Some(ty.wrap(*self.machine.arrays[array.0].cells.get(index)? as u64))
            }
            _ => None,
        })
    }

    /// Whether the outermost operation of an expression overflows.
    fn wraps(&self, expr: &Expr) -> bool {
        let Expr::Binary(op, a, b) = expr else { return false };
        let [a, b, result] = [a, b, expr].map(|part| Some(part.ty().number(self.value(part)?)));
        let exact = a.zip(b).and_then(|(a, b)| match op {
            ir::BinaryOp::Add => Some(a + b),
            ir::BinaryOp::Sub => Some(a - b),
            ir::BinaryOp::Mul => a.checked_mul(b),
            _ => None,
        });
        exact.is_some() && exact != result
    }

    /// The proof takes a missing value that the new version supplies to have been that one all along.
    fn scalar(&self, variable: VariableId) -> Option<i64> {
        match self.routes.supplied.get(&variable) {
            Some(&supplied) if self.machine.presence.missing[variable.0] => supplied,
            _ => Some(self.machine.scalar(variable)),
        }
    }

    /// Whether an expression only passes on a value that the program has yet to give.
    fn is_missing(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Cast(_, inner) => self.is_missing(inner),
            Expr::Local(_, local) => self.routes.scalar(*local).is_some_and(|variable| {
                self.machine.presence.missing[variable.0]
                    && !self.routes.supplied.contains_key(&variable)
            }),
            _ => false,
        }
    }
}
