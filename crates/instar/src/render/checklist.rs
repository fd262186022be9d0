//! The assumptions that a reviewer is asked to confirm, numbered as every format cites them.

use std::collections::{BTreeMap, BTreeSet};

use similar::{Algorithm, DiffTag};

use super::look::Room;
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

    /// The texts of its edits. Unless `whole`, a long call that was reworded shows only the words
    /// that changed, with their neighbours.
    pub(super) fn texts(&self, whole: bool) -> Vec<String> {
        let edits = &self.first.edits;
        let mut texts = Vec::from_iter(edits.iter().map(|edit| edit.text.clone()));
        for (at, pair) in edits.windows(2).enumerate().filter(|_| !whole) {
            let is_reworded = (pair[0].version, pair[1].version) == (Version::Old, Version::New);
            if is_reworded && pair.iter().all(|edit| edit.text.len() > Room::LINE) {
                texts[at..at + 2].clone_from_slice(&changed_words(&pair[0].text, &pair[1].text));
            }
        }
        texts
    }
}

/// Both texts, with `…` in the middle of each long run of words that they share.
fn changed_words(old: &str, new: &str) -> [String; 2] {
    let [old, new] = [old, new].map(|text| Vec::from_iter(text.split(' ')));
    let mut kept = [Vec::new(), Vec::new()];
    for step in similar::capture_diff_slices(Algorithm::Myers, &old, &new) {
        let (tag, gone, come) = step.as_tag_tuple();
        for (kept, words) in kept.iter_mut().zip([&old[gone], &new[come]]) {
            match words {
                [first, _, _, .., last] if tag == DiffTag::Equal => {
                    kept.extend([*first, "…", *last])
                }
                _ => kept.extend(words),
            }
        }
    }
    kept.map(|words| words.join(" "))
}
