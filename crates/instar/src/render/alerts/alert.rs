//! Which alerts a report gives, and what they say.

use super::anchor::Anchors;
use super::rule::{self, Rule};
use crate::render::look::Detail;
use crate::render::wording;
use crate::report::{Item, Place, Span, Status, Version};
use crate::{Report, Verdict, printable};

pub(super) struct Alert<'r> {
    pub(super) rule: &'static Rule,
    pub(super) item: &'r Item,
    /// The edited line that it hangs on.
    pub(super) at: Place,
    /// Other lines of the new version, each with what it has to do with the alert.
    pub(super) related: Vec<(Place, String)>,
    /// Printable, and on one line.
    pub(super) text: String,
}

/// The alerts of all items, accepted or not, by file and line.
pub(super) fn all(report: &Report) -> Vec<Alert<'_>> {
    let anchors = Anchors::new(report);
    let from_top = |at: Place| match at.file.starts_with('/') {
        true => at,
        false => Place { file: format!("{}{}", report.folder, at.file), line: at.line.max(1) },
    };
    let mut alerts = Vec::new();
    for item in &report.items {
        let verdict = verdict(item).map(|(rule, text)| (rule, item.parting.new.as_ref(), text));
        let surprises = item.changes.iter().filter_map(|change| {
            let text = format!("{}: {}", item.name, change.warning.as_ref()?);
            Some((&rule::SURPRISE, change.at.new.as_ref(), text))
        });
        alerts.extend(verdict.into_iter().chain(surprises).map(|(rule, at, text)| {
            let at = anchors.of(item, at);
            let related = related(item, &at).map(|(at, text)| (from_top(at), text)).collect();
            Alert { rule, item, at: from_top(at), related, text: printable(&text) }
        }));
    }
    alerts
}

/// The alerts that nobody has accepted. No host closes one for being marked as accepted.
pub(super) fn open(report: &Report) -> Vec<Alert<'_>> {
    all(report).into_iter().filter(|alert| alert.item.accepted.is_none()).collect()
}

fn verdict(item: &Item) -> Option<(&'static Rule, String)> {
    let rule = match (item.verdict, item.status) {
        (Some(Verdict::Incompatible), _) => &rule::INCOMPATIBLE,
        (Some(Verdict::Unproven), _) => &rule::UNPROVEN,
        (Some(Verdict::Compatible), _) => &rule::COMPATIBLE,
        (Some(Verdict::Equivalent), _) if !item.through.is_empty() => &rule::CALLERS,
        (None, Status::Skipped) => &rule::SKIPPED,
        _ => return None,
    };
    let facts = wording::facts(item, Detail::Normal).into_iter();
    let facts: String = facts.map(|fact| format!(" {}: {}.", fact.label, fact.text)).collect();
    Some((
        rule,
        format!("{} is {}.{facts}", item.name, item.verdict.map_or(rule.id, Verdict::name)),
    ))
}

/// The conditions of an item's differences, and its definition if the alert lies outside that.
fn related(item: &Item, at: &Place) -> impl Iterator<Item = (Place, String)> {
    // The lines of the old version are in no file that a host has.
    let differences = item.differences.iter().flatten().filter(|it| it.version == Version::New);
    let conditions = differences.map(|it| {
        let text = format!("if {}: {}", it.when, wording::consequence(it));
        (Place { file: it.file.clone(), line: it.line }, text)
    });
    let is_apart = |span: &Span| span.file != at.file || !span.has(at.line);
    let definition = item.new.as_ref().is_some_and(is_apart);
    conditions.chain(definition.then(|| (item.place(), format!("the definition of {}", item.name))))
}
