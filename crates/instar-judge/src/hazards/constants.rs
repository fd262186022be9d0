//! A variable that becomes `const` although it may be written.

use instar_ir::{Function, Name};

use super::code::{Code, Hazard};

/// A local stays writable, but a compiler takes it to keep its first value.
pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    code.added(|side, function: &Function| {
        let pointers = &code.versions[side].pointers;
        let variables = function.fine_print.variables.iter().filter(|it| it.is_const);
        let written = variables.filter(|it| pointers.may_write(function, &it.address));
        let hazard = |name: &Name, at| {
            Hazard::new(at, format!("`{name}` is `const` but may be written, which is undefined"))
        };
        written.map(|it| (it.name.0.clone(), hazard(&it.name, &it.at))).collect()
    })
}
