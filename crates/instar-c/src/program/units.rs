//! The translation units of both versions, compiled when they are first asked for.
//!
//! Skims say which units may read a changed file. If that is only a header, the preprocessor says
//! whether the change reaches the unit's code. A unit that no change reaches is compiled once, if
//! at all, and serves both versions.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::found::Found;
use crate::configure::Flags;
use crate::memo::Memo;
use crate::project::{Files, Project};
use crate::source::Snapshot;
use crate::source::path::{self, Patterns};
use crate::unit::{Job, Likeness, Unit};
use crate::{Cache, Error, Settings, Side, Tree};

/// How many tokens are compiled, besides the examined units, to find the users of one name. That is
/// about a hundred units of a server, and a dozen of a kernel.
const TOKENS_FOR_USERS: usize = 8_000_000;

/// A comparison of chosen units adds to one of all, and gets this fraction of those.
const THRIFT_IF_CHOSEN: usize = 16;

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
    /// Those of them that the user wants to hear of. Another configuration may change any.
    pub suspected: Files,
    /// Those of these that a change reaches in this one. Differences are looked for in them.
    pub examined: Files,
    /// The file and the bytes of each definition in a unit that proved to be the same in both.
    pub cleared: Vec<(Arc<str>, Range<usize>)>,
    /// How many other units are compiled to find the users of one name.
    pub(super) affordable: usize,
    compiled: Memo<(Side, Arc<str>), Arc<Unit>>,
}

impl Units {
    /// Reads both trees and compiles the units in which differences are looked for.
    pub(crate) fn open(
        old: &Tree,
        new: &Tree,
        settings: &Settings,
        cache: &Cache,
    ) -> Result<Units, Error> {
        let (paths, excludes) =
            (Patterns::new(&settings.paths)?, Patterns::new(&settings.excludes)?);
        let projects = Project::open_pair(old, new, settings, cache)?;
        let (labels, dirty, suspected, examined, cleared, compiled) = Default::default();
        let mut units = Units {
            changed: Snapshot::changed(&projects.each_ref().map(|project| &*project.snapshot)),
            projects,
            paths,
            excludes,
            public: settings.public_headers.as_deref().map(Patterns::new).transpose()?,
            labels,
            dirty,
            suspected,
            examined,
            cleared,
            affordable: usize::MAX,
            compiled,
        };
        units.check_paths(settings)?;
        units.labels = Side::BOTH.map(|side| units.find_labels(side));
        units.dirty = units.find_dirty();
        let wanted = Side::BOTH.map(|side| {
            let project = units.project(side);
            project.with_readers(
                project.snapshot.surveyed.keys().filter(|file| units.is_wanted(file)).cloned(),
            )
        });
        units.suspected = units
            .dirty
            .iter()
            .filter(|label| wanted.iter().any(|files| files.contains(*label)))
            .filter(|label| {
                settings.units.is_empty() || settings.units.iter().any(|it| **it == ***label)
            })
            .cloned()
            .collect();
        units.examined = units.suspected.clone();
        units.clear_untouched();
        units.compile_examined();
        if !settings.reads_all_users {
            let thrift = if settings.units.is_empty() { 1 } else { THRIFT_IF_CHOSEN };
            units.affordable = TOKENS_FOR_USERS / thrift / units.usual_tokens().max(1) + 1;
        }
        Ok(units)
    }

    /// The mean length of the examined units.
    fn usual_tokens(&self) -> usize {
        let lengths = Vec::from_iter(self.examined(Side::New).map(|unit| unit.tokens));
        lengths.iter().sum::<usize>() / lengths.len().max(1)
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
                    p.snapshot.surveyed.get(*file).is_some_and(|source| {
                        !p.is_included(file)
                            && (source.skim().is_unreadable
                                || !source.outline().definitions.is_empty())
                    })
                };
                self.projects.iter().any(stands_alone)
            }
        };
        let files = project.snapshot.surveyed.keys();
        files
            .filter(|file| project.snapshot.is_source(file) && !self.excludes.matches(file))
            .filter(is_unit)
            .cloned()
            .collect()
    }

    fn find_dirty(&self) -> Files {
        let [old, new] = &self.projects;
        let is_only_c = !old.snapshot.differs_beyond_c(&new.snapshot);
        let reached = [old, new].map(|project| {
            project.with_includers(self.changed.iter().chain(project.leaving(is_only_c)).cloned())
        });
        let is_unknown = self.single().is_some() || old.snapshot.links_differ(&new.snapshot);
        let is_dirty = |label: &&Arc<str>| {
            let flags = [old, new].map(|project| project.flags(label));
            is_unknown
                || reached.iter().any(|files| files.contains(*label))
                || flags[0] != flags[1]
                || flags[0].leave_tree()
                || reached.iter().any(|files| names_any(&flags[0], files))
        };
        self.labels[0].union(&self.labels[1]).filter(is_dirty).cloned().collect()
    }

    /// Stops examining the units whose code no change reaches.
    fn clear_untouched(&mut self) {
        let is_suspect = |label: &&Arc<str>| {
            let [old, new] = self.projects.each_ref().map(|project| project.flags(label));
            label.ends_with(".c")
                && self.single().is_none()
                && !self.changed.contains(*label)
                && self.labels.iter().all(|labels| labels.contains(*label))
                && old == new
        };
        let likeness = |label: &Arc<str>| {
            let jobs = Side::BOTH.map(|side| self.job(side, label, ""));
            let ((old, before), (new, after)) =
                Likeness::of(&jobs[0]).zip(Likeness::of(&jobs[1]))?;
            if old.digest != new.digest {
                for (side, input) in Side::BOTH.into_iter().zip([before, after]) {
                    let compile = || Unit::compile(&jobs[side as usize], input);
                    self.compiled.get((side, label.clone()), compile);
                }
                return None;
            }
            Some((label.clone(), &old.reads(&jobs[0]) | &new.reads(&jobs[1]), new))
        };
        let suspects = Vec::from_iter(self.examined.iter().filter(is_suspect));
        let same: Vec<_> = suspects.into_par_iter().with_max_len(1).filter_map(likeness).collect();
        same.iter().for_each(|(label, ..)| _ = self.examined.remove(label));
        self.compile_examined();
        // An error in a changed file must show, even in a declaration that nothing needs.
        let units = Side::BOTH.into_iter().flat_map(|side| self.examined(side));
        let read = |unit: Arc<Unit>| Vec::from_iter(unit.reading.files.iter().cloned());
        let mut checked: FxHashSet<_> = units.flat_map(read).collect();
        for (label, reads, likeness) in same {
            if reads.iter().any(|file| !checked.contains(&**file)) {
                checked.extend(reads.iter().map(ToString::to_string));
                self.examined.insert(label);
                continue;
            }
            // The lines of a definition in a changed file may have moved.
            if likeness.definitions.iter().all(|(file, _)| !reads.contains(file)) {
                self.dirty.remove(&label);
            }
            self.cleared.extend_from_slice(&likeness.definitions);
        }
    }

    fn compile_examined(&self) {
        let jobs: Vec<_> =
            self.examined.iter().flat_map(|label| Side::BOTH.map(|side| (side, label))).collect();
        jobs.into_par_iter().with_max_len(1).for_each(|(side, label)| drop(self.get(side, label)));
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

    /// Whether a file may define something else in the two versions, and no examined unit tell so.
    pub(super) fn may_differ_unseen(&self, file: &str) -> bool {
        let is_filtered = || !self.dirty.is_subset(&self.suspected);
        (self.dirty.contains(file) || self.changed.contains(file)) && !self.suspected.contains(file)
            || !self.labels.iter().all(|labels| labels.contains(file)) && is_filtered()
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
        Some(self.compiled.get((side, label.clone()), || self.compile(side, label, "")))
    }

    /// Compiles a unit afresh, with `trailer` after its text.
    pub(crate) fn compile(&self, side: Side, label: &Arc<str>, trailer: &str) -> Arc<Unit> {
        Unit::compile(&self.job(side, label, trailer), None)
    }

    fn job<'a>(&'a self, side: Side, label: &'a Arc<str>, trailer: &'a str) -> Job<'a> {
        static NONE: Files = Files::new();
        Job {
            projects: [self.project(side), self.project(side.other())],
            file: self.file(side, label),
            label,
            trailer,
            changed: if self.examined.contains(label) { &self.changed } else { &NONE },
        }
    }

    /// The examined units that a version has.
    pub(crate) fn examined(&self, side: Side) -> impl Iterator<Item = Arc<Unit>> {
        self.examined.iter().filter_map(move |label| self.get(side, label))
    }
}

/// Whether a macro that the options define may name one of the files. The survey knows only those
/// of the user and the database, and not those that are guessed.
fn names_any(flags: &Flags, files: &Files) -> bool {
    let mut values = flags.defines.iter().filter(|definition| definition.contains('.'));
    values.any(|value| files.iter().any(|file| value.contains(path::name(file))))
}
