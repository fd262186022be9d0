//! The differences of a function.

use std::collections::BTreeSet;

use instar_ir::{Both, Function, Location, Name, Side};
use instar_prove::lockstep::{Advice, Departure, Parting, Position};
use instar_prove::summary::same_signature;
use instar_prove::{Claim, Match};
use instar_refute::Route;

use super::advice::Advisor;
use super::align::{guess, is_rewritten};
use super::deeds::deeds;

/// A longer list has only the differences that a run can meet first.
const LONG_LIST: usize = 10;
/// How many ways to go on one difference tells of.
const MOST_WAYS: usize = 2;

/// A condition under which two versions may part, and what each does then.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    /// An expression of the source that is valid just before the statement at `at`.
    pub when: String,
    /// The version whose line and names it has.
    pub side: Side,
    /// The line.
    pub at: Location,
    /// What each version does then, to follow its name in a sentence.
    pub then: Both<String>,
    /// The version that crashes or hangs then, if that is the difference.
    pub fault: Option<Side>,
    /// The ways in which the versions come to part under it.
    pub(crate) routes: Vec<Route>,
}

/// What is said of one parting.
struct Note {
    then: Both<String>,
    route: Route,
}

/// A complete list. `entered` are the callees that may not answer for themselves.
pub(crate) fn of_function(claim: &Claim<'_>, entered: &BTreeSet<Name>) -> Option<Vec<Difference>> {
    let roots = claim.around().roots.map(|root| &**root);
    let guess = guess(roots);
    let advisor = Advisor { roots, unchanged: &guess.unchanged };
    let mut departures = claim.departures(entered, &guess.alignment, |scene, all, index| {
        let (visit, literals) = advisor.condition(scene, all, &all[index]).unzip();
        let (then, route) =
            (deeds(roots, &guess.alignment, &all[index]), route(roots, &all[index]));
        let note = Note { then, route };
        Advice { visit, literals: literals.unwrap_or_default(), note }
    })?;
    if departures.len() > LONG_LIST {
        departures.retain(|departure| departure.is_needed);
    }
    let mut differences: Vec<_> = departures.iter().map(Difference::from).collect();
    if breaks_calls(roots) || differences.is_empty() && !same_signature(roots.old, roots.new) {
        differences.insert(0, signature(roots));
    }
    Some(differences)
}

/// A match, if the versions have no difference at all.
pub(crate) fn rule_out(
    claim: &Claim<'_>,
    entered: &BTreeSet<Name>,
    thorough: bool,
) -> Option<Match> {
    if let Some(matched) = claim.as_identity(entered) {
        return Some(matched);
    }
    if is_rewritten(claim.around().roots.map(|root| &**root)) {
        return None;
    }
    claim.keep_step(entered, &guess(claim.around().roots.map(|root| &**root)).alignment, thorough)
}

impl From<&Departure<Note>> for Difference {
    fn from(departure: &Departure<Note>) -> Self {
        let then = Both::from_fn(|side| {
            let mut ways = Vec::new();
            for way in departure.notes.iter().map(|note| &*note.then[side]) {
                ways.extend(Some(way).filter(|way| !ways.contains(way)));
            }
            let rest = if ways.len() > MOST_WAYS { "; or the like" } else { "" };
            ways[..ways.len().min(MOST_WAYS)].join("; or ") + rest
        });
        let Departure { side, fault, .. } = *departure;
        let at = departure.at.clone();
        let from_here = |note: &Note| [&[(side, at.clone())], &note.route[..]].concat();
        let routes = departure.notes.iter().map(from_here).collect();
        Difference { when: departure.when(), side, at, then, fault, routes }
    }
}

/// The last line that each version passes on the way to a parting, and the one at which it stops.
fn route(roots: Both<&Function>, parting: &Parting) -> Route {
    let line = |side: Side, at: Position| (side, at.location(roots[side]).clone());
    let mut route = Vec::from(Side::BOTH.map(|side| line(side, parting.last_place(side))));
    if parting.subject.fault().is_none() {
        route.extend(Side::BOTH.map(|side| line(side, parting.stop(side).0)));
    }
    route
}

/// Whether code outside the program may call it with arguments that now mean something else.
fn breaks_calls(roots: Both<&Function>) -> bool {
    let Both { old, new } = roots.map(|root| &root.locals[..root.parameters]);
    let is_moved = old.iter().zip(new).any(|(old, new)| old.name != new.name || old.ty != new.ty);
    *roots.old.exported && is_moved && !same_signature(roots.old, roots.new)
}

fn signature(roots: Both<&Function>) -> Difference {
    let then = roots.map(|root| {
        let names: Vec<_> = root.locals[..root.parameters].iter().map(|it| &*it.name).collect();
        format!("takes ({})", names.join(", "))
    });
    let then = match then.old == then.new {
        true => Both { new: format!("{}, with other types", then.new), ..then },
        false => then,
    };
    let first = Position::ENTRY.words(roots.new).starts.as_ref();
    let at = first.map_or(&*roots.new.at, |sentence| &sentence.at).clone();
    Difference { when: "1".into(), side: Side::New, at, then, fault: None, routes: Vec::new() }
}
