//! Two versions side by side.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use instar_ir::{Name, Program};

use crate::change::{self, Judge};
use crate::program::{Found, Linker, Units, Version};
use crate::variants::{self, Branches, Variant};
use crate::{Cache, Difference, Error, Kind, Note, Settings, Side, Status, Tree};

/// Two versions of a C program and what differs between them.
#[derive(Debug)]
pub struct Comparison {
    versions: [Version; 2],
    differences: Vec<Difference>,
    notes: Vec<Note>,
}

impl Comparison {
    /// Reads both trees and finds their differences, in parallel on the current rayon pool.
    pub fn open(old: &Tree, new: &Tree, settings: &Settings) -> Result<Comparison, Error> {
        Comparison::open_with(old, new, settings, &Cache::default())
    }

    /// Like [`Comparison::open`], sharing work with all others that are opened with `cache`.
    pub fn open_with(
        old: &Tree,
        new: &Tree,
        settings: &Settings,
        cache: &Cache,
    ) -> Result<Comparison, Error> {
        let units = Units::open(old, new, settings, cache)?;
        Side::BOTH.into_iter().try_for_each(|side| refuse_garbage(&units, side))?;
        let (versions, differences) = change::compare(Linker::new(units));
        let notes = change::notes(&versions[0].linker, &differences);
        Ok(Comparison { versions, differences, notes })
    }

    fn units(&self) -> &Units {
        &self.versions[0].linker.units
    }

    pub(crate) fn version(&self, side: Side) -> &Version {
        &self.versions[side as usize]
    }

    /// One version.
    pub fn program(&self, side: Side) -> &dyn Program {
        &self.versions[side as usize]
    }

    /// The definitions that differ, by file and line.
    pub fn differences(&self) -> &[Difference] {
        &self.differences
    }

    /// How the program's own version number changed, if that can be told.
    pub fn release(&self) -> Option<instar_ir::Release> {
        change::release(self.units())
    }

    /// The files whose text is not the same in both versions.
    pub fn changed_files(&self) -> impl Iterator<Item = &str> {
        self.units().changed.iter().map(|file| &**file)
    }

    /// How the sources were configured, and which files could not be read.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// What to call this configuration, and the others in which its database compiles a changed
    /// file. `settings` are those that it was opened with.
    pub fn entries(&self, settings: &Settings) -> (String, Vec<Variant>) {
        variants::entries(self.units(), settings)
    }

    /// The configurations that turn on its changed branches, unless a database says what is built.
    pub fn branches(&self, settings: &Settings) -> Branches {
        variants::branches(self.units(), &self.differences, settings)
    }

    /// Whether a name stands anywhere in the C files of a version, if only in a comment.
    pub fn has_name(&self, side: Side, name: &str) -> bool {
        self.units().project(side).snapshot.surveyed.values().any(|file| file.text.contains(name))
    }

    /// Whether some unit wants a header or a system that it did not want in `other`.
    pub fn lacks_more_than(&self, other: &Comparison) -> bool {
        Side::BOTH.into_iter().any(|side| {
            self.units().examined(side).any(|unit| {
                other.units().get(side, &unit.label).is_none_or(|before| {
                    unit.missing.iter().any(|header| !before.missing.contains(header))
                        || unit.refusals > before.refusals
                })
            })
        })
    }

    /// The text of a file that a place or a location names, as UTF-8 with `\n` line ends.
    pub fn source(&self, side: Side, file: &str) -> Option<Arc<str>> {
        let source = self.units().project(side).snapshot.get(file)?;
        source.problem.is_none().then(|| source.text.clone())
    }

    /// The function that `identifier` or `file:identifier` names in both versions. Its status is
    /// `Changed` or `Affected` even if its own definition is the same in both.
    pub fn entry(&self, name: &str) -> Result<Difference, Error> {
        let absent = |side| Error::NoEntry {
            tree: self.units().project(side).snapshot.tree.to_string(),
            name: name.into(),
        };
        let (version, mut named) = [Side::New, Side::Old]
            .into_iter()
            .map(|side| (&self.versions[side as usize], self.functions_named(side, name)))
            .find(|(_, named)| !named.is_empty())
            .ok_or_else(|| absent(Side::New))?;
        if named.len() > 1 {
            let candidates = named
                .iter()
                .map(|found| format!("{}:{}", found.place.file, found.place.identifier));
            return Err(Error::AmbiguousEntry {
                name: name.into(),
                candidates: candidates.collect(),
            });
        }
        let shared = version.name(&named.remove(0));
        let [old, new] = Side::BOTH.map(|side| {
            self.versions[side as usize].find(&shared).pop().ok_or_else(|| absent(side))
        });
        let is_changed =
            self.differences.iter().any(|d| d.name == shared && d.status == Status::Changed);
        let status = if is_changed { Status::Changed } else { Status::Affected };
        Ok(Judge::new(&self.versions).both(&shared, [&old?, &new?], status))
    }

    /// The functions of a version that the user may mean by `name`, one for each place.
    fn functions_named(&self, side: Side, name: &str) -> Vec<Found> {
        let (file, identifier) = name
            .rsplit_once(':')
            .map_or((None, name), |(file, identifier)| (Some(file), identifier));
        let (units, project) = (self.units(), self.units().project(side));
        let definers = project.definers(identifier);
        let defining = definers.iter().filter(|file| {
            let outline = project.snapshot.surveyed[*file].outline();
            outline.definitions.iter().any(|d| *d.identifier == *identifier)
        });
        let labels = units.among(side, project.with_includers(defining.cloned()));
        let all = labels
            .filter_map(|label| units.get(side, &label))
            .chain(units.examined(side))
            .flat_map(Found::all);
        let mut files = BTreeSet::new();
        all.filter(|found| found.kind == Kind::Function && *found.place.identifier == *identifier)
            .filter(|found| {
                file.is_none_or(|file| *found.place.file == *file)
                    && files.insert(found.place.file.clone())
            })
            .collect()
    }

    /// The functions of the new version that use this function or global, each with its file, in a
    /// fixed order. They are for a reader, and may be told from the text.
    pub fn callers(&self, name: &str) -> Vec<(Name, Arc<str>)> {
        let version = &self.versions[Side::New as usize];
        let mut callers = BTreeSet::from_iter(version.callers(name));
        callers.retain(|(caller, _)| **caller != *name);
        Vec::from_iter(callers)
    }

    /// Writes the C files of a version under `folder`, with the headers that were made up.
    pub fn export(&self, side: Side, folder: &Path) -> Result<(), Error> {
        let sources = self.units().project(side).snapshot.surveyed.iter();
        let mut files: Vec<_> =
            sources.map(|(file, source)| (file.to_string(), source.text.clone())).collect();
        for unit in self.units().examined(side) {
            files.extend(
                unit.reading
                    .stand_ins
                    .iter()
                    .map(|(name, (_, text))| (format!("{STAND_INS}/{name}"), text.clone())),
            );
        }
        for (file, text) in
            files.into_iter().filter(|(file, _)| !file.split('/').any(|part| part == ".."))
        {
            let path = folder.join(file);
            let written = fs::create_dir_all(path.parent().unwrap_or(folder))
                .and_then(|()| fs::write(&path, &*text));
            written.map_err(|source| Error::Write { path, source })?;
        }
        Ok(())
    }

    /// The options with which a compiler in an exported folder reads `file` as it was read here.
    pub fn flags(&self, side: Side, file: &str) -> Vec<String> {
        let (units, mut flags) = (self.units(), self.units().project(side).flags(file));
        if let Some(unit) = units.get(side, units.file(Side::New, &file.into())) {
            flags.after.extend(unit.reading.found_in.iter().cloned());
            flags.after.extend(
                (!unit.reading.stand_ins.is_empty())
                    .then(|| crate::configure::Folder::Tree(STAND_INS.into())),
            );
        }
        flags.arguments()
    }
}

/// The folder of an export that holds the headers which stood in for a build's.
const STAND_INS: &str = "instar-headers";

/// A single file of which nothing can be read is bad input, and no subject for a verdict.
fn refuse_garbage(units: &Units, side: Side) -> Result<(), Error> {
    let snapshot = &units.project(side).snapshot;
    let (Tree::File(path), Some(unit)) = (&snapshot.tree, units.examined(side).next()) else {
        return Ok(());
    };
    let is_garbage =
        unit.missing.is_empty() && unit.definitions.values().all(|defined| defined.malformed);
    let in_definition = unit
        .definitions
        .values()
        .find_map(|defined| defined.problem.as_ref().map(ToString::to_string));
    let elsewhere = unit
        .leftovers
        .iter()
        .find(|left| left.syntax)
        .map(|left| format!("{}: {}", left.at, left.reason));
    match unit.failure.clone().or(in_definition
        .or(elsewhere)
        .filter(|_| is_garbage)
        .map(|error| format!("syntax error at {error}")))
    {
        Some(reason) => Err(Error::Unreadable { path: path.clone(), reason }),
        None => Ok(()),
    }
}
