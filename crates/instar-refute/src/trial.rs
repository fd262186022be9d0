//! A trial: one script, played to every pair of versions that must differ for it to be a witness.

use std::cell::Cell as Counter;
use std::collections::BTreeSet;

use instar_ir::run::{Image, Stop};
use instar_ir::{Language, Named, NamedKind, Packing};

use super::borrowed::Borrowed;
use super::cell::{Choice, Key};
use super::compare::{Difference, Outcome, compare};
use super::dice::Style;
use super::merit::Merit;
use super::notes::Notes;
use super::question::{Aim, Question};
use super::run::Run;
use super::setting::{Setting, comparable};

/// Two runs that differ, with notes.
pub(super) struct Replay<'a> {
    pub(super) runs: [Run<'a>; 2],
    pub(super) difference: Difference,
}

/// A trial that has passed every test.
pub(super) struct Confirmed<'a> {
    pub(super) assumed: Replay<'a>,
    /// None if the versions lay a record out differently, so that no bytes mean the same to both.
    pub(super) written: Option<Replay<'a>>,
}

/// Runs trials and counts their cost.
pub(super) struct Court<'a> {
    pub(super) setting: &'a Setting<'a>,
    written: &'a [Image<'a>; 2],
    /// Each assumed version with the other's callees.
    borrowed: &'a [Image<'a>; 2],
    spent: Counter<u64>,
}

/// Sets up a court for a question, unless its versions cannot be called alike.
pub(super) fn convene<T>(
    question: &Question<'_>,
    aim: Option<Aim<'_>>,
    work: impl FnOnce(&Court<'_>) -> Option<T>,
) -> Option<T> {
    let setting = Setting::new(question, aim)?;
    let written = question.written.map(Image::new);
    for image in &written {
        image.function(question.function).filter(|f| comparable(f, &setting.functions[0]))?;
    }
    let [old, new] = question.assumed;
    let borrowed =
        [(old, new), (new, old)].map(|(own, lender)| Borrowed::new(question.function, own, lender));
    let borrowed = borrowed.each_ref().map(|program| Image::new(program));
    work(&Court {
        setting: &setting,
        written: &written,
        borrowed: &borrowed,
        spent: Counter::new(0),
    })
}

impl<'a> Court<'a> {
    /// The steps that all runs so far have cost.
    pub(super) fn spent(&self) -> u64 {
        self.spent.get()
    }

    /// Starts a trial that follows these wishes and draws all else in this style.
    pub(super) fn begin(&self, wishes: impl IntoIterator<Item = (Key, Choice)>, style: Style) {
        let mut script = self.setting.script();
        script.begin(wishes);
        script.dice.style = style;
    }

    fn play(&self, images: [&'a Image<'a>; 2], steps: u64, noted: bool) -> ([Run<'a>; 2], Outcome) {
        let old = Run::new(self.setting, images[0], steps, noted);
        // An aimed search learns from how far the new version comes, even so.
        let is_idle = old.stop == Some(Stop::Excluded) && self.setting.aim.is_none();
        self.judge([old, Run::new(self.setting, images[1], if is_idle { 0 } else { steps }, noted)])
    }

    fn judge(&self, mut runs: [Run<'a>; 2]) -> ([Run<'a>; 2], Outcome) {
        let cells = self.setting.script().cells.len() as u64;
        self.spent.set(self.spent() + runs[0].cost() + runs[1].cost() + 8 * cells);
        let outcome = compare(self.setting, &mut runs);
        (runs, outcome)
    }

    /// Runs the assumed versions for at most `steps` steps each.
    pub(super) fn attempt(&self, steps: u64, noted: bool) -> ([Run<'a>; 2], Outcome) {
        self.play(self.setting.assumed.each_ref(), steps, noted)
    }

    /// Like [`Court::attempt`], but the new version gets no steps unless the old one's run `matters`.
    pub(super) fn attempt_if(
        &self,
        steps: u64,
        matters: impl FnOnce(&Run<'_>) -> bool,
    ) -> ([Run<'a>; 2], Outcome) {
        let run =
            |side: usize, steps| Run::new(self.setting, &self.setting.assumed[side], steps, false);
        let old = run(0, steps);
        let new = run(1, if matters(&old) { steps } else { 0 });
        self.judge([old, new])
    }

    /// Replays the present trial, and gives the evidence if it is a witness.
    pub(super) fn confirm(&self, steps: u64) -> Option<Confirmed<'a>> {
        let (runs, Outcome::Different(difference)) = self.attempt(steps, true) else { return None };
        let assumed = Replay { runs, difference };
        // The other versions may do more, such as logging.
        let steps = steps.saturating_mul(2);
        if self.uses_lone_field(&assumed.runs) || !self.is_own(steps) {
            return None;
        }
        let (runs, outcome) = self.play(self.written.each_ref(), steps, true);
        let shifted =
            (0..2).any(|side| moves_fields(assumed.runs[side].notes(), runs[side].notes()));
        let written = match outcome {
            _ if self.misplaces_bits(&assumed.runs, shifted) => return None,
            _ if shifted && resizes_fields(&assumed.runs) => return None,
            _ if shifted => None,
            Outcome::Different(difference) => Some(Replay { runs, difference }),
            _ => return None,
        };
        Some(Confirmed { assumed, written })
    }

    /// How much the present trial has that distracts from the change.
    pub(super) fn flaws(&self, confirmed: &Confirmed<'_>) -> usize {
        let calls = self.setting.aim.map_or(&[][..], |aim| aim.calls);
        Merit::of(self.setting, &confirmed.assumed.runs).flaws(calls)
    }

    /// Whether the difference remains when both versions call the same callees.
    fn is_own(&self, steps: u64) -> bool {
        if !self.setting.question.modular || self.setting.language == Language::W {
            return true;
        }
        let ([old, new], [old_on_new, new_on_old]) = (&self.setting.assumed, self.borrowed);
        let mut shown = false;
        for images in [[old_on_new, new], [old, new_on_old]] {
            match self.play(images, steps, false).1 {
                Outcome::Same => return false,
                Outcome::Different(_) => shown = true,
                Outcome::Unknown => {}
            }
        }
        shown
    }

    /// Whether a run uses a bit-field that the old version could not be made to follow, so that it
    /// takes in bits of its neighbours.
    fn misplaces_bits(&self, runs: &[Run<'_>; 2], shifted: bool) -> bool {
        let Question { function, written, .. } = self.setting.question;
        runs[0].notes().offsets.keys().any(|field| {
            let [old, new] = written.map(|program| Packing::of(program, function, field));
            let is_followed = old == new || old.zip(new).is_some_and(|(old, new)| old.is_like(new));
            !is_followed
                && (shifted || old.map_or(0, Packing::first) != new.map_or(0, Packing::first))
        })
    }

    /// Whether a run uses a field of the caller's that the other version lacks. What such a field
    /// holds at the start is tied to the others in an unknown way, and no old client looks at it.
    fn uses_lone_field(&self, runs: &[Run<'_>; 2]) -> bool {
        let Question { function, written, .. } = self.setting.question;
        let is_lone = |field: &Named| {
            let [old, new] = written.map(|p| p.constant(function, NamedKind::Field, &field.name));
            old.is_some() != new.is_some()
        };
        let [old, new] = runs.each_ref().map(|run| {
            let lone = run.notes().selections.iter().filter(|(_, field)| is_lone(field));
            lone.map(|(record, field)| (*record, field.value)).collect::<BTreeSet<_>>()
        });
        // Where each has such a field at one place, the field or its record was only renamed.
        let renamed: BTreeSet<Key> = old.intersection(&new).map(|(record, _)| *record).collect();
        old.union(&new).any(|(record, _)| !renamed.contains(record))
    }
}

/// Whether the runs give a field different sizes, so that one takes in bytes of its neighbour.
fn resizes_fields(runs: &[Run<'_>; 2]) -> bool {
    let [old, new] = runs.each_ref().map(Run::notes);
    let mut used = old.widths.iter().filter(|(field, _)| old.offsets.contains_key(*field));
    used.any(|(field, was)| new.widths.get(field).is_some_and(|width| width != was))
}

fn moves_fields(assumed: &Notes, written: &Notes) -> bool {
    written
        .offsets
        .iter()
        .any(|(field, at)| assumed.offsets.get(field).is_some_and(|was| was != at))
}
