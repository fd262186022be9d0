//! The differences between definitions that are compiled.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Global, Module, Name};
use rayon::prelude::*;

use super::Pairs;
use super::inactive::Text;
use super::meaning::meaning;
use crate::digest::Digest;
use crate::program::{Found, Linker, Version};
use crate::source::path;
use crate::unit::Body;
use crate::{Difference, Kind, Side, Status};

/// The names through which a definition in the tree changes what the C library does.
const READ_BY_LIBC: [&str; 8] =
    ["calloc", "environ", "free", "malloc", "opterr", "optind", "optopt", "realloc"];

/// Gives each pair of definitions its status.
pub(crate) struct Judge<'a> {
    versions: &'a [Version; 2],
    linker: &'a Linker,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(versions: &'a [Version; 2]) -> Judge<'a> {
        Judge { versions, linker: &versions[0].linker }
    }

    pub(super) fn differences(&self, pairs: &Pairs) -> Vec<Difference> {
        let constants = self.changed_constants(pairs);
        let units = &self.linker.units;
        let wanted = |pair: &[Option<Found>; 2]| {
            pair.iter().flatten().any(|found| units.is_wanted(&found.place.file))
        };
        // The change of a wanted header shows in the definitions that it affects, wherever they are.
        let may_be_affected = |pair: &[Option<Found>; 2]| {
            pair.iter().flatten().any(|found| units.reads_wanted_change(found))
        };
        // A `.c` file that is meant to be included fails on its own, and is judged where it does not.
        let spot = |found: &Found| (found.place.file.clone(), found.bytes.start);
        let included = pairs.values().flatten().flatten().filter(|found| !found.is_in_main_file());
        let included: BTreeSet<_> =
            included.filter(|found| found.body.is_some()).map(spot).collect();
        let is_fragment = |found: &Found| {
            found.body.is_none() && found.is_in_main_file() && included.contains(&spot(found))
        };
        let judged = pairs.par_iter().filter(|(_, pair)| {
            (wanted(pair) || may_be_affected(pair)) && !pair.iter().flatten().all(is_fragment)
        });
        let all = judged.flat_map_iter(|(name, pair)| {
            let differences = self.judge(name, pair, &constants).into_iter();
            differences
                .filter(|d| wanted(pair) || d.status == Status::Affected)
                .map(move |d| (d, pair))
        });
        self.once_each(all.collect())
    }

    /// The `const` scalars whose value changed. To those who read them they are as macros are.
    fn changed_constants(&self, pairs: &Pairs) -> BTreeSet<Name> {
        let is_constant = |found: &Found| {
            matches!(found.body, Some(Body::Data(Global { read_only: true, scalar: Some(_), .. })))
        };
        let both = pairs.values().filter_map(|[old, new]| Some([old.as_ref()?, new.as_ref()?]));
        both.filter(|&pair| is_constant(pair[1]) && !self.same_meaning(pair))
            .map(|[_, new]| new.name.clone())
            .collect()
    }

    fn judge(
        &self,
        name: &Name,
        pair: &[Option<Found>; 2],
        constants: &BTreeSet<Name>,
    ) -> Vec<Difference> {
        match pair.each_ref().map(Option::as_ref) {
            [Some(old), Some(new)] if old.kind == new.kind => {
                let reads_constant = new.references.iter().any(|name| constants.contains(name));
                let kept = self
                    .status([old, new], reads_constant)
                    .map(|status| self.both(name, [old, new], status));
                let withdrawn = old.place.exported
                    && (!new.place.exported || new.hidden)
                    && self.is_public(old);
                let lost = withdrawn.then(|| Difference {
                    breaks_clients: true,
                    ..describe(name, [Some(old), None], Status::Removed)
                });
                kept.into_iter().chain(lost).collect()
            }
            sides => Side::BOTH
                .into_iter()
                .filter_map(|side| self.alone(name, sides[side as usize]?, side))
                .collect(),
        }
    }

    fn same_meaning(&self, pair: [&Found; 2]) -> bool {
        let [old, new] = pair;
        let [before, after] = Side::BOTH
            .map(|side| self.versions[side as usize].body(pair[side as usize]).map(meaning));
        let same_code = match (before, after) {
            (None, None) => (old.tokens, old.context) == (new.tokens, new.context),
            (before, after) => before == after,
        };
        same_code && old.traits == new.traits
    }

    /// The status of a definition that both versions have, unless nothing about it changed.
    fn status(&self, pair: [&Found; 2], reads_constant: bool) -> Option<Status> {
        let ([old, new], units) = (pair, &self.linker.units);
        let (before, after) = (&old.place, &new.place);
        let stays = (&before.identifier, units.file(Side::New, &before.file), before.exported)
            == (&after.identifier, &after.file, after.exported);
        let text = Text::compare(units, pair);
        match text {
            _ if !stays && !old.nested => Some(Status::Changed),
            Text::Edited if old.kind == Kind::Function => Some(Status::Changed),
            _ if !self.same_meaning(pair) => {
                Some(if text == Text::Edited { Status::Changed } else { Status::Affected })
            }
            _ if reads_constant && old.kind == Kind::Function => Some(Status::Affected),
            Text::EditedWhereInactive if !old.nested => Some(Status::Skipped),
            _ => None,
        }
    }

    /// A definition of both versions as a difference, with what stands in the way of a proof.
    pub(crate) fn both(&self, name: &Name, [old, new]: [&Found; 2], status: Status) -> Difference {
        let difference = describe(name, [Some(old), Some(new)], status);
        let linked = || {
            let traits = |found: &Found| {
                if found.traits.is_empty() {
                    "is ordinary".into()
                } else {
                    found.traits.join(" and ")
                }
            };
            Some(format!("the old version {}, but the new one {}", traits(old), traits(new)).into())
        };
        let problem = match [("new", new), ("old", old)]
            .into_iter()
            .find(|(_, found)| found.problem.is_some())
        {
            _ if status == Status::Skipped => None,
            // What fails only because it is for another platform is not compiled here.
            Some((_, found)) if self.is_foreign(found) && found.body.is_none() => {
                return Difference { status: Status::Skipped, ..difference };
            }
            Some((side, found)) => found
                .problem
                .as_ref()
                .map(|problem| format!("in the {side} version, {problem}").into()),
            None if old.traits != new.traits => linked(),
            None => None,
        };
        Difference { problem, ..difference }
    }

    fn is_foreign(&self, found: &Found) -> bool {
        found.unit.foreign && self.linker.units.single().is_none()
    }

    /// A definition that only the version `side` has.
    fn alone(&self, name: &Name, found: &Found, side: Side) -> Option<Difference> {
        let units = &self.linker.units;
        // One more or one fewer unit that includes a header is no change to the header.
        let other_file =
            units.project(side.other()).snapshot.get(units.file(side.other(), &found.place.file));
        let in_header = !found.is_in_main_file() && !found.place.exported;
        let in_both = || {
            other_file.is_some_and(|file| {
                file.outline().definitions.iter().any(|d| d.identifier == found.place.identifier)
            })
        };
        if found.nested || !found.in_tree || in_header && in_both() && found.traits.is_empty() {
            return None;
        }
        let difference = match side {
            Side::Old => describe(name, [Some(found), None], Status::Removed),
            Side::New => describe(name, [None, Some(found)], Status::Added),
        };
        let problem = if self.is_foreign(found) { None } else { self.doubt(name, found, side) };
        let breaks_clients = side == Side::Old
            && problem.is_none()
            && !self.is_foreign(found)
            && self.is_public(found);
        Some(Difference { problem, breaks_clients, ..difference })
    }

    /// Why it may matter to unchanged code that only one version has a definition.
    fn doubt(&self, name: &Name, found: &Found, side: Side) -> Option<Arc<str>> {
        let (identifier, other) = (&found.place.identifier, side.other());
        let version = if other == Side::Old { "old" } else { "new" };
        let counterpart = self.linker.units.get(other, &found.unit.label);
        let is_garbled = counterpart.is_some_and(|unit| {
            let has_errors = unit.leftovers.iter().any(|left| left.syntax)
                || unit.definitions.values().any(|d| d.malformed);
            unit.failure.is_some() || has_errors && self.is_spelled(other, found)
        });
        let is_weak = |found: &Found| found.traits.iter().any(|role| role == "is weak");
        if found.malformed && side == Side::New {
            found.problem.clone()
        } else if is_garbled {
            Some(
                format!(
                    "the {version} version of its file could not be read in full, and may define it"
                )
                .into(),
            )
        } else if let Some(role) = found.unnamed_role() {
            Some(format!("it {role}, so it has an effect without being named").into())
        } else if side == Side::Old
            && **identifier == *Module::MAIN
            && !path::is_auxiliary(&found.place.file)
        {
            Some("the program that starts here is gone".into())
        } else if found.place.exported && READ_BY_LIBC.contains(&&**identifier) {
            Some(
                "the C library uses this name, and gets the tree's definition if there is one"
                    .into(),
            )
        } else if found.place.exported
            && self.linker.external(other, identifier).iter().any(is_weak)
        {
            Some(
                format!("it overrides a weak `{identifier}`, which the {version} version uses")
                    .into(),
            )
        } else if found.place.exported && !name.contains(':') {
            let users = self.versions[other as usize].using(name);
            let user = users.iter().find(|user| user.body.is_some())?;
            Some(format!("the {version} version uses `{identifier}` in `{}` but takes it from outside the tree", user.place.identifier).into())
        } else {
            None
        }
    }

    /// Whether the other version of a definition's file has its identifier anywhere.
    fn is_spelled(&self, side: Side, found: &Found) -> bool {
        let units = &self.linker.units;
        let source = units.project(side).snapshot.get(units.file(side, &found.place.file));
        source.is_some_and(|source| source.text.contains(&*found.place.identifier))
    }

    /// Whether clients of the old version may use a definition. If a library has an `include`
    /// folder, they use only what is declared there.
    fn is_public(&self, found: &Found) -> bool {
        let snapshot = &self.linker.units.project(Side::Old).snapshot;
        let is_internal =
            found.hidden || snapshot.single().is_none() && path::is_auxiliary(&found.place.file);
        if !found.place.exported || is_internal || self.linker.is_whole(Side::Old) {
            return false;
        }
        let mut headers =
            snapshot.sources.iter().filter(|(file, _)| file.starts_with("include/")).peekable();
        headers.peek().is_none()
            || headers.any(|(_, header)| header.text.contains(&*found.place.identifier))
    }

    /// A static function in a header has a copy in each unit. Of copies that changed alike, one
    /// is listed.
    fn once_each(&self, all: Vec<(Difference, &[Option<Found>; 2])>) -> Vec<Difference> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (difference, pair) in all {
            let place = difference.place();
            let key = (
                place.file.clone(),
                place.first_line,
                place.identifier.clone(),
                difference.new.is_some(),
            );
            groups.entry(key).or_default().push((difference, pair));
        }
        let mut listed = Vec::new();
        for mut copies in groups.into_values() {
            copies.sort_by_key(|(_, pair)| !pair.iter().flatten().all(Found::is_in_main_file));
            let (alone, mut seen) = (copies.len() == 1, Vec::new());
            for (difference, pair) in copies {
                let is_single = difference.old.is_none() || difference.new.is_none();
                let forms = (
                    difference.status,
                    pair.each_ref()
                        .map(|found| found.as_ref().filter(|_| !alone && !is_single).map(form)),
                );
                if !seen.contains(&forms) {
                    seen.push(forms);
                    listed.push(difference);
                }
            }
        }
        listed
    }
}

/// The meaning of a definition, whichever unit it is compiled in.
fn form(found: &Found) -> Option<Body> {
    let mut body = found.body.clone()?;
    body.rename(|name| name.strip_prefix(&*found.unit.label).unwrap_or(name).into());
    Some(meaning(body))
}

/// Stands for the text of a definition and for what that means.
fn fingerprint(found: &Found) -> Digest {
    match form(found) {
        Some(Body::Function(function)) => found.tokens.with(function.to_string()),
        Some(Body::Data(global)) => found.tokens.with(global.to_string()),
        None => found.tokens.then(found.context),
    }
}

fn describe(name: &Name, pair: [Option<&Found>; 2], status: Status) -> Difference {
    let fingerprint = pair
        .iter()
        .fold(Digest::default(), |all, found| all.then(found.map_or(Digest(0), fingerprint)));
    let [old, new] = pair.map(|found| found.map(|found| found.place.clone()));
    Difference {
        kind: pair.iter().flatten().next().map_or(Kind::Function, |found| found.kind),
        name: name.clone(),
        status,
        old,
        new,
        fingerprint: fingerprint.to_string(),
        problem: None,
        breaks_clients: false,
    }
}
