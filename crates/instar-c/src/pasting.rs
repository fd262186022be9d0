//! What macros can make of a name: spell it for the code that uses them, or paste it from pieces.
//!
//! Like outlines, this covers all `#if` branches and errs towards more.

use std::sync::Arc;

use rucc_lex::{PpToken, Punct};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::digest::Digest;
use crate::memo::Memo;
use crate::source::{Snapshot, Source};
use crate::syntax::{Lexed, Line, Role};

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
    operands: Memo<Arc<str>, Arc<FxHashSet<Digest>>>,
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

    /// The words of a file that may be given to a macro which pastes: those in brackets with it or
    /// right after it, and those of the file's own macros.
    fn operands(&self, file: &Arc<str>, source: &Source) -> Arc<FxHashSet<Digest>> {
        self.operands.get(file.clone(), || {
            let lexed = Lexed::of(&source.text);
            let word = |token: &PpToken| lexed.word(token).map(Digest::of);
            let (mut operands, mut any_pastes) = (FxHashSet::default(), false);
            // The words since the last one outside all parentheses.
            let (mut group, mut depth, mut pastes) = (Vec::new(), 0_usize, false);
            for line in lexed.lines() {
                let code = match line {
                    Line::Code(code) => code,
                    Line::Directive("define", [_, body @ ..]) => {
                        operands.extend(body.iter().filter_map(word));
                        any_pastes |=
                            body.iter().filter_map(word).any(|it| self.pasting.contains(&it));
                        continue;
                    }
                    // Branches may close more parentheses than any one configuration does.
                    Line::Directive(..) => {
                        depth += usize::from(depth > 0);
                        continue;
                    }
                };
                for token in code {
                    match (token.punct(), word(token)) {
                        (Some(Punct::LParen), _) => depth += 1,
                        (Some(Punct::RParen), _) => depth = depth.saturating_sub(1),
                        (_, Some(word)) => {
                            if depth == 0 {
                                operands.extend(group.drain(..).filter(|_| pastes));
                            }
                            pastes = pastes && depth > 0 || self.pasting.contains(&word);
                            any_pastes |= pastes;
                            group.push(word);
                        }
                        _ => {}
                    }
                }
            }
            operands.extend(group.into_iter().filter(|_| pastes));
            Arc::new(if any_pastes { operands } else { FxHashSet::default() })
        })
    }

    /// What it takes to paste `identifier` together.
    pub(crate) fn pasting_of(&self, identifier: &str) -> Pasting<'_> {
        let cuts = Cuts::of(identifier, |piece| self.pieces.contains(&piece));
        Pasting { expansions: self, cuts }
    }
}

/// The ways in which macros may paste one identifier together.
pub(crate) struct Pasting<'a> {
    expansions: &'a Expansions,
    pub cuts: Cuts,
}

impl Pasting<'_> {
    /// Whether a file may do so, from some word of its own.
    pub(crate) fn may_be_in(&self, file: &Arc<str>, source: &Source) -> bool {
        self.seems_in(source) && {
            let operands = self.expansions.operands(file, source);
            self.can_use(|word| operands.contains(&word))
        }
    }

    /// Whether that seems possible at a glance.
    pub(crate) fn seems_in(&self, source: &Source) -> bool {
        self.can_use(|word| source.skim().may_have(word, Role::Spelled))
    }

    fn can_use(&self, spells: impl Fn(Digest) -> bool) -> bool {
        self.cuts.are_made_of(&spells) && self.cuts.parts().any(spells)
    }
}

/// Every shorter run of an identifier's characters, by where it starts.
pub(crate) struct Cuts(Vec<Vec<Cut>>);

struct Cut {
    word: Digest,
    end: usize,
    /// Whether it is at hand in any file, as a number is.
    is_free: bool,
}

impl Cuts {
    pub(crate) fn of(identifier: &str, is_free: impl Fn(Digest) -> bool) -> Cuts {
        let bytes = identifier.as_bytes();
        let from = |start: usize| {
            let cut = |end: usize| {
                let (part, word) = (&bytes[start..end], Digest::of(&bytes[start..end]));
                Cut { word, end, is_free: part.iter().all(u8::is_ascii_digit) || is_free(word) }
            };
            (start + 1..bytes.len() + usize::from(start > 0)).map(cut).collect()
        };
        Cuts((0..bytes.len()).map(from).collect())
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = Digest> {
        self.0.iter().flatten().map(|cut| cut.word)
    }

    /// Whether the identifier can be pasted from pieces that are free, or that `has` takes.
    pub(crate) fn are_made_of(&self, has: impl Fn(Digest) -> bool) -> bool {
        // The fewest pieces that make each beginning of the word.
        let (length, mut fewest) = (self.0.len(), vec![usize::MAX; self.0.len() + 1]);
        fewest[0] = 0;
        for (start, cuts) in self.0.iter().enumerate() {
            let count = fewest[start].saturating_add(1);
            for cut in cuts.iter().take_while(|_| count <= PIECES) {
                let helps = count < fewest[cut.end] && (count < PIECES || cut.end == length);
                if helps && (cut.is_free || has(cut.word)) {
                    fewest[cut.end] = count;
                }
            }
        }
        length > 0 && fewest[length] <= PIECES
    }
}
