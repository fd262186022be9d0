//! One version's function with the other version's callees.
//!
//! If two versions of a function differ even when they call the same code, the difference is the
//! function's own and not that of a callee, which answers for itself.

use std::collections::BTreeSet;

use instar_ir::{Definition, Function, Global, Language, Name, NamedKind, Program};

use super::setting::globals_of;

pub(super) struct Borrowed<'a> {
    function: &'a Name,
    own: &'a dyn Program,
    lender: &'a dyn Program,
    /// The globals that the function itself names.
    named: BTreeSet<Name>,
}

impl<'a> Borrowed<'a> {
    pub(super) fn new(function: &'a Name, own: &'a dyn Program, lender: &'a dyn Program) -> Self {
        let named = own.function(function).known().map(|body| globals_of(&body));
        Borrowed { function, own, lender, named: named.unwrap_or_default() }
    }
}

impl Program for Borrowed<'_> {
    fn language(&self) -> Language {
        self.own.language()
    }

    fn function(&self, name: &str) -> Definition<Function> {
        let own = self.own.function(name);
        if name == &**self.function {
            return own;
        }
        match (&own, self.lender.function(name)) {
            (Definition::Known(ours), Definition::Known(theirs))
                if !same_signature(ours, &theirs) =>
            {
                own
            }
            (_, Definition::Absent) => own,
            (_, theirs) => theirs,
        }
    }

    /// The content of a constant that the function reads is part of the function. The initialiser
    /// of a variable is an item of its own.
    fn global(&self, name: &str) -> Definition<Global> {
        match (self.own.global(name), self.lender.global(name)) {
            (Definition::Known(ours), Definition::Known(theirs)) => {
                let is_local = name.rsplit_once(':').is_some_and(|(scope, _)| {
                    scope == &**self.function || scope.ends_with(&format!(":{}", self.function))
                });
                let reshaped = ours.size.constant() != theirs.size.constant();
                let kept = is_local || (self.named.contains(name) && (ours.read_only || reshaped));
                Definition::Known(if kept { ours } else { theirs })
            }
            (Definition::Absent, theirs) => theirs,
            (ours, _) => ours,
        }
    }

    fn constant(&self, scope: &str, kind: NamedKind, name: &str) -> Option<u64> {
        self.own.constant(scope, kind, name)
    }

    fn users(&self, name: &str) -> Vec<Name> {
        self.own.users(name)
    }

    fn is_whole(&self) -> bool {
        self.own.is_whole()
    }
}

fn same_signature(a: &Function, b: &Function) -> bool {
    let types = |f: &Function| f.locals[..f.parameters].iter().map(|p| p.ty).collect::<Vec<_>>();
    (types(a), a.variadic, &a.returns) == (types(b), b.variadic, &b.returns)
}
