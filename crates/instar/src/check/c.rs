//! Checking C: which differences go to the prover, and the verdicts on those that do not.

use std::collections::BTreeSet;

use instar_c::{Comparison, Difference, Note, Side};
use instar_ir::{Name, Program};
use instar_judge::{Finding, Options, Prover};
use instar_refute::Witness;
use rayon::prelude::*;

use super::context::Context;
use super::entries::{self, is_code};
use super::judged::{Judged, Progress, prove};
use super::{reproducer, settings};
use crate::guard::guarded;
use crate::report::{Item, Kind, Sources, Span, Status};
use crate::{Config, Error, Verdict};

/// Says which differences are to be judged.
pub(super) type Filter<'a> = &'a dyn Fn(&Difference) -> bool;

/// Judges one configuration.
pub(super) fn judge(
    comparison: &Comparison,
    config: &Config,
    wanted: Filter,
    progress: &(dyn Fn(Progress<'_>) + Sync),
) -> Result<Judged, Error> {
    let entries = entries::of(comparison, config)?;
    let differences = if config.entry.is_some() { &entries } else { comparison.differences() };
    let is_left_out = |file: &str| config.product_only && instar_c::is_test_or_example(file);
    let is_wanted =
        |it: &&Difference| wanted(it) && (config.entry.is_some() || !is_left_out(&it.place().file));
    let differences: Vec<_> = differences.iter().filter(is_wanted).collect();
    progress(Progress::Read(differences.len()));

    let judge = Judge::new(comparison, config);
    let judge_one = |difference: &Difference| {
        progress(Progress::Judging(&difference.place().identifier));
        let judged = judge.item(difference);
        progress(Progress::Judged);
        judged
    };
    // Proofs differ in cost by orders of magnitude, so each is a task of its own.
    let (mut items, witnesses): (Vec<_>, Vec<_>) =
        differences.into_par_iter().with_max_len(1).map(judge_one).unzip();
    settings::refuse_conflicts(&mut items);
    if let Some(folder) = &config.reproducer {
        reproducer::write_all(folder, comparison, items.iter_mut().zip(&witnesses))?;
    }

    let mut notes = scope_notes(config);
    for note in comparison.notes() {
        match note {
            Note::Configuration(sentence) => notes.push(sentence.clone()),
            Note::Unreadable { file, .. } if is_left_out(file) => {}
            Note::Unreadable { side, file, line, reason } => {
                add_unreadable(&mut items, *side, file, *line, reason);
            }
        }
    }
    let sources = sources(comparison, &items);
    Ok(Judged { items, notes, sources })
}

struct Judge<'a> {
    config: &'a Config,
    prover: Prover<'a>,
    context: Context<'a>,
}

impl<'a> Judge<'a> {
    fn new(comparison: &'a Comparison, config: &'a Config) -> Self {
        let [old, new] = programs(comparison);
        let release = comparison.release().map(Into::into);
        let prover = Prover::new(old, new, Options { release, ..config.prover_options() });
        Judge { config, prover, context: Context::new(comparison) }
    }

    fn item(&self, difference: &Difference) -> (Item, Option<Witness>) {
        let [old, new] = [&difference.old, &difference.new].map(|at| at.as_ref().map(Span::from));
        let mut item = Item::new(difference.kind.into(), difference.status.into(), old, new);
        item.fingerprint = Some(difference.fingerprint.clone());
        let witness = self.decide(&mut item, difference);
        difference.warning.iter().for_each(|warning| item.warn(warning));
        item.breaks = difference.clients.filter(|_| item.needs_review()).map(Into::into);
        if item.verdict.is_some() && is_code(difference) {
            // This only helps a reader, so a failure here must not cost the verdict.
            guarded(|| self.add_context(&mut item, difference)).unwrap_or_default();
        }
        (item, witness)
    }

    fn decide(&self, item: &mut Item, difference: &Difference) -> Option<Witness> {
        match (&difference.problem, item.status) {
            (Some(loss), _) if difference.breaks_clients => {
                item.rule(Verdict::Incompatible, &**loss)
            }
            (Some(problem), _) => item.rule(Verdict::Unproven, &**problem),
            (None, Status::Removed) if difference.breaks_clients => item.rule(
                Verdict::Incompatible,
                "it is public and gone, so a client that uses it no longer links",
            ),
            (None, Status::Skipped) if self.config.strict => item.rule(
                Verdict::Unproven,
                "it changed in code that this configuration does not compile",
            ),
            (None, Status::Added | Status::Removed | Status::Skipped) => {}
            (None, Status::Changed | Status::Affected) => {
                let ask = match (&self.config.entry, item.kind) {
                    (Some(_), _) => Prover::entry,
                    (None, Kind::Data) => Prover::data,
                    (None, _) => Prover::function,
                };
                let ask = |name: &Name| ask(&self.prover, name);
                return prove(item, || with_copies(difference, ask))?.witness;
            }
        }
        None
    }

    fn add_context(&self, item: &mut Item, difference: &Difference) {
        self.context.add_texts(item, difference);
        if self.config.entry.is_none() {
            self.context.add_causes(item, difference);
            if item.needs_review() {
                self.context.add_users(item, difference);
            }
        }
    }
}

/// A proof that rests on the users of one copy of a definition must be made for every copy.
fn with_copies(difference: &Difference, ask: impl Fn(&Name) -> Finding) -> Finding {
    let mut all = ask(&difference.name);
    let rests_on_users = !all.through.is_empty() || Kind::from(difference.kind) == Kind::Data;
    for copy in difference.copies.iter().filter(|_| rests_on_users) {
        if !Verdict::from(all.verdict).is_proved() {
            break;
        }
        let mut one = ask(copy);
        if !Verdict::from(one.verdict).is_proved() {
            return one;
        }
        one.changes.retain(|change| !all.changes.contains(change));
        all.verdict = all.verdict.max(one.verdict);
        all.changes.extend(one.changes);
        all.through.extend(one.through);
        all.reason = (!all.through.is_empty())
            .then(|| "judged as part of its only callers in each file".into());
    }
    all
}

fn programs(comparison: &Comparison) -> [&dyn Program; 2] {
    [Side::Old, Side::New].map(|side| comparison.program(side))
}

/// Lists a file that could not be read as one unproven item, however many faults it has.
fn add_unreadable(items: &mut Vec<Item>, side: Side, file: &str, line: Option<u32>, reason: &str) {
    if items.iter().any(|item| item.kind == Kind::File && item.file == file) {
        return;
    }
    let at = line.unwrap_or(1);
    let span = Some(Span { name: file.into(), file: file.into(), line: at, last_line: at });
    let (version, mut item) = match side {
        Side::Old => ("old", Item::new(Kind::File, Status::Changed, span, None)),
        Side::New => ("new", Item::new(Kind::File, Status::Changed, None, span)),
    };
    let place = line.map(|_| item.place());
    *(if side == Side::Old { &mut item.parting.old } else { &mut item.parting.new }) = place;
    item.rule(Verdict::Unproven, format!("the {version} version could not be read: {reason}"));
    items.push(item);
}

/// Says what the user left out, so that a narrow check is never taken for a whole one.
fn scope_notes(config: &Config) -> Vec<String> {
    let listed = |start: &str, paths: &[String]| {
        (!paths.is_empty()).then(|| format!("{start} {}", paths.join(", ")))
    };
    let entry = match config.entries()[..] {
        [] => None,
        [name] => Some(format!("only what is visible through {name} was judged")),
        _ => Some("only what is visible through the named functions was judged".into()),
    };
    let paths = listed("changes were looked for only in", &config.paths);
    let product = config.product_only.then(|| "left out: tests, examples and fuzzers".into());
    [entry, paths, listed("left out:", &config.exclude), product].into_iter().flatten().collect()
}

fn sources(comparison: &Comparison, items: &[Item]) -> Sources {
    let mut files = BTreeSet::new();
    for item in items {
        for side in [Side::Old, Side::New] {
            files.extend(item.span(side).map(|span| &*span.file));
            files.extend(item.parting.on(side).map(|place| &*place.file));
        }
    }
    files.extend(comparison.changed_files().filter(|_| !items.is_empty()));
    let read = |side, file: &str| Some(((side, file.into()), comparison.source(side, file)?));
    files
        .into_iter()
        .flat_map(|file| [read(Side::Old, file), read(Side::New, file)])
        .flatten()
        .collect()
}
