//! A file as the stretches between its conditional directives, each with what it stands under.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use rucc_lex::{PpToken, Punct, TokenFlags};

use super::condition::Condition;
use crate::digest::Digest;
use crate::source::Source;
use crate::syntax::{Lexed, Line, spelling};

/// The most branches, open or passed, that a segment is described by.
const BRANCHES: usize = 200;

/// A run of lines that are all compiled, or none.
pub(super) struct Segment {
    /// What must hold for that. The guard of a header is left out.
    pub under: Vec<Condition>,
    pub lines: RangeInclusive<u32>,
    /// Stands for its tokens.
    pub digest: Digest,
    /// The words of its code, as against those of its directives.
    pub words: BTreeSet<Digest>,
    /// Each macro that it defines, with what stands for the definition.
    pub defines: Vec<(Digest, Digest)>,
    /// Whether it has a part of a type or of a body, and not just prototypes and directives.
    pub has_substance: bool,
}

pub(super) fn of(source: &Source) -> Vec<Segment> {
    let (lexed, text) = (Lexed::of(&source.text), &source.text);
    let starts: Vec<_> = text.match_indices('\n').map(|(at, _)| at as u32).collect();
    let line = |token: &PpToken| starts.partition_point(|&end| end < token.span.lo) as u32 + 1;
    let written = lexed.tokens.chunk_by(|_, next| !next.flags.has(TokenFlags::START_OF_LINE));
    let (mut segments, mut open) = (Vec::<Segment>::new(), Vec::<Vec<Condition>>::new());
    let (mut is_fresh, mut braces) = (true, 0);
    for (index, (kind, tokens)) in lexed.lines().zip(written).enumerate() {
        if let Line::Directive(name, operands) = kind
            && branch(&mut open, name, || condition(&lexed, name, operands))
        {
            if index == 0 && name == "ifndef" && defines_guard(&lexed, operands) {
                open = vec![Vec::new()];
            }
            is_fresh = true;
            continue;
        }
        let (first, last) = (line(&tokens[0]), line(&tokens[tokens.len() - 1]));
        if std::mem::take(&mut is_fresh) {
            let under = open.iter().flatten().take(BRANCHES).cloned().collect();
            let (digest, words, defines) = Default::default();
            let has_substance = braces > 0;
            segments.push(Segment {
                under,
                lines: first..=last,
                digest,
                words,
                defines,
                has_substance,
            });
        }
        let Some(segment) = segments.last_mut() else { continue };
        segment.lines = *segment.lines.start()..=last;
        segment.digest = segment.digest.then(lexed.digest(tokens));
        let mut words = tokens.iter().filter_map(|token| lexed.word(token));
        match kind {
            Line::Directive("define", _) => {
                segment
                    .defines
                    .extend(words.nth(1).map(|name| (Digest::of(name), lexed.digest(tokens))));
            }
            Line::Directive(..) => {}
            Line::Code(_) => {
                let count =
                    |punct| tokens.iter().filter(|it| it.punct() == Some(punct)).count() as i32;
                braces += count(Punct::LBrace) - count(Punct::RBrace);
                segment.has_substance |= braces > 0 || words.clone().any(|word| word == "typedef");
                segment.words.extend(words.map(Digest::of));
            }
        }
    }
    segments
}

/// Follows a directive, if it is a conditional one. Each open `#if` has the negations of its
/// earlier branches, and then the condition of the present one.
fn branch(open: &mut Vec<Vec<Condition>>, name: &str, own: impl FnOnce() -> Condition) -> bool {
    match name {
        "if" | "ifdef" | "ifndef" => open.push(vec![own()]),
        "elif" | "elifdef" | "elifndef" | "else" => {
            if let Some(branches) = open.last_mut() {
                let passed = branches.pop().map(Condition::negated);
                branches.extend(passed.into_iter().chain((name != "else").then(own)));
            }
        }
        "endif" => drop(open.pop()),
        _ => return false,
    }
    true
}

fn condition(lexed: &Lexed, directive: &str, operands: &[PpToken]) -> Condition {
    let spell = |token| str::from_utf8(spelling(token, &lexed.interner)).unwrap_or_default();
    let tokens: Vec<_> = operands.iter().map(spell).collect();
    let is_defined = || Condition::parse(&["defined", tokens.first().unwrap_or(&"")]);
    match directive.trim_start_matches("el") {
        "ifdef" => is_defined(),
        "ifndef" => is_defined().negated(),
        _ => Condition::parse(&tokens),
    }
}

/// Whether the second line defines the macro that the first one tests.
fn defines_guard(lexed: &Lexed, tested: &[PpToken]) -> bool {
    let name = |operands: &[PpToken]| operands.first().and_then(|token| token.value);
    matches!(lexed.lines().nth(1), Some(Line::Directive("define", it)) if name(it) == name(tested))
}
