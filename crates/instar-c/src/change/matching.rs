//! Which removed definition each added one succeeds.
//!
//! Any one-to-one matching is sound, because the two definitions are then compared and answer for
//! their callers. A wrong one costs a proof or raises a false alarm, so the evidence must be good.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use instar_ir::Name;
use rustc_hash::FxHashMap;

use super::meaning::shape;
use super::pairs::Pairs;
use crate::digest::Digest;
use crate::program::{Found, Linker, is_hook};
use crate::syntax::Lexed;
use crate::unit::Body;
use crate::{Kind, Side};

/// A function that was both renamed and edited is recognised only if it has this many tokens,
const EDITED_TOKENS: usize = 60;
/// and shares this many in a hundred of its pairs of neighbouring tokens.
const EDITED_LIKENESS: usize = 80;
/// Two static functions of one name in different files must share this many.
const MOVED_LIKENESS: usize = 50;
/// Among more candidates than this, only those with a name, a text or a caller in common are tried.
const COMPARED: usize = 400;

/// A definition that only one version has.
struct Single<'a> {
    name: &'a Name,
    found: &'a Found,
    shape: Option<Body>,
    /// Its pairs of neighbouring tokens, sorted.
    bigrams: Vec<Digest>,
}

impl Single<'_> {
    fn is_recursive(&self) -> bool {
        self.found.references.contains(&self.found.name)
    }
}

/// The name in the new version of each definition that has another in the old one.
pub(super) fn successors(linker: &Linker, pairs: &Pairs) -> BTreeMap<Name, Name> {
    let is_single =
        |name: &Name| pairs.get(name).is_some_and(|pair| pair.iter().any(Option::is_none));
    let [removed, added] = Side::BOTH.map(|side| singles(linker, pairs, side, &is_single));
    if removed.is_empty() || added.is_empty() {
        return BTreeMap::new();
    }
    let votes = votes(linker, pairs, &removed, &added);
    let mut ranked = Vec::new();
    for (old, new) in candidates(&removed, &added, &votes) {
        if old.found.kind != new.found.kind {
            continue;
        }
        let votes = votes.get(&(old.name, new.name)).copied().unwrap_or(0);
        let is_forwarded = votes > 0 && forwards(linker, old.found, new.found);
        ranked.extend(
            evidence(old, new, votes, is_forwarded)
                .filter(|_| may_succeed(linker, old.found, new.found))
                .map(|evidence| (Reverse(evidence), old.name, new.name)),
        );
    }
    ranked.sort();
    let (mut successors, mut taken) = (BTreeMap::new(), BTreeSet::new());
    let used = Side::BOTH.map(|side| references(pairs, side));
    for (_, old, new) in ranked {
        // A name that the other version takes from a library is not free to be given away.
        let is_free = !used[0].contains(new) && !used[1].contains(old);
        if is_free && !successors.contains_key(old) && taken.insert(new) {
            successors.insert(old.clone(), new.clone());
        }
    }
    successors
}

/// Whether the old name lives on in a header, as a macro or inline function that uses the new one.
fn forwards(linker: &Linker, old: &Found, new: &Found) -> bool {
    let (units, heir) = (&linker.units, Digest::of(&*new.place.identifier));
    let headers = units.changed.iter().filter(|file| file.ends_with(".h"));
    headers.filter_map(|file| units.project(Side::New).snapshot.get(file)).any(|header| {
        header.outline().relays(heir).is_some_and(|relays| relays.contains(&old.place.identifier))
    })
}

/// A name that code outside knows is not given up or taken without that code noticing.
fn may_succeed(linker: &Linker, old: &Found, new: &Found) -> bool {
    let is_sought = |found: &Found, side| {
        let identifier = &found.place.identifier;
        found.place.exported && (is_hook(identifier) || linker.seeker(side, identifier).is_some())
    };
    old.place.identifier == new.place.identifier
        || !linker.is_public(Side::Old, old)
            && !is_sought(old, Side::New)
            && !is_sought(new, Side::Old)
}

fn references(pairs: &Pairs, side: Side) -> BTreeSet<&Name> {
    pairs
        .values()
        .flat_map(|pair| &pair[side as usize])
        .flat_map(|found| &found.references)
        .collect()
}

fn singles<'a>(
    linker: &Linker,
    pairs: &'a Pairs,
    side: Side,
    is_single: &impl Fn(&Name) -> bool,
) -> Vec<Single<'a>> {
    let single = |(name, pair): (&'a Name, &'a [Option<Found>; 2])| {
        let found = pair[side as usize].as_ref().filter(|_| is_single(name))?;
        let source = linker
            .units
            .project(side)
            .snapshot
            .get(&found.place.file)
            .filter(|_| found.kind == Kind::Function);
        let lexed = Lexed::of(
            source
                .as_ref()
                .and_then(|source| source.text.get(found.bytes.clone()))
                .unwrap_or_default(),
        );
        let mut bigrams: Vec<_> = lexed.tokens.windows(2).map(|two| lexed.digest(two)).collect();
        bigrams.sort_unstable();
        Some(Single {
            name,
            found,
            shape: linker.body(side, found).map(|body| shape(body, is_single)),
            bigrams,
        })
    };
    pairs.iter().filter_map(single).collect()
}

type Votes<'a> = BTreeMap<(&'a Name, &'a Name), usize>;

/// How many definitions refer to a new name just where they referred to an old one.
fn votes<'a>(
    linker: &Linker,
    pairs: &'a Pairs,
    removed: &[Single<'a>],
    added: &[Single<'a>],
) -> Votes<'a> {
    let singles = [removed, added]
        .map(|all| all.iter().map(|single| (&**single.name, single)).collect::<FxHashMap<_, _>>());
    let mut votes = Votes::new();
    let kept = pairs.values().filter_map(|[old, new]| Some([old.as_ref()?, new.as_ref()?]));
    let mut pending: Vec<_> = kept.collect();
    let moved: FxHashMap<_, _> =
        added.iter().map(|new| (&new.found.place.identifier, new.found)).collect();
    pending.extend(
        removed
            .iter()
            .filter_map(|old| Some([old.found, *moved.get(&old.found.place.identifier)?])),
    );
    while let Some(pair) = pending.pop() {
        for kind in [Kind::Function, Kind::Data] {
            let [before, after] = Side::BOTH.map(|side| {
                let found = pair[side as usize];
                let linked =
                    found.references.iter().map(|name| linker.link(side, &found.unit, name));
                let known = linked.filter_map(|name| singles[side as usize].get(&*name).copied());
                known.filter(|single| single.found.kind == kind).collect::<Vec<_>>()
            });
            for (old, new) in before.iter().zip(&after).filter(|_| before.len() == after.len()) {
                let count = votes.entry((old.name, new.name)).or_default();
                *count += 1;
                // What a renamed function refers to may have been renamed with it.
                pending.extend((*count == 1).then_some([old.found, new.found]));
            }
        }
    }
    votes
}

fn candidates<'s, 'a>(
    removed: &'s [Single<'a>],
    added: &'s [Single<'a>],
    votes: &Votes,
) -> Vec<(&'s Single<'a>, &'s Single<'a>)> {
    if removed.len().min(added.len()) <= COMPARED {
        return removed.iter().flat_map(|old| added.iter().map(move |new| (old, new))).collect();
    }
    let mut by_word = FxHashMap::<&str, Vec<_>>::default();
    for new in added {
        by_word.entry(new.name).or_default().push(new);
        by_word.entry(&new.found.place.identifier).or_default().push(new);
    }
    let mut voted = FxHashMap::<&Name, Vec<&str>>::default();
    votes.keys().for_each(|&(old, new)| voted.entry(old).or_default().push(new));
    let related = removed.iter().flat_map(|old| {
        let words = voted
            .get(old.name)
            .into_iter()
            .flatten()
            .copied()
            .chain([&*old.found.place.identifier]);
        words.filter_map(|word| by_word.get(word)).flatten().map(move |&new| (old, new))
    });
    related.collect()
}

/// How strongly `new` is taken for `old`, if at all. Greater is stronger.
fn evidence(
    old: &Single,
    new: &Single,
    votes: usize,
    is_forwarded: bool,
) -> Option<(bool, usize, bool, usize, bool)> {
    let (before, after) = (&old.found.place, &new.found.place);
    let (same_name, same_file) = (before.identifier == after.identifier, before.file == after.file);
    let same_shape = old.shape.is_some() && old.shape == new.shape;
    let same_unit = old.found.unit.label == new.found.unit.label;
    let likeness = || likeness(&old.bigrams, &new.bigrams);
    let is_match = match old.found.kind {
        Kind::Data if old.found.nested || new.found.nested => {
            votes > 0 && (same_name || same_shape) || same_unit && same_name && same_shape
        }
        Kind::Data if same_name => {
            same_unit || same_shape || votes > 0 || before.exported && after.exported
        }
        Kind::Data => same_shape && votes > 0,
        Kind::Function if same_name => {
            same_unit
                || same_shape
                || before.exported && after.exported
                || likeness() >= MOVED_LIKENESS
        }
        Kind::Function if same_shape => {
            votes > 0 || same_unit || old.bigrams.len() >= EDITED_TOKENS
        }
        // Its callers are not edited, and would each be open for what is one change.
        Kind::Function if is_forwarded => same_signature(old, new),
        // A recursive function cannot be judged within its callers, so a match is the one hope.
        Kind::Function if votes > 0 && old.is_recursive() && new.is_recursive() => {
            same_signature(old, new)
        }
        _ => {
            old.bigrams.len() >= EDITED_TOKENS
                && same_signature(old, new)
                && (votes > 0 || same_unit)
                && likeness() >= EDITED_LIKENESS
        }
    };
    is_match.then(|| (same_name, votes, same_shape, likeness(), same_file))
}

fn same_signature(old: &Single, new: &Single) -> bool {
    let (Some(Body::Function(old)), Some(Body::Function(new))) = (&old.shape, &new.shape) else {
        return false;
    };
    old.returns == new.returns && old.locals[..old.parameters] == new.locals[..new.parameters]
}

/// How many in a hundred of the items of two sorted lists are in both.
fn likeness(a: &[Digest], b: &[Digest]) -> usize {
    let (mut rest, mut shared) = (b, 0_usize);
    for item in a {
        rest = &rest[rest.iter().take_while(|other| *other < item).count()..];
        if let Some(tail) = rest.strip_prefix(&[*item]) {
            (rest, shared) = (tail, shared + 1);
        }
    }
    (200 * shared).checked_div(a.len() + b.len()).unwrap_or(0)
}
