//! What a reader should know besides the differences.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::digest::Digest;
use crate::program::{Linker, Units};
use crate::source::{Snapshot, Submodule};
use crate::unit::Unit;
use crate::{Difference, Note, Side, Tree};

/// How many names a note lists before it counts the rest.
const LISTED: usize = 6;

pub(crate) fn notes(linker: &Linker, differences: &[Difference]) -> Vec<Note> {
    let units = &linker.units;
    let mut notes: Vec<_> =
        configuration(linker, differences).into_iter().map(Note::Configuration).collect();
    let unreadable: BTreeSet<_> =
        Side::BOTH.into_iter().flat_map(|side| unreadable(units, side)).collect();
    notes.extend(unreadable);
    notes
}

fn configuration(linker: &Linker, differences: &[Difference]) -> Vec<String> {
    let (units, public) = (&linker.units, &linker.library(Side::Old).own.files);
    let examined: Vec<Arc<Unit>> =
        Side::BOTH.into_iter().flat_map(|side| units.examined(side)).collect();
    let project = units.project(Side::New);
    let mut notes = Vec::from_iter(
        project
            .database
            .as_ref()
            .map(|database| format!("compiler options are from {}", database.name)),
    );
    if let Some(repository) = units.project(Side::Old).snapshot.tree.repository()
        && Tree::repository_above(repository).is_some()
    {
        notes.push("only one folder of the repository was checked".into());
    }
    notes.extend(list("the public headers are", public.iter().map(|file| &**file)));
    notes.extend(compilers(&examined));
    notes.extend(
        project
            .ignored
            .iter()
            .map(|name| format!("{name} compiles no file of this tree, and was not used")),
    );
    notes.extend(list(
        "the build's scripts changed, and the new ones were used for both versions to set",
        project.guess.disputed(),
    ));
    let stand_ins = examined.iter().flat_map(|unit| &unit.reading.stand_ins);
    notes.extend(
        stand_ins.map(|(name, (how, _))| format!("{name} was {how}")).collect::<BTreeSet<_>>(),
    );
    let generated = examined.iter().flat_map(|unit| &unit.reading.generated).map(String::as_str);
    notes.extend(list("generated headers are from the working tree", generated));
    let missing = examined
        .iter()
        .filter(|unit| !unit.foreign)
        .flat_map(|unit| &unit.missing)
        .map(String::as_str);
    notes.extend(list("these headers were not found", missing));
    let unreadable = project
        .snapshot
        .surveyed
        .iter()
        .filter(|(file, source)| source.skim().is_unreadable && !units.changed.contains(*file));
    notes.extend(list(
        "these files are not C text, but are the same in both versions",
        unreadable.map(|(file, _)| &**file),
    ));
    let foreign = project.snapshot.changed_in_other_languages(&units.project(Side::Old).snapshot);
    let foreign = foreign
        .into_iter()
        .map(|file| &**file)
        .filter(|file| units.single().is_none() && units.is_wanted(file));
    notes.extend(list("these changed files are not C and were not checked", foreign));
    // Such a change may still matter under another configuration, or to a client that is not
    // known to include it.
    let places =
        differences.iter().flat_map(|difference| difference.old.iter().chain(&difference.new));
    let reported: BTreeSet<_> = places.map(|place| &place.file).collect();
    let outlines = |file: &str| {
        Side::BOTH.map(|side| {
            units.project(side).snapshot.sources.get(file).map(|source| source.outline().digest)
        })
    };
    let silent = units.changed.iter().filter(|file| {
        units.single().is_none()
            && units.is_wanted(file)
            && !reported.contains(file)
            && !public.contains(*file)
    });
    let edited =
        silent.filter(|file| matches!(outlines(file), [Some(old), Some(new)] if old != new));
    notes.extend(list("only macros, types or declarations changed in", edited.map(|file| &**file)));
    notes
}

/// What the units were compiled for, and the options that were not understood.
fn compilers(examined: &[Arc<Unit>]) -> Vec<String> {
    let readings = || examined.iter().map(|unit| &unit.reading);
    let targets =
        readings().filter_map(|reading| Some((reading.target?.to_string(), reading.lacks_system)));
    let describe = |(target, lacks_system)| match lacks_system {
        false => format!("the target is {target}"),
        true => format!(
            "the target is {target}, but its system headers are missing: install its C library's, \
             or give a --sysroot"
        ),
    };
    let mut notes: Vec<_> = targets.collect::<BTreeSet<_>>().into_iter().map(describe).collect();
    let unknown = readings().flat_map(|reading| &reading.unknown_options).map(String::as_str);
    let unknown = Vec::from_iter(unknown.collect::<BTreeSet<_>>()).join(" ");
    if !unknown.is_empty() {
        notes.push(format!(
            "these options may change what the code means, and were not followed: {unknown}"
        ));
    }
    notes
}

fn list<'a>(what: &str, names: impl Iterator<Item = &'a str>) -> Option<String> {
    let names = Vec::from_iter(names.collect::<BTreeSet<_>>());
    let (shown, rest) = names.split_at(names.len().min(LISTED));
    let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
    (!names.is_empty()).then(|| format!("{what}: {}{more}", shown.join(", ")))
}

/// The parts of a version that may have changed and were not understood.
fn unreadable(units: &Units, side: Side) -> Vec<Note> {
    let note = |file: &str, line, reason: &str| Note::Unreadable {
        side,
        file: file.into(),
        line,
        reason: reason.to_owned(),
    };
    let [snapshot, other]: [&Snapshot; 2] =
        [side, side.other()].map(|side| &*units.project(side).snapshot);
    let mut notes: Vec<_> =
        snapshot.unlisted().iter().map(|(folder, reason)| note(folder, None, reason)).collect();
    for (folder, state) in snapshot.submodules().iter().filter(|_| side == Side::New) {
        let change = match (other.submodules().get(folder), state) {
            (Some(Submodule::Unsettled), _) | (Some(_), Submodule::Unsettled) => {
                "was edited or moved"
            }
            (Some(before), _) if before != state => "moved to another commit",
            _ => continue,
        };
        let reason = format!("this submodule {change}; check it in its own repository");
        notes.push(note(folder, None, &reason));
    }
    let known: BTreeSet<Digest> = units
        .examined(side.other())
        .flat_map(|unit| unit.leftovers.iter().map(|left| left.digest).collect::<Vec<_>>())
        .collect();
    for unit in units.examined(side) {
        notes.extend(unit.failure.iter().map(|reason| note(&unit.file, None, reason)));
        // Two single files are all that there is to check, so none of either may be garbled.
        let is_strict = units.single().is_some() && unit.missing.is_empty();
        // The errors that count in an included file are those that its includer meets.
        let is_fragment = units.project(side).is_included(&unit.file)
            && units.examined(side).any(|other| {
                other.label != unit.label && other.reading.files.contains(&*unit.file)
            });
        let is_compiled = !(unit.foreign || is_fragment) || units.single().is_some();
        let leftovers = unit.leftovers.iter().filter(|left| {
            is_compiled && (!known.contains(&left.digest) || is_strict && left.syntax)
        });
        notes.extend(leftovers.map(|left| note(&left.at.file, Some(left.at.line), &left.reason)));
        let garbled = unit.definitions.values().filter(|defined| is_strict && defined.malformed);
        notes.extend(garbled.map(|defined| {
            note(
                &defined.place.file,
                Some(defined.place.first_line),
                &format!("`{}` has a syntax error", defined.place.identifier),
            )
        }));
    }
    notes.retain(|note| matches!(note, Note::Unreadable { file, .. } if units.is_wanted(file)));
    notes
}
