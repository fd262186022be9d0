//! Parsing and type-checking a unit that may not compile.
//!
//! After an error the checker carries on with a made-up type, and nothing that follows can be
//! trusted. So an item with an error is taken out and the rest is checked again, until what is
//! left has no error in any declaration. Whatever needed that item then fails in its turn.

use std::collections::BTreeMap;

use rucc_base::Symbol;
use rucc_diag::{Diagnostic, Span};
use rucc_lex::{Convert, Keyword, PpToken, PpTokenKind, Punct, TokenFlags};
use rucc_sema::{Checked, Checker};
use rustc_hash::FxHashSet;

use super::{Stream, unknown};
use crate::limits;
use crate::syntax::{Item, Shape};

/// How often a unit is checked before it is given up.
const ROUNDS: usize = 40;

/// What is wrong with an item.
#[derive(Clone, Debug)]
pub(super) struct Flaw {
    pub token: usize,
    pub message: String,
    /// Whether it is no C at all, as against C with a name or type that is wrong.
    pub syntax: bool,
    /// Whether it lies in a body or an initialiser, so that what the item declares still stands.
    pub in_code: bool,
}

/// The typed tree, and the flaws by the index of their item.
pub(super) type Typed = (Checked, BTreeMap<usize, Flaw>);

/// Checks as many of `items` as can be checked.
pub(super) fn check(stream: &Stream, items: &[Item]) -> Result<Typed, String> {
    let unfit =
        items.iter().enumerate().filter_map(|(index, item)| Some((index, unfit(stream, item)?)));
    let mut round = Round { stream, items, flaws: unfit.collect(), opaque: Vec::new() };
    for _ in 0..ROUNDS {
        let (checked, mut errors) = round.run();
        match checked {
            Some(checked)
                if errors.values().all(|flaw| flaw.in_code)
                    && !round.name_unknown_types(&errors) =>
            {
                round.flaws.append(&mut errors);
                return Ok((checked, round.flaws));
            }
            // An error in code may only follow from one in a declaration.
            Some(_) => errors.retain(|_, flaw| !flaw.in_code),
            None if round.name_unknown_types(&errors) => errors.clear(),
            None => {}
        }
        round.flaws.append(&mut errors);
    }
    Err("it has too many errors".into())
}

/// Why the parser must not see an item at all.
fn unfit(stream: &Stream, item: &Item) -> Option<Flaw> {
    let (tokens, token) = (&stream.tokens, item.tokens.start);
    let message = match item.shape {
        Shape::Invocation => format!("`{}` is not a known macro", stream.name(tokens.word(token)?)),
        Shape::Stray if tokens.is(token, Punct::Hash) => return None,
        Shape::Stray => "a brace stands outside any definition".into(),
        _ if item
            .tokens
            .clone()
            .any(|at| tokens.is(at, Punct::LBrace) && tokens.closer(at).is_none()) =>
        {
            "a brace is never closed".into()
        }
        _ if longest_chain(stream, item) > limits::CHAIN => {
            format!(
                "an expression or a chain of branches is longer than the limit of {}",
                limits::CHAIN
            )
        }
        _ if tokens.largest_range(item.tokens.clone(), stream.interner()) > limits::RANGE => {
            format!("a range in an initialiser is longer than the limit of {}", limits::RANGE)
        }
        _ => return None,
    };
    Some(Flaw { token, message, syntax: true, in_code: item.shape == Shape::Function })
}

/// Does some work with the stack that it takes to parse, check and lower these items.
pub(super) fn deeply<T>(stream: &Stream, items: &[Item], work: impl FnOnce() -> T) -> T {
    let longest = items.iter().map(|item| longest_chain(stream, item)).max().unwrap_or(0);
    let needed = limits::STACK + longest.min(limits::CHAIN) * limits::STACK_PER_LINK;
    stacker::maybe_grow(needed, needed, work)
}

/// A bound on how deep the parser recurses within an item.
fn longest_chain(stream: &Stream, item: &Item) -> usize {
    if item.tokens.len() <= limits::NESTING {
        return item.tokens.len();
    }
    let tokens = &stream.tokens;
    // For each open bracket: the length of the chain outside it, and whether it holds a list.
    let (mut open, mut length, mut branches, mut longest) = (Vec::<(usize, bool)>::new(), 0, 0, 0);
    for at in item.tokens.clone() {
        let (outside, in_list) = open.last().copied().unwrap_or((0, true));
        length += 1;
        match tokens.punct(at) {
            Some(Punct::LBrace) => {
                let is_list = in_list && at != item.code || tokens.is(at - 1, Punct::Eq);
                open.push((length, is_list));
            }
            Some(Punct::LParen | Punct::LBracket) => open.push((length, false)),
            Some(Punct::RBrace) if !in_list => {
                length = open.pop().and(open.last()).map_or(0, |top| top.0)
            }
            Some(Punct::RParen | Punct::RBracket | Punct::RBrace) => {
                length = open.pop().map_or(0, |top| top.0)
            }
            Some(Punct::Semi) => length = outside,
            Some(Punct::Comma) if in_list => length = outside,
            _ if tokens.keyword(at) == Some(Keyword::Else) => branches += 1,
            _ => {}
        }
        longest = longest.max(length).max(branches);
    }
    longest
}

struct Round<'a> {
    stream: &'a Stream<'a>,
    items: &'a [Item],
    flaws: BTreeMap<usize, Flaw>,
    /// Names that are taken for types of which nothing is known.
    opaque: Vec<Symbol>,
}

impl Round<'_> {
    /// The typed tree, unless there were syntax errors, and the first error in each item.
    fn run(&self) -> (Option<Checked>, BTreeMap<usize, Flaw>) {
        let input = self.stream.input;
        let (interner, target, std) = (&input.interner, &input.target, input.standard);
        let convert = Convert {
            keywords: &input.keywords,
            interner,
            target,
            std,
            gnu: true,
            pedantic: false,
        };
        let (tokens, lexical) = rucc_lex::convert(&self.assemble(), &convert);
        let type_names: Vec<_> =
            target.type_names().iter().filter_map(|(name, _)| interner.find(name)).collect();
        let context = rucc_parse::Context {
            error_limit: 0,
            type_names: &type_names,
            ..rucc_parse::Context::new(interner, std)
        };
        let parsed = rucc_parse::parse(&tokens, context);
        let mut errors = self.attribute(lexical.iter().chain(&parsed.diagnostics), true);
        if let Some((&first, _)) = errors.first_key_value() {
            // Until the parser has found the start of an item again, its errors mean nothing.
            let starts =
                parsed.ast.top_level().iter().map(|&decl| parsed.ast.decl_span(decl).lo as usize);
            let starts: FxHashSet<_> = starts.collect();
            errors.retain(|&index, _| {
                index == first || starts.contains(&self.items[index].tokens.start)
            });
            return (None, errors);
        }
        let own =
            self.items.iter().filter(|item| item.shape == Shape::Function).flat_map(Item::defined);
        // A tree's own `abs` is not the library's.
        let is_builtin =
            |name: &String| rucc_sema::library_name(&format!("__builtin_{name}")).is_some();
        let no_builtin: Vec<_> = own
            .map(|function| self.stream.name(function.name).to_owned())
            .filter(is_builtin)
            .collect();
        let context = rucc_sema::Context {
            permissive: true,
            error_limit: 0,
            no_builtin: &no_builtin,
            short_enums: input.dialect.short_enums,
            ms_extensions: input.dialect.ms_extensions,
            gnu89_inline: input.dialect.predefined.gnu89_inline,
            ..rucc_sema::Context::new(interner, target, std)
        };
        let mut checker = Checker::new(&parsed.ast, context);
        checker.check_unit();
        let checked = checker.finish();
        let errors = self.attribute(checked.diagnostics.iter(), false);
        (Some(checked), errors)
    }

    fn attribute<'d>(
        &self,
        diagnostics: impl Iterator<Item = &'d Diagnostic>,
        syntax: bool,
    ) -> BTreeMap<usize, Flaw> {
        let mut errors = BTreeMap::new();
        for error in diagnostics.filter(|diagnostic| diagnostic.severity.is_fatal()) {
            // What is missing is reported just after the last token that is there.
            let token = (error.span.lo as usize).saturating_sub(usize::from(error.span.is_empty()));
            let index = self
                .items
                .partition_point(|item| item.tokens.end <= token)
                .min(self.items.len() - 1);
            let in_code = token > self.items[index].code && !self.flaws.contains_key(&index);
            let flaw = Flaw { token, message: error.message.clone(), syntax, in_code };
            let first = errors.entry(index).or_insert(flaw);
            first.in_code &= in_code;
        }
        errors
    }

    /// The tokens of the items, without those that have flaws.
    fn assemble(&self) -> Vec<PpToken> {
        let all = self.stream.tokens.all;
        let token = |kind, value, at| PpToken {
            kind,
            flags: TokenFlags::EMPTY,
            value,
            span: Span::new(at, at + 1),
        };
        let punct = |punct, at: usize| token(PpTokenKind::Punct(punct), None, at as u32);
        let word = |word| token(PpTokenKind::Ident, word, 0);
        let [typedef, record] =
            ["typedef", "struct"].map(|keyword| word(self.stream.interner().find(keyword)));
        let mut tokens = Vec::new();
        for &name in &self.opaque {
            tokens.extend([
                typedef,
                record,
                word(Some(name)),
                word(Some(name)),
                punct(Punct::Semi, 0),
            ]);
        }
        for (index, item) in self.items.iter().enumerate() {
            let start = tokens.len();
            match self.flaws.get(&index) {
                None => tokens.extend(&all[item.tokens.clone()]),
                Some(Flaw { in_code: true, .. }) => {
                    let function = item.shape == Shape::Function;
                    let end: &[_] =
                        if function { &[Punct::LBrace, Punct::RBrace] } else { &[Punct::Semi] };
                    tokens.extend(&all[item.tokens.start..item.code]);
                    tokens.extend(end.iter().map(|&mark| punct(mark, item.code)));
                }
                Some(_) => continue,
            }
            // This ends a pragma that stands before it.
            tokens[start].flags = tokens[start].flags.with(TokenFlags::START_OF_LINE);
        }
        tokens
    }

    /// Declares the types that missing headers or flawed items would have. Whether there are new ones.
    fn name_unknown_types(&mut self, errors: &BTreeMap<usize, Flaw>) -> bool {
        if errors.is_empty() {
            return false;
        }
        let stands = |index: &usize| self.flaws.get(index).is_none_or(|flaw| flaw.in_code);
        let standing: Vec<_> =
            (0..self.items.len()).filter(stands).map(|index| &self.items[index]).collect();
        let known = self.opaque.len();
        for name in unknown::types(&self.stream.tokens, &standing) {
            if !self.opaque.contains(&name) {
                self.opaque.push(name);
            }
        }
        self.opaque.len() > known
    }
}
