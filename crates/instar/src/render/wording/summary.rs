//! What is said of a report as a whole.

use std::collections::{BTreeMap, BTreeSet};

use super::lists::list;
use crate::Report;
use crate::report::{Item, Kind};

/// The words under which items are counted, worst first.
const SORTS: [&str; 8] = [
    "incompatible",
    "unproven",
    "accepted",
    "compatible",
    "equivalent",
    "added",
    "removed",
    "skipped",
];

/// Whether something was skipped, and nothing judged. The verdict is then true of nothing.
pub(crate) fn is_unchecked(report: &Report) -> bool {
    report.summary.skipped > 0 && report.items.iter().all(|item| item.verdict.is_none())
}

/// The overall verdict, with whatever limits its meaning.
pub(crate) fn overall(report: &Report) -> String {
    if is_unchecked(report) {
        return "not checked".into();
    }
    let mut text = report.outstanding.to_string();
    if report.outstanding.is_proved() && report.summary.skipped > 0 {
        text += " in this configuration";
    }
    if report.outstanding != report.verdict {
        text += " apart from accepted findings";
    }
    text
}

/// The word under which an item is counted.
pub(crate) fn sort(item: &Item) -> &'static str {
    match item.verdict {
        _ if item.accepted.is_some() => "accepted",
        Some(verdict) => verdict.name(),
        None => item.status.name(),
    }
}

/// How many items there are of each sort, worst first, leaving out the sorts that have none.
pub(crate) fn tally<'r>(
    items: impl Iterator<Item = &'r Item> + Clone,
) -> Vec<(&'static str, usize)> {
    let count = |word| (word, items.clone().filter(|item| sort(item) == word).count());
    SORTS.map(count).into_iter().filter(|&(_, count)| count > 0).collect()
}

/// The tally as a phrase such as `1 incompatible, 6 compatible`.
pub(crate) fn tally_of<'r>(items: impl Iterator<Item = &'r Item> + Clone) -> String {
    Vec::from_iter(tally(items).iter().map(|(sort, count)| format!("{count} {sort}"))).join(", ")
}

/// What was compared, and the tally.
pub(crate) fn counts(report: &Report) -> String {
    let versions = format!("{} → {}", report.old, report.new);
    match &report.items[..] {
        [] => format!("no function or variable changed ({versions})"),
        [only] if only.kind == Kind::Program => versions,
        items => format!("{} ({versions})", tally_of(items.iter())),
    }
}

/// The warnings of some items, each with the items that it is about.
pub(crate) fn warnings<'r>(items: impl Iterator<Item = &'r Item>) -> Vec<String> {
    let mut about = BTreeMap::<_, Vec<_>>::new();
    for item in items {
        item.warnings().into_iter().for_each(|it| about.entry(it).or_default().push(&item.name));
    }
    about.into_iter().map(|(text, names)| format!("{text} (in {})", list(&names, 120))).collect()
}

/// The suggestions as the lines of a table of `instar.toml`.
pub(crate) fn suggested_table(report: &Report) -> Vec<String> {
    let line = |(role, names): (&String, &BTreeSet<String>)| {
        format!("{role} = {}", toml::Value::from(names.iter().cloned().collect::<Vec<_>>()))
    };
    ["[functions]".into()].into_iter().chain(report.suggestions.iter().map(line)).collect()
}
