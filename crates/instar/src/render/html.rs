//! The report as one page that loads nothing else. `page.html` lays out what is gathered here, and
//! every value that it shows passes through one formatter, which escapes it.

use std::collections::{BTreeMap, BTreeSet};

use minijinja::{Environment, Value, context};
use serde::Serialize;

use super::excerpt::{Excerpt, Line, Row};
use super::finding::Finding;
use super::look::{Detail, Room};
use super::outline::{Outline, Proofs};
use super::wording;
use crate::report::{Cause, Item, Kind, Status};
use crate::{Class, Report, printable};

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// One row of the side-by-side view.
#[derive(Serialize)]
struct Pair<'a> {
    old: Option<&'a Line>,
    new: Option<&'a Line>,
    changed: bool,
    parting: bool,
    classes: BTreeSet<Class>,
}

struct Page<'r> {
    report: &'r Report,
    /// How many cards have asked for each id.
    ids: BTreeMap<String, usize>,
}

pub(super) fn page(report: &Report) -> String {
    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.set_keep_trailing_newline(true);
    environment.add_filter("spans", |text: &str| Value::from_iter(wording::spans(text)));
    // Only the template's own macros, and the style and script, give values that are safe.
    environment.set_formatter(|out, state, value| match value.is_safe() {
        true => minijinja::escape_formatter(out, state, value),
        false => minijinja::escape_formatter(out, state, &printable(&value.to_string()).into()),
    });
    let page = Page { report, ids: BTreeMap::new() }.all();
    environment.render_named_str("page.html", TEMPLATE, page).expect("the template is tested")
}

impl Page<'_> {
    fn all(&mut self) -> Value {
        let report = self.report;
        let outline = Outline::of(report, Detail::Normal);
        let lots = outline.overview().into_iter().map(|(heading, findings)| {
            let cards = Vec::from_iter(findings.iter().map(|finding| self.finding(finding)));
            context! { heading, cards }
        });
        let findings = Vec::from_iter(lots);
        let proved = Vec::from_iter(outline.proved.iter().map(|row| self.proofs(row, &outline)));
        let mut sections = vec![("Accepted", self.items(&outline.accepted)), ("Proved", proved)];
        sections.extend(outline.listings.iter().map(|it| (it.heading, self.items(&it.items))));
        let aside = self.items(&outline.aside);

        let count = |class| report.items.iter().filter(|it| it.classes().contains(&class)).count();
        let classes = Class::assuming().map(|class| (class, count(class)));
        let checklist = outline.checklist.entries.iter().map(|entry| {
            let edits = entry.edits().map(|(sign, edit)| (sign, &edit.text, edit.at.to_string()));
            let (class, text) = (entry.first.class, entry.text(2 * Room::LINE));
            context! { class, text, edits => Vec::from_iter(edits) }
        });
        let meanings = Class::assuming().filter_map(|it| Some((it.name(), wording::meaning(it)?)));
        context! {
            old => report.old,
            new => report.new,
            verdict => (!wording::is_unchecked(report)).then_some(report.outstanding),
            overall => wording::overall(report),
            counts => wording::counts(report),
            tally => wording::tally(report.items.iter()),
            classes => Vec::from_iter(classes.filter(|&(_, count)| count > 0)),
            warnings => outline.warnings,
            checklist => Vec::from_iter(checklist),
            findings,
            sections,
            aside => context! {
                heading => Outline::ASIDE,
                tally => wording::tally_of(outline.aside.iter().copied()),
                cards => aside,
            },
            notes => report.notes,
            suggestions => (!report.suggestions.is_empty()).then(|| wording::suggested_table(report)),
            glossary => wording::GLOSSARY,
            meanings => BTreeMap::from_iter(meanings),
            style => Value::from_safe_string(STYLE.into()),
            script => Value::from_safe_string(SCRIPT.into()),
        }
    }

    fn finding(&mut self, finding: &Finding) -> Value {
        let gist = finding.gist(3 * Room::LINE);
        let accept = self.accept(finding.items());
        let Some(cause) = finding.causes.first().filter(|_| finding.is_of_cause) else {
            let (head, folded) = (self.card(finding, true), self.items(&finding.folded));
            return context! { gist, accept, folded, ..head };
        };
        let mut facts = finding.facts(Room::PAGE);
        facts.lead.truncate(1);
        let card = self.cause(cause, &Vec::from_iter(finding.items()));
        context! { gist, accept, open => true, lead => facts.lead, ..card }
    }

    fn proofs(&mut self, row: &Proofs, outline: &Outline) -> Value {
        let comment = row.comment(&outline.checklist);
        let card = match (&row.items[..], row.cause) {
            ([only], _) => {
                let comment = outline.checklist.grounds(&row.items);
                return context! { comment, ..self.card(&Finding::alone(only), only.has_warning()) };
            }
            (several, Some(cause)) => self.cause(cause, several),
            (several, None) => {
                let [name, _] = row.title();
                let (id, sort) = (self.id(&name), wording::sort(several[0]));
                context! { id, name, sort, folded => self.items(several) }
            }
        };
        context! { comment, ..card }
    }

    fn items(&mut self, items: &[&Item]) -> Vec<Value> {
        items.iter().map(|item| self.card(&Finding::alone(item), false)).collect()
    }

    /// The card of a declaration, which holds those of its users.
    fn cause(&mut self, cause: &Cause, users: &[&Item]) -> Value {
        let [old, new] = cause.spans.clone();
        let declaration = Item::new(Kind::Declaration, Status::Changed, old, new);
        context! {
            id => self.id(&cause.name),
            name => cause.name,
            place => format!("{}, {}", declaration.place(), cause.kind),
            sort => wording::sort(users[0]),
            folded => self.items(users),
            ..self.source(&declaration)
        }
    }

    fn card(&mut self, finding: &Finding, open: bool) -> Value {
        let item = finding.head;
        let (facts, classes) = (finding.facts(Room::PAGE), item.classes().into_iter());
        context! {
            id => self.id(&item.name),
            name => item.name,
            place => [vec![item.place().to_string()], wording::remarks(item)].concat().join(", "),
            sort => wording::sort(item),
            open,
            classes => Vec::from_iter(classes.filter(|&class| wording::meaning(class).is_some())),
            lead => facts.lead,
            rest => facts.rest,
            accept => self.accept([item].into_iter()),
            ..self.source(item)
        }
    }

    fn source(&self, item: &Item) -> Value {
        let excerpt = Excerpt::of(self.report, item, Room::PAGE);
        let elsewhere = excerpt.elsewhere.iter().map(|(place, text)| (place.to_string(), text));
        context! {
            hunks => Vec::from_iter(excerpt.hunks.iter().map(|hunk| pairs(hunk))),
            hidden => excerpt.hidden,
            elsewhere => Vec::from_iter(elsewhere),
        }
    }

    /// What a link to a card ends with: its name, and a number if that is taken.
    fn id(&mut self, name: &str) -> String {
        let plain = name.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
        match *self.ids.entry(plain.clone()).and_modify(|count| *count += 1).or_insert(1) {
            1 => plain,
            count => format!("{plain}.{count}"),
        }
    }

    /// The command that accepts those of the items that can be, quoted for a shell.
    fn accept<'i>(&self, items: impl Iterator<Item = &'i Item>) -> Option<String> {
        let report = self.report;
        let is_shared = |name| report.items.iter().filter(|it| it.name == name).nth(1).is_some();
        let open = items.filter(|item| item.needs_review() && item.fingerprint.is_some());
        let named = open.map(|Item { name, file, .. }| match is_shared(&**name) {
            true => format!("{file}:{name}"),
            false => name.clone(),
        });
        let named = Vec::from_iter(named);
        let paths = report.arguments.iter().position(|it| it == "--");
        let (options, paths) = report.arguments.split_at(paths.unwrap_or(report.arguments.len()));
        let mut words = vec!["instar", "accept"];
        words.extend(options.iter().map(String::as_str));
        words.extend(named.iter().flat_map(|name| ["--item", name]));
        words.extend(["--reason", "reviewed"].into_iter().chain(paths.iter().map(String::as_str)));
        shlex::try_join(words).ok().filter(|_| !named.is_empty())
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
                parting: rows().any(|row| row.is_parting),
                classes: rows().flat_map(|row| &row.classes).copied().collect(),
            });
        }
    }
    pairs
}
