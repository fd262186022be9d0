//! The named constants that a definition uses in both versions, with different values.

use std::collections::BTreeMap;
use std::fmt;

use instar_ir::{Expr, Name, NamedKind, Program};

/// One such constant. It displays as a phrase such as `LIMIT is 20 (was 10)`.
pub(super) struct Moved {
    kind: NamedKind,
    pub(super) name: Name,
    old: i128,
    new: i128,
}

pub(super) fn moved(versions: [&dyn Program; 2], definition: &str) -> Vec<Moved> {
    let [before, after] = versions.map(|version| constants(version, definition));
    let compare = |(key, new): ((NamedKind, Name), i128)| {
        let old = *before.get(&key).filter(|&&old| old != new)?;
        Some(Moved { kind: key.0, name: key.1, old, new })
    };
    after.into_iter().filter_map(compare).collect()
}

fn constants(version: &dyn Program, definition: &str) -> BTreeMap<(NamedKind, Name), i128> {
    let mut found = BTreeMap::new();
    let mut note = |expr: &Expr| {
        if let Expr::Named(ty, named) = expr {
            found.insert((named.kind, named.name.clone()), ty.number(named.value));
        }
    };
    if let Some(function) = version.function(definition).known() {
        function.visit(|expr, _| note(expr));
    } else if let Some(global) = version.global(definition).known() {
        let initial = global.initial.iter().flat_map(|it| [&it.offset, &it.value]);
        initial.chain([&global.size]).for_each(|expr| expr.visit(&mut note));
    }
    found
}

impl fmt::Display for Moved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Moved { kind, name, old, new } = self;
        let aspect = match kind {
            NamedKind::Field => "the offset of ",
            NamedKind::Size | NamedKind::Length => "the size of ",
            NamedKind::Label | NamedKind::Macro | NamedKind::Prompt => "",
        };
        write!(f, "{aspect}{name} is {new} (was {old})")
    }
}
