//! The assumptions that a reviewer is asked to confirm, numbered as every format cites them.

use std::collections::{BTreeMap, BTreeSet};

use super::wording;
use crate::report::{Assumption, Edit, Item, Version};
use crate::{Class, Report};

pub(super) struct Checklist<'r> {
    pub(super) entries: Vec<Entry<'r>>,
    numbers: BTreeMap<(Class, &'r str), usize>,
}

/// One thing to confirm.
pub(super) struct Entry<'r> {
    pub(super) first: &'r Assumption,
    /// How many more assumptions it stands for.
    alike: usize,
}

impl<'r> Checklist<'r> {
    /// The assumptions of these proved items. If `is_short`, the crashes that one function no
    /// longer has make one entry: whoever breaks such an assumption had no behaviour to keep.
    pub(super) fn of(report: &'r Report, proved: &[&'r Item], is_short: bool) -> Self {
        let made = BTreeSet::from_iter(proved.iter().flat_map(|item| item.assumptions()));
        let (mut entries, mut numbers) = (Vec::<Entry>::new(), BTreeMap::new());
        for assumption in &report.assumptions {
            let key = (assumption.class, &*assumption.assumption);
            if !made.contains(&key) {
                continue;
            }
            let is_alike = |Entry { first, .. }: &Entry| {
                (first.class, &first.items) == (assumption.class, &assumption.items)
            };
            let folds = is_short && assumption.class == Class::CrashFix;
            let earlier = entries.iter().position(is_alike).filter(|_| folds);
            match earlier {
                Some(at) => entries[at].alike += 1,
                None => entries.push(Entry { first: assumption, alike: 0 }),
            }
            numbers.insert(key, earlier.map_or(entries.len(), |at| at + 1));
        }
        Checklist { entries, numbers }
    }

    /// What the proofs of some items rest on: their classes, each with its numbers in this list,
    /// and their callers. A warning is pointed to.
    pub(super) fn grounds(&self, items: &[&Item]) -> String {
        let mut cited = BTreeMap::<_, BTreeSet<_>>::new();
        for key in items.iter().flat_map(|item| item.assumptions()) {
            cited.entry(key.0).or_default().extend(self.numbers.get(&key).copied());
        }
        let cite = |(class, numbers): (Class, BTreeSet<usize>)| {
            let numbers = Vec::from_iter(numbers.iter().map(ToString::to_string));
            format!("{class} [{}]", wording::list(&numbers, 30))
        };
        let through = items.iter().find(|item| !item.through.is_empty()).map(|item| match items {
            [_] => format!("only through its callers ({})", wording::list(&item.through, 40)),
            _ => "some only through their callers".into(),
        });
        let warned = items.iter().any(|item| item.has_warning()).then(|| "with a warning".into());
        Vec::from_iter(cited.into_iter().map(cite).chain(through).chain(warned)).join(", ")
    }
}

impl<'r> Entry<'r> {
    /// What is assumed, and where. Each list of names has at most `width` characters.
    pub(super) fn text(&self, width: usize) -> String {
        let Assumption { assumption, items, passed_by, .. } = self.first;
        let mut text = assumption.clone();
        if self.alike > 0 {
            text += &format!("; {} more like it (--verbose)", self.alike);
        }
        if !passed_by.is_empty() {
            let names = wording::list(passed_by, width);
            text += &format!(", apart from this release's own calls in {names}");
        }
        if !matches!(&items[..], [only] if assumption.contains(&format!("`{only}`"))) {
            text += &format!(" (for {})", wording::list(items, width));
        }
        text
    }

    /// The calls or texts that it is about, as lines of a diff.
    pub(super) fn edits(&self) -> impl Iterator<Item = (char, &'r Edit)> + use<'r> {
        let sign = |edit: &Edit| if edit.version == Version::Old { '-' } else { '+' };
        self.first.edits.iter().map(move |edit| (sign(edit), edit))
    }
}
