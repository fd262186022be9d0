//! Which definition a name means, across the units of a version.
//!
//! A tree may hold several programs, so one identifier can have several external definitions. Each
//! of them is then called `file:identifier`, in both versions. Only the units whose outlines
//! promise a definition are compiled to find it.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use instar_ir::Name;
use rustc_hash::FxHashMap;

use super::Units;
use crate::memo::Memo;
use crate::project::Files;
use crate::source::path;
use crate::unit::{Body, Defined, Unit};
use crate::{Kind, Side};

/// How many of the units that include a header are asked for a definition that stands in it.
const INCLUDERS_ASKED: usize = 4;

/// A definition and its unit.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub unit: Arc<Unit>,
    name: Name,
}

impl Deref for Found {
    type Target = Defined;

    fn deref(&self) -> &Defined {
        &self.unit.definitions[&self.name]
    }
}

impl Found {
    pub(super) fn within(unit: Arc<Unit>, name: &str) -> Option<Found> {
        let name = unit.definitions.get_key_value(name)?.0.clone();
        Some(Found { unit, name })
    }

    /// Whether it stands in the file that was compiled, and not in one that this includes.
    pub(crate) fn is_in_main_file(&self) -> bool {
        self.place.file == self.unit.file
    }

    /// Whether it has an effect although no code names it, as a constructor has.
    pub(crate) fn acts_unnamed(&self) -> bool {
        self.unnamed_role().is_some()
    }

    pub(crate) fn unnamed_role(&self) -> Option<&String> {
        self.traits.iter().find(|role| role.starts_with("runs") || role.starts_with("lies"))
    }

    /// Every definition of a unit.
    pub(crate) fn all(unit: Arc<Unit>) -> Vec<Found> {
        unit.definitions
            .keys()
            .map(|name| Found { unit: unit.clone(), name: name.clone() })
            .collect()
    }
}

/// The definitions of both versions by name.
#[derive(Debug)]
pub(crate) struct Linker {
    pub units: Units,
    /// The external definitions of the examined units, which include those that macros make.
    examined: [FxHashMap<Name, Vec<Found>>; 2],
    external: Memo<(Side, Name), Arc<[Found]>>,
    whole: [OnceLock<bool>; 2],
}

impl Linker {
    pub(crate) fn new(units: Units) -> Linker {
        let examined = Side::BOTH.map(|side| {
            let mut by_name = FxHashMap::<_, Vec<_>>::default();
            for found in
                units.examined(side).flat_map(Found::all).filter(|found| found.place.exported)
            {
                by_name.entry(found.name.clone()).or_default().push(found);
            }
            by_name
        });
        Linker { units, examined, external: Memo::default(), whole: Default::default() }
    }

    /// The external definitions of an identifier, one for each file that has one.
    pub(crate) fn external(&self, side: Side, identifier: &str) -> Arc<[Found]> {
        self.external.get((side, identifier.into()), || {
            let project = self.units.project(side);
            let mut all = self.examined[side as usize].get(identifier).cloned().unwrap_or_default();
            for file in project.exporters(identifier) {
                let own = self.units.among(side, Files::from([file.clone()]));
                let includers = self
                    .units
                    .among(side, project.with_includers([file.clone()]))
                    .take(INCLUDERS_ASKED);
                let mut units =
                    own.chain(includers).filter_map(|label| self.units.get(side, &label));
                all.extend(units.find_map(|unit| Found::within(unit, identifier)));
            }
            // A file that is also included by another is best read as that compiles it.
            let rank = |found: &Found| {
                (found.problem.is_some(), !found.is_in_main_file(), found.unit.label.clone())
            };
            all.sort_by_cached_key(|found| (found.place.file.clone(), rank(found)));
            all.dedup_by(|a, b| a.place.file == b.place.file);
            all.into()
        })
    }

    /// Whether either version has several external definitions of an identifier.
    fn is_ambiguous(&self, identifier: &str) -> bool {
        Side::BOTH.into_iter().any(|side| {
            let examined = self.examined[side as usize].get(identifier).into_iter().flatten();
            let mut files = self
                .units
                .project(side)
                .exporters(identifier)
                .chain(examined.map(|found| &found.place.file));
            let first = files.next();
            files.any(|file| Some(file) != first) && self.external(side, identifier).len() > 1
        })
    }

    fn qualified(&self, found: &Found) -> Name {
        format!("{}:{}", self.units.file(Side::New, &found.place.file), found.name).into()
    }

    /// The name of a definition in its version.
    pub(crate) fn name(&self, found: &Found) -> Name {
        if found.place.exported && self.is_ambiguous(&found.name) {
            self.qualified(found)
        } else {
            found.name.clone()
        }
    }

    /// What a name that `unit` uses is called in its version.
    pub(crate) fn link(&self, side: Side, unit: &Unit, name: &Name) -> Name {
        if name.contains(':') || !self.is_ambiguous(name) {
            return name.clone();
        }
        let all = self.external(side, name);
        let own = unit
            .definitions
            .get(name)
            .and_then(|own| all.iter().find(|found| found.place.file == own.place.file));
        let mut near: Vec<_> = all.iter().filter(|found| !found.unit.foreign).collect();
        if near.len() > 1 {
            near.retain(|found| path::folder(&found.place.file) == path::folder(&unit.label));
        }
        // One variable must not go by two names, so it keeps the plain one if a unit that does not
        // define it may use it.
        let is_private = || {
            let mut users = self.units.among(side, self.units.project(side).mentioning(name));
            users.all(|label| all.iter().any(|found| found.unit.label == label))
        };
        match own.or(near.first().copied().filter(|_| near.len() == 1)) {
            Some(found) if found.kind == Kind::Function || is_private() => self.qualified(found),
            _ => name.clone(),
        }
    }

    /// The body of a definition, with the names of its version.
    pub(crate) fn body(&self, side: Side, found: &Found) -> Option<Body> {
        let (mut body, mut linked) = (found.body.clone()?, BTreeMap::new());
        body.rename(|name| {
            linked.entry(name.clone()).or_insert_with(|| self.link(side, &found.unit, name)).clone()
        });
        Some(body)
    }

    /// The definition of a name: one, none, or several if the name does not tell them apart.
    pub(crate) fn find(&self, side: Side, name: &str) -> Vec<Found> {
        let Some((file, identifier)) = name.rsplit_once(':') else {
            return self.external(side, name).to_vec();
        };
        let mut labels = name.match_indices(':').map(|(colon, _)| &name[..colon]);
        let internal = labels.find_map(|label| Found::within(self.units.get(side, label)?, name));
        let external = || {
            let all = Some(identifier)
                .filter(|identifier| self.is_ambiguous(identifier))
                .map(|identifier| self.external(side, identifier))?;
            all.iter()
                .find(|found| **self.units.file(Side::New, &found.place.file) == *file)
                .cloned()
        };
        internal.or_else(external).into_iter().collect()
    }

    /// Whether a version is a program and not a library: it has a `main` that is not just a test,
    /// and it installs no headers or `pkg-config` file for others to build against.
    pub(crate) fn is_whole(&self, side: Side) -> bool {
        *self.whole[side as usize].get_or_init(|| {
            let snapshot = &self.units.project(side).snapshot;
            let is_library = snapshot
                .paths()
                .any(|file| file.ends_with(".pc.in") || file.ends_with(".pc.cmakein"));
            let candidates = self
                .units
                .project(side)
                .exporters("main")
                .filter(|file| !path::is_auxiliary(file) || snapshot.single().is_some());
            let mut units = self
                .units
                .among(side, candidates.cloned().collect())
                .filter_map(|label| self.units.get(side, &label));
            !is_library && units.any(|unit| unit.definitions.contains_key("main"))
        })
    }
}
