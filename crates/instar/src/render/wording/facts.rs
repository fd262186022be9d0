//! What is said of one item.

use std::collections::BTreeSet;

use instar_c::Role;
use serde::Serialize;

use super::glossary::meaning;
use super::lists::{clip, list};
use super::{conditions, testimony};
use crate::render::look::{Detail, Room};
use crate::report::{Clients, EntryKind, Item, Kind, Reproducer, Status};

/// One labelled statement about an item.
#[derive(Serialize)]
pub(crate) struct Fact {
    pub(crate) label: &'static str,
    pub(crate) text: String,
}

/// All that there is to say about an item, in the order in which a reviewer needs it.
#[derive(Default, Serialize)]
pub(crate) struct Facts {
    /// What stands before its source: what changes, and when.
    pub(crate) lead: Vec<Fact>,
    /// What follows: an example, the grounds, and who is reached.
    pub(crate) rest: Vec<Fact>,
}

impl Fact {
    /// The statements that are not empty.
    pub(crate) fn all(said: impl IntoIterator<Item = (&'static str, String)>) -> Vec<Fact> {
        let said = said.into_iter().filter(|(_, text)| !text.is_empty());
        said.map(|(label, text)| Fact { label, text }).collect()
    }
}

impl Facts {
    pub(crate) fn of(item: &Item, room: Room) -> Facts {
        let differences = item.differences.as_deref().unwrap_or_default();
        let mut lead = vec![
            ("accepted", item.accepted.clone().unwrap_or_default()),
            ("cause", cause(item, room.width).unwrap_or_default()),
        ];
        lead.extend(conditions::conditions(differences, room));
        let mut rest = Vec::new();
        // Where the conditions are known, the step at which a proof failed adds nothing.
        let reason = item.reason.clone().unwrap_or_default();
        match differences {
            [] => lead.push(("why", reason)),
            _ => rest.extend(room.has_asides.then_some(("why", reason))),
        }
        lead.push(("breaks", item.breaks.map(broken).unwrap_or_default().into()));
        rest.splice(..0, item.witness.iter().flat_map(|it| testimony::testimony(it, room)));
        rest.extend(item.warnings().into_iter().map(|warning| ("warning", warning.into())));
        rest.extend(assumptions(item, room));
        rest.extend([
            ("callers", list(&item.callers, room.names)),
            ("clients", clients(item, room)),
        ]);
        let suggestions = item.suggestions.iter();
        rest.extend(
            suggestions.map(|it| ("try", format!("{it} under [functions] in instar.toml"))),
        );
        rest.extend(item.reproducer.iter().map(|reproducer| match reproducer {
            Reproducer::File(file) => ("replay", format!("sh {file}")),
            Reproducer::Impossible(why) => ("replay", format!("no reproducer: {why}")),
        }));
        Facts { lead: Fact::all(lead), rest: Fact::all(rest) }
    }
}

/// The facts of an item that is shown without its source.
pub(crate) fn facts(item: &Item, detail: Detail) -> Vec<Fact> {
    let Facts { mut lead, rest } = Facts::of(item, detail.room(1));
    lead.extend(rest);
    lead
}

/// What sets an item apart from a function that was edited in place.
pub(crate) fn remarks(item: &Item) -> Vec<String> {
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
        let are_options = item.configurations.iter().all(|name| name.starts_with('-'));
        let with = if are_options { "with" } else { "in" };
        remarks.push(format!("{with} {}", item.configurations.join("; ")));
    }
    remarks
}

/// The one sentence that best explains why an item is not proved.
pub(crate) fn gist(item: &Item) -> String {
    let ground = changed_under(item, Room::LINE)
        .or_else(|| conditions::gist(item.differences.as_ref()?))
        .or_else(|| item.witness.as_ref().map(testimony::gist))
        .or_else(|| item.reason.as_deref().map(without_place));
    let breaks = item.breaks.map(|clients| format!("; it breaks {}", broken(clients)));
    ground.unwrap_or_default() + &breaks.unwrap_or_default()
}

/// The place of a fault in reading an item would fill the one line that it has.
fn without_place(reason: &str) -> String {
    let starts = ["in the old version, ", "in the new version, "];
    let placed = starts.iter().find_map(|start| reason.strip_prefix(start)?.split_once(": "));
    match placed.filter(|(place, _)| place.ends_with(char::is_numeric)) {
        Some((_, fault)) => format!("it could not be read: {fault}"),
        None => reason.into(),
    }
}

fn cause(item: &Item, width: usize) -> Option<String> {
    match (item.status, changed_under(item, width)) {
        (Status::Affected, Some(cause)) => Some(format!("its text is the same, but {cause}")),
        (Status::Affected, None) => {
            item.needs_review().then(|| "its text is the same, but not what it uses".into())
        }
        (_, cause) => cause,
    }
}

/// The edits elsewhere that an item follows, or else the constants that it sees change.
fn changed_under(item: &Item, width: usize) -> Option<String> {
    let causes = Vec::from_iter(item.causes_as(Role::Follows).map(ToString::to_string));
    let phrases = if causes.is_empty() { &item.causes } else { &causes };
    (!phrases.is_empty()).then(|| list(phrases, width))
}

fn broken(clients: Clients) -> &'static str {
    match clients {
        Clients::Rebuilt => "clients that are rebuilt",
        Clients::NotRebuilt => "only clients that are not rebuilt",
        Clients::All => "clients, whether they are rebuilt or not",
    }
}

/// What a proof or a list of conditions rests on. Short of room, each class is summed up.
fn assumptions(item: &Item, room: Room) -> Vec<(&'static str, String)> {
    let is_relied_on = |text: &str| {
        let mut making = item.changes.iter().filter(|it| it.assumption.as_deref() == Some(text));
        item.is_proved() || making.any(|change| change.limits_differences)
    };
    let (relied, idle): (Vec<_>, Vec<_>) =
        item.assumptions().into_iter().partition(|(_, text)| is_relied_on(text));
    // Where the conditions are known, they cover what a class would explain.
    let idle = if item.differences.is_some() && !room.has_asides { Vec::new() } else { idle };
    let mut said = Vec::new();
    for (label, start, all) in [("assumes", "", relied), ("in part", "it is the same if ", idle)] {
        if room.is_full() || all.len() == 1 || item.is_proved() {
            let phrase = |(class, text)| format!("{start}{text} ({class})");
            said.extend(all.into_iter().map(|it| (label, clip(&phrase(it), room.width))));
        } else if !all.is_empty() {
            let classes = BTreeSet::from_iter(all.iter().map(|(class, _)| *class));
            let phrases = Vec::from_iter(classes.into_iter().filter_map(meaning)).join(", and ");
            said.push((label, format!("{start}{phrases} ({} points: --verbose)", all.len())));
        }
    }
    said
}

/// How clients come to an item.
fn clients(item: &Item, room: Room) -> String {
    let of = |kind| item.entries.iter().filter(move |entry| entry.kind == kind);
    let commands = Vec::from_iter(of(EntryKind::Command).map(|it| format!("\"{}\"", it.name)));
    let functions = Vec::from_iter(of(EntryKind::Function).map(|it| it.name.clone()));
    let width = room.names / if commands.is_empty() || functions.is_empty() { 1 } else { 2 };
    let way = |noun: &str, names: &[String]| {
        let start = format!("the {noun}{} ", if names.len() == 1 { "" } else { "s" });
        let names = list(names, width.saturating_sub(start.len() + "reach it by ".len()));
        (!names.is_empty()).then(|| start + &names)
    };
    let ways = [way("command", &commands), way("public function", &functions)];
    match Vec::from_iter(ways.into_iter().flatten()).join(", and by ") {
        _ if functions == [&*item.name] => "can call it: it is public".into(),
        ways if ways.is_empty() => ways,
        ways => format!("reach it by {ways}"),
    }
}
