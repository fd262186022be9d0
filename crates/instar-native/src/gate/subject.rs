//! The update that is judged, and its sources as far as they are linked into the programs.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::sync::Arc;

use instar_c::Kind;
use instar_ir::{Both, Function, Name, Side, identifier};
use rustc_hash::FxHashSet;

use crate::program::Variable;
use crate::sources::is_same_file;
use crate::{Change, Program, Setting, Sources};

/// The update that is judged.
pub(crate) struct Subject<'a> {
    pub programs: Both<&'a Program>,
    pub sources: &'a Sources<'a>,
    /// The variables that both programs have, as indices into theirs. Each is carried over field
    /// by field, so its type may change as long as nothing else in memory has that type.
    pub variables: &'a [Both<usize>],
    /// The names that a person has cleared, as they were typed.
    pub cleared: &'a BTreeSet<String>,
    /// The values that a person gave.
    pub given: &'a [Setting],
}

/// A subject, with both versions of its code.
pub(super) struct Versions<'a> {
    subject: &'a Subject<'a>,
    pub code: Both<&'a dyn instar_ir::Program>,
    /// The identifiers of the functions and variables in each program.
    linked: Both<FxHashSet<&'a str>>,
}

impl<'a> Deref for Versions<'a> {
    type Target = Subject<'a>;

    fn deref(&self) -> &Subject<'a> {
        self.subject
    }
}

impl<'a> Versions<'a> {
    pub(super) fn of(subject: &'a Subject<'a>) -> Self {
        let version = |side| subject.sources.comparison.program(side);
        let code = Both { old: version(instar_c::Side::Old), new: version(instar_c::Side::New) };
        let linked = Both::from_fn(|side| {
            let program = subject.programs[side];
            let declared = program.definitions.iter().chain(&program.elided).map(|it| &*it.name);
            let functions = program.functions.iter().map(|it| it.identifier());
            let variables = program.variables.iter().map(|it| it.identifier());
            let changed = subject.sources.changes.iter().map(|it| identifier(&it.name));
            declared.chain(functions).chain(variables).chain(changed).collect()
        });
        Versions { subject, code, linked }
    }

    /// The functions that are not the same in both versions.
    pub(super) fn changed_functions(&self) -> impl Iterator<Item = &'a Change> + use<'a> {
        self.subject.sources.changes.iter().filter(|change| change.kind == Kind::Function)
    }

    /// A function, if the version defines it and it could be read.
    pub(super) fn function(&self, side: Side, name: &str) -> Option<Arc<Function>> {
        self.code[side].function(name).known()
    }

    /// The definitions in a program that may mention a function, variable, field or record.
    pub(super) fn users(&self, side: Side, name: &str) -> Vec<Name> {
        let mut users = self.code[side].users(name);
        users.retain(|user| self.linked[side].contains(identifier(user)));
        users
    }

    /// The index of the variable that holds a global of the sources, whole and as it is declared.
    pub(super) fn variable(&self, side: Side, global: &str) -> Option<usize> {
        let (file, name) = global.split_once(':').unwrap_or(("", global));
        let name = name.replace(':', "::");
        let variables = &self.programs[side].variables;
        let named = |index: &usize| *variables[*index].name == *name;
        let mut found = Vec::from_iter((0..variables.len()).filter(named));
        let is_meant = |it: &Variable| match file {
            "" => it.declared.as_ref().is_some_and(|declared| declared.is_external),
            _ => is_same_file(&it.unit, file),
        };
        if found.len() > 1 {
            found.retain(|index| is_meant(&variables[*index]));
        }
        found.pop().filter(|index| found.is_empty() && variables[*index].form.is_empty())
    }

    /// Whether a person gave a value to this global, or to a field of this name.
    pub(super) fn is_given(&self, member: &str) -> bool {
        fn last(name: &str) -> Option<&str> {
            name.split('[').next()?.rsplit([':', '.']).next()
        }
        self.given.iter().any(|setting| last(&setting.name) == last(member))
    }
}
