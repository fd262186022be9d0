//! Gathers the items that change for one reason. An item is in at most one group, and keeps its own
//! verdict there.

use std::collections::{BTreeMap, BTreeSet};

use instar_c::Role;
use schemars::JsonSchema;
use serde::Serialize;

use super::cause::Cause;
use super::item::Item;
use super::vocabulary::{CauseKind, Class, Kind, Verdict};

/// Items that change only because of the same edits elsewhere.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Group {
    /// Those edits. There is at least one.
    pub causes: Vec<Cause>,
    /// The worst verdict of its items and its lead.
    pub verdict: Verdict,
    /// The position in the report's `items` of the one that the others follow, if one does: the
    /// table itself, or the function that takes the new parameter or tests the new flag.
    pub lead: Option<usize>,
    /// The positions in the report's `items` of those that follow.
    pub items: Vec<usize>,
}

/// What the items of a group hang on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Root<'r> {
    Item(usize),
    Cause((CauseKind, &'r str, &'r str)),
}

/// The groups in the order of their first items. Each item is told its own.
pub(super) fn gather(items: &mut [Item]) -> Vec<Group> {
    let groups = groups(items);
    for (number, group) in groups.iter().enumerate() {
        group.items.iter().chain(&group.lead).for_each(|&at| items[at].group = Some(number));
    }
    groups
}

fn groups(items: &[Item]) -> Vec<Group> {
    let followed = Vec::from_iter(items.iter().map(followed));
    let mut counts = BTreeMap::<_, usize>::new();
    followed.iter().flatten().for_each(|cause| *counts.entry(cause.key()).or_default() += 1);
    // Of several causes, the rarest says most about an item.
    let rarest = |all: &'_ [&'_ Cause]| (0..all.len()).min_by_key(|&at| counts[&all[at].key()]);
    let chosen = Vec::from_iter(followed.iter().map(|all| rarest(all).map(|at| all[at])));
    let leads: BTreeMap<_, _> = chosen.iter().flatten().map(|it| (it.key(), *it)).collect();
    let leads: BTreeMap<_, _> = leads.into_iter().map(|(key, it)| (key, lead(items, it))).collect();

    // A caller that hands a new parameter on has callers of its own, which join the same group.
    let root = |start: usize| {
        let (mut at, mut passed) = (start, BTreeSet::new());
        while let Some(cause) = chosen[at] {
            match leads[&cause.key()] {
                Some(lead) if passed.insert(at) => at = lead,
                Some(_) => return None,
                None => return Some(Root::Cause(cause.key())),
            }
        }
        (at != start).then_some(Root::Item(at))
    };
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for at in 0..items.len() {
        root(at).into_iter().for_each(|root| members.entry(root).or_default().push(at));
    }
    let group = |(root, members): (Root<'_>, Vec<usize>)| {
        let lead = if let Root::Item(lead) = root { Some(lead) } else { None };
        let is_root = |it: &Cause| leads[&it.key()] == lead;
        let mut causes = Vec::from_iter(members.iter().filter_map(|&at| chosen[at]));
        causes.sort_by_key(|it| !is_root(it));
        let all = members.iter().flat_map(|&at| &followed[at]);
        causes.extend(all.filter(|it| !leads.contains_key(&it.key())));
        let mut seen = BTreeSet::new();
        let verdicts = members.iter().chain(&lead).filter_map(|&at| items[at].verdict);
        Group {
            causes: causes.into_iter().filter(|it| seen.insert(it.key())).cloned().collect(),
            verdict: verdicts.max().unwrap_or(Verdict::Equivalent),
            lead,
            items: members,
        }
    };
    let mut groups = Vec::from_iter(members.into_iter().map(group));
    groups.sort_by_key(|group| group.items[0]);
    groups
}

/// The causes that an item follows. For an open one, those are left out that a class accounts for,
/// unless no other remains.
fn followed(item: &Item) -> Vec<&Cause> {
    let all = Vec::from_iter(item.causes_as(Role::Follows).filter(|_| item.verdict.is_some()));
    let classes = item.classes();
    let is_settled = |cause: &Cause| match cause.kind {
        CauseKind::Type => classes.contains(&Class::Layout),
        _ => classes.contains(&Class::Version) && cause.name.to_lowercase().contains("ver"),
    };
    let open = Vec::from_iter(all.iter().copied().filter(|it| !is_settled(it)));
    if item.is_proved() || open.is_empty() { all } else { open }
}

/// The item with the worst verdict that heeds a cause, or that is the cause.
fn lead(items: &[Item], cause: &Cause) -> Option<usize> {
    let is_cause = |item: &Item| {
        let is_there = cause.at.new.as_ref().is_some_and(|at| at.file == item.file);
        cause.name.rsplit(' ').next() == item.name.rsplit(' ').next()
            && match cause.kind {
                CauseKind::Parameter => item.kind == Kind::Function,
                CauseKind::Flag => false,
                _ => is_there && item.kind != Kind::Function,
            }
    };
    let heeds = |item: &Item| item.causes_as(Role::Heeds).any(|it| it.key() == cause.key());
    let leading = (0..items.len()).rev().filter(|&at| heeds(&items[at]) || is_cause(&items[at]));
    let judged = leading.filter(|&at| items[at].verdict.is_some());
    judged.max_by_key(|&at| (!items[at].auxiliary, items[at].verdict))
}
