//! Checking C in several configurations, for one report.
//!
//! Those that the user names are checked whole. Each may call for more: one for each further command
//! that its database has for a changed file, or one for each set of changed branches that are off.

use std::collections::BTreeSet;

use instar_c::{Cache, Comparison, Lines, Settings, Side, Variant};

use super::judged::{Judged, Progress};
use super::merge::Merger;
use super::{c, entries};
use crate::report::{Item, Status};
use crate::{Config, Error, Versions};

/// What the configuration is called that nobody has named.
const DEFAULT: &str = "default";

pub(super) fn judge(
    versions: &Versions,
    config: &Config,
    cache: &Cache,
    progress: &(dyn Fn(Progress<'_>) + Sync),
) -> Result<Judged, Error> {
    let mut check = Check { versions, config, cache, progress, merger: Merger::default() };
    let named = config.c_configurations()?;
    named.iter().try_for_each(|(name, settings)| check.configuration(name.as_deref(), settings))?;
    Ok(check.merger.finish())
}

struct Check<'a> {
    versions: &'a Versions,
    config: &'a Config,
    cache: &'a Cache,
    progress: &'a (dyn Fn(Progress<'_>) + Sync),
    merger: Merger,
}

impl Check<'_> {
    fn open(&self, settings: &Settings) -> Result<Comparison, Error> {
        Ok(Comparison::open_with(&self.versions.old, &self.versions.new, settings, self.cache)?)
    }

    /// Judges the differences that are `wanted`. Each configuration's reproducers have a folder.
    fn judge(&self, comparison: &Comparison, wanted: c::Filter) -> Result<Judged, Error> {
        let number = self.merger.count() + 1;
        let own = |folder: &std::path::PathBuf| match number {
            1 => folder.clone(),
            _ => folder.join(format!("configuration-{number}")),
        };
        let config =
            Config { reproducer: self.config.reproducer.as_ref().map(own), ..self.config.clone() };
        c::judge(comparison, &config, wanted, self.progress)
    }

    fn configuration(&mut self, name: Option<&str>, settings: &Settings) -> Result<(), Error> {
        let within = |inner: &str| name.map_or(inner.into(), |outer| format!("{outer}, {inner}"));
        let comparison = self.open(settings)?;
        let (first, entries) = comparison.entries(settings);
        let own = if entries.is_empty() { name.unwrap_or(DEFAULT).into() } else { within(&first) };
        let whole = self.merger.add(own, self.judge(&comparison, &|_| true)?);
        for entry in entries {
            let judged = self.judge(&self.open(&entry.settings)?, &|_| true)?;
            self.merger.add(within(&entry.name), judged);
        }
        if self.config.no_off_branches {
            return Ok(());
        }
        let branches = comparison.branches(settings);
        let mut unchecked = branches.beyond;
        for variant in branches.variants {
            let judged = self.branch(&comparison, &variant)?;
            let is_judged = |at: &Lines| judged.items.iter().any(|item| meets(item, at));
            unchecked.extend(variant.reaches.into_iter().filter(|at| !is_judged(at)));
            self.merger.add_branch(within(&variant.name), judged);
        }
        self.merger.keep_skipped(whole, |item| unchecked.iter().any(|at| meets(item, at)));
        Ok(())
    }

    /// What shows under options that turn a branch on, as far as this machine can compile it.
    fn branch(&self, base: &Comparison, variant: &Variant) -> Result<Judged, Error> {
        let comparison = self.open(&variant.settings)?;
        if comparison.lacks_more_than(base) || entries::of(&comparison, self.config).is_err() {
            return Ok(Judged::default());
        }
        let compiled =
            base.differences().iter().filter(|it| Status::from(it.status) != Status::Skipped);
        let known: BTreeSet<_> = compiled.map(|it| (&it.name, &it.fingerprint)).collect();
        let mut judged = self.judge(&comparison, &|difference| {
            let is_open = matches!(difference.status.into(), Status::Changed | Status::Affected);
            (is_open && difference.problem.is_none() || difference.breaks_clients)
                && !known.contains(&(&difference.name, &difference.fingerprint))
        })?;
        judged.items.retain(|item| item.fingerprint.is_some());
        judged.notes = Vec::from_iter(fold_new_option(base, variant, &mut judged.items));
        Ok(judged)
    }
}

/// No build of the old version had an option that only the new one knows. So where the edits that
/// make it are open, what else it changes goes from the items to a note.
fn fold_new_option(base: &Comparison, variant: &Variant, items: &mut Vec<Item>) -> Option<String> {
    let is_open = |item: &Item, status| item.status == status && item.needs_review();
    let has_open = |status| items.iter().any(|item| is_open(item, status));
    if !has_open(Status::Changed) || !has_open(Status::Affected) {
        return None;
    }
    let option = variant.defines.iter().find(|name| !base.has_name(Side::Old, name))?;
    let folded = items.extract_if(.., |item| is_open(item, Status::Affected));
    let names = Vec::from_iter(folded.map(|item| item.name)).join(", ");
    Some(format!("{option} is a new option, with which these are not proved either: {names}"))
}

fn meets(item: &Item, at: &Lines) -> bool {
    let span = if at.side == Side::Old { &item.old } else { &item.new };
    span.as_ref().is_some_and(|span| at.meet(&span.file, span.line, span.last_line))
}
