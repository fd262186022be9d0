//! The list: every parting that a run can come to, as a condition at a line.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Location, Name, Side};

use super::alignment::{Alignment, Pairing};
use super::condition::Condition;
use super::parting::Parting;
use super::path::{Subject, Visit};
use super::running::Runner;
use super::scene::{Advice, Scene};
use super::values::{THOROUGH, Values};
use crate::summary::Surroundings;

/// How many terms a list may take, besides those for each anchor.
const TERMS: usize = 300_000;

/// A condition under which the versions may part at one line.
#[derive(Clone, Debug)]
pub struct Departure<T> {
    /// The version whose line and names it has.
    pub side: Side,
    /// The line.
    pub at: Location,
    /// The version that crashes or hangs then, if that is the difference.
    pub fault: Option<Side>,
    /// Whether a run can meet it before any other. If not, the list is complete without it.
    pub is_needed: bool,
    /// The advisor's notes on its partings.
    pub notes: Vec<T>,
    condition: Condition,
}

/// Whether a run can come to no parting at all.
pub(crate) fn is_empty(
    around: Surroundings<'_>,
    entered: &BTreeSet<Name>,
    alignment: &Alignment,
    thorough: bool,
) -> bool {
    let pairing = Pairing::new(around.roots.map(|root| &**root), around.language(), alignment);
    let Some(mut runner) = Runner::new(around, &pairing, entered) else { return false };
    if thorough {
        runner.values.allowance = THOROUGH;
    }
    let (mut pending, mut seen) = (vec![None], BTreeSet::new());
    while let Some(anchor) = pending.pop() {
        let region = runner.explore(anchor);
        if !region.gaps.is_empty() {
            return false;
        }
        pending.extend(region.anchors.into_iter().filter(|&it| seen.insert(it)).map(Some));
    }
    true
}

/// Lists the departures of two versions, unless that is too much work or they use what is not
/// modelled. `entered` are the callees that may not answer for themselves.
pub(crate) fn list<T>(
    around: Surroundings<'_>,
    entered: &BTreeSet<Name>,
    alignment: &Alignment,
    mut advise: impl FnMut(&mut Scene<'_, '_>, &[Parting], usize) -> Advice<T>,
) -> Option<Vec<Departure<T>>> {
    let pairing = Pairing::new(around.roots.map(|root| &**root), around.language(), alignment);
    let mut runner = Runner::new(around, &pairing, entered)?;
    let mut departures = BTreeMap::new();
    let mut unexplored: BTreeSet<_> = (0..alignment.anchors.len()).collect();
    let (mut pending, mut passed, mut is_needed) = (vec![None], BTreeSet::new(), true);
    let mut have_parted = false;
    while let Some(anchor) = pending.pop() {
        let region = runner.explore(anchor);
        let values = &mut runner.values;
        let mut partings: Vec<_> =
            region.gaps.into_iter().flat_map(|it| values.partings(it)).collect();
        // A later case of a condition may rely on the earlier ones being false.
        partings.sort_by_key(|it| (it.subject.fault().is_some(), it.literals.len()));
        let mut placed: Vec<(&Parting, &Visit)> = Vec::new();
        for (index, parting) in partings.iter().enumerate() {
            if placed.iter().any(|(other, visit)| values.is_covered(parting, other, visit)) {
                continue;
            }
            let advice = advise(&mut Scene(values), &partings, index);
            placed.extend(advice.visit.and_then(|it| Some((parting, parting.visits.get(it)?))));
            let departure = Departure::of(values, parting, advice, is_needed);
            let key = (departure.at.line, departure.side, departure.fault, departure.at.clone());
            match departures.remove(&key) {
                None => departures.insert(key, departure),
                Some(known) => departures.insert(key, departure.merged_into(known)),
            };
        }
        have_parted |= partings.iter().any(|parting| parting.subject == Subject::Course);
        if values.graph.size() > TERMS + 200 * alignment.anchors.len() {
            return None;
        }
        pending.extend(region.anchors.into_iter().filter(|it| unexplored.remove(it)).map(Some));
        passed.extend(region.passed.into_iter().chain(region.overtaken));
        // What lies behind an unconditional departure is compared as if the versions had met again.
        if pending.is_empty() && have_parted {
            is_needed = false;
            let next =
                std::iter::from_fn(|| unexplored.pop_first()).find(|it| !passed.contains(it));
            pending.extend(next.map(Some));
        }
    }
    Some(without_implied_faults(departures.into_values().collect()))
}

/// Drops the faults that another condition at their line takes in.
fn without_implied_faults<T>(mut departures: Vec<Departure<T>>) -> Vec<Departure<T>> {
    let tests = departures.iter().filter(|it| it.fault.is_none() && it.is_needed);
    let tests = Vec::from_iter(tests.map(|it| (it.side, it.at.clone(), it.condition.clone())));
    for fault in departures.iter_mut().filter(|it| it.fault.is_some()) {
        let here = tests.iter().filter(|(side, at, _)| *side == fault.side && *at == fault.at);
        here.for_each(|(.., test)| fault.condition.yield_to(test));
    }
    departures.retain(|departure| !departure.condition.is_never_met());
    departures
}

impl<T> Departure<T> {
    fn of(values: &mut Values<'_>, parting: &Parting, advice: Advice<T>, is_needed: bool) -> Self {
        let Advice { visit, literals, note } = advice;
        let (side, at, conjuncts) = match visit.and_then(|index| parting.visits.get(index)) {
            Some(visit) => {
                let literals: Vec<_> = literals.iter().map(|&it| &parting.literals[it]).collect();
                let conjuncts = values.conjuncts(&parting.path, &literals, visit);
                (visit.side, visit.sentence.at.clone(), conjuncts)
            }
            None => {
                let flow = &values.pairing.flows.new;
                let start = flow.leading_to(parting.last_place(Side::New));
                let sentence = start.and_then(|at| at.words(flow.function).starts.as_ref());
                (Side::New, sentence.map_or(&*flow.function.at, |it| &it.at).clone(), Vec::new())
            }
        };
        let (fault, condition) = (parting.subject.fault(), Condition::all(conjuncts));
        Departure { side, at, fault, is_needed, notes: vec![note], condition }
    }

    /// A departure that is met if either is.
    fn merged_into(self, mut known: Departure<T>) -> Departure<T> {
        known.condition.widen(self.condition);
        known.notes.extend(self.notes);
        known.is_needed |= self.is_needed;
        known
    }

    /// The condition, in the language of the source.
    pub fn when(&self) -> String {
        self.condition.text()
    }
}
