//! What macros can make of a name: spell it for the code that uses them, or paste it from pieces.
//!
//! Like outlines, this covers all `#if` branches and errs towards more.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::digest::Digest;
use crate::source::{Snapshot, Source};
use crate::syntax::Role;

/// The most pieces that a name is taken to be pasted from. With more, the short names of any file
/// would add up to every word.
const PIECES: usize = 4;

/// The macros of a version.
#[derive(Debug, Default)]
pub(crate) struct Expansions {
    /// The macros that have each word in them, each with whether it stands under an `#if`.
    users: FxHashMap<Digest, Vec<(Digest, bool)>>,
    /// The macros that paste, themselves or through others.
    pub pasting: FxHashSet<Digest>,
    /// The words that a macro pastes, or expands to alone.
    pieces: FxHashSet<Digest>,
}

impl Expansions {
    pub(crate) fn of(snapshot: &Snapshot) -> Expansions {
        let mut all = Expansions::default();
        let mut pasting = vec![Digest::of("__CONCAT")];
        for skim in snapshot.surveyed.values().map(|source| source.skim()) {
            for define in &skim.rewrites {
                for &word in &define.words {
                    all.users.entry(word).or_default().push((define.name, define.is_conditional));
                }
                all.pieces.extend(define.words.iter().filter(|_| define.words.len() == 1));
                pasting.extend(define.pastes.then_some(define.name));
            }
            all.pieces.extend(skim.pasted().map(Digest::of));
        }
        all.pasting = all.spelling(pasting.clone()).into_keys().chain(pasting).collect();
        all
    }

    /// The macros that may expand to one of `words`, each with whether an `#if` decides that.
    pub(crate) fn spelling(&self, words: Vec<Digest>) -> FxHashMap<Digest, bool> {
        let mut found = FxHashMap::<Digest, bool>::default();
        let mut pending: Vec<_> = words.into_iter().map(|word| (word, false)).collect();
        while let Some((word, is_conditional)) = pending.pop() {
            for &(user, is_also) in self.users.get(&word).into_iter().flatten() {
                let is_conditional = is_conditional || is_also;
                if found.get(&user).is_none_or(|&known| is_conditional && !known) {
                    found.insert(user, is_conditional);
                    pending.push((user, is_conditional));
                }
            }
        }
        found
    }

    /// Whether a file may paste `identifier` together, from some word of its own.
    pub(crate) fn may_paste(&self, source: &Source, identifier: &str) -> bool {
        self.may_make(source, identifier)
            && self.can_make(identifier, |word| source.outline().spells(word))
            && source.outline().words().any(|word| self.pasting.contains(&word))
    }

    /// Whether that seems possible at a glance.
    pub(crate) fn may_make(&self, source: &Source, identifier: &str) -> bool {
        self.can_make(identifier, |word| source.skim().may_have(word, Role::Spelled))
    }

    fn can_make(&self, identifier: &str, spells: impl Fn(Digest) -> bool) -> bool {
        is_compound(identifier, |piece| spells(piece) || self.pieces.contains(&piece))
            && parts(identifier).any(|part| spells(Digest::of(part)))
    }
}

/// Every shorter run of an identifier's characters.
pub(crate) fn parts(identifier: &str) -> impl Iterator<Item = &[u8]> {
    (1..identifier.len()).flat_map(|length| identifier.as_bytes().windows(length))
}

/// Whether `identifier` can be pasted from pieces, each a number or a word that `has` takes.
pub(crate) fn is_compound(identifier: &str, has: impl Fn(Digest) -> bool) -> bool {
    let word = identifier.as_bytes();
    // The fewest pieces that make each beginning of the word.
    let mut fewest = vec![usize::MAX; word.len() + 1];
    fewest[0] = 0;
    for start in 0..word.len() {
        if fewest[start] >= PIECES {
            continue;
        }
        for end in start + 1..word.len() + usize::from(start > 0) {
            let piece = &word[start..end];
            if piece.iter().all(u8::is_ascii_digit) || has(Digest::of(piece)) {
                fewest[end] = fewest[end].min(fewest[start] + 1);
            }
        }
    }
    !word.is_empty() && fewest[word.len()] <= PIECES
}
