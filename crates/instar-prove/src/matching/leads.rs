//! What a failed match suggests trying next. Most changed functions really differ, so the search
//! must learn from one attempt that the costly ones cannot help.

use std::collections::BTreeSet;

use instar_ir::{Both, Name};
use instar_solve::{Sort, Term};
use rustc_hash::FxHashMap;

use super::Matcher;
use crate::obstacle::Cause;
use crate::summary::{EventKind, Loop, LoopName, Step, Summary};

/// How many of the last tests on a doubtful path are taken to bear on the doubt.
const LAST_TESTS: usize = 3;

/// What a failed match suggests trying next.
#[derive(Clone, Default)]
pub struct Leads {
    /// The loops to cut differently: a pair that failed to keep step, or else the first of each
    /// version that has no partner.
    pub stray: Both<Option<LoopName>>,
    /// Whether the walk met loops that do not line up.
    pub loops: bool,
    /// Whether the versions differ in the number of their loops.
    pub fusion: bool,
    /// Whether the doubt is about values that a loop computes.
    pub invariants: bool,
    /// The callees whose results or effects it is about.
    pub callees: BTreeSet<Name>,
    /// How many steps of the new version were passed.
    pub progress: usize,
}

impl Matcher<'_> {
    pub(crate) fn leads(&mut self, cause: &Cause) -> Leads {
        let unpaired = |summary: &&Summary| {
            let mut loops = summary.loops();
            loops.find(|cycle| !self.knowledge.is_paired(cycle)).map(|cycle| cycle.name.clone())
        };
        let stray = self.stray.clone().unwrap_or_else(|| self.summaries.map(unpaired));
        let counts = self.summaries.map(|summary| summary.loops().count());
        let fusion = counts.old != counts.new;
        let is_repeated = |kind| {
            let mut loops = self.summaries.old.loops().chain(self.summaries.new.loops());
            loops.any(|cycle| cycle.body.iter().any(|step| step.kind() == Some(kind)))
        };
        let loops = matches!(cause, Cause::Event(kind) if is_repeated(kind))
            || self.is_astray
            || fusion
            || counts.old > 0 && matches!(cause, Cause::Loop | Cause::Ending | Cause::Budget(_));
        let mut leads = Leads { stray, loops, fusion, progress: self.progress, ..Leads::default() };
        leads.callees.extend(cause.callee().cloned());
        self.trace_doubt(&mut leads);
        leads
    }

    /// Finds where the values come from that the failed goal and the last tests before it use.
    fn trace_doubt(&self, leads: &mut Leads) {
        let (graph, &[goal, context, ..]) = (&self.space.graph, &self.doubt[..]) else { return };
        let mut makers = FxHashMap::<Term, &Step>::default();
        for step in self.summaries.old.all_steps() {
            match step {
                Step::Event(event) => makers.extend(
                    event.effects.iter().chain(&event.result).map(|&symbol| (symbol, step)),
                ),
                Step::Loop(Loop { carried, .. }) => {
                    makers.extend(carried.iter().map(|carried| (carried.symbol, step)))
                }
                Step::Assume(_) | Step::Point(_) => {}
            }
        }
        let tests = graph.atoms(context).into_iter().rev().filter(|&atom| !graph.is_symbol(atom));
        let roots: Vec<_> = tests.take(LAST_TESTS).chain([goal]).collect();
        graph.walk(&roots, |term| {
            match makers.get(&term) {
                Some(Step::Loop(_)) => leads.invariants |= graph.sort(term) != Sort::Memory,
                Some(step) if let Some(EventKind::Call(name)) = step.kind() => {
                    leads.callees.insert(name.clone());
                }
                _ => leads.callees.extend(graph.applied(term).map(crate::summary::applied_callee)),
            }
            true
        });
    }
}
