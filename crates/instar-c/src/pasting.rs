//! What macros can make of a name: spell it for the code that uses them, or paste it from pieces.
//!
//! Like outlines, this covers all `#if` branches and errs towards more.

use std::sync::Arc;

use rucc_lex::{PpToken, Punct};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::digest::Digest;
use crate::source::{Snapshot, Source};
use crate::syntax::{Lexed, Line, Outline};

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
    /// The files that use a macro which pastes.
    files: FxHashMap<Arc<str>, Arc<Source>>,
}

impl Expansions {
    pub(crate) fn of(snapshot: &Snapshot) -> Expansions {
        let mut all = Expansions::default();
        let mut pasting = vec![Digest::of("__CONCAT")];
        for source in snapshot.sources.values() {
            for define in &source.outline().defines {
                for &word in &define.words {
                    all.users.entry(word).or_default().push((define.name, define.is_conditional));
                }
                all.pieces.extend(define.words.iter().filter(|_| define.words.len() == 1));
            }
            if source.text.contains("##") {
                let lexed = Lexed::of(&source.text);
                pasting.extend(lexed.lines().filter_map(|line| all.read_pastes(&lexed, line)));
            }
        }
        all.pasting = all.spelling(pasting.clone()).into_keys().chain(pasting).collect();
        for (file, source) in &snapshot.sources {
            if all.pasting.iter().any(|&name| source.outline().spells(name)) {
                all.files.insert(file.clone(), source.clone());
            }
        }
        all
    }

    /// Notes the pieces of a macro, and gives its name if it pastes.
    fn read_pastes(&mut self, lexed: &Lexed, line: Line) -> Option<Digest> {
        let Line::Directive("define", [name, rest @ ..]) = line else { return None };
        let is = |token: &PpToken, punct| token.punct() == Some(punct);
        let has_parameters = rest.first().is_some_and(|open| open.span.lo == name.span.hi);
        let close = rest.iter().position(|token| is(token, Punct::RParen));
        let (parameters, body) = rest.split_at(close.filter(|_| has_parameters).unwrap_or(0));
        let mut pastes = false;
        // `, ## arguments` only drops the comma.
        for three in
            body.windows(3).filter(|it| is(&it[1], Punct::HashHash) && !is(&it[0], Punct::Comma))
        {
            let is_fixed = |part: &&PpToken| parameters.iter().all(|it| it.value != part.value);
            let fixed = [&three[0], &three[2]].into_iter().filter(is_fixed);
            self.pieces.extend(fixed.filter_map(|part| lexed.word(part)).map(Digest::of));
            pastes = true;
        }
        lexed.word(name).filter(|_| pastes).map(Digest::of)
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

    /// Whether `file` may paste `identifier` together, from some word of its own.
    pub(crate) fn may_paste(&self, file: &str, identifier: &str) -> bool {
        self.files.get(file).is_some_and(|source| self.can_make(source.outline(), identifier))
    }

    /// The files that may paste `identifier` together.
    pub(crate) fn pasters(&self, identifier: &str) -> impl Iterator<Item = &Arc<str>> {
        let able = self.files.iter().filter(move |(_, it)| self.can_make(it.outline(), identifier));
        able.map(|(file, _)| file)
    }

    fn can_make(&self, outline: &Outline, identifier: &str) -> bool {
        is_compound(identifier, |piece| outline.spells(piece) || self.pieces.contains(&piece))
            && parts(identifier).any(|part| outline.spells(Digest::of(part)))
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
