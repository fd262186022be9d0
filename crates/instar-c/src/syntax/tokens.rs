//! Runs of preprocessing tokens, as written or as expanded.

use std::ops::Range;

use rucc_base::{Interner, Symbol};
use rucc_lex::{Keyword, Keywords, Options, PpToken, PpTokenKind, Punct, TokenFlags};
use rucc_session::Std;

use crate::digest::Digest;

/// The tokens of a text that is not preprocessed.
pub(crate) struct Lexed {
    pub tokens: Vec<PpToken>,
    pub interner: Interner,
    pub keywords: Keywords,
}

/// A stretch of text that is not preprocessed.
pub(crate) enum Line<'a> {
    /// A directive's name and operands.
    Directive(&'a str, &'a [PpToken]),
    /// A line of C.
    Code(&'a [PpToken]),
}

impl Line<'_> {
    /// How many conditionals it opens: 1, 0 or -1.
    pub(crate) fn nesting(&self) -> i32 {
        match self {
            Line::Directive("if" | "ifdef" | "ifndef", _) => 1,
            Line::Directive("endif", _) => -1,
            _ => 0,
        }
    }
}

impl Lexed {
    pub(crate) fn of(text: &str) -> Lexed {
        let mut interner = Interner::new();
        let keywords = Keywords::new(&mut interner, Std::C17, true);
        let options = Options::for_dialect(Std::C17, true, false);
        let (mut tokens, _) = rucc_lex::tokenize(text.as_bytes(), 0, options, &mut interner);
        tokens.retain(|token| !token.is_eof());
        Lexed { tokens, interner, keywords }
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let lines = self.tokens.chunk_by(|_, next| !next.flags.has(TokenFlags::START_OF_LINE));
        lines.map(|line| match line {
            [hash, name, rest @ ..] if hash.punct() == Some(Punct::Hash) => {
                Line::Directive(self.word(name).unwrap_or_default(), rest)
            }
            [hash] if hash.punct() == Some(Punct::Hash) => Line::Directive("", &[]),
            _ => Line::Code(line),
        })
    }

    /// The spelling of an identifier or a keyword.
    pub(crate) fn word(&self, token: &PpToken) -> Option<&str> {
        token.value.filter(|_| token.kind == PpTokenKind::Ident).map(|s| self.interner.resolve(s))
    }

    pub(crate) fn digest(&self, tokens: &[PpToken]) -> Digest {
        tokens.iter().map(|token| spelling(token, &self.interner)).collect()
    }
}

/// How a token is written.
pub(crate) fn spelling<'a>(token: &PpToken, interner: &'a Interner) -> &'a [u8] {
    match (token.kind, token.value) {
        (PpTokenKind::Punct(punct), _) => punct.as_str().as_bytes(),
        (_, symbol) => symbol.map_or(&[], |symbol| interner.resolve_bytes(symbol)),
    }
}

/// Tokens of C with their brackets paired. Asking past either end gives `None`.
pub(crate) struct Tokens<'a> {
    pub all: &'a [PpToken],
    keywords: &'a Keywords,
    /// For an opening bracket that is closed, where; else 0.
    closers: Vec<u32>,
    /// The most brackets that are open at once.
    pub depth: usize,
}

impl<'a> Tokens<'a> {
    pub(crate) fn new(all: &'a [PpToken], keywords: &'a Keywords) -> Tokens<'a> {
        let (mut closers, mut open, mut depth) = (vec![0; all.len()], Vec::new(), 0);
        for (at, token) in all.iter().enumerate() {
            let opener = match token.punct() {
                Some(bracket @ (Punct::LParen | Punct::LBracket | Punct::LBrace)) => {
                    open.push((bracket, at));
                    depth = depth.max(open.len());
                    continue;
                }
                Some(Punct::RParen) => Punct::LParen,
                Some(Punct::RBracket) => Punct::LBracket,
                Some(Punct::RBrace) => Punct::LBrace,
                _ => continue,
            };
            // A brace also ends whatever was left open within it.
            while opener == Punct::LBrace && open.pop_if(|top| top.0 != opener).is_some() {}
            if let Some((_, start)) = open.pop_if(|top| top.0 == opener) {
                closers[start] = at as u32;
            }
        }
        Tokens { all, keywords, closers, depth }
    }

    /// Where the bracket that opens at `at` is closed.
    pub(crate) fn closer(&self, at: usize) -> Option<usize> {
        self.closers.get(at).filter(|&&closer| closer != 0).map(|&closer| closer as usize)
    }

    /// What follows the token at `at`, or the whole bracketed group that it opens.
    pub(crate) fn after(&self, at: usize) -> usize {
        self.closer(at).unwrap_or(at) + 1
    }

    pub(crate) fn punct(&self, at: usize) -> Option<Punct> {
        self.all.get(at)?.punct()
    }

    pub(crate) fn is(&self, at: usize, punct: Punct) -> bool {
        self.punct(at) == Some(punct)
    }

    pub(crate) fn keyword(&self, at: usize) -> Option<Keyword> {
        self.keywords.get(self.word(at)?)
    }

    /// An identifier that is no keyword.
    pub(crate) fn identifier(&self, at: usize) -> Option<Symbol> {
        self.word(at).filter(|&word| !self.keywords.contains(word))
    }

    /// An identifier or a keyword.
    pub(crate) fn word(&self, at: usize) -> Option<Symbol> {
        self.all.get(at).filter(|token| token.kind == PpTokenKind::Ident)?.value
    }

    pub(crate) fn identifiers(&self, range: Range<usize>) -> impl Iterator<Item = Symbol> {
        range.filter_map(|at| self.identifier(at))
    }

    /// Whether the token at `at` is `struct`, `union` or `enum`.
    pub(crate) fn is_tag_keyword(&self, at: usize) -> bool {
        matches!(self.keyword(at), Some(Keyword::Struct | Keyword::Union | Keyword::Enum))
    }
}
