//! The sentences and groupings that all formats for people share. Nothing here is escaped yet.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::Detail;
use crate::report::{
    Binding, Clients, Difference, Item, Kind, Reproducer, Status, Trace, Transfer, Version, Witness,
};
use crate::{Class, Report};

/// The most names in a list, and the most steps of a trace, unless full detail is asked for.
const SHOWN: usize = 8;

/// Whether something was skipped, and nothing judged. The verdict is then true of nothing.
pub(super) fn is_unchecked(report: &Report) -> bool {
    report.summary.skipped > 0 && report.items.iter().all(|item| item.verdict.is_none())
}

/// The overall verdict, with whatever limits its meaning.
pub(super) fn overall(report: &Report) -> String {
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

/// How many items there are of each sort, worst first, leaving out the sorts that have none.
pub(super) fn tally(report: &Report) -> Vec<(&'static str, usize)> {
    let summary = &report.summary;
    let all = [
        ("incompatible", summary.incompatible),
        ("unproven", summary.unproven),
        ("accepted", summary.accepted),
        ("compatible", summary.compatible),
        ("equivalent", summary.equivalent),
        ("added", summary.added),
        ("removed", summary.removed),
        ("skipped", summary.skipped),
    ];
    all.into_iter().filter(|&(_, count)| count > 0).collect()
}

/// What was compared, and the tally.
pub(super) fn counts(report: &Report) -> String {
    let versions = format!("{} → {}", report.old, report.new);
    match &report.items[..] {
        [] => format!("no function or variable changed ({versions})"),
        [only] if only.kind == Kind::Program => versions,
        _ => {
            let tally = tally(report).into_iter().map(|(sort, count)| format!("{count} {sort}"));
            let tally = tally.collect::<Vec<_>>().join(", ");
            format!("{tally} ({versions})")
        }
    }
}

/// The word under which the tally counts an item.
pub(super) fn sort(item: &Item) -> &'static str {
    match item.verdict {
        _ if item.accepted.is_some() => "accepted",
        Some(verdict) => verdict.name(),
        None => item.status.name(),
    }
}

/// The items that have a verdict and pass a test, worst first. Among equals, edits come before the
/// functions that they affect, and then the order is by file and line.
pub(super) fn worst_first(report: &Report, test: impl Fn(&Item) -> bool) -> Vec<&Item> {
    let mut items: Vec<_> =
        report.items.iter().filter(|item| item.verdict.is_some() && test(item)).collect();
    items.sort_by_key(|item| (Reverse(item.verdict), item.status));
    items
}

/// The files with the most findings, and how many each has.
pub(super) fn hot_spots(findings: &[&Item]) -> String {
    let mut counts = BTreeMap::<_, usize>::new();
    findings.iter().for_each(|item| *counts.entry(&item.file).or_default() += 1);
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let files: Vec<_> = counts.iter().map(|(file, count)| format!("{file} ({count})")).collect();
    list(&files, Detail::Normal)
}

/// Items with no verdict: a heading, and a list of their names for each file.
pub(super) struct Listing<'a> {
    pub(super) heading: &'static str,
    pub(super) files: BTreeMap<&'a str, String>,
}

pub(super) fn listings(report: &Report, detail: Detail) -> Vec<Listing<'_>> {
    let headings = [
        (Status::Skipped, "Skipped, not checked: this configuration does not compile the change"),
        (Status::Added, "Added: judged through the changed code that uses them"),
        (Status::Removed, "Removed: judged through the changed code that used them"),
    ];
    let listing = |(status, heading)| {
        let mut files = BTreeMap::<_, Vec<_>>::new();
        for item in report.items.iter().filter(|i| i.verdict.is_none() && i.status == status) {
            files.entry(&*item.file).or_default().push(item.name.clone());
        }
        // What was skipped is for the reader to check, so none of it is left out.
        let detail = if status == Status::Skipped { Detail::Full } else { detail };
        let files: BTreeMap<_, _> =
            files.into_iter().map(|(file, names)| (file, list(&names, detail))).collect();
        (!files.is_empty()).then_some(Listing { heading, files })
    };
    headings.into_iter().filter_map(listing).collect()
}

/// What sets an item apart from a function that was edited in place.
pub(super) fn remarks(item: &Item) -> Vec<String> {
    let mut remarks = Vec::new();
    match item.kind {
        Kind::Function | Kind::Program | Kind::File => {}
        Kind::Data => remarks.push("variable".into()),
        kind => remarks.push(format!("public {kind}")),
    }
    if item.status != Status::Changed {
        remarks.push(item.status.to_string());
    }
    if let (Some(old), Some(new), false) = (&item.old, &item.new, item.kind == Kind::Program) {
        remarks.extend((old.name != new.name).then(|| format!("was {}", old.name)));
    }
    if !item.is_everywhere {
        let with = if item.configurations.iter().all(|name| name.starts_with('-')) {
            "with"
        } else {
            "in"
        };
        remarks.push(format!("{with} {}", item.configurations.join("; ")));
    }
    remarks
}

/// The warnings of a report, each with the items that it is about.
pub(super) fn warnings(report: &Report) -> Vec<String> {
    let mut about = BTreeMap::<_, Vec<_>>::new();
    for item in &report.items {
        for warning in item.warnings() {
            about.entry(warning).or_default().push(item.name.clone());
        }
    }
    let about = about.into_iter();
    about.map(|(text, names)| format!("{text} (in {})", list(&names, Detail::Normal))).collect()
}

/// What a proof rests on: its classes, each with the numbers of its assumptions in the checklist,
/// and its callers. A warning is pointed to.
pub(super) fn grounds(report: &Report, item: &Item) -> Vec<String> {
    let cite = |class: Class| {
        let changes = item.changes.iter().filter(|change| change.class == class);
        let number = |text: &String| {
            let key = (class, text);
            report.assumptions.binary_search_by(|a| (a.class, &a.assumption).cmp(&key)).ok()
        };
        let numbers: BTreeSet<_> = changes.filter_map(|c| number(c.assumption.as_ref()?)).collect();
        let numbers: Vec<_> = numbers.iter().map(|index| (index + 1).to_string()).collect();
        (!numbers.is_empty()).then(|| format!("{class} [{}]", numbers.join(", ")))
    };
    let callers = list(&item.through, Detail::Normal);
    let through = (!callers.is_empty()).then(|| format!("only through its callers ({callers})"));
    let warned = item.has_warning().then(|| "with a warning".into());
    item.classes().into_iter().filter_map(cite).chain(through).chain(warned).collect()
}

/// One labelled statement about an item.
#[derive(Serialize)]
pub(super) struct Fact {
    pub(super) label: &'static str,
    pub(super) text: String,
}

/// All that there is to say about an item, in the order in which a reviewer needs it.
pub(super) fn facts(item: &Item, detail: Detail) -> Vec<Fact> {
    let mut facts = Vec::new();
    let mut say = |label, text: String| {
        if !text.is_empty() {
            facts.push(Fact { label, text });
        }
    };
    say("accepted", item.accepted.clone().unwrap_or_default());
    if item.status == Status::Affected && item.needs_review() {
        let cause = match &item.causes[..] {
            [] => "something that it uses has changed".into(),
            causes => list(causes, detail),
        };
        say("cause", format!("its text is the same, but {cause}"));
    }
    for (label, text) in conditions(item, detail) {
        say(label, text);
    }
    for (label, text) in item.witness.iter().flat_map(|witness| testimony(witness, detail)) {
        say(label, text);
    }
    say("why", item.reason.clone().unwrap_or_default());
    say("breaks", item.breaks.map(broken).unwrap_or_default().into());
    item.warnings().into_iter().for_each(|warning| say("warning", warning.into()));
    for (class, assumption) in item.assumptions() {
        let mut changes =
            item.changes.iter().filter(|it| it.assumption.as_deref() == Some(assumption));
        let is_relied_on = item.is_proved() || changes.any(|change| change.limits_differences);
        say(if is_relied_on { "assumes" } else { "in part" }, format!("{class}: {assumption}"));
    }
    say("callers", list(&item.callers, detail));
    for line in &item.suggestions {
        say("try", format!("{line} under [functions] in instar.toml"));
    }
    match &item.reproducer {
        Some(Reproducer::File(file)) => say("replay", format!("sh {file}")),
        Some(Reproducer::Impossible(why)) => say("replay", format!("no reproducer: {why}")),
        None => {}
    }
    facts
}

fn broken(clients: Clients) -> &'static str {
    match clients {
        Clients::Rebuilt => "clients that are rebuilt",
        Clients::NotRebuilt => "only clients that are not rebuilt",
        Clients::All => "clients, whether they are rebuilt or not",
    }
}

/// Each difference as a condition, and what follows from it.
fn conditions(item: &Item, detail: Detail) -> Vec<(&'static str, String)> {
    let all = item.differences.as_deref().unwrap_or_default();
    let shown = if detail == Detail::Full { all.len() } else { all.len().min(SHOWN) };
    let mut facts = Vec::new();
    for (index, difference) in all[..shown].iter().enumerate() {
        facts.push((if index == 0 { "only if" } else { "or if" }, condition(difference)));
        facts.push(("then", consequence(difference)));
    }
    let hidden = plural(all.len() - shown, "more condition");
    facts.extend(
        (shown < all.len()).then(|| ("or if", format!("one of {hidden} holds (--verbose)"))),
    );
    facts
}

fn condition(Difference { when, version, line, .. }: &Difference) -> String {
    let line =
        if *version == Version::Old { format!("old line {line}") } else { format!("line {line}") };
    if when == "1" { format!("{line} is reached") } else { format!("{when} ({line})") }
}

pub(super) fn consequence(Difference { old, new, .. }: &Difference) -> String {
    let goes_on = |deed: &str| deed.starts_with("goes on") && !deed.contains(';');
    match old.strip_prefix("also ") {
        _ if goes_on(old) && !goes_on(new) => format!("it {new}"),
        Some(old) if goes_on(new) => format!("it no longer {old}"),
        _ => format!("it {new}, where the old version {old}"),
    }
}

/// The one fact that best explains why an item is not proved.
pub(super) fn gist(item: &Item) -> String {
    let breaks = item.breaks.map(|clients| format!("; it breaks {}", broken(clients)));
    ground(item) + &breaks.unwrap_or_default()
}

fn ground(item: &Item) -> String {
    match (&item.witness, &item.reason) {
        _ if !item.causes.is_empty() => list(&item.causes, Detail::Brief),
        _ if let Some(all) = &item.differences => {
            format!("only if {}", list(&Vec::from_iter(all.iter().map(condition)), Detail::Brief))
        }
        (Some(witness), _) => {
            let parts = testimony(witness, Detail::Normal).into_iter();
            let told = parts.filter(|(label, _)| matches!(*label, "old" | "new"));
            told.map(|(label, text)| format!("{label} {text}")).collect::<Vec<_>>().join("; ")
        }
        (None, reason) => reason.clone().unwrap_or_default(),
    }
}

fn testimony(witness: &Witness, detail: Detail) -> Vec<(&'static str, String)> {
    let bindings = |all: &[Binding]| all.iter().map(Binding::to_string).collect::<Vec<_>>();
    match witness {
        Witness::Run { inputs, initial, old, new } => {
            let initial = initial.iter().map(|(name, value)| format!("{name} = {value}"));
            let inputs = inputs.iter().map(i64::to_string).collect::<Vec<_>>().join(" ");
            let common = old.io.iter().zip(&new.io).take_while(|(old, new)| old == new).count();
            let cut = if detail == Detail::Full { 0 } else { common.saturating_sub(SHOWN) };
            vec![
                ("given", initial.collect::<Vec<_>>().join(", ")),
                ("input", inputs),
                ("old", trace(old, cut)),
                ("new", trace(new, cut)),
            ]
        }
        Witness::Call { arguments, memory, results, old, new, .. } => vec![
            ("given", bindings(arguments).join(", ")),
            ("memory", list(&bindings(memory), detail)),
            ("outside", list(&bindings(results), detail)),
            ("old", old.clone()),
            ("new", new.clone()),
        ],
    }
}

/// A trace in words, without its first `cut` steps.
fn trace(trace: &Trace, cut: usize) -> String {
    let steps = trace.io[cut..].iter().map(|transfer| match transfer {
        Transfer::Input(value) => format!("reads {value}"),
        Transfer::Output(value) => format!("writes {value}"),
    });
    let skipped = (cut > 0).then(|| format!("after {} alike", plural(cut, "step")));
    skipped.into_iter().chain(steps).chain([trace.ending.clone()]).collect::<Vec<_>>().join(", ")
}

/// Names with commas between them, cut short if there are many.
fn list(names: &[String], detail: Detail) -> String {
    let shown = if detail == Detail::Brief { 1 } else { SHOWN };
    if detail == Detail::Full || names.len() <= shown + 1 {
        return names.join(", ");
    }
    format!("{} and {} more", names[..shown].join(", "), names.len() - shown)
}

/// The suggestions as the lines of a table of `instar.toml`.
pub(super) fn suggested_table(report: &Report) -> Vec<String> {
    let line = |(role, names): (&String, &BTreeSet<String>)| {
        format!("{role} = {}", toml::Value::from(names.iter().cloned().collect::<Vec<_>>()))
    };
    ["[functions]".into()].into_iter().chain(report.suggestions.iter().map(line)).collect()
}

pub(super) fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
