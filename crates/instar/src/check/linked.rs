//! The check of only what is linked into two built programs.

use std::collections::BTreeSet;

use instar_c::{Comparison, Difference, Place, Settings};
use instar_ir::{Both, Side};
use instar_native::{Assumption, Change, Program, Proof, Sources};

use super::c;
use super::checker::{Checker, conclude};
use super::judged::Progress;
use crate::report::{self, Item, Kind, Status};
use crate::{Config, Error, Report, Verdict, Versions};

/// Checks the sources of two programs, and hands the result to some work. Findings whose names
/// are `accepted` count as reviewed.
pub(crate) fn check_linked<T: Send>(
    (versions, config): (&Versions, &Config),
    programs: Both<&Program>,
    accepted: &BTreeSet<String>,
    progress: &(dyn Fn(Progress<'_>) + Sync),
    work: impl FnOnce(&Report, &Sources<'_>) -> T + Send,
) -> Result<(Report, T), Error> {
    // A narrower check would let changes into the process unseen.
    let config = &Config { entry: None, paths: Vec::new(), ..config.clone() };
    let is_linked =
        |file: &str| programs.old.is_built_from(file) || programs.new.is_built_from(file);
    let is_wanted = |difference: &Difference| {
        let has = |side: Side, place: &Place| {
            programs[side].is_built_from(&place.file)
                || place.exported && programs[side].has_undeclared(&place.identifier)
        };
        matches!(difference.kind.into(), Kind::Function | Kind::Data)
            && Side::BOTH
                .into_iter()
                .any(|side| places(difference)[side].is_some_and(|at| has(side, at)))
    };
    Checker::new(config.jobs)?.run(|| {
        // A program is built in one configuration.
        let (_, settings) = config.c_configurations()?.swap_remove(0);
        // The gate on state must see every user.
        let settings = Settings { reads_all_users: true, ..settings };
        let comparison = Comparison::open(&versions.old, &versions.new, &settings)?;
        let mut judged = c::judge(&comparison, config, &is_wanted, progress)?;
        judged.items.retain(|item| item.kind != Kind::File || is_linked(&item.file));
        let mut changes = Vec::new();
        for item in &mut judged.items {
            let is_it = |it: &&Difference| {
                Some(&it.fingerprint) == item.fingerprint.as_ref()
                    && *it.place().identifier == *item.name
                    && *it.place().file == *item.file
            };
            let Some(difference) = comparison.differences().iter().find(is_it) else { continue };
            if item.status == Status::Skipped && is_compiled(&comparison, programs, difference) {
                let reason = "it changed in code that the program has and the check's configuration does not; \
                              pass the -D and -I options of the build";
                item.rule(Verdict::Unproven, reason);
            }
            changes.extend(
                (item.status != Status::Skipped || item.verdict.is_some())
                    .then(|| change(difference, item)),
            );
        }
        let is_named = |item: &Item| accepted.contains("all") || accepted.contains(&item.name);
        let report = conclude(versions, config, judged, &|item| {
            is_named(item).then(|| "by --accept".into())
        });
        let [old, new] = versions.labels();
        let result =
            work(&report, &Sources { comparison: &comparison, names: Both { old, new }, changes });
        Ok((report, result))
    })
}

fn places(difference: &Difference) -> Both<Option<&Place>> {
    Both { old: difference.old.as_ref(), new: difference.new.as_ref() }
}

/// Whether a program has code from a line of a definition that the other version lacks.
fn is_compiled(comparison: &Comparison, programs: Both<&Program>, difference: &Difference) -> bool {
    let (places, file) = (places(difference), &difference.place().file);
    let texts = Both { old: instar_c::Side::Old, new: instar_c::Side::New }
        .map(|side| comparison.source(*side, file).unwrap_or_default());
    let lines = Both::from_fn(|side| {
        let is_within = |number: &u32| {
            places[side].is_none_or(|at| (at.first_line..=at.last_line).contains(number))
        };
        Vec::from_iter(
            texts[side].lines().map(str::trim).zip(1..).filter(|(_, number)| is_within(number)),
        )
    });
    [(Side::Old, Side::New), (Side::New, Side::Old)].into_iter().any(|(side, other)| {
        let compiled = programs[side].compiled_lines(file);
        let count =
            |side: Side, text: &str| lines[side].iter().filter(|(line, _)| *line == text).count();
        // A statement may start on a line before the one that was edited.
        let is_code =
            |number: u32| compiled.range(number.saturating_sub(1)..=number).next().is_some();
        lines[side]
            .iter()
            .any(|(text, number)| is_code(*number) && count(side, text) > count(other, text))
    })
}

fn change(difference: &Difference, item: &Item) -> Change {
    let assumption = |change: &report::Change| {
        let (subject, value) = change.subject.clone().unzip();
        Some(Assumption {
            class: change.class.name(),
            text: change.assumption.clone()?,
            subject,
            value: value.flatten(),
        })
    };
    Change {
        kind: difference.kind,
        status: if item.status == Status::Skipped {
            instar_c::Status::Changed
        } else {
            difference.status
        },
        name: difference.name.clone(),
        places: places(difference).map(|place| place.cloned()),
        proof: match item.verdict {
            None => Proof::Needless,
            Some(Verdict::Equivalent) => Proof::Equivalent,
            Some(Verdict::Compatible) => Proof::Compatible,
            Some(Verdict::Unproven) => Proof::Unproven,
            Some(Verdict::Incompatible) => Proof::Incompatible,
        },
        assumptions: item.changes.iter().filter_map(assumption).collect(),
        through: item.through.clone(),
    }
}
