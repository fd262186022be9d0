//! An item's differences in words: when the versions part, and what follows.

use super::lists::{clip, plural};
use crate::render::look::Room;
use crate::report::{Difference, Version};

/// Each condition, and what follows from it, under their labels.
pub(super) fn conditions(all: &[Difference], room: Room) -> Vec<(&'static str, String)> {
    let all = telling_first(all);
    let (shown, hidden) = all.split_at(all.len().min(room.conditions));
    let mut said = Vec::new();
    for run in shown.chunk_by(|a, b| (&a.old, &a.new) == (&b.old, &b.new)) {
        for difference in run {
            let label = if said.is_empty() { "only if" } else { "or if" };
            said.push((label, condition(difference, room.width)));
        }
        said.push(("then", clip(&consequence(run[0]), room.width)));
    }
    if !hidden.is_empty() {
        let mut lines = Vec::from_iter(hidden.iter().map(|it| line(it)));
        lines.dedup();
        let more = plural(hidden.len(), "more condition");
        let any = if hidden.len() > 1 { "any of " } else { "" };
        let rest = format!("{any}{more} holds (--verbose), at {}", lines.join(", "));
        said.push(("or if", clip(&rest, Room::LINE)));
    }
    said
}

/// The most telling difference as one sentence.
pub(super) fn gist(all: &[Difference]) -> Option<String> {
    let first = *telling_first(all).first()?;
    let when = match &*first.when {
        "1" => format!("at {}", line(first)),
        when => format!("if {}", clip(when, 60)),
    };
    Some(format!("{when}, {}", consequence(first)))
}

/// A crash on a pointer that the old version did not follow there is seldom what an edit is about.
fn telling_first(all: &[Difference]) -> Vec<&Difference> {
    let mut all = Vec::from_iter(all);
    all.sort_by_key(|it| [&it.old, &it.new].iter().any(|deed| deed.starts_with("crashes")));
    all
}

fn line(Difference { version, line, .. }: &Difference) -> String {
    if *version == Version::Old { format!("old line {line}") } else { format!("line {line}") }
}

fn condition(difference: &Difference, width: usize) -> String {
    let line = line(difference);
    match &*difference.when {
        "1" => format!("{line} is reached"),
        when => format!("{} ({line})", clip(when, width - line.len() - 3)),
    }
}

pub(crate) fn consequence(Difference { old, new, .. }: &Difference) -> String {
    let goes_on = |deed: &str| deed.starts_with("goes on") && !deed.contains(';');
    let leaves = |deed: &str| deed.starts_with("leaves ") && deed.ends_with(" as it is");
    match old.strip_prefix("also ") {
        _ if goes_on(old) && !goes_on(new) => format!("it {new}"),
        Some(old) if goes_on(new) => format!("it no longer {old}"),
        _ if new.strip_prefix(old) == Some(", which may have another value") => format!("it {new}"),
        _ if leaves(old) && is_one_deed(old) && is_one_deed(new) => format!("it also {new}"),
        _ => contrast(old, new),
    }
}

/// What the new version does, and of the old one's deed no more than differs.
pub(super) fn contrast(old: &str, new: &str) -> String {
    match (frame(old), frame(new)) {
        (Some((around, value)), Some((same, _))) if around == same => {
            format!("it {new} instead of {value}")
        }
        _ => format!("it {new}, where the old version {old}"),
    }
}

fn is_one_deed(deed: &str) -> bool {
    ["; or ", " and ", ", which "].iter().all(|joint| !deed.contains(joint))
}

/// The words around the value in a deed, and the value.
fn frame(deed: &str) -> Option<([&str; 2], &str)> {
    let (verb, rest) = deed.split_once(' ').filter(|_| is_one_deed(deed))?;
    match verb {
        "returns" => Some(([verb, ""], rest)),
        "sets" => rest.split_once(" to ").map(|(place, value)| ([verb, place], value)),
        "passes" => rest.rsplit_once(" to ").map(|(value, callee)| ([verb, callee], value)),
        _ => None,
    }
}
