//! Counterexamples: found by running both versions, shrunk, and replayed.
//!
//! A *trial* plays one *script* (arguments, memory, answers of outside code) to both versions.
//! `explore` or `pursuit` proposes scripts, `stage` runs a version, `compare` looks for a sure difference,
//! `trial` confirms it, `shrink` simplifies it, and `dialogue` or `invocation` puts it in words.
//! All chance comes from a fixed seed, so a question always gets the same answer.

mod arguments;
mod borrowed;
mod cell;
mod compare;
mod coverage;
mod dialogue;
mod dice;
mod event;
mod evidence;
mod explore;
mod hint;
mod history;
mod invocation;
mod labels;
mod leftovers;
mod merit;
mod mutate;
mod notes;
mod outside;
mod private;
mod pursuit;
mod question;
mod recipe;
mod relevance;
mod reply;
mod reproducer;
mod request;
mod run;
mod script;
mod setting;
mod shape;
mod shrink;
mod stage;
mod track;
mod trial;
mod words;

use instar_ir::run::Stop;
use instar_ir::{Language, Location};

use compare::Outcome;
use dice::Style;
pub use evidence::{
    Aspect, Binding, Datum, Dialogue, Ending, Evidence, Invocation, Trace, Transfer, Witness,
};
use explore::{Found, LONG_RUN, explore};
pub use hint::{Hint, Place};
pub use question::{Aim, Question, Route};
pub use recipe::Unreproducible;
pub use reproducer::{Build, reproducer};
use trial::{Court, convene};

/// Searches with boundary values, constants from the source and coverage.
pub fn search(question: &Question<'_>) -> Option<Witness> {
    convene(question, None, |court| {
        let found = explore(court, false, &|_, outcome, steps| {
            matches!(outcome, Outcome::Different(_)) && court.confirm(steps).is_some()
        })?;
        present(court, found)
    })
}

/// Searches along the routes of an aim for a witness that shows the change better than a `known` one.
pub fn pursue(question: &Question<'_>, aim: Aim<'_>, known: Option<&Witness>) -> Option<Witness> {
    let flaws = known.map_or(usize::MAX, |witness| witness.merit.flaws(aim.calls));
    let search = |court: &Court<'_>| present(court, pursuit::pursue(court, aim, flaws)?);
    (flaws > 0).then(|| convene(question, Some(aim), search))?
}

/// Tries a few runs that follow a hint.
pub fn follow(question: &Question<'_>, hint: &Hint) -> Option<Witness> {
    let steps = question.share_of(LONG_RUN);
    convene(question, None, |court| {
        let styles = [Style::Plain].into_iter().chain(Style::ROTATION).zip(0..);
        let mut styles = styles.take_while(|_| court.spent() < 2 * steps);
        styles.find_map(|(style, more_inputs)| {
            let wishes = hint.wishes(&mut court.setting.script(), more_inputs);
            court.begin(wishes, style);
            court.confirm(steps)?;
            let cells = court.setting.script().cells.clone();
            present(court, Found { cells, steps })
        })
    })
}

/// Whether some run of W's `assumed` versions meets all assumptions and passes an `Assume` on each
/// of these lines of the new version.
pub fn can_pass(question: &Question<'_>, lines: &[Location]) -> bool {
    let passes = |runs: &[run::Run<'_>; 2], _: &Outcome, _| {
        runs.iter().all(|run| !matches!(run.stop, Some(Stop::Excluded | Stop::OutOfSteps)))
            && lines.iter().all(|line| runs[1].notes().assumptions.contains(line))
    };
    convene(question, None, |court| explore(court, true, &passes)).is_some()
}

/// Shrinks a witness, replays it once more, and puts it in words.
fn present(court: &Court<'_>, found: Found) -> Option<Witness> {
    let Found { cells, steps } = shrink::shrink(court, found);
    let idle = relevance::idle_cells(court, &cells, steps);
    court.begin(cell::wishes(&cells), Style::Plain);
    let confirmed = court.confirm(steps)?;
    let trial::Replay { runs, difference } = &confirmed.assumed;
    let [old_at, new_at] = [0, 1].map(|side| difference.sides[side].location(&runs[side]));
    let evidence = match court.setting.language {
        Language::W => Evidence::Dialogue(dialogue::describe(court.setting, &confirmed)),
        Language::C => {
            Evidence::Invocation(invocation::describe(court.setting, &confirmed, &idle).into())
        }
    };
    Some(Witness { old_at, new_at, evidence, merit: merit::Merit::of(court.setting, runs) })
}
