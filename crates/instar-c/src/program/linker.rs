//! Which definition a name means, across the units of a version.
//!
//! A tree may hold several programs, so one identifier can have several external definitions. Each
//! of them is then called `file:identifier`, in both versions. Only the units whose outlines
//! promise a definition are compiled to find it.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use instar_ir::Name;
use rustc_hash::FxHashMap;

use super::found::Found;
use super::units::Units;
use crate::digest::Digest;
use crate::library::Library;
use crate::memo::Memo;
use crate::project::Files;
use crate::source::path;
use crate::unit::{Body, Unit};
use crate::{Kind, Side};

/// How many of the units that include a header are asked for a definition that stands in it.
const INCLUDERS_ASKED: usize = 4;

/// The definitions of both versions by name.
#[derive(Debug)]
pub(crate) struct Linker {
    pub units: Units,
    /// The external definitions of the examined units, which include those that macros make.
    examined: [FxHashMap<Name, Vec<Found>>; 2],
    ambiguous: Memo<Digest, bool>,
    external: Memo<(Side, Name), Arc<[Found]>>,
    libraries: [OnceLock<Library>; 2],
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
        let (ambiguous, external, libraries) = Default::default();
        Linker { units, examined, ambiguous, external, libraries }
    }

    /// The external definitions of an identifier, one for each file that has one.
    pub(crate) fn external(&self, side: Side, identifier: &str) -> Arc<[Found]> {
        self.external.get((side, identifier.into()), || {
            let project = self.units.project(side);
            let mut all = self.examined[side as usize].get(identifier).cloned().unwrap_or_default();
            let mut files: Files = project.exporters(identifier);
            if files.is_empty() && all.is_empty() {
                files = project.pasting_exporters(identifier);
            }
            for file in &files {
                let own = self.units.among(side, Files::from([file.clone()]));
                let includers = std::iter::once_with(|| project.with_includers([file.clone()]))
                    .flat_map(|files| self.units.among(side, files).take(INCLUDERS_ASKED));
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
        let is_ambiguous_in = |side: Side| {
            let examined = self.examined[side as usize].get(identifier).map_or(&[][..], |all| all);
            let are_several = |files: Files| {
                let mut files = files.iter().chain(examined.iter().map(|found| &found.place.file));
                let first = files.next();
                files.any(|file| Some(file) != first)
            };
            let project = self.units.project(side);
            are_several(project.definers(identifier).iter().cloned().collect())
                && are_several(project.exporters(identifier))
                && self.external(side, identifier).len() > 1
        };
        self.ambiguous.get(Digest::of(identifier), || Side::BOTH.into_iter().any(is_ambiguous_in))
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

    /// What a version offers to clients.
    pub(crate) fn library(&self, side: Side) -> &Library {
        self.libraries[side as usize].get_or_init(|| {
            let earlier = (side == Side::New).then(|| self.library(Side::Old));
            let (snapshot, named) =
                (&self.units.project(side).snapshot, self.units.public.as_ref());
            Library::of(snapshot, named, self.has_main(side), earlier)
        })
    }

    /// Whether a version has a `main` that is not just a test.
    fn has_main(&self, side: Side) -> bool {
        let candidates = self.units.project(side).definers("main");
        let is_own = |file: &&Arc<str>| !path::is_auxiliary(file) || self.units.single().is_some();
        let mut labels: Vec<_> =
            self.units.among(side, candidates.iter().filter(is_own).cloned().collect()).collect();
        // One is enough, so those that cost least are asked first.
        let sources = &self.units.project(side).snapshot.sources;
        labels.sort_by_cached_key(|label| {
            (!self.units.examined.contains(label), sources.get(label).map(|it| it.skim().weight()))
        });
        labels
            .into_iter()
            .filter_map(|label| self.units.get(side, &label))
            .any(|unit| unit.definitions.contains_key("main"))
    }
}
