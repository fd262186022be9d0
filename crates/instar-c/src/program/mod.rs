//! Each version as a [`Program`].
//!
//! A definition has three names. Its unit calls it one thing, the [`Linker`] makes that unique in
//! its version, and a definition of the old version that was renamed or moved takes the name of
//! its successor.

mod dormant;
mod found;
mod linker;
mod strangers;
mod units;
mod users;

use std::collections::BTreeMap;
use std::sync::Arc;

use instar_ir::{Definition, Exposure, Function, Global, Language, Module, Name};
use instar_ir::{NamedKind, Origin, Program};

pub(crate) use found::Found;
pub(crate) use linker::Linker;
pub(crate) use strangers::is_hook;
pub(crate) use units::Units;

use crate::digest::Digest;
use crate::lower::{constant_key, own_key};
use crate::memo::Memo;
use crate::source::{path, words};
use crate::unit::{Body, Unit, Usage};
use crate::{Kind, Side};

/// A global that more units than this mention is taken to be aliased without a look at them.
const SURVEYED_UNITS: usize = 16;

/// One version.
#[derive(Debug)]
pub(crate) struct Version {
    pub linker: Arc<Linker>,
    side: Side,
    /// The names that differ from the linker's, and the other way round.
    successors: BTreeMap<Name, Name>,
    predecessors: BTreeMap<Name, Name>,
    /// The definitions that cannot be linked as they are written, each with the reason.
    pub faults: BTreeMap<Name, Arc<str>>,
    functions: Memo<Name, Definition<Function>>,
    globals: Memo<Name, Definition<Global>>,
    users: Memo<Name, Vec<Name>>,
    exposures: Memo<Name, Exposure>,
    /// The unit of each definition.
    homes: Memo<Name, Option<Arc<Unit>>>,
    /// The value of a label or macro on which all examined units that use it agree.
    agreed: Memo<Digest, Option<u64>>,
    probes: Memo<(Arc<str>, Name), Option<u64>>,
}

impl Version {
    pub(crate) fn new(
        linker: Arc<Linker>,
        side: Side,
        successors: BTreeMap<Name, Name>,
    ) -> Version {
        let predecessors = successors.iter().map(|(old, new)| (new.clone(), old.clone())).collect();
        let (faults, functions, globals, users, exposures, homes, agreed, probes) =
            Default::default();
        Version {
            linker,
            side,
            successors,
            predecessors,
            faults,
            functions,
            globals,
            users,
            exposures,
            homes,
            agreed,
            probes,
        }
    }

    fn public(&self, linked: &Name) -> Name {
        self.successors.get(linked).unwrap_or(linked).clone()
    }

    fn linked<'a>(&'a self, name: &'a str) -> &'a str {
        self.predecessors.get(name).map_or(name, |linked| linked)
    }

    pub(crate) fn name(&self, found: &Found) -> Name {
        self.public(&self.linker.name(found))
    }

    /// What both versions call something that a definition refers to.
    pub(crate) fn name_within(&self, user: &Found, name: &Name) -> Name {
        let is_field = name.contains('.') && !name.contains(':');
        self.public(&if is_field {
            name.clone()
        } else {
            self.linker.link(self.side, &user.unit, name)
        })
    }

    pub(crate) fn find(&self, name: &str) -> Vec<Found> {
        self.linker.find(self.side, self.linked(name))
    }

    /// The body of a definition, with the names that both versions share.
    pub(crate) fn body(&self, found: &Found) -> Option<Body> {
        let mut body = self.linker.body(self.side, found)?;
        if !self.successors.is_empty() {
            body.rename(|name| self.public(name));
        }
        Some(body)
    }

    fn define<T>(
        &self,
        name: &str,
        kind: Kind,
        finish: impl FnOnce(Body, &Found) -> Option<T>,
    ) -> Definition<T> {
        match &self.find(name)[..] {
            [found] if found.kind == kind => match found.problem.as_ref().or(self.faults.get(name))
            {
                Some(problem) => Definition::Unreadable(problem.clone()),
                None => self
                    .body(found)
                    .and_then(|body| finish(body, found))
                    .map_or(Definition::Absent, |known| Definition::Known(known.into())),
            },
            all @ [first, _, ..] if first.kind == kind => {
                let files: Vec<_> = all.iter().map(|found| &*found.place.file).collect();
                Definition::Unreadable(
                    format!("`{name}` has several definitions, in {}", files.join(", ")).into(),
                )
            }
            [] if kind == Kind::Function
                && let Some(target) = self.alias(name) =>
            {
                Definition::Unreadable(format!("it is another name for `{target}`").into())
            }
            _ => Definition::Absent,
        }
    }

    /// What a name stands for, if a unit that changed has it as an alias.
    fn alias(&self, name: &str) -> Option<Name> {
        let mut units = self.linker.units.examined(self.side);
        units.find_map(|unit| unit.aliases.get(instar_ir::identifier(name)).cloned())
    }

    /// The program's own definition of a variable that tests or examples define too. They share its
    /// name, so nothing is known of what is done with it.
    fn redefined_by_tests(&self, name: &str) -> Option<Global> {
        let all = Some(self.find(name)).filter(|all| all.len() > 1)?;
        let mut own = all.iter().filter(|found| !path::is_test_or_example(&found.place.file));
        let found = own.next().filter(|found| found.problem.is_none() && own.next().is_none())?;
        let Body::Data(global) = self.body(found)? else { return None };
        Some(Global { name: name.into(), read_only: false, aliased: Origin(true), ..global })
    }

    /// The most that any code does with a global.
    fn usage(&self, found: &Found) -> Usage {
        let (units, identifier) = (&self.linker.units, &found.place.identifier);
        let within = |unit: &Unit| match unit.obscures(identifier) {
            true => Usage::Escaped,
            false => unit.usage.get(&found.name).copied().unwrap_or_default(),
        };
        let mut most = if found.traits.is_empty() { within(&found.unit) } else { Usage::Escaped };
        if !found.place.exported || most == Usage::Escaped {
            return most;
        }
        if !self.linker.library(self.side).is_program {
            return Usage::Escaped;
        }
        let labels: Vec<_> =
            units.among(self.side, units.project(self.side).mentioning(identifier)).collect();
        if labels.len() > SURVEYED_UNITS || self.linker.is_used_from_outside(self.side, found) {
            return Usage::Escaped;
        }
        for unit in labels.iter().filter_map(|label| units.get(self.side, label)) {
            most = most.max(within(&unit));
            if most == Usage::Escaped {
                break;
            }
        }
        most
    }

    /// The value of a label or macro that a unit does not use, found by making it use it.
    fn probe(&self, unit: &Unit, name: &str) -> Option<u64> {
        let label = &unit.label;
        self.probes.get((label.clone(), name.into()), || {
            let units = &self.linker.units;
            let snapshot = &units.project(self.side).snapshot;
            let mut sources = unit.reading.files.iter().filter_map(|file| snapshot.get(file));
            if !name.chars().all(words::is_part)
                || !sources.any(|source| words::has(&source.text, name))
            {
                return None;
            }
            let unit = units.compile(
                self.side,
                label,
                &format!("__typeof__({name}) __instar_probe = {name};"),
            );
            match &unit.definitions.get("__instar_probe")?.body {
                Some(Body::Data(Global { scalar: Some(_), initial, .. })) => {
                    initial.first().map_or(Some(0), |part| part.value.constant())
                }
                _ => None,
            }
        })
    }
}

impl Program for Version {
    fn language(&self) -> Language {
        Language::C
    }

    fn function(&self, name: &str) -> Definition<Function> {
        match name {
            Module::LOADER => return Definition::Unreadable("it is the loader".into()),
            Module::UNREAD => return Definition::Unreadable("it is too much to read".into()),
            _ => {}
        }
        self.functions.of(name, || {
            self.define(name, Kind::Function, |body, _| match body {
                Body::Function(function) => Some(Function { name: name.into(), ..function }),
                Body::Data(_) => None,
            })
        })
    }

    fn global(&self, name: &str) -> Definition<Global> {
        self.globals.of(name, || {
            if let Some(global) = self.redefined_by_tests(name) {
                return Definition::Known(global.into());
            }
            self.define(name, Kind::Data, |body, found| {
                let (Body::Data(global), usage) = (body, self.usage(found)) else { return None };
                let (read_only, aliased) = (
                    global.read_only || usage == Usage::Read && !found.is_weak(),
                    Origin(usage == Usage::Escaped),
                );
                Some(Global { name: name.into(), read_only, aliased, ..global })
            })
        })
    }

    fn constant(&self, scope: &str, kind: NamedKind, name: &str) -> Option<u64> {
        let unit = self.homes.of(scope, || Some(self.find(scope).first()?.unit.clone()))?;
        let key = constant_key(kind, name);
        let own = unit.constants.get(&own_key(key, self.linked(scope)));
        let used = own.or_else(|| unit.constants.get(&key)).copied();
        if used.is_some() || !matches!(kind, NamedKind::Label | NamedKind::Macro) {
            return used;
        }
        // A probe compiles the unit again, so the other units are asked first.
        let agreed = self.agreed.get(key, || {
            let others = self.linker.units.examined(self.side);
            let mut values = others.filter_map(|other| other.constants.get(&key).copied());
            values.next().filter(|&first| values.all(|value| value == first))
        });
        agreed.or_else(|| self.probe(&unit, name))
    }

    fn users(&self, name: &str) -> Vec<Name> {
        self.users.of(name, || {
            if name == Module::LOADER {
                let all = self.linker.units.examined(self.side).flat_map(Found::all);
                return all
                    .filter(|found| found.acts_unnamed())
                    .map(|found| self.name(&found))
                    .collect();
            }
            let mut names = self.affordable_users(name);
            let is_reached_unnamed =
                |found: &Found| found.acts_unnamed() || !found.unit.aliases.is_empty();
            names.extend(
                self.find(name).iter().any(is_reached_unnamed).then(|| Module::LOADER.into()),
            );
            names.into_iter().collect()
        })
    }

    fn neighbours(&self) -> Vec<Name> {
        let all = self.linker.units.examined(self.side).flat_map(Found::all);
        all.map(|found| self.name(&found)).collect()
    }

    fn exposure(&self, name: &str) -> Exposure {
        self.exposures.of(name, || {
            let [found] = &self.find(name)[..] else { return Exposure::Open };
            // A user that its name does not lead back to would pass for none.
            let is_lost = |user: &Name| **user != *Module::LOADER && self.find(user).is_empty();
            let is_open = self.linker.is_used_from_outside(self.side, found)
                || self.linker.is_quoted(self.side, found)
                || dormant::has_uses(&self.linker.units, self.side, found)
                || self.users(name).iter().any(is_lost);
            match found.place.exported {
                _ if is_open => Exposure::Open,
                true => Exposure::Linkable,
                false => Exposure::Private,
            }
        })
    }

    fn is_whole(&self) -> bool {
        let library = self.linker.library(self.side);
        library.is_program && library.own.files.is_empty()
    }
}
