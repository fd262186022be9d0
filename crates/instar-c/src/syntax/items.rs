//! Splitting a file into its top-level items without parsing it.
//!
//! The parser can lose the rest of a file to one error, and it never sees inactive code. Here
//! every token lands in exactly one item, whatever the text is, so that no definition is lost.

use std::ops::Range;

use rucc_base::Symbol;
use rucc_lex::{Keyword, PpTokenKind, Punct, TokenFlags};

use super::Tokens;

/// What an item looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// A function definition.
    Function,
    /// Anything up to a semicolon.
    Declaration,
    /// `NAME(...)` on its own: a macro that is not expanded.
    Invocation,
    /// A pragma, `extern "C" {`, or a closing brace on its own.
    Stray,
}

/// One declaration or definition at file scope.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub shape: Shape,
    pub tokens: Range<usize>,
    /// Where its code starts: the brace of a function, or the first `=`. Else its end.
    pub code: usize,
    /// `static`, `extern` or `typedef`.
    pub storage: Option<Keyword>,
    pub declarators: Vec<Declarator>,
}

/// One name that an item declares.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Declarator {
    pub name: Symbol,
    pub function: bool,
    pub initialised: bool,
}

impl Item {
    /// The functions and variables that it defines, and does not only declare.
    pub(crate) fn defined(&self) -> impl Iterator<Item = &Declarator> {
        self.declarators.iter().filter(|declarator| match self.storage {
            _ if self.shape == Shape::Function => true,
            Some(Keyword::Typedef) => false,
            Some(Keyword::Extern) => declarator.initialised,
            _ => !declarator.function,
        })
    }
}

impl Tokens<'_> {
    pub(crate) fn items(&self) -> Vec<Item> {
        let (mut items, mut start) = (Vec::new(), 0);
        while start < self.all.len() {
            let (shape, code, end) = self.extent(start);
            let mut item =
                Item { shape, tokens: start..end, code, storage: None, declarators: Vec::new() };
            if matches!(shape, Shape::Function | Shape::Declaration) {
                self.read_declarators(&mut item);
            }
            items.push(item);
            start = end;
        }
        items
    }

    /// The tags that an item gives a body, outside its code.
    pub(crate) fn tags(&self, item: &Item) -> impl Iterator<Item = Symbol> {
        let opens = (item.tokens.start + 2..item.code).filter(|&at| self.is(at, Punct::LBrace));
        opens.filter(|&at| self.is_tag_keyword(at - 2)).filter_map(|at| self.identifier(at - 1))
    }

    /// The labels of the enumerations that are declared among some tokens.
    pub(crate) fn labels(&self, range: Range<usize>) -> impl Iterator<Item = Symbol> {
        let starts = range.filter(|&at| self.keyword(at) == Some(Keyword::Enum));
        let lists = starts.filter_map(|at| (at + 1..at + 3).find(|&it| self.is(it, Punct::LBrace)));
        let is_first =
            |&at: &usize| matches!(self.punct(at - 1), Some(Punct::LBrace | Punct::Comma));
        lists
            .flat_map(|open| open..self.after(open))
            .filter(is_first)
            .filter_map(|at| self.identifier(at))
    }

    /// The shape of the item at `start`, where its code starts, and where it ends.
    fn extent(&self, start: usize) -> (Shape, usize, usize) {
        if let Some(end) = self.stray_end(start) {
            return (Shape::Stray, end, end);
        }
        let (mut at, mut equals, mut aggregate) = (start, None, false);
        while at < self.all.len() {
            match self.punct(at) {
                Some(Punct::Semi | Punct::RBrace) => break,
                Some(Punct::Eq) => equals = equals.or(Some(at)),
                _ if equals.is_some() => {}
                Some(Punct::LBrace) if !aggregate => {
                    return (Shape::Function, at, self.body_end(at));
                }
                Some(Punct::LParen) if self.takes_operand(at.wrapping_sub(1)) => {}
                Some(Punct::LParen) => {
                    aggregate = false;
                    let next = self.after(at);
                    if self.word(next).is_some() && !self.is_annotation(next) {
                        if let Some(body) = self.old_style_body(at) {
                            return (Shape::Function, body, self.body_end(body));
                        } else if at == start + 1 && self.identifier(start).is_some() {
                            return (Shape::Invocation, next, next);
                        }
                    }
                }
                Some(Punct::LBrace) => aggregate = false,
                _ => aggregate |= self.is_tag_keyword(at),
            }
            at = self.after(at);
        }
        let end = self.all.len().min(at + 1);
        (Shape::Declaration, equals.unwrap_or(end), end)
    }

    fn stray_end(&self, start: usize) -> Option<usize> {
        let starts_line = |&at: &usize| self.all[at].flags.has(TokenFlags::START_OF_LINE);
        match self.punct(start) {
            Some(Punct::Hash) => {
                Some((start + 1..self.all.len()).find(starts_line).unwrap_or(self.all.len()))
            }
            Some(Punct::RBrace) => Some(start + 1),
            _ => (self.is(start + 2, Punct::LBrace)
                && self.all[start + 1].kind == PpTokenKind::StringLit)
                .then_some(start + 3),
        }
    }

    /// Where a function's body ends. One that is never closed ends at a brace in the margin.
    fn body_end(&self, open: usize) -> usize {
        let in_margin = |&at: &usize| {
            let flags = self.all[at].flags;
            self.is(at, Punct::RBrace)
                && flags.has(TokenFlags::START_OF_LINE)
                && !flags.has(TokenFlags::LEADING_SPACE)
        };
        let close = self.closer(open).or_else(|| (open..self.all.len()).find(in_margin));
        close.map_or(self.all.len(), |close| close + 1)
    }

    /// The brace of `f(a, b) int a; char *b; {`, given the parenthesis.
    fn old_style_body(&self, open: usize) -> Option<usize> {
        let names = open + 1..self.closer(open)?;
        if !names.clone().all(|at| self.identifier(at).is_some() || self.is(at, Punct::Comma)) {
            return None;
        }
        let (mut at, mut declarations) = (names.end + 1, 0);
        while at < self.all.len() && declarations <= names.len() && !self.is(at, Punct::LBrace) {
            declarations += usize::from(self.is(at, Punct::Semi));
            at = self.after(at);
        }
        (self.is(at, Punct::LBrace) && self.is(at - 1, Punct::Semi)).then_some(at)
    }

    fn is_annotation(&self, at: usize) -> bool {
        matches!(self.keyword(at), Some(Keyword::Attribute | Keyword::Asm))
    }

    /// Whether parentheses after this token are its own, and no part of a declarator.
    fn takes_operand(&self, at: usize) -> bool {
        use Keyword::{Alignas, Atomic, BitInt, StaticAssert, Typeof, TypeofUnqual};
        self.is_annotation(at)
            || matches!(
                self.keyword(at),
                Some(Alignas | Atomic | BitInt | StaticAssert | Typeof | TypeofUnqual)
            )
    }

    fn read_declarators(&self, item: &mut Item) {
        let mut at = item.tokens.start;
        while at < item.tokens.end {
            let declarator = self.declarator(&mut at, item);
            item.declarators.extend(declarator);
            if item.shape == Shape::Function {
                break;
            }
        }
    }

    /// Reads past the next comma or semicolon, and gives the name that is declared on the way.
    fn declarator(&self, at: &mut usize, item: &mut Item) -> Option<Declarator> {
        let is_definition = item.shape == Shape::Function;
        let end = if is_definition { item.code } else { item.tokens.end };
        let (mut found, mut tag_is_next, mut is_complete) = (None::<Declarator>, false, false);
        let named = |name, function| Some(Declarator { name, function, initialised: false });
        while *at < end {
            let here = std::mem::replace(at, self.after(*at));
            match (self.punct(here), self.keyword(here), self.identifier(here)) {
                (Some(Punct::Comma | Punct::Semi), ..) => break,
                _ if found.is_some_and(|found| found.initialised) => {}
                (Some(Punct::Eq), ..) => {
                    found = found.map(|found| Declarator { initialised: true, ..found })
                }
                (Some(Punct::LBrace), ..) => tag_is_next = false,
                (Some(Punct::LParen), ..) if self.takes_operand(here.wrapping_sub(1)) => {}
                (Some(Punct::LBracket), ..) if self.is(here + 1, Punct::LBracket) => {}
                // `(*name)` and `(name)(parameters)` group a declarator.
                (Some(Punct::LParen), ..) if self.is(here + 1, Punct::Star) => *at = here + 1,
                (Some(Punct::LParen), ..) if *at == here + 3 && self.is(*at, Punct::LParen) => {
                    found = self.identifier(here + 1).and_then(|name| named(name, true)).or(found);
                }
                (Some(Punct::LParen | Punct::LBracket), ..) => is_complete = found.is_some(),
                (_, Some(class @ (Keyword::Static | Keyword::Extern | Keyword::Typedef)), _) => {
                    item.storage = Some(class)
                }
                (.., Some(_)) if tag_is_next => tag_is_next = false,
                (.., Some(name)) => {
                    let function = self.is(*at, Punct::LParen) && !self.is(*at + 1, Punct::Star);
                    // In text that is not expanded, a macro for an attribute may follow the name
                    // in a declaration, but can only precede it in a definition.
                    if !is_complete || function && is_definition {
                        found = named(name, function);
                    }
                }
                _ => tag_is_next |= self.is_tag_keyword(here),
            }
        }
        found
    }
}
