//! The list: every parting that a run can come to, as a condition at a line.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Binding, Location, Name, Phrase, Side};

use super::alignment::{Alignment, Pairing};
use super::parting::{Parting, Subject};
use super::running::Runner;
use super::scene::{Advice, Scene};
use super::values::Values;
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
    /// The alternatives, each a conjunction.
    cases: Vec<Vec<Phrase>>,
}

/// Whether a run can come to no parting at all.
pub(crate) fn is_empty(
    around: Surroundings<'_>,
    entered: &BTreeSet<Name>,
    alignment: &Alignment,
) -> bool {
    let pairing = Pairing::new(around.roots.map(|root| &**root), around.language(), alignment);
    let Some(mut runner) = Runner::new(around, &pairing, entered) else { return false };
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
    while let Some(anchor) = pending.pop() {
        let region = runner.explore(anchor);
        let values = &mut runner.values;
        let mut partings: Vec<_> =
            region.gaps.into_iter().flat_map(|it| values.partings(it)).collect();
        // A later case of a condition may rely on the earlier ones being false.
        partings.sort_by_key(|parting| parting.literals.len());
        for (index, parting) in partings.iter().enumerate() {
            let departure = advise(&mut Scene(values), &partings, index);
            let departure = Departure::of(values, parting, departure, is_needed);
            let key = (departure.at.line, departure.side, departure.fault, departure.at.clone());
            match departures.remove(&key) {
                None => departures.insert(key, departure),
                Some(known) => departures.insert(key, departure.merged_into(known)),
            };
        }
        if values.graph.size() > TERMS + 200 * alignment.anchors.len() {
            return None;
        }
        pending.extend(region.anchors.into_iter().filter(|it| unexplored.remove(it)).map(Some));
        passed.extend(region.passed);
        // What lies behind an unconditional departure is compared as if the versions had met again.
        if pending.is_empty() {
            is_needed = false;
            let next =
                std::iter::from_fn(|| unexplored.pop_first()).find(|it| !passed.contains(it));
            pending.extend(next.map(Some));
        }
    }
    Some(without_implied_faults(departures.into_values().collect()))
}

/// Drops a call that may fail if another condition at its line starts by making that call.
fn without_implied_faults<T>(mut departures: Vec<Departure<T>>) -> Vec<Departure<T>> {
    let tests = departures.iter().filter(|it| it.fault.is_none()).flat_map(|departure| {
        let first = departure.cases.first().into_iter().flatten();
        let conjuncts: Vec<Arc<str>> = first.map(|it| it.text.clone()).collect();
        Some((departure.side, departure.at.clone(), conjuncts))
    });
    let tests: Vec<_> = tests.collect();
    for fault in departures.iter_mut().filter(|it| it.fault.is_some()) {
        let here = tests.iter().find(|(side, at, _)| *side == fault.side && *at == fault.at);
        let Some((.., conjuncts)) = here else { continue };
        fault.cases.retain(|case| {
            let Some((last, guards)) = case.split_last() else { return true };
            let attempted = last.text.strip_prefix('(').and_then(|it| it.strip_suffix(", 0)"));
            let is_unguarded = |text: &&Arc<str>| guards.iter().all(|guard| guard.text != **text);
            !attempted.zip(conjuncts.iter().find(is_unguarded)).is_some_and(|(call, test)| {
                let rest = test.trim_start_matches(['!', '(']).strip_prefix(call);
                rest.is_some()
            })
        });
    }
    departures.retain(|departure| !departure.cases.is_empty());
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
        let fault = if let Subject::Fault(side, _) = parting.subject { Some(side) } else { None };
        Departure { side, at, fault, is_needed, notes: vec![note], cases: vec![conjuncts] }
    }

    /// A departure that is met if either is. A case that implies another is left out.
    fn merged_into(self, mut known: Departure<T>) -> Departure<T> {
        let implies = |case: &[Phrase], weaker: &[Phrase]| {
            weaker.iter().all(|conjunct| case.iter().any(|it| it.text == conjunct.text))
        };
        for case in self.cases {
            if !known.cases.iter().any(|weaker| implies(&case, weaker)) {
                known.cases.retain(|stronger| !implies(stronger, &case));
                known.cases.push(case);
            }
        }
        known.notes.extend(self.notes);
        known.is_needed |= self.is_needed;
        known
    }

    /// The condition, in the language of the source. What all its cases start with is said once.
    pub fn when(&self) -> String {
        let first = &self.cases[0];
        let is_common = |&index: &usize| {
            self.cases
                .iter()
                .all(|case| case.get(index).is_some_and(|it| it.text == first[index].text))
        };
        let common = (0..first.len()).take_while(is_common).count();
        let mut conjuncts = first[..common].to_vec();
        if self.cases.len() > 1 {
            let rests = self.cases.iter().map(|case| joined(&case[common..], "&&", Binding::And));
            conjuncts.push(joined(&rests.collect::<Vec<_>>(), "||", Binding::Or));
        }
        joined(&conjuncts, "&&", Binding::And).text.to_string()
    }
}

/// Several conditions with an operator between them, and brackets wherever a reader expects them.
fn joined(parts: &[Phrase], operator: &str, binding: Binding) -> Phrase {
    match parts {
        [] => Phrase::plain("1", Binding::Tight, None),
        [only] => only.clone(),
        _ => {
            let texts: Vec<_> = parts.iter().map(|it| it.at_least(Binding::Comparison)).collect();
            Phrase::plain(texts.join(&format!(" {operator} ")), binding, None)
        }
    }
}
