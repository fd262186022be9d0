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
    external: [Memo<Name, Arc<[Found]>>; 2],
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
    fn external(&self, side: Side, identifier: &str) -> Arc<[Found]> {
        let all = || one_for_each_file(self.definitions(side, identifier, |_| true)).into();
        self.external[side as usize].of(identifier, all)
    }

    /// Those of them whose files are `wanted`.
    pub(crate) fn external_in(
        &self,
        side: Side,
        name: &str,
        wanted: impl Fn(&Arc<str>) -> bool,
    ) -> Vec<Found> {
        one_for_each_file(self.definitions(side, name, wanted))
    }

    /// Every reading of such a definition. Each may cost a compilation, so the cheapest come first.
    fn definitions(
        &self,
        side: Side,
        identifier: &str,
        wanted: impl Fn(&Arc<str>) -> bool,
    ) -> impl Iterator<Item = Found> {
        let project = self.units.project(side);
        let examined = self.examined[side as usize].get(identifier).map_or(&[][..], |all| all);
        let mut files = project.exporters(identifier);
        if files.is_empty() && examined.is_empty() {
            files = project.pasting_exporters(identifier);
        }
        let mut files = Vec::from_iter(files.into_iter().filter(&wanted));
        files.sort_by_key(|file| self.cost(side, file));
        let compiled = files.into_iter().filter_map(move |file| {
            let own = self.units.among(side, Files::from([file.clone()]));
            let includers = std::iter::once_with(|| project.with_includers([file.clone()]))
                .flat_map(|files| self.units.among(side, files).take(INCLUDERS_ASKED));
            let mut units = own.chain(includers).filter_map(|label| self.units.get(side, &label));
            units.find_map(|unit| Found::within(unit, identifier))
        });
        examined.iter().cloned().chain(compiled).filter(move |found| wanted(&found.place.file))
    }

    /// Grows with the work that it takes to have a file compiled.
    fn cost(&self, side: Side, file: &str) -> Option<usize> {
        let source = self.units.project(side).snapshot.sources.get(file);
        source.filter(|_| !self.units.examined.contains(file)).map(|it| it.skim().weight())
    }

    /// Whether either version has several external definitions of an identifier.
    fn is_ambiguous(&self, identifier: &str) -> bool {
        fn are_several(mut files: impl Iterator<Item = Arc<str>>) -> bool {
            let first = files.next();
            files.any(|file| Some(file) != first)
        }
        let is_ambiguous_in = |side: Side| {
            let examined = self.examined[side as usize].get(identifier).into_iter().flatten();
            let known = examined.map(|found| found.place.file.clone());
            let project = self.units.project(side);
            let all = || self.definitions(side, identifier, |_| true);
            are_several(project.definers(identifier).iter().cloned().chain(known.clone()))
                && are_several(project.exporters(identifier).into_iter().chain(known))
                && are_several(all().map(|found| found.place.file.clone()))
        };
        self.ambiguous.get(Digest::of(identifier), || Side::BOTH.into_iter().any(is_ambiguous_in))
    }

    /// Whether no change can bear on which definition a name of a unit means.
    pub(crate) fn is_settled(&self, name: &str) -> bool {
        let examined = |side: Side| {
            let all = self.examined[side as usize].get(name).into_iter().flatten();
            all.map(|found| (&found.unit.label, &found.place.file))
        };
        let is_in_doubt = |side: Side| {
            let project = self.units.project(side);
            let mut files = project.definers(name).to_vec();
            files.retain(|file| self.units.may_differ_unseen(file));
            !files.is_empty() && files.iter().any(|file| project.exporters(name).contains(file))
        };
        !name.contains([':', '.'])
            && examined(Side::Old).eq(examined(Side::New))
            && !Side::BOTH.into_iter().any(is_in_doubt)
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
        // A weak definition gives way even in its own file, though not to that of a test.
        let overrides = || {
            let is_linked = |file: &Arc<str>| !path::is_test_or_example(file);
            let mut all = self.external_in(side, name, is_linked);
            all.retain(|found| !found.is_weak());
            all
        };
        let own = unit.definitions.get(name);
        match &own.filter(|own| own.is_weak()).map_or(Vec::new(), |_| overrides())[..] {
            [] => {}
            [only] => return self.qualified(only),
            _ => return name.clone(),
        }
        let own = || {
            let file = &own?.place.file;
            self.external_in(side, name, |it| it == file).pop()
        };
        let native = |is_near: bool| {
            let wanted = |it: &Arc<str>| (path::folder(it) == path::folder(&unit.label)) == is_near;
            let mut all = self.external_in(side, name, wanted);
            all.retain(|found| !found.unit.foreign);
            Some(all).filter(|all| !all.is_empty())
        };
        let only = || native(true).or_else(|| native(false)).filter(|all| all.len() == 1)?.pop();
        // Tests and examples may have their own, which the program does not link with.
        let of_product = || {
            let is_product = |file: &Arc<str>| !path::is_test_or_example(file);
            let mut all =
                is_product(&unit.label).then(|| self.external_in(side, name, is_product))?;
            all.pop().filter(|_| all.is_empty())
        };
        // One variable must not go by two names, so it keeps the plain one if a unit that does not
        // define it may use it.
        let is_private = || {
            let all = self.external(side, name);
            let mut users = self.units.among(side, self.units.project(side).mentioning(name));
            users.all(|label| all.iter().any(|found| found.unit.label == label))
        };
        match own().or_else(of_product).or_else(only) {
            Some(found) if found.kind == Kind::Function || is_private() => self.qualified(&found),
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
            let is_named = |it: &Arc<str>| **self.units.file(Side::New, it) == *file;
            let all =
                self.is_ambiguous(identifier).then(|| self.external_in(side, identifier, is_named));
            all?.into_iter().next()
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
        labels.sort_by_key(|label| self.cost(side, label));
        labels
            .into_iter()
            .filter_map(|label| self.units.get(side, &label))
            .any(|unit| unit.definitions.contains_key("main"))
    }
}

/// A file that is also included by another is best read as that compiles it.
fn one_for_each_file(readings: impl Iterator<Item = Found>) -> Vec<Found> {
    let mut all = Vec::from_iter(readings);
    all.sort_by_cached_key(|it| {
        (it.place.file.clone(), it.problem.is_some(), !it.is_in_main_file(), it.unit.label.clone())
    });
    all.dedup_by(|a, b| a.place.file == b.place.file);
    all
}
