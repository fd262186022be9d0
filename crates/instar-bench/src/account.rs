//! What the benchmarks read from an item: the grounds of its verdict, and its differences.

use instar::Class;
use instar::report::{Item, Witness};
use serde::Deserialize;

/// The grounds of an item's verdict, on one line.
pub(crate) fn account(item: &Item) -> String {
    let classes = item.classes().into_iter().filter(|&class| class != Class::Other);
    let mut parts: Vec<_> = classes.map(|class| class.to_string()).collect();
    parts.extend(item.reason.clone());
    if let Some(Witness::Call { function, arguments, old, new, .. }) = &item.witness {
        let arguments: Vec<_> = arguments.iter().map(ToString::to_string).collect();
        parts.push(format!("{function}({}): old {old}, new {new}", arguments.join(", ")));
    }
    parts.extend(item.parting.new.iter().map(|place| format!("at {place}")));
    parts.join("; ")
}

/// A condition under which two versions may part, as the JSON report gives it.
#[derive(Deserialize)]
pub(crate) struct Difference {
    pub(crate) when: String,
    version: String,
    pub(crate) file: String,
    pub(crate) line: u32,
}

impl Difference {
    /// 0 for the old version, and 1 for the new.
    pub(crate) fn side(&self) -> usize {
        usize::from(self.version == "new")
    }
}

/// The list that is proved complete, if the item has one.
pub(crate) fn differences(item: &Item) -> Option<Vec<Difference>> {
    let item = serde_json::to_value(item).expect("a report has only strings as keys");
    Option::deserialize(&item["differences"]).expect("a difference has its documented fields")
}
