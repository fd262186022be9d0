//! The differences between the public headers of two versions, as a client gets to see them.
//!
//! Each header is compiled on its own in both versions. Whatever the old one declared must keep its
//! meaning in the new one; what only the new one declares is no difference.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::Global;
use rayon::prelude::*;

use super::breach::{self, Breach};
use super::meaning::meaning;
use super::version_names::Title;
use super::{manners, undeclared};
use crate::digest::Digest;
use crate::interface::{Declared, Meaning, Space};
use crate::program::Linker;
use crate::project::Files;
use crate::source::path;
use crate::unit::{Body, Unit};
use crate::{Clients, Difference, Kind, Place, Side, Status};

/// The differences in declarations that none of those `listed` accounts for.
pub(super) fn differences(linker: &Linker, listed: &[Difference]) -> Vec<Difference> {
    let (units, public) = (&linker.units, &linker.library(Side::Old).own);
    let reached =
        Side::BOTH.map(|side| units.project(side).with_readers(units.changed.iter().cloned()));
    let snapshot = &units.project(Side::Old).snapshot;
    let successors = &linker.library(Side::New).own.files;
    let roots = public.roots(snapshot, |root| reached.iter().any(|it| it.contains(root)));
    let headers = roots.par_iter().map(|root| {
        let is_moved =
            |it: &&Arc<str>| path::name(it) == path::name(root) && !public.files.contains(*it);
        let successor = successors.get(root).or_else(|| successors.iter().find(is_moved));
        successor
            .map(|successor| Header::open(linker, [root, successor], &public.files))
            .ok_or(root)
    });
    let headers: Vec<_> = headers.collect();
    let compiled = headers.par_iter().flat_map_iter(|header| match header {
        Ok(header) => header.differences(),
        Err(gone) => vec![of_header(gone, Status::Removed, Breach::certain(HEADER_GONE))],
    });
    let mut all: Vec<_> = compiled.collect();
    let declared: Vec<_> = headers.iter().flatten().map(|it| &it.units[0].declarations).collect();
    for file in public.files.intersection(&units.changed) {
        all.extend(undeclared::differences(units, file, &declared));
        let lapse = manners::lapse(units, file, public);
        all.extend(lapse.map(|breach| of_header(file, Status::Changed, breach)));
    }
    let broken = listed.iter().filter(|it| it.breaks_clients).map(|it| &it.place().identifier);
    let (broken, mut seen): (BTreeSet<_>, _) = (broken.collect(), BTreeSet::new());
    all.retain(|difference| {
        let is_told = difference.new.is_none() && broken.contains(&difference.name);
        let file = difference.old.as_ref().map(|place| place.file.clone());
        !is_told
            && units.is_wanted(&difference.place().file)
            && seen.insert((file, difference.name.clone()))
    });
    all
}

const HEADER_GONE: &str =
    "this public header is gone, so a client that includes it no longer compiles";

/// One public header in both versions.
struct Header<'a> {
    linker: &'a Linker,
    files: [&'a Arc<str>; 2],
    units: [Arc<Unit>; 2],
    /// The public headers of the old version.
    public: &'a Files,
}

/// A name of the old version, and what it is in the new one.
struct Pair<'a> {
    space: Space,
    old: &'a Declared,
    new: Option<&'a Declared>,
}

impl<'a> Header<'a> {
    fn open(linker: &'a Linker, files: [&'a Arc<str>; 2], public: &'a Files) -> Header<'a> {
        let units = Side::BOTH.map(|side| linker.units.compile(side, files[side as usize], ""));
        Header { linker, files, units, public }
    }

    fn differences(&self) -> Vec<Difference> {
        let [old, new] = &self.units;
        if let (None, Some(failure)) = (&old.failure, &new.failure) {
            let reason =
                format!("the new version of this public header could not be read: {failure}");
            return vec![of_header(
                self.files[0],
                Status::Changed,
                Breach::of(Clients::All, reason),
            )];
        }
        let declared =
            old.declarations.iter().filter(|(_, it)| self.public.contains(&it.place.file));
        let pairs: Vec<_> = declared
            .map(|(space, old)| Pair {
                space,
                old,
                new: new.declarations.get(space, &old.place.identifier),
            })
            .collect();
        let probed: Vec<_> = pairs.iter().filter(|pair| pair.needs_values()).collect();
        let values = Side::BOTH.map(|side| self.values(side, &probed));
        let breaches: Vec<_> = (pairs.iter())
            .filter_map(|pair| {
                let values = values.each_ref().map(|values| values.get(pair.name()));
                Some((pair, self.breach(pair, values)?))
            })
            .collect();
        let retyped: Vec<_> = (breaches.iter())
            .filter(|(pair, _)| matches!(pair.old.meaning, Meaning::Type { .. }))
            .map(|(pair, _)| pair.name())
            .collect();
        let own = breaches.iter().filter(|(pair, _)| !pair.only_follows(&retyped));
        own.map(|(pair, breach)| pair.describe(breach)).collect()
    }

    /// The values of those names that are constants, found by initialising variables with them.
    fn values(&self, side: Side, pairs: &[&Pair]) -> BTreeMap<String, Global> {
        if pairs.is_empty() {
            return BTreeMap::new();
        }
        let probe = |name: &str| format!("__instar_probe_{name}");
        let names: BTreeSet<_> = pairs.iter().map(|pair| pair.name()).collect();
        let lines =
            names.iter().map(|name| format!("__typeof__({name}) {} = {name};\n", probe(name)));
        let unit =
            self.linker.units.compile(side, self.files[side as usize], &lines.collect::<String>());
        let value = |name: &str| match meaning(unit.definitions.get(&*probe(name))?.body.clone()?) {
            Body::Data(global) => Some((name.to_owned(), global)),
            Body::Function(_) => None,
        };
        names.into_iter().filter_map(value).collect()
    }

    fn breach(&self, pair: &Pair, values: [Option<&Global>; 2]) -> Option<Breach> {
        let (old, name) = (pair.old, pair.name());
        let Some(new) = pair.new else { return self.loss(pair, values[0].is_some()) };
        match &old.meaning {
            // What a header defines is judged as code.
            Meaning::Object { is_defined: true, .. } => None,
            Meaning::Macro { .. } | Meaning::Label { .. } | Meaning::Unread
                if old.text == new.text =>
            {
                None
            }
            Meaning::Macro { .. } | Meaning::Label { .. } => {
                pair.revalued(values).filter(|_| !self.is_own_version(pair))
            }
            Meaning::Type { layout: Some(layout), .. }
                if let Some(field) =
                    layout.fields.iter().find(|it| self.is_newly_hidden(&it.path)) =>
            {
                let reason = format!("a macro now stands for its field `{}`", field.path);
                Some(Breach::of(Clients::Rebuilt, reason))
            }
            Meaning::Type { layout: None, .. } if is_aligned(old) != is_aligned(new) => {
                Some(Breach::of(Clients::All, "it has another alignment"))
            }
            Meaning::Object { .. } if self.is_newly_hidden(name) => {
                Some(Breach::of(Clients::Rebuilt, "a macro now stands for it"))
            }
            Meaning::Type { ty, .. } => {
                // The first of a record's names that both versions have answers for its layout.
                let is_kept = |name: &&Arc<str>| {
                    let [old, new] =
                        self.units.each_ref().map(|it| it.declarations.get(Space::Language, name));
                    old.is_some_and(|old| self.public.contains(&old.place.file)) && new.is_some()
                };
                let keeper = ty.record_names().iter().find(is_kept);
                breach::between(&old.meaning, &new.meaning, keeper.is_some_and(|it| **it != *name))
            }
            _ => breach::between(&old.meaning, &new.meaning, false),
        }
    }

    /// Whether a constant is the version of the library, and not of something that it speaks.
    fn is_own_version(&self, pair: &Pair) -> bool {
        let (name, file, all) = (pair.name(), &pair.old.place.file, &self.units[0].declarations);
        let is_declared = |name: &str| all.get(Space::Macros, name).is_some();
        let first_word = |name: &str| name.split('_').next().unwrap_or(name).to_lowercase();
        let has_fellow = |(_, other): (Space, &Declared)| {
            *other.place.identifier != *name
                && first_word(&other.place.identifier) == first_word(name)
        };
        (pair.space == Space::Macros || name.contains("VERSION_"))
            && Title::of(name).is_some_and(|title| {
                let owner = title.owner();
                title.is_of_library(file, is_declared)
                    && (file.contains(owner.trim_start_matches("lib"))
                        || all.iter().any(has_fellow))
            })
    }

    /// Whether only the new version has a macro of this name.
    fn is_newly_hidden(&self, name: &str) -> bool {
        let is_macro = |it: &Declared| matches!(it.meaning, Meaning::Macro { .. });
        let has_macro =
            |unit: &Unit| unit.declarations.get(Space::Macros, name).is_some_and(is_macro);
        !has_macro(&self.units[0]) && has_macro(&self.units[1])
    }

    /// What it means that a name is gone.
    fn loss(&self, pair: &Pair, is_constant: bool) -> Option<Breach> {
        let (name, sources) = (pair.name(), &self.linker.units.project(Side::Old).snapshot.sources);
        let is_guard = sources[&pair.old.place.file].outline().guard.as_deref() == Some(name);
        let is_reserved = name.rsplit(' ').next().is_some_and(|name| name.starts_with('_'));
        match pair.old.meaning {
            Meaning::Object { is_defined: true, .. } => None,
            _ if is_reserved => self.units[1].declarations.iter().find_map(|(space, user)| {
                let uses_it = space == Space::Macros && user.words.contains(&Digest::of(name));
                let reason =
                    || format!("it is gone, but `{}` still uses it", user.place.identifier);
                uses_it.then(|| Breach::of(Clients::Rebuilt, reason()))
            }),
            _ if is_guard && !is_constant => None,
            Meaning::Macro { .. } if !is_constant => Some(Breach::of(
                Clients::Rebuilt,
                "this macro is gone, which is harmless only if it served the header alone",
            )),
            _ if !self.units[1].missing.is_empty()
                || matches!(pair.old.meaning, Meaning::Unread) =>
            {
                Some(Breach::of(
                    Clients::Rebuilt,
                    "it is gone from what could be read of the header",
                ))
            }
            _ => Some(Breach::name_gone()),
        }
    }
}

impl Pair<'_> {
    fn name(&self) -> &str {
        &self.old.place.identifier
    }

    fn needs_values(&self) -> bool {
        let is_value = |it: &Declared| {
            matches!(it.meaning, Meaning::Macro { is_expression: true } | Meaning::Label { .. })
        };
        is_value(self.old) && self.new.is_none_or(|new| is_value(new) && new.text != self.old.text)
    }

    /// Compares a macro or a label whose text changed.
    fn revalued(&self, values: [Option<&Global>; 2]) -> Option<Breach> {
        let [Some(old), Some(new)] = values else {
            return Some(Breach::of(Clients::Rebuilt, "it expands to other text"));
        };
        let is_label = matches!(self.old.meaning, Meaning::Label { .. });
        let is_last = |it: &Declared| matches!(it.meaning, Meaning::Label { is_last: true });
        let counts =
            is_last(self.old) && self.new.is_some_and(is_last) && breach::is_count(self.name());
        let (before, after) = match (number(old), number(new)) {
            _ if old == new => return None,
            (Some(old), Some(new)) if old == new && is_label || old < new && counts => return None,
            (Some(old), Some(new)) if old != new => (old, new),
            (Some(_), Some(_)) => {
                return Some(Breach::of(Clients::Rebuilt, "its value has another type"));
            }
            _ => return Some(Breach::of(Clients::All, "it has another value")),
        };
        let reason =
            format!("it is {after}, but a client that was built before still has {before}");
        // A label is a name for a case, but a macro may be a quantity that clients compute with.
        Some(Breach::of(if is_label { Clients::NotRebuilt } else { Clients::All }, reason))
    }

    /// Whether it is written as before, and changed only with one of these types.
    fn only_follows(&self, retyped: &[&str]) -> bool {
        let is_named =
            |name: &&str| *name != self.name() && self.old.words.contains(&Digest::of(name));
        matches!(self.old.meaning, Meaning::Object { .. } | Meaning::Type { layout: None, .. })
            && self.new.is_some_and(|new| new.text == self.old.text)
            && retyped.iter().any(is_named)
    }

    fn describe(&self, breach: &Breach) -> Difference {
        let kind = match self.old.meaning {
            Meaning::Macro { .. } => Kind::Macro,
            Meaning::Label { .. } => Kind::Label,
            Meaning::Type { .. } => Kind::Type,
            Meaning::Object { .. } | Meaning::Unread => Kind::Declaration,
        };
        let status = match self.new {
            None => Status::Removed,
            Some(new) if new.text == self.old.text => Status::Affected,
            Some(_) => Status::Changed,
        };
        let text = self.old.text.then(self.new.map_or(Digest(0), |new| new.text));
        let places = [Some(self.old), self.new].map(|it| it.map(|it| it.place.clone()));
        let name = self.old.place.identifier.clone();
        breach.mark(Difference::new(kind, name, status, places, text.with(&breach.reason)))
    }
}

fn is_aligned(declared: &Declared) -> bool {
    ["aligned", "__aligned__"].iter().any(|word| declared.words.contains(&Digest::of(word)))
}

fn number(global: &Global) -> Option<i128> {
    let ty = global.scalar.filter(|ty| !ty.is_float())?;
    let value = global.initial.first().map_or(Some(0), |part| part.value.constant());
    Some(ty.number(value?))
}

/// A difference of a header as a whole.
fn of_header(file: &Arc<str>, status: Status, breach: Breach) -> Difference {
    let (identifier, exported) = (file.clone(), true);
    let place = Place { identifier, file: file.clone(), first_line: 1, last_line: 1, exported };
    let fingerprint = Digest::of(&breach.reason);
    breach.mark(Difference::new(
        Kind::Header,
        file.clone(),
        status,
        [Some(place), None],
        fingerprint,
    ))
}
