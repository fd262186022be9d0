//! The report as one page that loads nothing else. `page.html` lays out what is gathered here, and
//! every value that it shows passes through one formatter, which escapes it.

use std::collections::BTreeSet;

use minijinja::{Environment, Value, context};
use serde::Serialize;

use super::excerpt::{Excerpt, Line, Row};
use super::{Detail, wording};
use crate::report::Item;
use crate::{Class, Report, printable};

const TEMPLATE: &str = include_str!("page.html");
/// The rows of source for each item.
const ROOM: usize = 400;
/// The unchanged rows around each change.
const CONTEXT: usize = 3;

/// One row of the side-by-side view.
#[derive(Serialize)]
struct Pair<'a> {
    old: Option<&'a Line>,
    new: Option<&'a Line>,
    changed: bool,
    parting: bool,
    classes: BTreeSet<Class>,
}

pub(super) fn page(report: &Report) -> String {
    let mut items = wording::worst_first(report, Item::needs_review);
    items.extend(wording::worst_first(report, |item| !item.needs_review()));
    items.extend(report.items.iter().filter(|item| item.verdict.is_none()));
    let count = |class| items.iter().filter(|item| item.classes().contains(class)).count();
    let classes = Class::ALL.iter().map(|class| (class, count(class)));
    let page = context! {
        report => context! { old => report.old, new => report.new, verdict => (!wording::is_unchecked(report)).then_some(report.outstanding) },
        overall => wording::overall(report),
        counts => wording::counts(report),
        tally => wording::tally(report),
        classes => classes.filter(|&(_, count)| count > 0).collect::<Vec<_>>(),
        items => items.iter().map(|item| card(report, item)).collect::<Vec<_>>(),
        warnings => wording::warnings(report),
        notes => report.notes,
        suggestions => (!report.suggestions.is_empty()).then(|| wording::suggested_table(report)),
        assumptions => report.assumptions,
    };

    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.set_keep_trailing_newline(true);
    environment.set_formatter(|out, state, value| {
        minijinja::escape_formatter(out, state, &Value::from(printable(&value.to_string())))
    });
    environment.render_named_str("page.html", TEMPLATE, page).expect("the template is tested")
}

fn card(report: &Report, item: &Item) -> Value {
    let excerpt = Excerpt::of(report, item, ROOM, CONTEXT);
    let elsewhere = excerpt.elsewhere.iter().map(|(_, place, text)| (place.to_string(), text));
    context! {
        name => item.name,
        place => [vec![item.place().to_string()], wording::remarks(item)].concat().join(", "),
        sort => wording::sort(item),
        open => item.needs_review() || item.has_warning(),
        rests_on_callers => !item.through.is_empty(),
        classes => item.classes(),
        facts => wording::facts(item, Detail::Full),
        hunks => excerpt.hunks.iter().map(|hunk| pairs(hunk)).collect::<Vec<_>>(),
        hidden => excerpt.hidden,
        elsewhere => elsewhere.collect::<Vec<_>>(),
    }
}

/// Puts each run of removed lines beside the added lines that follow it.
fn pairs(hunk: &[Row]) -> Vec<Pair<'_>> {
    let mut pairs = Vec::new();
    for run in hunk.chunk_by(|before, after| before.is_changed() && after.is_changed()) {
        let old: Vec<_> = run.iter().filter(|row| row.old.is_some()).collect();
        let new: Vec<_> = run.iter().filter(|row| row.new.is_some()).collect();
        for index in 0..old.len().max(new.len()) {
            let (old, new) = (old.get(index), new.get(index));
            let rows = || old.into_iter().chain(new);
            pairs.push(Pair {
                old: old.and_then(|row| row.old.as_ref()),
                new: new.and_then(|row| row.new.as_ref()),
                changed: run[0].is_changed(),
                parting: rows().any(|row| row.is_parting()),
                classes: rows().flat_map(|row| &row.classes).copied().collect(),
            });
        }
    }
    pairs
}
