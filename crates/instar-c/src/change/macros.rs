//! Changes of macros that show only under another configuration: the definition that changed, or
//! the use of it, stands in a branch that may not be compiled.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use super::inactive::Compiled;
use crate::digest::Digest;
use crate::program::Units;
use crate::source::Source;
use crate::syntax::{Define, Lexed, Line};
use crate::{Difference, Side, Status};

/// A macro that both versions define, but not alike.
#[derive(Clone, Copy)]
struct Edited {
    /// Stands for the change.
    digest: Digest,
    /// Whether a definition that changed stands under an `#if`.
    is_conditional: bool,
}

type EditedMacros = BTreeMap<Digest, Edited>;

/// The definitions that are not `listed`, but use such a macro where it may come to matter.
pub(super) fn differences(units: &Units, listed: &[Difference]) -> Vec<Difference> {
    let [old, new] = Side::BOTH.map(|side| units.project(side));
    let mut edited = edited(units);
    if edited.is_empty() {
        return Vec::new();
    }
    let files = new.with_includers(units.changed.iter().cloned());
    add_users(&mut edited, files.iter().filter_map(|file| new.snapshot.sources.get(file)));
    let listed: BTreeSet<_> = listed
        .iter()
        .filter_map(|d| d.new.as_ref().map(|place| (&place.file, &place.identifier)))
        .collect();
    let (compiled, mut differences) = (Compiled::of(units, Side::New), Vec::new());
    for file in files.iter().filter(|file| units.is_wanted(file)) {
        let old_file = units.file(Side::Old, file);
        let (Some(before), Some(after)) =
            (old.snapshot.sources.get(old_file), new.snapshot.sources.get(file))
        else {
            continue;
        };
        if !edited.keys().any(|&name| after.spells(name)) {
            continue;
        }
        for sketch in &after.outline().definitions {
            let same = before.outline().definitions.iter().find(|old| old.digest == sketch.digest);
            let Some(same) = same.filter(|_| !listed.contains(&(file, &sketch.identifier))) else {
                continue;
            };
            let is_compiled = compiled.overlaps(file, &sketch.bytes);
            if let Some(change) = dormant_use(after, sketch.bytes.clone(), is_compiled, &edited) {
                let places = [Some(before.place(old_file, same)), Some(after.place(file, sketch))];
                let (name, fingerprint) = (sketch.name(file), sketch.digest.then(change));
                differences.push(Difference::new(
                    sketch.kind,
                    name,
                    Status::Skipped,
                    places,
                    fingerprint,
                ));
            }
        }
    }
    differences
}

fn edited(units: &Units) -> EditedMacros {
    let mut versions = BTreeMap::<_, [Vec<&Define>; 2]>::new();
    for side in Side::BOTH {
        let sources = &units.project(side).snapshot.sources;
        let changed = units.changed.iter().filter_map(|file| sources.get(file));
        for define in changed.flat_map(|source| &source.outline().defines) {
            versions.entry(define.name).or_default()[side as usize].push(define);
        }
    }
    let compare = |(name, [old, new]): (Digest, [Vec<&Define>; 2])| {
        let lacks = |all: &[&Define], one: &Define| all.iter().all(|d| d.digest != one.digest);
        let fresh: Vec<_> = new.iter().filter(|define| lacks(&old, define)).collect();
        let is_edited = !fresh.is_empty() && old.iter().any(|define| lacks(&new, define));
        let digest = fresh.iter().fold(name, |all, define| all.then(define.digest));
        let is_conditional = fresh.iter().any(|define| define.is_conditional);
        is_edited.then_some((name, Edited { digest, is_conditional }))
    };
    versions.into_iter().filter_map(compare).collect()
}

/// Adds the macros that expand to an edited one.
fn add_users<'a>(edited: &mut EditedMacros, sources: impl Iterator<Item = &'a Arc<Source>>) {
    let mut users = BTreeMap::<_, Vec<_>>::new();
    for define in sources.flat_map(|source| &source.skim().rewrites) {
        define.words.iter().for_each(|&word| users.entry(word).or_default().push(define));
    }
    let mut pending: Vec<_> = edited.iter().map(|(&name, &change)| (name, change)).collect();
    while let Some((name, change)) = pending.pop() {
        for user in users.remove(&name).unwrap_or_default() {
            let is_conditional = change.is_conditional || user.is_conditional;
            let change = *edited.entry(user.name).or_insert(Edited { is_conditional, ..change });
            pending.push((user.name, change));
        }
    }
}

/// The change of the first edited macro in a definition that this configuration may leave unseen.
fn dormant_use(
    source: &Source,
    bytes: Range<usize>,
    is_compiled: bool,
    edited: &EditedMacros,
) -> Option<Digest> {
    let (lexed, mut depth) = (Lexed::of(source.text.get(bytes)?), 0);
    lexed.lines().find_map(|line| {
        depth += line.nesting();
        let Line::Code(tokens) = line else { return None };
        let uses = tokens.iter().filter_map(|token| edited.get(&Digest::of(lexed.word(token)?)));
        let mut dormant = uses.filter(|change| change.is_conditional || depth > 0 || !is_compiled);
        dormant.next().map(|change| change.digest)
    })
}
