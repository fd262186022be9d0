//! Who refers to a function, global or field.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::{Module, Name};
use rucc_lex::Punct;

use super::{Found, Version};
use crate::digest::Digest;
use crate::project::Files;
use crate::source::words;
use crate::syntax::{Lexed, Role};
use crate::unit::Unit;
use crate::{Kind, Side};

/// For a reader's sake, no more units than this are compiled.
const COMPILED_FOR_CALLERS: usize = 3;

/// A name, and where to look for its users.
struct Sought {
    /// What its unit calls it.
    name: Name,
    /// The units that may use it.
    labels: Files,
}

impl Sought {
    fn identifier(&self) -> &str {
        self.name.rsplit([':', '.']).next().unwrap_or_default()
    }
}

impl Version {
    fn sought(&self, name: &str) -> Sought {
        let (units, linked) = (&self.linker.units, self.linked(name));
        let definition = self.linker.find(self.side, linked).into_iter().next();
        let name = definition.as_ref().map_or(linked.into(), |found| found.name.clone());
        let mut sought = Sought { name, labels: Files::new() };
        sought.labels = match definition {
            Some(found) if !found.place.exported => [found.unit.label.clone()].into(),
            _ => {
                let mut files = units.project(self.side).mentioning(sought.identifier());
                if let Some(seeing) = self.seeing(&sought.name) {
                    files.retain(|file| seeing.contains(file));
                }
                // A positional initialiser uses a field without naming it, but a new field changes
                // a header, and so every unit that sees it is examined.
                units.among(self.side, files).chain(units.examined.iter().cloned()).collect()
            }
        };
        sought
    }

    /// The files that may see the record of a field, if the tree gives its tag a body.
    fn seeing(&self, field: &str) -> Option<Files> {
        let (units, tag) = (&self.linker.units, Digest::of(field.split_once('.')?.0));
        let mut examined = Side::BOTH.into_iter().flat_map(|side| units.examined(side));
        examined.find(|unit| unit.tags.contains(&tag))?;
        let [own, other] = [self.side, self.side.other()].map(|side| {
            let files = units.project(side).snapshot.surveyed.iter();
            let spelling = files.filter(|(_, it)| it.skim().may_have(tag, Role::Spelled));
            let defining = spelling.filter(|(_, it)| it.outline().tags.contains(&tag));
            Vec::from_iter(defining.map(|(file, _)| file.clone()))
        });
        // If no text shows the body, a macro makes it.
        (own.len() + other.len() > 0).then(|| units.project(self.side).with_readers(own))
    }

    fn users_of(&self, sought: &Sought) -> Vec<Found> {
        let within = |unit: Arc<Unit>| {
            let users = unit.users(&sought.name, sought.identifier()).into_iter();
            users.filter_map(|user| Found::within(unit.clone(), user)).collect::<Vec<_>>()
        };
        let units = sought.labels.iter().filter_map(|it| self.linker.units.get(self.side, it));
        units.flat_map(within).collect()
    }

    /// The definitions that may refer to it.
    pub(crate) fn using(&self, name: &str) -> Vec<Found> {
        self.users_of(&self.sought(name))
    }

    /// Their names. If they are too much to compile, only those in the examined units are told apart.
    pub(super) fn affordable_users(&self, name: &str) -> BTreeSet<Name> {
        let (units, mut sought) = (&self.linker.units, self.sought(name));
        let is_too_much = sought.labels.difference(&units.examined).count() > units.affordable;
        if is_too_much {
            sought.labels = &sought.labels & &units.examined;
        }
        let users = self.users_of(&sought);
        let unread = is_too_much.then(|| Module::UNREAD.into());
        users.iter().map(|found| self.name(found)).chain(unread).collect()
    }

    /// The functions that use it, with their files. Where that would take many units to be compiled,
    /// it is told from their text.
    pub(crate) fn callers(&self, name: &str) -> Vec<(Name, Arc<str>)> {
        let (units, mut sought) = (&self.linker.units, self.sought(name));
        let mut unread = &sought.labels - &units.examined;
        if unread.len() <= COMPILED_FOR_CALLERS {
            unread.clear();
        }
        sought.labels = &sought.labels - &unread;
        let mut users = self.users_of(&sought);
        users.retain(|found| found.kind == Kind::Function && self.surely_uses(found, name));
        let compiled = users.iter().map(|found| (self.name(found), found.place.file.clone()));
        let written = unread.iter().flat_map(|file| self.naming(file, sought.identifier()));
        compiled.chain(written).collect()
    }

    /// The functions of a file whose text names `identifier`, unless the file has one of its own.
    fn naming(&self, file: &Arc<str>, identifier: &str) -> BTreeSet<(Name, Arc<str>)> {
        let snapshot = &self.linker.units.project(self.side).snapshot;
        let source = snapshot.sources.get(file).filter(|it| it.spells(Digest::of(identifier)));
        let Some(source) = source else { return BTreeSet::new() };
        let definitions = &source.outline().definitions;
        let has_its_own =
            definitions.iter().any(|it| *it.identifier == *identifier && !it.exported);
        let names = |text: &str| {
            words::has(text, identifier) && {
                let lexed = Lexed::of(text);
                lexed.tokens.windows(2).any(|two| {
                    lexed.word(&two[1]) == Some(identifier)
                        && !matches!(two[0].punct(), Some(Punct::Dot | Punct::Arrow))
                })
            }
        };
        let functions = definitions.iter().filter(|it| it.kind == Kind::Function && !has_its_own);
        let users = functions
            .filter(|it| *it.identifier != *identifier && names(&source.text[it.bytes.clone()]));
        users.map(|it| (it.name(file), file.clone())).collect()
    }

    /// Whether a definition refers to this very function or global. If it could not be read, it
    /// must at least spell the name, and no other definition may have that name.
    fn surely_uses(&self, user: &Found, name: &str) -> bool {
        if user.body.is_none() {
            let sources = &self.linker.units.project(self.side).snapshot.sources;
            let text = sources.get(&user.place.file).and_then(|it| it.text.get(user.bytes.clone()));
            let identifier = instar_ir::identifier(name);
            let is_visible = name == identifier || name.starts_with(&*user.unit.label);
            return is_visible && text.is_some_and(|text| words::has(text, identifier));
        }
        let is_it = |other: &Name| {
            instar_ir::identifier(other) == instar_ir::identifier(name)
                && *self.name_within(user, other) == *name
        };
        user.references.iter().any(is_it)
    }
}
