//! The expanded tokens of a translation unit, and where each of them was written.
//!
//! The parser is given each token's index as its position. A span in the typed tree is therefore
//! a range of tokens, which tells exactly what came out of which macro.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use instar_ir::Location;
use rucc_base::{Interner, Symbol};
use rucc_diag::{BytePos, FileId, SourceFile, Span};
use rucc_lex::{PpToken, Punct, TokenFlags};

use crate::configure::{Preprocessed, tree_path};
use crate::digest::Digest;
use crate::limits;
use crate::preprocess::{Fault, Trouble};
use crate::syntax::{Tokens, spelling};

/// The longest stretch of source that a condition is quoted with.
const QUOTED_TOKENS: usize = 80;
/// A condition that may be assumed is of no use unless it is whole.
const CONDITION_TOKENS: usize = 1000;

/// A translation unit's tokens.
pub(crate) struct Stream<'a> {
    pub tokens: Tokens<'a>,
    pub input: &'a Preprocessed,
    /// For each file that was read, its name in reports and whether it belongs to the tree.
    files: Vec<(Arc<str>, bool)>,
    /// The file of the latest position that was looked up. The next is mostly in it too.
    latest: Cell<Option<FileId>>,
}

/// Source text with one space for each run of white space outside its literals.
fn on_one_line(text: &str) -> String {
    let (mut line, mut quote, mut is_escaped) = (String::new(), None, false);
    for character in text.trim().chars() {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (None, _) if character.is_whitespace() => {
                line.extend((!line.ends_with(' ')).then_some(' '));
                continue;
            }
            (Some(end), _) if character == end && !is_escaped => quote = None,
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
        line.push(character);
    }
    line
}

fn file_at(input: &Preprocessed, position: BytePos) -> Option<&SourceFile> {
    Some(input.sources.file(input.sources.lookup_file(position)?))
}

pub(super) fn text_at(input: &Preprocessed, span: Span) -> &[u8] {
    text_in(file_at(input, span.lo), span)
}

fn text_in(file: Option<&SourceFile>, span: Span) -> &[u8] {
    let text = |file: &'_ SourceFile| {
        (span.lo - file.start) as usize..span.hi.saturating_sub(file.start) as usize
    };
    file.and_then(|file| file.bytes().get(text(file))).unwrap_or_default()
}

impl<'a> Stream<'a> {
    pub(super) fn new(input: &'a Preprocessed, plain: &'a [PpToken]) -> Result<Stream<'a>, String> {
        let name = |file: &SourceFile| match tree_path(&file.name) {
            Some(path) => (path.into(), true),
            None => (file.name.as_str().into(), false),
        };
        let files = input.sources.files().iter().map(name).collect();
        let stream = Stream {
            tokens: Tokens::new(plain, &input.keywords),
            input,
            files,
            latest: Cell::default(),
        };
        match input.faults.last() {
            Some(Fault { at, trouble: Trouble::Fatal(reason) }) => {
                Err(format!("{}: {reason}", stream.locate(*at).0))
            }
            _ if stream.tokens.depth > limits::NESTING => {
                Err(format!("its brackets nest deeper than the limit of {}", limits::NESTING))
            }
            _ => Ok(stream),
        }
    }

    pub(crate) fn interner(&self) -> &'a Interner {
        &self.input.interner
    }

    pub(crate) fn name(&self, symbol: Symbol) -> &'a str {
        self.input.interner.resolve(symbol)
    }

    fn file(&self, position: BytePos) -> Option<&'a SourceFile> {
        let sources = &self.input.sources;
        let latest = self.latest.get().filter(|&file| sources.file(file).contains(position));
        self.latest.set(latest.or_else(|| sources.lookup_file(position)));
        Some(sources.file(self.latest.get()?))
    }

    /// Where a token stands in the text: for one that a macro made, where that was invoked.
    fn origin(&self, token: usize) -> Span {
        self.input.tokens.get(token).map_or(Span::DUMMY, |token| token.report_span())
    }

    /// The line of a position in the text, and whether its file belongs to the tree.
    pub(super) fn locate(&self, position: BytePos) -> (Location, bool) {
        self.file(position).and_then(|file| file.position(position)).map_or_else(
            Default::default,
            |at| {
                let (file, in_tree) = self.files[at.file.index()].clone();
                (Location { file, line: at.line }, in_tree)
            },
        )
    }

    pub(crate) fn location(&self, token: usize) -> Location {
        self.locate(self.origin(token).lo).0
    }

    /// Whether a token stands in a file of the tree, and not in a system header.
    pub(crate) fn in_tree(&self, token: usize) -> bool {
        self.is_tree_position(self.origin(token).lo)
    }

    /// The file of the tree that a token stands in.
    pub(super) fn tree_file(&self, token: usize) -> Option<&Arc<str>> {
        let (name, in_tree) = &self.files[self.file(self.origin(token).lo)?.id.index()];
        in_tree.then_some(name)
    }

    fn is_tree_position(&self, position: BytePos) -> bool {
        self.file(position).is_some_and(|file| self.files[file.id.index()].1)
    }

    pub(super) fn text(&self, span: Span) -> &'a [u8] {
        text_in(self.file(span.lo), span)
    }

    /// The text that `tokens` come from, as far as it lies in the file of the first.
    pub(super) fn extent(&self, tokens: Range<usize>) -> Span {
        let first = self.origin(tokens.start);
        let Some(file) = self.file(first.lo) else { return first };
        let last = tokens.rev().find(|&token| file.contains(self.origin(token).lo));
        last.map_or(first, |last| first.to(self.written(last)))
    }

    /// The offset of a position in its file.
    pub(super) fn offset(&self, position: BytePos) -> usize {
        self.file(position).map_or(0, |file| (position - file.start) as usize)
    }

    /// Where in their file those of `tokens` stand that lie within `extent`, in order.
    pub(super) fn offsets(&self, tokens: Range<usize>, extent: Span) -> Vec<usize> {
        let start = self.offset(extent.lo);
        let inside = tokens.map(|token| self.origin(token).lo).filter(|&at| extent.contains(at));
        let mut offsets: Vec<_> = inside.map(|at| start + (at - extent.lo) as usize).collect();
        offsets.sort_unstable();
        offsets.dedup();
        offsets
    }

    /// A token, or the whole invocation of the macro that made it.
    fn written(&self, token: usize) -> Span {
        let name = self.origin(token);
        let invoked = self.invoked(token).and_then(|name| self.input.macros.get(name));
        let (Some(true), Some(file)) = (invoked.map(|it| it.takes_arguments), self.file(name.lo))
        else {
            return name;
        };
        let mut depth = 0;
        let close = file.bytes()[(name.hi - file.start) as usize..].iter().position(|&byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            byte == b')' && depth <= 0
        });
        Span::new(name.lo, name.hi + close.map_or(0, |close| close as u32 + 1))
    }

    /// The outermost macro that made a token.
    fn invoked(&self, token: usize) -> Option<&'a str> {
        let name = Some(self.input.tokens.get(token)?.expansion).filter(|name| !name.is_dummy())?;
        str::from_utf8(self.text(name)).ok()
    }

    /// The outermost macro that made a token, if the tree defines it.
    pub(super) fn own_macro(&self, token: usize) -> Option<&'a str> {
        let name = self.invoked(token)?;
        let definition = self.input.macros.get(name);
        definition.is_none_or(|it| self.is_tree_position(it.span.lo)).then_some(name)
    }

    pub(super) fn same_expansion(&self, a: usize, b: usize) -> bool {
        let expansion = |token: usize| self.input.tokens.get(token).map(|token| token.expansion);
        expansion(a).is_some_and(|name| !name.is_dummy()) && expansion(a) == expansion(b)
    }

    /// The tokens of an expression. Its span leaves out parentheses at either end.
    pub(crate) fn range(&self, span: Span) -> Range<usize> {
        let (mut start, mut end) = (span.lo as usize, self.tokens.all.len().min(span.hi as usize));
        let (mut open, mut unopened) = (0, 0);
        for at in start..end.min(start + QUOTED_TOKENS) {
            match self.tokens.punct(at) {
                Some(Punct::LParen) => open += 1,
                Some(Punct::RParen) if open == 0 => unopened += 1,
                Some(Punct::RParen) => open -= 1,
                _ => {}
            }
        }
        start = start.saturating_sub(unopened).min(end);
        end = self.tokens.all.len().min(end + open);
        start..end
    }

    /// An expression in the words of the source, with the macros that lie wholly within it.
    pub(crate) fn quote(&self, span: Span) -> String {
        self.quote_up_to(self.with_brackets_of_macro(self.range(span)), CONDITION_TOKENS).0
    }

    /// The text of some tokens, and whether it is short enough to be given whole.
    pub(super) fn quote_tokens(&self, range: Range<usize>) -> (String, bool) {
        self.quote_up_to(range, QUOTED_TOKENS)
    }

    fn quote_up_to(&self, range: Range<usize>, most: usize) -> (String, bool) {
        if let Some(name) = self.constant_macro(range.clone()) {
            return (name.to_owned(), true);
        }
        let (mut text, mut at) = (Vec::new(), range.start);
        for _ in 0..most {
            let Some(token) = self.tokens.all.get(at).filter(|_| at < range.end) else { break };
            if !text.is_empty()
                && token.flags.has(TokenFlags::LEADING_SPACE)
                    | token.flags.has(TokenFlags::START_OF_LINE)
            {
                text.push(b' ');
            }
            let starts_run =
                self.invoked(at).is_some() && !self.same_expansion(at, at.wrapping_sub(1));
            let run_end = || (at + 1..=range.end).find(|&end| !self.same_expansion(at, end));
            match starts_run.then(run_end).flatten() {
                Some(end) => text.extend(self.text(self.written(std::mem::replace(&mut at, end)))),
                None => {
                    text.extend(spelling(token, self.interner()));
                    at += 1;
                }
            }
        }
        let rest = if at < range.end { " ..." } else { "" };
        (on_one_line(&String::from_utf8_lossy(&text)) + rest, rest.is_empty())
    }

    /// The object-like macro of the tree that expands to just these tokens, in parentheses or not.
    pub(crate) fn constant_macro(&self, tokens: Range<usize>) -> Option<&'a str> {
        self.invoked(tokens.start)?;
        let widen = |inner: &Range<usize>| {
            let open = inner.start.checked_sub(1)?;
            (self.tokens.is(open, Punct::LParen) && self.tokens.closer(open) == Some(inner.end))
                .then(|| open..inner.end + 1)
        };
        let spellings =
            std::iter::successors(Some(tokens).filter(|tokens| !tokens.is_empty()), widen);
        spellings.filter_map(|tokens| self.macro_of(tokens.start, tokens.end - 1)).last()
    }

    fn macro_of(&self, first: usize, last: usize) -> Option<&'a str> {
        let constant = |name| {
            let definition = self.input.macros.get(name)?;
            (!definition.takes_arguments && self.is_tree_position(definition.span.lo))
                .then_some(definition)
        };
        let whole = self.same_expansion(first, last)
            && !self.same_expansion(first, first.wrapping_sub(1))
            && !self.same_expansion(last, last + 1);
        if let Some(outermost) = self.invoked(first).filter(|&it| whole && constant(it).is_some()) {
            return Some(outermost);
        }
        // Within another macro, only the line on which the tokens are spelled names this one.
        let [first, last] = [first, last].map(|token| self.input.tokens[token].span);
        let before = self.text(Span::new(self.file(first.lo)?.start, first.lo));
        let line =
            before[before.len().saturating_sub(200)..].rsplit(|&byte| byte == b'\n').next()?;
        let name = str::from_utf8(line).ok()?.split_whitespace().next_back()?;
        (constant(name)?.ends == Some([first, last])).then_some(name)
    }

    /// Stands for some tokens as [`Stream::digest`] does. It is quicker, and in no fingerprint.
    pub(super) fn hash(&self, tokens: Range<usize>) -> Digest {
        let mut text = Vec::with_capacity(4 * tokens.len());
        for token in &self.tokens.all[tokens] {
            text.extend_from_slice(spelling(token, self.interner()));
            text.push(0);
        }
        Digest::of(text)
    }

    pub(crate) fn digest(&self, tokens: Range<usize>) -> Digest {
        self.tokens.all[tokens].iter().map(|token| spelling(token, self.interner())).collect()
    }
}
