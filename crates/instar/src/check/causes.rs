//! Tells why a function whose text is the same now means something else, as far as its named
//! constants show.

use std::collections::BTreeMap;

use instar_ir::{Expr, Name, NamedKind, Program};

/// A phrase for each constant that the function uses in both versions with different values.
pub(super) fn changed_constants(versions: [&dyn Program; 2], function: &str) -> Vec<String> {
    let [old, new] = versions.map(|version| constants(version, function));
    let phrase = |(key @ (kind, name), now): (&(NamedKind, Name), &i128)| {
        let before = old.get(key).filter(|&before| before != now)?;
        let subject = match kind {
            NamedKind::Field => format!("the offset of {name}"),
            NamedKind::Size | NamedKind::Length => format!("the size of {name}"),
            NamedKind::Label | NamedKind::Macro | NamedKind::Prompt => name.to_string(),
        };
        Some(format!("{subject} is {now} (was {before})"))
    };
    new.iter().filter_map(phrase).collect()
}

fn constants(version: &dyn Program, function: &str) -> BTreeMap<(NamedKind, Name), i128> {
    let mut found = BTreeMap::new();
    if let Some(function) = version.function(function).known() {
        function.visit(|expr, _| {
            if let Expr::Named(ty, named) = expr {
                found.insert((named.kind, named.name.clone()), ty.number(named.value));
            }
        });
    }
    found
}
