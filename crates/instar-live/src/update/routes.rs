//! The prover's state map, read in terms of W's variables and checked for what it leaves unknown.
//!
//! A match is usable if it gives every variable that can still affect behaviour. The others may go
//! without a value, and are then remembered as doubtful.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Expr, LocalId, Name, Point, PointKind, SlotId};
use instar_judge::{Change, Class};
use instar_prove::{PointMap, Source, StateMap};
use instar_w::analysis::{Analysis, Var, Vars};
use instar_w::syntax::VariableId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::Plan;
use crate::process::State;

pub(super) struct Routes {
    pub(super) all: Vec<Route>,
    by_point: BTreeMap<Point, Vec<usize>>,
    /// The old variables in the order of the IR's locals, and in that of its slots.
    scalars: Vec<VariableId>,
    arrays: Vec<VariableId>,
    /// Old variables whose missing value the new version supplies, with that value if it is known.
    pub(super) supplied: FxHashMap<VariableId, Option<i64>>,
    /// Pairs of an old and a new variable of one name.
    pub(super) namesakes: Vec<(VariableId, VariableId)>,
}

pub(super) struct Route {
    pub(super) old: Point,
    pub(super) new: Point,
    pub(super) when: Option<Expr>,
    pub(super) transfers: Vec<Transfer>,
    /// The variables that matter and that only history gives.
    pub(super) lacking: Vec<Name>,
}

pub(super) struct Transfer {
    pub(super) variable: VariableId,
    pub(super) source: Source,
    pub(super) matters: bool,
}

impl Routes {
    pub(super) fn new(
        plan: &Plan,
        map: StateMap,
        changes: &[Change],
        doubtful: &BTreeSet<Name>,
    ) -> Routes {
        let (old, new) = (&*plan.old, &*plan.new);
        let by_name: FxHashMap<_, _> = new.variables().map(|(id, v)| (&v.name, id)).collect();
        let (scalars, arrays) =
            old.variables().map(|(id, _)| id).partition(|&id| old[id].length.is_none());
        let supplied =
            changes.iter().filter(|change| change.class == Class::Init).filter_map(|change| {
                let name = change.subject.as_ref()?;
                let declared = by_name.get(name).and_then(|&id| new[id].initial);
                Some((old.declarations().variable(name)?, change.value.or(declared)))
            });
        let mut routes = Routes {
            all: Vec::new(),
            by_point: BTreeMap::new(),
            scalars,
            arrays,
            supplied: supplied.collect(),
            namesakes: old
                .variables()
                .filter_map(|(id, v)| Some((id, *by_name.get(&v.name)?)))
                .collect(),
        };

        let whole = plan.overrides.iter().filter(|binding| binding.index.is_none());
        let overridden: FxHashSet<_> = whole.map(|binding| binding.variable).collect();
        let needed = [old, new].map(|program| Analysis::new(program).needed());
        let is_needed = |side: usize, point, name: &str| {
            needed[side].get(&point).is_none_or(|vars| vars.contains(&Var::Named(name)))
        };
        for PointMap { old: from, new: to, when, variables } in map.points {
            // A variable that this version needs here has been computed rightly since it was doubted.
            let is_doubtful = |id: VariableId| {
                doubtful.contains(&old[id].name) && !is_needed(0, from, &old[id].name)
            };
            if when.as_ref().is_some_and(|when| routes.reads(when, &is_doubtful)) {
                continue;
            }
            let mut sources: FxHashMap<_, _> = variables.into_iter().collect();
            let transfers = new.variables().map(|(id, variable)| {
                let source = match sources.remove(&variable.name) {
                    _ if overridden.contains(&id) => Source::Declared,
                    Some(Source::Value(expr)) if routes.reads(&expr, &is_doubtful) => {
                        Source::History
                    }
                    Some(Source::Array(slot)) if routes.array(slot).is_none_or(is_doubtful) => {
                        Source::History
                    }
                    source => source.unwrap_or(Source::History),
                };
                Transfer { variable: id, source, matters: is_needed(1, to, &variable.name) }
            });
            let transfers: Vec<_> = transfers.collect();
            let lacking = transfers.iter().filter(|t| t.matters && t.source == Source::History);
            let lacking = lacking.map(|transfer| new[transfer.variable].name.clone()).collect();
            routes.by_point.entry(from).or_default().push(routes.all.len());
            routes.all.push(Route { old: from, new: to, when, transfers, lacking });
        }
        routes
    }

    pub(super) fn scalar(&self, local: LocalId) -> Option<VariableId> {
        self.scalars.get(local.0).copied()
    }

    pub(super) fn array(&self, slot: SlotId) -> Option<VariableId> {
        self.arrays.get(slot.0).copied()
    }

    /// Whether an expression reads an old variable that passes the test, or a temporary.
    fn reads(&self, expr: &Expr, test: &impl Fn(VariableId) -> bool) -> bool {
        expr.contains(&|part| match *part {
            Expr::Local(_, local) => self.scalar(local).is_none_or(test),
            Expr::Slot(slot) => self.array(slot).is_none_or(test),
            _ => false,
        })
    }

    fn from(&self, point: Option<Point>) -> impl Iterator<Item = (usize, &Route)> {
        let indices = point.and_then(|point| self.by_point.get(&point)).into_iter().flatten();
        indices.map(|&index| (index, &self.all[index]))
    }

    /// The routes from a point that lack nothing.
    pub(super) fn usable(&self, point: Option<Point>) -> impl Iterator<Item = (usize, &Route)> {
        self.from(point).filter(|(_, route)| route.lacking.is_empty())
    }

    /// What the best route from a point lacks; or, if there is none, what the best of all does.
    pub(super) fn lacking(&self, point: Option<Point>) -> Vec<Name> {
        let fewest = |route: &&Route| route.lacking.len();
        let here = self.from(point).map(|(_, route)| route).min_by_key(fewest);
        here.or_else(|| self.all.iter().min_by_key(fewest))
            .map(|route| route.lacking.clone())
            .unwrap_or_default()
    }

    /// Whether every usable route gives a new array an old one that fits it as it is.
    pub(super) fn hand_over_whole(&self, plan: &Plan, array: VariableId) -> bool {
        let new = &plan.new[array];
        let fits = |old: VariableId| {
            let old = &plan.old[old];
            old.length == new.length && (new.initial.is_none() || old.initial.is_some())
        };
        self.all.iter().filter(|route| route.lacking.is_empty()).all(|route| {
            matches!(route.transfers[array.0].source, Source::Array(slot) if self.array(slot).is_some_and(fits))
        })
    }

    pub(super) fn any_usable(&self) -> bool {
        self.all.iter().any(|route| route.lacking.is_empty())
    }

    /// What is lacking, if running on cannot lead to a usable route without more input.
    pub(super) fn dead_end(&self, state: &State) -> Option<Vec<Name>> {
        let point = state.machine.point();
        let reading = point.is_some_and(|point| point.kind == PointKind::BeforeInput);
        (!self.any_usable() || reading && self.usable(point).next().is_none())
            .then(|| self.lacking(point))
    }

    /// The variables that a switch by this route leaves in doubt, now or later.
    pub(super) fn doubtful_after(&self, route: usize, plan: &Plan) -> BTreeSet<Name> {
        let unknown = self.all[route].transfers.iter().filter(|t| t.source == Source::History);
        let unknown: Vars<'_> = unknown.map(|t| Var::Named(&plan.new[t.variable].name)).collect();
        let spread = Analysis::new(&plan.new).influenced_by(unknown);
        spread.iter().map(|var| var.to_string().into()).collect()
    }
}
