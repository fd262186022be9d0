//! *Callers*: no code outside the tree uses a definition.

use std::collections::BTreeSet;

use instar_ir::{Callee, Definition, Exposure, Expr, Name, Side, identifier};

use super::draft::{Meaning, Versions};

/// A definition, and the functions of both versions from which all its uses come, directly or
/// through functions of one version.
#[derive(Clone, Debug, PartialEq)]
pub struct Callers {
    name: Name,
    users: BTreeSet<Name>,
    is_known: bool,
}

impl Callers {
    /// Those of a function or global, unless it may be reached in another way.
    pub fn of(written: Versions<'_>, name: &Name) -> Option<Callers> {
        let mut exposures = Side::BOTH.into_iter().map(|side| written[side].program.exposure(name));
        let is_known = exposures.try_fold(true, |is_known, exposure| match exposure {
            Exposure::Open => None,
            _ => Some(is_known && exposure == Exposure::Private),
        })?;
        let users = users(written, name, &mut BTreeSet::new())?;
        Some(Callers { name: name.clone(), users, is_known })
    }

    /// The definition.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// The functions.
    pub fn users(&self) -> &BTreeSet<Name> {
        &self.users
    }

    /// Whether no other code could use it, so that there is nothing to assume.
    pub fn is_known(&self) -> bool {
        self.is_known
    }
}

impl Meaning for Callers {
    fn words(&self) -> String {
        let users: Vec<_> = self.users.iter().map(|it| format!("`{}`", identifier(it))).collect();
        let but = if users.is_empty() { "" } else { " but " };
        format!("nothing uses `{}`{but}{}", identifier(&self.name), users.join(", "))
    }

    fn concerns(&self, _: &Name) -> bool {
        false
    }
}

fn users(written: Versions<'_>, name: &Name, seen: &mut BTreeSet<Name>) -> Option<BTreeSet<Name>> {
    let is_address = |expr: &Expr| matches!(expr, Expr::Function(function) if function == name);
    let mut all = BTreeSet::new();
    for side in Side::BOTH {
        let program = written[side].program;
        for user in program.users(name).into_iter().chain([name.clone()]) {
            let function = match (program.function(&user), program.global(&user)) {
                (Definition::Known(function), _) => function,
                (_, Definition::Known(table))
                    if !table.initial.iter().any(|it| it.value.contains(&is_address)) =>
                {
                    continue;
                }
                (Definition::Absent, Definition::Absent) => continue,
                _ => return None,
            };
            let mut uses =
                function.calls().any(|(it, _)| it.callee == Callee::Direct(name.clone()));
            let mut leaks = false;
            function.visit(|expr, _| {
                leaks |= is_address(expr);
                uses |= matches!(expr, Expr::Global(global) if global == name);
            });
            // No unchanged code can call in both versions what only one of them has.
            match written[side.other()].program.function(&user) {
                _ if leaks => return None,
                _ if !uses || user == *name => {}
                Definition::Absent if seen.insert(user.clone()) => {
                    all.extend(users(written, &user, seen)?)
                }
                Definition::Absent => {}
                _ => drop(all.insert(user)),
            }
        }
    }
    Some(all)
}
