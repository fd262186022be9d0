//! Whether two runs differ. The answer is "yes" only for what an observer would surely see.

use instar_ir::libc::{self, Fact, Gives, Kin};
use instar_ir::run::Stop;
use instar_ir::{Language, Location};

use super::cell::{Key, RETURNED};
use super::event::{Deed, Event, Visit};
use super::evidence::Aspect;
use super::leftovers::{self, Leftover};
use super::run::Run;
use super::setting::Setting;
use super::shape::Shape;

/// A run of C that is cut after this many further events is taken to be an endless service loop,
/// whose start is all that anyone ever sees.
pub(super) const ENDLESS: usize = 32;

pub(super) enum Outcome {
    Same,
    /// The runs prove nothing.
    Unknown,
    Different(Difference),
}

/// The first thing that two runs do differently.
#[derive(Clone, Debug)]
pub(super) struct Difference {
    pub(super) aspect: Aspect,
    pub(super) sides: [Moment; 2],
}

/// What one run does there.
#[derive(Clone, Debug)]
pub(super) enum Moment {
    /// The event at this position.
    Event(usize),
    /// It ends.
    End,
    /// It leaves something in memory.
    Leaves(Leftover),
}

impl Moment {
    pub(super) fn location(&self, run: &Run<'_>) -> Option<Location> {
        match self {
            Moment::Event(position) => run.stage().events[*position].at.clone(),
            Moment::Leaves(Leftover { at: at @ Some(_), .. }) => at.clone(),
            _ => run.ended_at(),
        }
    }
}

/// How two events compare.
enum Match {
    Alike,
    Unlike,
    /// They differ, but may have one effect.
    Doubtful,
}

pub(super) fn compare(setting: &Setting<'_>, runs: &mut [Run<'_>; 2]) -> Outcome {
    if !admissible(setting, runs) {
        return Outcome::Unknown;
    }
    let events = runs.each_ref().map(|run| &run.stage().events[..]);
    let (positions, found) = walk(setting, events);
    let next = [0, 1].map(|side| events[side].get(positions[side]));
    let differ = match (found, next) {
        (Match::Doubtful, _) => return Outcome::Unknown,
        (_, [Some(_), _] | [_, Some(_)]) if may_be_needless(next, runs) => return Outcome::Unknown,
        (Match::Unlike, _) if may_commute(setting, events, positions) => return Outcome::Unknown,
        (Match::Unlike, _) => true,
        (Match::Alike, [None, None]) if runs.iter().any(Run::is_cut) => return Outcome::Unknown,
        (Match::Alike, [None, None]) => endings_differ(setting.language, runs),
        (Match::Alike, [old, _]) => {
            let both_crash = setting.language == Language::C && runs.iter().all(crashed);
            if runs[usize::from(old.is_some())].is_cut() || both_crash {
                return Outcome::Unknown;
            }
            true
        }
    };
    if !differ {
        let Some(sides) = leftovers::first_unlike(setting, runs) else { return Outcome::Same };
        let aspect = if sides[0].key.source == RETURNED { Aspect::Result } else { Aspect::Store };
        return Outcome::Different(Difference { aspect, sides: sides.map(Moment::Leaves) });
    }
    // An assumption may yet fail in the part of a run that was cut off. That matters until no proof
    // is left to try, which is when a search is aimed.
    let seen_enough = |side: usize| match runs[side].stop {
        Some(Stop::OutOfSteps | Stop::UNMODELLED) if setting.aim.is_some() => true,
        Some(Stop::OutOfSteps) => events[side].len() >= positions[side] + ENDLESS,
        Some(Stop::Undetermined(_)) => false,
        _ => true,
    };
    if setting.language == Language::C && !(seen_enough(0) && seen_enough(1)) {
        return Outcome::Unknown;
    }
    let sides =
        [0, 1].map(|side| next[side].map_or(Moment::End, |_| Moment::Event(positions[side])));
    Outcome::Different(Difference { aspect: aspect(next), sides })
}

/// Whether one run sets something that the other, which does not, has asked about: it may have
/// learnt that there is nothing to do.
fn may_be_needless(next: [Option<&Event>; 2], runs: &[Run<'_>; 2]) -> bool {
    let kins = next.map(|event| call_of(event?)?.kin());
    let has_asked = |side: usize, kin| {
        let mut only_its = runs[side].stage().queries.difference(&runs[1 - side].stage().queries);
        only_its.any(|name| libc::row(name).is_some_and(|row| row.has(Fact::Reflects(kin))))
    };
    kins[0] != kins[1] && (0..2).any(|side| kins[side].is_some_and(|kin| has_asked(1 - side, kin)))
}

/// Whether both runs go on to set the same things of the process, each apart from the others, in
/// another order.
fn may_commute(setting: &Setting<'_>, events: [&[Event]; 2], positions: [usize; 2]) -> bool {
    let sets =
        |call: &&Visit| matches!(call.kin(), Some(Kin::Handler | Kin::Environment | Kin::Limit));
    let [old, new] = [0, 1].map(|side| {
        Vec::from_iter(
            events[side][positions[side]..].iter().map_while(|it| call_of(it).filter(sets)),
        )
    });
    let has_first = |calls: &[&Visit], others: &[&Visit]| {
        let is_alike = |a, b| matches!(match_calls(setting, a, b), Match::Alike);
        others.first().is_some_and(|first| calls.iter().any(|call| is_alike(call, first)))
    };
    has_first(&old, &new) && has_first(&new, &old)
}

fn call_of(event: &Event) -> Option<&Visit> {
    if let Deed::Call(call) = &event.deed { Some(call) } else { None }
}

/// Whether both runs meet the assumptions, from a state that can arise, with answers that agree.
fn admissible(setting: &Setting<'_>, [old, new]: &[Run<'_>; 2]) -> bool {
    let excluded = [old, new].iter().any(|run| run.stop == Some(Stop::Excluded))
        || setting.question.excludes_crashes && matches!(old.stop, Some(Stop::Crash(_)));
    let used_before = setting.script().settled(Key::USED_BEFORE).and_then(|cell| cell.integer());
    let unrelated = used_before == Some(1) && (old.stage().uses_lone || new.stage().uses_lone);
    // Two functions may answer one question, but the script answers them independently.
    let (asked, also_asked) = (&old.stage().queries, &new.stage().queries);
    let replaced = !asked.is_subset(also_asked) && !also_asked.is_subset(asked);
    // No check announces a misuse, so no assumption could have ruled out that of the old version.
    !(excluded || unrelated || replaced || old.stop == Some(Stop::Misuse))
}

/// Follows two lists of events to where they part or one ends. Printed bytes are compared as a
/// stream, however they were divided among calls.
fn walk(setting: &Setting<'_>, events: [&[Event]; 2]) -> ([usize; 2], Match) {
    let (mut positions, mut printed) = ([0, 0], [0, 0]);
    while let (Some(old), Some(new)) = (events[0].get(positions[0]), events[1].get(positions[1])) {
        let found = match (&old.deed, &new.deed) {
            (Deed::Print { stream: a, bytes: old }, Deed::Print { stream: b, bytes: new }) => {
                let rests = [&old[printed[0]..], &new[printed[1]..]];
                let common = rests[0].len().min(rests[1].len());
                if setting.differ(a, b) || rests[0][..common] != rests[1][..common] {
                    return (positions, Match::Unlike);
                }
                for side in 0..2 {
                    let finished = rests[side].len() == common;
                    positions[side] += usize::from(finished);
                    printed[side] = if finished { 0 } else { printed[side] + common };
                }
                continue;
            }
            (old, new) => match_deeds(setting, old, new),
        };
        if !matches!(found, Match::Alike) {
            return (positions, found);
        }
        positions = positions.map(|position| position + 1);
    }
    (positions, Match::Alike)
}

fn match_deeds(setting: &Setting<'_>, old: &Deed, new: &Deed) -> Match {
    let unlike = |differ| if differ { Match::Unlike } else { Match::Alike };
    match (old, new) {
        (Deed::Output { read: a, value: x }, Deed::Output { read: b, value: y }) => {
            unlike((a, x) != (b, y))
        }
        (Deed::Return { value: Some(old), .. }, Deed::Return { value: Some(new), .. }) => {
            unlike(setting.differ(old, new))
        }
        (Deed::Return { .. }, Deed::Return { .. }) => Match::Alike,
        (Deed::Call(old), Deed::Call(new)) => match_calls(setting, old, new),
        (Deed::Call(call), Deed::Print { .. }) | (Deed::Print { .. }, Deed::Call(call))
            if call.kin() == Some(Kin::Output) =>
        {
            Match::Doubtful
        }
        _ => Match::Unlike,
    }
}

fn match_calls(setting: &Setting<'_>, old: &Visit, new: &Visit) -> Match {
    if old.callee != new.callee {
        let related = old.kin().is_some() && old.kin() == new.kin();
        // A function that only one version defines may have moved into or out of the program.
        let moved = [old, new].iter().any(|call| !setting.has_in_both(&call.callee));
        return if related || moved { Match::Doubtful } else { Match::Unlike };
    }
    let mut pairs = old.meanings.iter().zip(&new.meanings);
    match pairs.find(|(old, new)| setting.differ(old, new)) {
        // The rest may follow in another call, or be the unused end of an address.
        Some((Shape::Text(a), Shape::Text(b)))
            if matches!(old.kin(), Some(Kin::Output | Kin::Address))
                && (a.starts_with(b) || b.starts_with(a)) =>
        {
            Match::Doubtful
        }
        // Two formats may read the same text.
        Some(_) if old.row.is_some_and(|row| row.gives == Gives::Converted) => Match::Doubtful,
        Some(_) => Match::Unlike,
        None if old.written != new.written => Match::Doubtful,
        None => Match::Alike,
    }
}

fn crashed(run: &Run<'_>) -> bool {
    matches!(run.stop, Some(Stop::Crash(_) | Stop::Misuse | Stop::Abort))
}

/// In W all ways of not ending are alike. In C an exit is told from them and by its status.
fn endings_differ(language: Language, runs: &[Run<'_>; 2]) -> bool {
    let [old, new] = runs.each_ref().map(|run| match (&run.stop, language) {
        (None, _) => Some(None),
        (Some(Stop::Exit(status)), Language::C) => Some(Some(*status)),
        _ => None,
    });
    old != new
}

fn aspect(events: [Option<&Event>; 2]) -> Aspect {
    match events.map(|event| event.map(|event| &event.deed)) {
        [Some(Deed::Return { .. }), Some(Deed::Return { .. })] => Aspect::Result,
        [None, _] | [_, None] => Aspect::Ending,
        [Some(Deed::Call(_)), _] | [_, Some(Deed::Call(_))] => Aspect::Call,
        _ => Aspect::Output,
    }
}
