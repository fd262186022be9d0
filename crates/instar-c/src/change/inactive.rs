//! Changes in text that the configuration does not compile.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::digest::Digest;
use crate::program::{Found, Units};
use crate::source::Source;
use crate::syntax::{Lexed, Line, Sketch};
use crate::{Difference, Kind, Place, Side, Status};

/// How the text of a compiled definition changed, layout and comments apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Text {
    Same,
    EditedWhereInactive,
    Edited,
}

impl Text {
    pub(super) fn compare(units: &Units, pair: [&Found; 2]) -> Text {
        let sources = Side::BOTH
            .map(|side| units.project(side).snapshot.get(&pair[side as usize].place.file));
        let texts = [0, 1].map(|side| {
            sources[side].as_ref().and_then(|source| source.text.get(pair[side].bytes.clone()))
        });
        if texts[0] == texts[1] {
            return Text::Same;
        }
        let [old, new] = texts.map(|text| Lexed::of(text.unwrap_or_default()));
        if old.digest(&old.tokens) == new.digest(&new.tokens) {
            return Text::Same;
        }
        let [(before, had_inactive), (after, has_inactive)] =
            [active_text(&old, pair[0]), active_text(&new, pair[1])];
        if before == after && (had_inactive || has_inactive) {
            Text::EditedWhereInactive
        } else {
            Text::Edited
        }
    }
}

/// Stands for the branches of a definition that were compiled; and whether it has others.
fn active_text(lexed: &Lexed, found: &Found) -> (Digest, bool) {
    let mut branches = vec![Vec::new()];
    for line in lexed.lines() {
        match (line, branches.last_mut()) {
            (Line::Code(tokens), Some(branch)) => branch.extend_from_slice(tokens),
            _ => branches.push(Vec::new()),
        }
    }
    let (mut active, mut has_inactive) = (Vec::new(), false);
    for branch in branches.iter().filter(|branch| !branch.is_empty()) {
        let [start, end] = [branch[0].span.lo, branch[branch.len() - 1].span.hi]
            .map(|byte| found.bytes.start + byte as usize);
        let next = found.active.get(found.active.partition_point(|&offset| offset < start));
        match branches.len() == 1 || next.is_some_and(|&offset| offset < end) {
            true => active.extend_from_slice(branch),
            false => has_inactive = true,
        }
    }
    (lexed.digest(&active), has_inactive)
}

/// A definition in the outline of a changed file.
struct Seen<'a> {
    file: &'a Arc<str>,
    source: &'a Source,
    sketch: &'a Sketch,
    is_compiled: bool,
}

impl Seen<'_> {
    fn place(&self) -> Place {
        self.source.place(self.file, self.sketch)
    }
}

/// The differences between definitions that are not compiled at all.
pub(super) fn differences(units: &Units, listed: &[Difference]) -> Vec<Difference> {
    let mut versions = BTreeMap::<_, [Vec<Seen>; 2]>::new();
    for side in Side::BOTH {
        for seen in outlined(units, side) {
            let key = (units.file(Side::New, seen.file), seen.sketch.kind, &seen.sketch.identifier);
            versions.entry(key).or_default()[side as usize].push(seen);
        }
    }
    let texts = [0, 1].map(|side| {
        versions
            .values()
            .flat_map(|seen| &seen[side])
            .map(|seen| seen.sketch.digest)
            .collect::<BTreeSet<_>>()
    });
    let listed: BTreeSet<_> = listed
        .iter()
        .map(|d| (units.file(Side::New, &d.place().file), d.kind, &d.place().identifier))
        .collect();
    let mut differences = Vec::new();
    for (key @ (file, kind, _), seen) in &versions {
        // A text that the other version has too, anywhere and compiled or not, is no change.
        let fresh = [0, 1].map(|side| {
            seen[side]
                .iter()
                .find(|seen| !seen.is_compiled && !texts[1 - side].contains(&seen.sketch.digest))
        });
        let [old, new] = [0, 1].map(|side| fresh[side].or(seen[side].first()));
        let status = match (old, new) {
            _ if fresh.iter().all(Option::is_none) => continue,
            (Some(_), Some(_)) if listed.contains(key) && fresh.iter().any(Option::is_none) => {
                continue;
            }
            (Some(_), Some(_)) => Status::Skipped,
            (Some(_), None) => Status::Removed,
            (None, _) => Status::Added,
        };
        let digests = [old, new].map(|seen| seen.map_or(Digest(0), |seen| seen.sketch.digest));
        let Some(latest) = new.or(old) else { continue };
        let (name, places) =
            (latest.sketch.name(file), [old, new].map(|seen| seen.map(Seen::place)));
        differences.push(Difference::new(*kind, name, status, places, digests[0].then(digests[1])));
    }
    differences
}

/// The bytes of each file from which definitions were compiled: their ends by their starts.
pub(super) struct Compiled(FxHashMap<Arc<str>, BTreeMap<usize, usize>>);

impl Compiled {
    pub(super) fn of(units: &Units, side: Side) -> Compiled {
        let mut files = FxHashMap::<_, BTreeMap<_, _>>::default();
        for found in units.examined(side).flat_map(Found::all) {
            let ranges = files.entry(found.place.file.clone()).or_default();
            ranges.insert(found.bytes.start, found.bytes.end);
        }
        for (file, bytes) in units.cleared.iter().filter(|_| side == Side::New) {
            files.entry(file.clone()).or_default().insert(bytes.start, bytes.end);
        }
        Compiled(files)
    }

    pub(super) fn overlaps(&self, file: &str, bytes: &Range<usize>) -> bool {
        let last = self.0.get(file).and_then(|ranges| ranges.range(..bytes.end).next_back());
        last.is_some_and(|(_, &end)| end > bytes.start)
    }
}

fn outlined(units: &Units, side: Side) -> Vec<Seen<'_>> {
    let compiled = Compiled::of(units, side);
    let snapshot = &units.project(side).snapshot;
    let changed = units.changed.iter().filter_map(|file| snapshot.sources.get_key_value(file));
    let files = changed.filter(|(file, _)| units.is_wanted(file) && !snapshot.is_generated(file));
    let sketches = files.flat_map(|(file, source)| {
        source.outline().definitions.iter().map(move |sketch| (file, &**source, sketch))
    });
    // In a header, what looks like a variable is mostly a declaration behind a macro for `extern`.
    let plausible = sketches.filter(|(file, _, sketch)| {
        sketch.kind == Kind::Function || !sketch.exported || file.ends_with(".c")
    });
    plausible
        .map(|(file, source, sketch)| Seen {
            file,
            source,
            sketch,
            is_compiled: compiled.overlaps(file, &sketch.bytes),
        })
        .collect()
}
