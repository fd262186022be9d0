//! The translation units of both versions, compiled when they are first asked for.
//!
//! A unit none of whose inputs changed is compiled once and serves both versions.

use std::sync::Arc;

use rayon::prelude::*;

use super::found::Found;
use crate::configure::Folder;
use crate::memo::Memo;
use crate::project::{Files, Project};
use crate::source::path::Patterns;
use crate::unit::Unit;
use crate::{Error, Settings, Side, Tree};

/// Both versions as sets of units. A unit goes by its label: the path of its main file.
#[derive(Debug)]
pub(crate) struct Units {
    projects: [Project; 2],
    paths: Patterns,
    excludes: Patterns,
    /// The public headers, if the user named them.
    pub(super) public: Option<Patterns>,
    /// The files whose content is not the same in both versions.
    pub changed: Files,
    /// The units of each version.
    labels: [Files; 2],
    /// The units that may mean something else in the two versions.
    dirty: Files,
    /// Those of them in which differences are looked for.
    pub examined: Files,
    compiled: Memo<(Side, Arc<str>), Arc<Unit>>,
}

impl Units {
    /// Reads both trees and compiles the units in which differences are looked for.
    pub(crate) fn open(old: &Tree, new: &Tree, settings: &Settings) -> Result<Units, Error> {
        let (paths, excludes) =
            (Patterns::new(&settings.paths)?, Patterns::new(&settings.excludes)?);
        let projects = Project::open_pair(old, new, settings)?;
        let (labels, dirty, examined, compiled) = Default::default();
        let mut units = Units {
            changed: changed(&projects),
            projects,
            paths,
            excludes,
            public: settings.public_headers.as_deref().map(Patterns::new).transpose()?,
            labels,
            dirty,
            examined,
            compiled,
        };
        units.check_paths(settings)?;
        units.labels = Side::BOTH.map(|side| units.find_labels(side));
        units.dirty = units.find_dirty();
        let wanted = Side::BOTH.map(|side| {
            let project = units.project(side);
            project.with_includers(
                project.snapshot.sources.keys().filter(|file| units.is_wanted(file)).cloned(),
            )
        });
        units.examined = units
            .dirty
            .iter()
            .filter(|label| wanted.iter().any(|files| files.contains(*label)))
            .filter(|label| {
                settings.units.is_empty() || settings.units.iter().any(|it| **it == ***label)
            })
            .cloned()
            .collect();
        let jobs: Vec<_> =
            units.examined.iter().flat_map(|label| Side::BOTH.map(|side| (side, label))).collect();
        jobs.into_par_iter().with_max_len(1).for_each(|(side, label)| drop(units.get(side, label)));
        Ok(units)
    }

    /// A filter that matches nothing would pass for a check that found nothing.
    fn check_paths(&self, settings: &Settings) -> Result<(), Error> {
        for written in settings.paths.iter().chain(settings.public_headers.iter().flatten()) {
            let pattern = Patterns::new(std::slice::from_ref(written))?;
            if !self
                .projects
                .iter()
                .flat_map(|project| project.snapshot.sources.keys())
                .any(|file| pattern.matches(file))
            {
                return Err(Error::Setting {
                    setting: written.clone(),
                    reason: "names no C file in either version".into(),
                });
            }
        }
        Ok(())
    }

    fn find_labels(&self, side: Side) -> Files {
        if let Some(label) = self.single() {
            return Files::from([label.clone()]);
        }
        let project = self.project(side);
        let is_unit = |file: &&Arc<str>| match file.ends_with(".c") {
            // A database says nothing of a file that only one version has.
            true => self
                .projects
                .iter()
                .any(|p| !p.snapshot.sources.contains_key(*file) || p.builds(file)),
            // A header that nothing includes is a library's own unit.
            false => {
                let stands_alone = |p: &Project| {
                    p.snapshot.sources.get(*file).is_some_and(|source| {
                        !p.is_included(file)
                            && (source.problem.is_some()
                                || !source.outline().definitions.is_empty())
                    })
                };
                self.projects.iter().any(stands_alone)
            }
        };
        let files = project.snapshot.sources.keys();
        files
            .filter(|file| project.snapshot.is_source(file) && !self.excludes.matches(file))
            .filter(is_unit)
            .cloned()
            .collect()
    }

    fn find_dirty(&self) -> Files {
        let reached = self.projects.each_ref().map(|project| {
            project.with_includers(self.changed.iter().chain(project.open_ended()).cloned())
        });
        let is_reached = |file: &str| reached.iter().any(|files| files.contains(file));
        let is_dirty = |label: &&Arc<str>| {
            let [old, new] = self.projects.each_ref().map(|project| project.flags(label));
            let forced = old.forced.iter().any(|file| match file {
                Folder::Tree(file) => is_reached(file) || !self.source_exists(file),
                Folder::Host(_) => false,
            });
            self.single().is_some() || is_reached(label) || old != new || old.leave_tree() || forced
        };
        self.labels.iter().flatten().filter(is_dirty).cloned().collect()
    }

    fn source_exists(&self, file: &str) -> bool {
        self.projects.iter().all(|project| project.snapshot.sources.contains_key(file))
    }

    pub(crate) fn project(&self, side: Side) -> &Project {
        &self.projects[side as usize]
    }

    /// The label of the one unit, if two single files are compared.
    pub(crate) fn single(&self) -> Option<&Arc<str>> {
        self.project(Side::New).snapshot.single()
    }

    /// The path of a file in a version. Two single files are one file whatever they are called.
    pub(crate) fn file<'a>(&'a self, side: Side, file: &'a Arc<str>) -> &'a Arc<str> {
        let is_single = self.projects.iter().any(|project| project.snapshot.single() == Some(file));
        self.project(side).snapshot.single().filter(|_| is_single).unwrap_or(file)
    }

    /// Whether the user wants to hear of differences in `file`.
    pub(crate) fn is_wanted(&self, file: &str) -> bool {
        (self.paths.is_empty() || self.paths.matches(file)) && !self.excludes.matches(file)
    }

    /// Whether the user says that `file` is no part of the program.
    pub(super) fn is_excluded(&self, file: &str) -> bool {
        self.excludes.matches(file)
    }

    /// Whether a definition is compiled with a changed file that the user wants to hear of.
    pub(crate) fn reads_wanted_change(&self, found: &Found) -> bool {
        let mut files = found.unit.reading.files.iter();
        !self.excludes.matches(&found.place.file)
            && files.any(|file| self.changed.contains(&**file) && self.is_wanted(file))
    }

    /// The labels of the units among `files`.
    pub(crate) fn among(&self, side: Side, files: Files) -> impl Iterator<Item = Arc<str>> {
        let labels = files.into_iter().map(|file| self.file(Side::New, &file).clone());
        labels.filter(move |label| self.labels[side as usize].contains(label))
    }

    /// The unit with this label, if the version has one.
    pub(crate) fn get(&self, side: Side, label: &str) -> Option<Arc<Unit>> {
        let label = self.labels[side as usize].get(label)?;
        let side = if self.dirty.contains(label) { side } else { Side::New };
        Some(self.compiled.get((side, label.clone()), || self.compile(side, label, "").into()))
    }

    /// Compiles a unit afresh, with `trailer` after its text.
    pub(crate) fn compile(&self, side: Side, label: &Arc<str>, trailer: &str) -> Unit {
        Unit::compile(
            [self.project(side), self.project(side.other())],
            self.file(side, label),
            label,
            trailer,
        )
    }

    /// The examined units that a version has.
    pub(crate) fn examined(&self, side: Side) -> impl Iterator<Item = Arc<Unit>> {
        self.examined.iter().filter_map(move |label| self.get(side, label))
    }
}

fn changed([old, new]: &[Project; 2]) -> Files {
    let [old, new] = [&old.snapshot, &new.snapshot];
    let is_same = |file: &Arc<str>| match (old.sources.get(file), new.sources.get(file)) {
        (Some(before), Some(after)) => Arc::ptr_eq(before, after),
        _ => false,
    };
    old.sources.keys().chain(new.sources.keys()).filter(|file| !is_same(file)).cloned().collect()
}
