//! Why an item has its verdict, for the lists of misses.

use instar::Class;
use instar::report::{Item, Witness};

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
