//! The differences between definitions that are compiled.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Global, Name};
use rayon::prelude::*;

use super::breach::Breach;
use super::inactive::Text;
use super::meaning::meaning;
use super::pairs::Pairs;
use super::{linkage, presence};
use crate::digest::Digest;
use crate::program::{Found, Linker, Version};
use crate::unit::Body;
use crate::{Clients, Difference, Kind, Side, Status};

const REPLACED: &str = "a public header no longer defines it, and gives its name another meaning";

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
        // The change of a wanted header shows in the definitions that it affects, anywhere.
        let may_be_affected = |pair: &[Option<Found>; 2]| {
            pair.iter().flatten().any(|found| units.reads_wanted_change(found))
        };
        // A `.c` file that is meant to be included fails alone, and is judged where it does not.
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
                    .or_else(|| self.relinked(name, [old, new]))
                    .map(|status| self.both(name, [old, new], status));
                kept.into_iter().chain(self.lost(name, [old, new])).collect()
            }
            sides => Side::BOTH
                .into_iter()
                .filter_map(|side| self.alone(name, sides[side as usize]?, side))
                .collect(),
        }
    }

    /// The removal of a public definition from clients' reach, though both versions have it.
    fn lost(&self, name: &Name, pair: [&Found; 2]) -> Option<Difference> {
        let removed = || describe(name, [Some(pair[0]), None], Status::Removed);
        let lost = match linkage::withdrawal(self.linker, pair) {
            None => linkage::loss(self.linker, pair)?.mark(removed()),
            clients => Difference { breaks_clients: true, clients, ..removed() },
        };
        self.linker.is_public(Side::Old, pair[0]).then_some(lost)
    }

    fn same_meaning(&self, pair: [&Found; 2]) -> bool {
        let [old, new] = pair;
        // Most bodies are the very same, and a copy of a large table is dear.
        let is_linked_alike = |name: &Name| {
            old.unit.label == new.unit.label && self.linker.is_settled(name)
                || self.versions[0].name_within(old, name)
                    == self.versions[1].name_within(new, name)
        };
        if old.body.is_some() && old.body == new.body && old.references.iter().all(is_linked_alike)
        {
            return old.traits == new.traits;
        }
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

    /// The status of a definition whose code is the same, if it meets its users otherwise.
    fn relinked(&self, name: &Name, pair: [&Found; 2]) -> Option<Status> {
        let is_changed = self.versions[1].faults.contains_key(name) || self.warning(pair).is_some();
        is_changed.then(|| match Text::compare(&self.linker.units, pair) {
            Text::Edited => Status::Changed,
            _ => Status::Affected,
        })
    }

    /// A change of sign that no declaration in a public header tells of.
    fn warning(&self, [old, new]: [&Found; 2]) -> Option<String> {
        linkage::sign_warning([old, new]).filter(|_| {
            let library = self.linker.library(Side::Old);
            self.linker.is_public(Side::Old, old)
                && (library.is_open || library.own.files.contains(&old.place.file))
        })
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
            None => {
                let fault = self.versions[1].faults.get(name).cloned();
                fault.or_else(|| presence::rebinding(self.linker, [old, new]))
            }
        };
        // A client compiles what a header defines into itself.
        let is_in_header = !old.place.exported && self.linker.is_public(Side::Old, old);
        let clients = is_in_header.then_some(Clients::Rebuilt);
        Difference { problem, clients, warning: self.warning([old, new]), ..difference }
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
        if self.is_foreign(found) {
            return Some(difference);
        }
        let problem = presence::doubt(self.versions, name, found, side);
        if side == Side::New || problem.is_some() || !self.linker.is_public(side, found) {
            return Some(Difference { problem, ..difference });
        }
        let is_still_named = self.linker.library(Side::New).own.name(&found.place.identifier);
        Some(match (found.place.exported, is_still_named) {
            (true, _) => {
                Difference { breaks_clients: true, clients: Some(Clients::All), ..difference }
            }
            (false, true) => Breach::of(Clients::Rebuilt, REPLACED).mark(difference),
            (false, false) => Breach::name_gone().mark(difference),
        })
    }

    /// A static function in a header has a copy in each unit. Of copies that changed alike, one
    /// is listed, with the names of the others that are used.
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
        let mut listed = Vec::<Difference>::new();
        for mut copies in groups.into_values() {
            let is_used =
                |pair: &[Option<Found>; 2]| pair.iter().flatten().any(Found::is_used_in_unit);
            copies.sort_by_key(|(_, pair)| {
                (!pair.iter().flatten().all(Found::is_in_main_file), !is_used(pair))
            });
            let (alone, start, mut seen) = (copies.len() == 1, listed.len(), Vec::new());
            for (difference, pair) in copies {
                let is_single = difference.old.is_none() || difference.new.is_none();
                let forms = (
                    difference.status,
                    pair.each_ref()
                        .map(|found| found.as_ref().filter(|_| !alone && !is_single).map(form)),
                );
                if let Some(index) = seen.iter().position(|known| *known == forms) {
                    listed[start + index].copies.extend(is_used(pair).then_some(difference.name));
                } else {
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
    let kind = pair.iter().flatten().next().map_or(Kind::Function, |found| found.kind);
    let places = pair.map(|found| found.map(|found| found.place.clone()));
    Difference::new(kind, name.clone(), status, places, fingerprint)
}
