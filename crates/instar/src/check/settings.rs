//! Items are proved one by one, but a program has only one value for each setting. Two proofs that
//! need different values say nothing about the whole, so neither may count.

use std::collections::{BTreeMap, BTreeSet};

use crate::Verdict;
use crate::report::Item;

/// Makes every item unproven whose setting another item needs to have another value.
pub(super) fn refuse_conflicts(items: &mut [Item]) {
    let mut needs = BTreeMap::<String, BTreeSet<(String, String)>>::new();
    for item in items.iter().filter(|item| item.is_proved()) {
        for (setting, value) in item.settings() {
            needs.entry(setting.into()).or_default().insert((value.into(), item.name.clone()));
        }
    }
    for item in items.iter_mut().filter(|item| item.is_proved()) {
        let conflict = item.settings().find_map(|(setting, value)| {
            let (other, user) = needs[setting].iter().find(|(other, _)| *other != value)?;
            Some(format!("it keeps its behaviour if {value}, but {user} does if {other}"))
        });
        if let Some(reason) = conflict {
            item.rule(Verdict::Unproven, reason);
        }
    }
}
