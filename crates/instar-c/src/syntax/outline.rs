//! What a file defines and mentions, over all of its `#if` branches.
//!
//! An outline costs one pass of the lexer. It says which files need to be compiled, and it is all
//! that is known of code that the configuration leaves out.

use std::ops::Range;
use std::sync::Arc;

use rucc_lex::{Keyword, PpToken, Punct};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Item, Lexed, Line, Shape, Tokens};
use crate::Kind;
use crate::digest::Digest;

/// A file, seen without its headers.
#[derive(Debug, Default)]
pub(crate) struct Outline {
    pub definitions: Vec<Sketch>,
    pub defines: Vec<Define>,
    /// The macro that guards it against a second inclusion; empty for `#pragma once`.
    pub guard: Option<String>,
    /// The tags that it gives a body, outside functions.
    pub tags: Vec<Digest>,
    /// The arguments of macros at file scope, which may well define them.
    pub generated: Vec<Digest>,
    /// Stands for all its tokens.
    pub digest: Digest,
    /// The words in its functions, initialisers and macros, each with the relays that have it.
    /// There are none for a word that also stands in other code.
    mentioned: FxHashMap<Digest, Vec<Arc<str>>>,
    /// The words in its declarations, and in the heads of its definitions.
    declaring: FxHashSet<Digest>,
}

/// Something that looks like a definition.
#[derive(Debug)]
pub(crate) struct Sketch {
    pub kind: Kind,
    pub identifier: Arc<str>,
    pub exported: bool,
    pub bytes: Range<usize>,
    /// Stands for its tokens, directives and inactive branches included.
    pub digest: Digest,
}

/// A `#define` line.
#[derive(Debug)]
pub(crate) struct Define {
    pub name: Digest,
    /// Stands for all its tokens.
    pub digest: Digest,
    /// Whether it stands under an `#if` other than the file's guard.
    pub is_conditional: bool,
}

impl Outline {
    pub(crate) fn of(text: &str) -> Outline {
        let lexed = Lexed::of(text);
        let mut outline = Outline {
            digest: lexed.digest(&lexed.tokens),
            guard: guard(&lexed),
            ..Outline::default()
        };
        outline.defines = Define::all(&lexed, outline.guard.as_deref());
        for line in lexed.lines() {
            if let Line::Directive("define", [name, rest @ ..]) = line {
                outline.mention(&lexed, rest, lexed.word(name));
            }
        }
        let (code, left_out) = balanced_code(&lexed);
        outline.mention(&lexed, &left_out, None);
        let tokens = Tokens::new(&code, &lexed.keywords);
        for item in tokens.items() {
            outline.read_item(&lexed, &tokens, &item);
        }
        outline
    }

    /// The guard of a text that need not be outlined.
    pub(crate) fn guard_of(text: &str) -> Option<String> {
        guard(&Lexed::of(&text[..text.floor_char_boundary(1 << 14)]))
    }

    /// Whether code in this file has this word. A mere declaration does not count.
    pub(crate) fn spells(&self, word: Digest) -> bool {
        self.mentioned.contains_key(&word)
    }

    /// Whether a word stands outside its code, where only a macro can come to use anything.
    pub(crate) fn declares_with(&self, word: Digest) -> bool {
        self.declaring.contains(&word)
    }

    /// The macros and static inline functions in which a word stands, if it stands nowhere else.
    /// It is then used only where one of these *relays* is.
    pub(crate) fn relays(&self, word: Digest) -> Option<&[Arc<str>]> {
        self.mentioned.get(&word).map(Vec::as_slice).filter(|relays| !relays.is_empty())
    }

    /// The words that it [spells](Outline::spells).
    #[cfg(test)]
    pub(crate) fn words(&self) -> impl Iterator<Item = Digest> {
        self.mentioned.keys().copied()
    }

    fn mention(&mut self, lexed: &Lexed, tokens: &[PpToken], relay: Option<&str>) {
        let relay = relay.map(Arc::<str>::from);
        for word in tokens.iter().filter_map(|token| lexed.word(token)).map(Digest::of) {
            let relays =
                self.mentioned.entry(word).or_insert_with(|| Vec::from_iter(relay.clone()));
            match (&relay, relays.last()) {
                (Some(relay), Some(last)) if last != relay => relays.push(relay.clone()),
                (Some(_), _) => {}
                (None, _) => relays.clear(),
            }
        }
    }

    fn read_item(&mut self, lexed: &Lexed, tokens: &Tokens, item: &Item) {
        let Range { start, end } = item.tokens;
        // `NAME(...)` at the start is a macro, whatever follows.
        let invoked = tokens.identifier(start).is_some() && tokens.is(start + 1, Punct::LParen);
        if invoked {
            let arguments = tokens.identifiers(start + 1..tokens.after(start + 1));
            self.generated.extend(arguments.map(|word| Digest::of(lexed.interner.resolve(word))));
        }
        let digest = |word| Digest::of(lexed.interner.resolve(word));
        self.declaring.extend(tokens.identifiers(start..item.code).map(digest));
        self.tags.extend(tokens.tags(item).map(digest));
        let relay =
            item.defined().next().filter(|_| !invoked && is_plain_inline(lexed, tokens, item));
        let code = &tokens.all[if invoked { start } else { item.code }..end];
        self.mention(lexed, code, relay.map(|it| lexed.interner.resolve(it.name)));
        let (first, last) = (tokens.all[start].span, tokens.all[end - 1].span);
        let position = |byte| lexed.tokens.partition_point(|token| token.span.lo < byte);
        let mut digest = None;
        for declarator in item.defined() {
            self.definitions.push(Sketch {
                kind: if item.shape == Shape::Function { Kind::Function } else { Kind::Data },
                identifier: lexed.interner.resolve(declarator.name).into(),
                exported: item.storage != Some(Keyword::Static),
                bytes: first.lo as usize..last.hi as usize,
                digest: *digest.get_or_insert_with(|| {
                    lexed.digest(&lexed.tokens[position(first.lo)..position(last.hi)])
                }),
            });
        }
    }
}

/// Whether an item is a static inline function whose head has no attribute, and no macro with
/// arguments, which might rename it or have it run unnamed.
fn is_plain_inline(lexed: &Lexed, tokens: &Tokens, item: &Item) -> bool {
    let head = &tokens.all[item.tokens.start..item.code];
    let open = head.iter().position(|token| token.punct() == Some(Punct::LParen));
    let mut words = head.iter().filter_map(|token| lexed.word(token));
    item.shape == Shape::Function
        && item.storage == Some(Keyword::Static)
        && open.is_some_and(|open| tokens.after(item.tokens.start + open) == item.code)
        && words.any(|word| word.contains("inline") || word.contains("INLINE"))
}

impl Sketch {
    /// Its name in a program, if it stands in `file`.
    pub(crate) fn name(&self, file: &str) -> Arc<str> {
        if self.exported {
            self.identifier.clone()
        } else {
            format!("{file}:{}", self.identifier).into()
        }
    }
}

impl Define {
    fn all(lexed: &Lexed, guard: Option<&str>) -> Vec<Define> {
        let (mut defines, mut depth) = (Vec::new(), 0);
        for line in lexed.lines() {
            match line {
                Line::Directive("define", tokens) => {
                    let Some(name) = tokens.first().and_then(|it| lexed.word(it)) else { continue };
                    depth -= i32::from(Some(name) == guard && tokens.len() == 1);
                    defines.push(Define {
                        name: Digest::of(name),
                        digest: lexed.digest(tokens),
                        is_conditional: depth > 0,
                    });
                }
                line => depth = (depth + line.nesting()).max(0),
            }
        }
        defines
    }
}

fn guard(lexed: &Lexed) -> Option<String> {
    let last_word = |tokens: &[PpToken]| tokens.iter().rev().find_map(|token| lexed.word(token));
    match lexed.lines().next()? {
        Line::Directive("pragma", words) if last_word(words) == Some("once") => Some(String::new()),
        Line::Directive("ifndef" | "if", words) => last_word(words).map(str::to_owned),
        _ => None,
    }
}

/// An `#if` whose `#endif` is yet to come.
struct Conditional {
    /// Where each branch starts.
    branches: Vec<usize>,
    /// Whether it opens with `#if 0`.
    disabled: bool,
}

/// The code of all branches, and what had to be left out of it: where branches open or close
/// brackets for the code around them, only one of them can stay.
pub(crate) fn balanced_code(lexed: &Lexed) -> (Vec<PpToken>, Vec<PpToken>) {
    let (mut code, mut left_out, mut open) = (Vec::new(), Vec::new(), Vec::<Conditional>::new());
    for line in lexed.lines() {
        match line {
            Line::Code(tokens) => code.extend_from_slice(tokens),
            Line::Directive("if" | "ifdef" | "ifndef", condition) => {
                let disabled =
                    matches!(condition, [only] if super::spelling(only, &lexed.interner) == b"0");
                open.push(Conditional { branches: vec![code.len()], disabled });
            }
            Line::Directive("elif" | "elifdef" | "elifndef" | "else", _) => {
                open.last_mut().into_iter().for_each(|top| top.branches.push(code.len()));
            }
            Line::Directive("endif", _) => {
                let Some(Conditional { mut branches, disabled }) = open.pop() else { continue };
                branches.extend([code.len(); 2]);
                let alone = branches.len() == 3 && !disabled;
                if !alone && branches.windows(2).any(|ends| !is_balanced(&code[ends[0]..ends[1]])) {
                    let kept = usize::from(disabled);
                    left_out.extend(code.drain(branches[kept + 1]..));
                    left_out.extend(code.drain(branches[0]..branches[kept]));
                }
            }
            Line::Directive(..) => {}
        }
    }
    (code, left_out)
}

fn is_balanced(tokens: &[PpToken]) -> bool {
    let count = |punct| tokens.iter().filter(|token| token.punct() == Some(punct)).count();
    count(Punct::LBrace) == count(Punct::RBrace) && count(Punct::LParen) == count(Punct::RParen)
}
