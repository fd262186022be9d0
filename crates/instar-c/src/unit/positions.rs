//! Keeps where code stands from changing what it means.
//!
//! `__LINE__`, `__FILE__` and `__func__` become constants where they only say where something
//! happened: in a call, in assembly, and in a record of a place. A name that is made of `__LINE__`
//! or `__COUNTER__` is renamed, one to one. Anywhere else they may be computed with, and stay.

use std::ops::Range;

use instar_ir::libc::{self, Channel, Row};
use rucc_base::Symbol;
use rucc_diag::Span;
use rucc_lex::{Keyword, PpToken, PpTokenKind, Punct};
use rustc_hash::{FxHashMap, FxHashSet};

use super::stream::text_at;
use crate::configure::Preprocessed;
use crate::preprocess::{PLACE, Token};
use crate::syntax::Tokens;

const FILES: [&[u8]; 3] = [b"__FILE__", b"__FILE_NAME__", b"__BASE_FILE__"];
const FUNCTIONS: [&str; 3] = ["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"];

/// How far from a line number the rest of a record of a place is looked for, in tokens.
const RECORD: usize = 120;

/// The tokens as the parser gets them, each with its index as its position. `label` is what
/// `__FILE__` calls the main file.
pub(super) fn numbered(input: &mut Preprocessed, label: &str) -> Vec<PpToken> {
    let at = |index| Span::new(index, index + 1);
    let tokens = (0..).zip(&input.tokens);
    let mut plain: Vec<_> =
        tokens.map(|(index, token)| PpToken { span: at(index), ..token.to_pp() }).collect();
    let unit = Positions {
        input,
        tokens: Tokens::new(&plain, &input.keywords),
        functions: FUNCTIONS.map(|name| input.interner.find(name)),
    };
    for (index, spelling) in [unit.constants(label), unit.names()].concat() {
        if spelling.starts_with('"') {
            plain[index].kind = PpTokenKind::StringLit;
        }
        plain[index].value = Some(input.interner.intern(&spelling));
    }
    plain
}

/// Tokens, each with its new spelling.
type Respelled = Vec<(usize, String)>;

struct Positions<'a> {
    input: &'a Preprocessed,
    tokens: Tokens<'a>,
    functions: [Option<Symbol>; 3],
}

impl Positions<'_> {
    fn written(&self, at: usize) -> &[u8] {
        text_at(self.input, self.input.tokens[at].span)
    }

    fn is_file(&self, at: usize) -> bool {
        let Token { kind, span, .. } = self.input.tokens[at];
        kind == PpTokenKind::StringLit && span.len() <= 13 && FILES.contains(&self.written(at))
    }

    fn is_function(&self, at: usize) -> bool {
        self.tokens.word(at).is_some_and(|word| self.functions.contains(&Some(word)))
    }

    fn constants(&self, label: &str) -> Respelled {
        let (tokens, stems) = (&self.tokens, &self.input.stems);
        // Coroutines keep a line number in order to jump by it.
        let jumps_by_line =
            stems.keys().any(|at| tokens.keyword(at.wrapping_sub(1)) == Some(Keyword::Case));
        let (mut respelled, mut calls) = (Respelled::new(), Vec::new());
        // Where the current `asm` ends, and the positions in it. Some are its labels.
        let (mut assembly_end, mut marks) = (0, Vec::new());
        for (at, token) in tokens.all.iter().enumerate() {
            let callee: Option<Symbol> = calls.last().copied().flatten();
            let spelling = match token.kind {
                PpTokenKind::Punct(Punct::LParen) => {
                    calls.push(tokens.identifier(at.wrapping_sub(1)).or(callee));
                    continue;
                }
                PpTokenKind::Punct(Punct::RParen) => {
                    calls.pop();
                    continue;
                }
                PpTokenKind::Ident if tokens.keyword(at) == Some(Keyword::Asm) => {
                    let open = (at..at + 5).find(|&open| tokens.is(open, Punct::LParen));
                    assembly_end = open.map_or(at, |open| tokens.after(open));
                    marks.clear();
                    continue;
                }
                PpTokenKind::Ident if self.is_function(at) => match callee {
                    Some(callee) if !self.prints_output(callee) => "\"<function>\"".into(),
                    _ => continue,
                },
                PpTokenKind::Number | PpTokenKind::StringLit if self.input.tokens[at].is_placed => {
                    let is_number = token.kind == PpTokenKind::Number;
                    let is_line = self.written(at) == b"__LINE__";
                    let is_recorded = || self.is_in_record(at) || self.is_stored_as_line(at);
                    let nth = if at < assembly_end && !is_line {
                        marks.extend((!marks.contains(&token.value)).then_some(token.value));
                        marks.iter().take_while(|&&mark| mark != token.value).count() + 1
                    } else if is_number && !is_line {
                        continue;
                    } else if at < assembly_end
                        || callee.is_some()
                        || !jumps_by_line && is_recorded()
                    {
                        1
                    } else {
                        continue;
                    };
                    stems[&at].replace(PLACE, &nth.to_string())
                }
                PpTokenKind::StringLit if self.is_file(at) => {
                    let is_place = callee.is_some() || at < assembly_end;
                    format!("{:?}", if is_place { "<file>" } else { label })
                }
                _ => continue,
            };
            respelled.push((at, spelling));
        }
        respelled
    }

    /// Whether a function writes to standard output, where the name of a function is no mere place.
    fn prints_output(&self, function: Symbol) -> bool {
        let row = libc::row(self.input.interner.resolve(function));
        row.and_then(Row::channel) == Some(Channel::Stdout)
    }

    /// Whether a token is a whole value in braces that also hold the name of a file or a function.
    fn is_in_record(&self, at: usize) -> bool {
        let tokens = &self.tokens;
        let encloses = |&open: &usize| tokens.is(open, Punct::LBrace) && tokens.after(open) > at;
        let Some(open) = (at.saturating_sub(RECORD)..at).rev().find(encloses) else { return false };
        let mut inside = open..tokens.after(open).min(at + RECORD);
        matches!(tokens.punct(at - 1), Some(Punct::LBrace | Punct::Comma | Punct::Eq))
            && matches!(tokens.punct(at + 1), Some(Punct::RBrace | Punct::Comma))
            && !inside.clone().any(|at| tokens.is(at, Punct::Semi))
            && inside.any(|at| self.is_file(at) || self.is_function(at))
    }

    /// Whether a token is the whole value of a member such as `line` or `lineno`.
    fn is_stored_as_line(&self, at: usize) -> bool {
        let (tokens, back) = (&self.tokens, |steps| at.wrapping_sub(steps));
        let name = tokens.identifier(back(2)).map_or("", |name| self.input.interner.resolve(name));
        name.to_lowercase().contains("line")
            && matches!(tokens.punct(back(3)), Some(Punct::Dot | Punct::Arrow))
            && tokens.is(back(1), Punct::Eq)
            && matches!(tokens.punct(at + 1), Some(Punct::RBrace | Punct::Comma | Punct::Semi))
    }

    /// Numbers the generated names of each stem in their order: those that only functions' bodies
    /// have within each body, so that an edit renames nothing in another.
    fn names(&self) -> Respelled {
        let (tokens, stems) = (&self.tokens, &self.input.stems);
        let generated =
            || stems.iter().filter_map(|(&at, stem)| Some((at, tokens.word(at)?, stem)));
        let mut free: FxHashSet<_> = generated().map(|(_, name, _)| name).collect();
        if free.is_empty() {
            return Respelled::new();
        }
        // A name that is also written out is relied on as it is.
        for token in self.input.tokens.iter().filter(|token| !token.is_placed) {
            token.value.filter(|_| token.kind == PpTokenKind::Ident).map(|name| free.remove(&name));
        }
        let bodies = self.bodies();
        let body_of = |at: usize| {
            let body = bodies.partition_point(|body| body.end <= at);
            bodies.get(body).is_some_and(|it| it.contains(&at)).then_some(body)
        };
        let outer = generated().filter(|&(at, ..)| body_of(at).is_none());
        let outer: FxHashSet<_> = outer.map(|(_, name, _)| name).collect();
        let (mut counts, mut names) = (FxHashMap::<_, usize>::default(), FxHashMap::default());
        let rename = |(at, name, stem): (usize, Symbol, _)| {
            let body = body_of(at).filter(|_| !outer.contains(&name));
            let fresh = || {
                let nth = counts.entry((body, stem)).and_modify(|count| *count += 1).or_insert(1);
                format!("{stem}_{}{nth}", if body.is_some() { "local" } else { "" })
            };
            (at, names.entry((body, name)).or_insert_with(fresh).clone())
        };
        generated().filter(|(_, name, _)| free.contains(name)).map(rename).collect()
    }

    /// The outermost braces that follow a parenthesis and hold a statement.
    fn bodies(&self) -> Vec<Range<usize>> {
        let tokens = &self.tokens;
        let outermost = std::iter::successors(Some(0), |&at| Some(tokens.after(at)));
        let opens_body = |&at: &usize| {
            tokens.is(at, Punct::LBrace) && tokens.is(at.wrapping_sub(1), Punct::RParen)
        };
        let opening = outermost.take_while(|&at| at < tokens.all.len()).filter(opens_body);
        let groups = opening.map(|at| at..tokens.after(at));
        groups.filter(|body| body.clone().any(|at| tokens.is(at, Punct::Semi))).collect()
    }
}
