//! A variable that loses an alignment that the source asked for.

use instar_ir::{Alignment, Function, Global, Location, Side, identifier};

use super::code::{Code, Hazard};

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    let variables = |_, function: &Function| function.fine_print.variables.clone();
    let [old, new] = Side::BOTH.map(|side| code.gather(side, variables));
    old.iter().filter(|old| old.alignment.is_asked).find_map(|was| {
        // A variable that was renamed is one whose name the old version lacks.
        let named = new.iter().filter(|it| *it.name == *was.name);
        let renamed = new.iter().filter(|it| old.iter().all(|other| *other.name != *it.name));
        let best = named.max_by_key(|it| it.alignment.bytes);
        let now = best.or_else(|| renamed.max_by_key(|it| it.alignment.bytes))?;
        lost(&now.name, [was.alignment, now.alignment], &now.at)
    })
}

pub(super) fn of_global(old: &Global, new: &Global) -> Option<Hazard> {
    lost(identifier(&new.name), [old.alignment, new.alignment], &new.at)
}

fn lost(name: &str, [old, new]: [Alignment; 2], at: &Location) -> Option<Hazard> {
    let what = || format!("`{name}` is no longer aligned to {} bytes", old.bytes);
    (old.is_asked && new.bytes < old.bytes).then(|| Hazard::new(at, what()))
}
