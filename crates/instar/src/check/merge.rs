//! One list of items from those of several configurations.
//!
//! A definition gets its worst verdict, with the configurations that gave it. A proof keeps the
//! assumptions of all of them, and an acceptance must cover every one that has a finding.

use std::collections::BTreeMap;

use super::judged::{Judged, fingerprint};
use crate::report::{Item, Status};

/// The results of each configuration so far.
#[derive(Default)]
pub(super) struct Merger {
    runs: Vec<Run>,
    rest: Judged,
}

struct Run {
    name: String,
    items: Vec<Item>,
    /// Whether it only turns on branches that are off in another.
    is_branch: bool,
    /// For each item, whether it is a skipped one that no other run's verdict makes up for.
    stays: Vec<bool>,
}

impl Merger {
    pub(super) fn count(&self) -> usize {
        self.runs.len()
    }

    /// Adds a configuration, and returns its number.
    pub(super) fn add(&mut self, name: String, judged: Judged) -> usize {
        let Judged { items, notes, sources } = judged;
        let fresh: Vec<_> =
            notes.into_iter().filter(|note| !self.rest.notes.contains(note)).collect();
        self.rest.notes.extend(fresh);
        self.rest.sources.extend(sources);
        self.runs.push(Run { name, stays: vec![false; items.len()], items, is_branch: false });
        self.runs.len() - 1
    }

    pub(super) fn add_branch(&mut self, name: String, judged: Judged) {
        if !judged.items.is_empty() {
            let number = self.add(name, judged);
            self.runs[number].is_branch = true;
        }
    }

    /// Says which skipped items of a configuration have a change that was checked nowhere.
    pub(super) fn keep_skipped(&mut self, number: usize, stays: impl Fn(&Item) -> bool) {
        let run = &mut self.runs[number];
        run.stays = run.items.iter().map(stays).collect();
    }

    pub(super) fn finish(mut self) -> Judged {
        if let [only] = &mut self.runs[..] {
            return Judged { items: std::mem::take(&mut only.items), ..self.rest };
        }
        let names = |is_branch: bool| {
            let runs = self.runs.iter().filter(|run| run.is_branch == is_branch);
            runs.map(|run| &*run.name).collect::<Vec<_>>()
        };
        let (whole, branches) = (names(false), names(true));
        if whole.len() > 1 {
            self.rest
                .notes
                .push(format!("these configurations were checked: {}", whole.join("; ")));
        }
        if !branches.is_empty() {
            let list = branches.join("; ");
            self.rest
                .notes
                .push(format!("changes in branches that are off were checked with: {list}"));
        }
        let mut items: Vec<_> =
            self.groups().into_iter().map(|group| merged(&group, &whole)).collect();
        items.sort_by(|a, b| (&a.file, a.place().line).cmp(&(&b.file, b.place().line)));
        Judged { items, ..self.rest }
    }

    /// The items that stand for one definition, each with the name of its configuration.
    fn groups(&self) -> Vec<Vec<(&str, &Item)>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (number, run) in self.runs.iter().enumerate() {
            // A header's function may be listed once for each meaning that it has.
            let mut seen = BTreeMap::<_, usize>::new();
            for (item, &stays) in run.items.iter().zip(&run.stays) {
                if item.status == Status::Skipped
                    && !stays
                    && self.is_judged_elsewhere(item, number)
                {
                    continue;
                }
                let is_edit = matches!(item.status, Status::Changed | Status::Affected);
                let sort = (item.kind, Some(item.status).filter(|_| !is_edit));
                let key = (&item.file, item.place().line, &item.name, sort);
                let nth = *seen.entry(key).and_modify(|count| *count += 1).or_default();
                groups.entry((key, nth)).or_default().push((&*run.name, item));
            }
        }
        groups.into_values().collect()
    }

    fn is_judged_elsewhere(&self, skipped: &Item, number: usize) -> bool {
        let overlaps = |item: &Item| {
            let spans = item.new.as_ref().zip(skipped.new.as_ref());
            spans.is_some_and(|(a, b)| a.line <= b.last_line && b.line <= a.last_line)
        };
        let others = self.runs.iter().enumerate().filter(|&(other, _)| other != number);
        others.flat_map(|(_, run)| &run.items).any(|item| {
            matches!(item.status, Status::Changed | Status::Affected)
                && (&item.name, &item.file) == (&skipped.name, &skipped.file)
                && overlaps(item)
        })
    }
}

fn merged(group: &[(&str, &Item)], whole: &[&str]) -> Item {
    let worst = group.iter().map(|(_, item)| item.verdict).max().flatten();
    let holding: Vec<_> = group.iter().filter(|(_, item)| item.verdict == worst).collect();
    let mut item = holding[0].1.clone();
    item.configurations = holding.iter().map(|&&(name, _)| name.into()).collect();
    item.is_everywhere = item.configurations == whole;
    for (_, other) in group.iter().filter(|_| worst.is_some_and(|verdict| verdict.is_proved())) {
        let fresh = other
            .changes
            .iter()
            .filter(|change| change.assumption.is_some() || change.warning.is_some());
        let fresh: Vec<_> =
            fresh.filter(|change| !item.changes.contains(change)).cloned().collect();
        item.changes.extend(fresh);
        let callers: Vec<_> =
            other.through.iter().filter(|it| !item.through.contains(it)).cloned().collect();
        item.through.extend(callers);
    }
    let findings = group.iter().filter(|(_, other)| other.needs_review() || other.has_warning());
    let mut prints: Vec<_> =
        findings.filter_map(|(_, other)| other.fingerprint.as_deref()).collect();
    prints.dedup();
    item.fingerprint = match prints[..] {
        [] => item.fingerprint,
        [only] => Some(only.into()),
        _ => Some(fingerprint(prints)),
    };
    item
}
