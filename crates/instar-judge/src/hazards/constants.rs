//! A variable that becomes `const` although it may be written.

use instar_ir::{Both, Definition, Expr, Function, Name, identifier};

use super::code::{Code, Hazard};
use crate::roles::Version;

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

/// Why a global that only the new version puts in read-only memory may not go there.
pub(crate) fn writer(versions: &Both<Version<'_>>, name: &Name) -> Option<String> {
    let Both { old, new } = versions.map(|version| version.program.global(name).known()).both()?;
    if old.read_only || !new.read_only {
        return None;
    }
    let (program, address) = (versions.new.program, Expr::Global(name.clone()));
    let may_write = |user: &Name| match (program.function(user), program.global(user)) {
        (Definition::Known(function), _) => versions.new.pointers.may_write(&function, &address),
        (_, Definition::Known(global)) => *global.drops_const,
        _ => *new.aliased,
    };
    let user = program.users(name).into_iter().find(may_write)?;
    Some(format!("it is now `const`, but may be written by way of `{}`", identifier(&user)))
}
