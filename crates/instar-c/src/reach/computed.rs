//! What `#include MACRO` may name.
//!
//! Its operands expand to tokens from their own line, and from any definition of any macro that
//! they lead to. So the name is one of the strings among those, or is spelled by some of the others
//! put in a row. Only pasting can lead to a macro that is written nowhere: then it may be any header.
//! It is a `.c` file only if those tokens have that ending, or some macro has the file's whole name.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rucc_lex::{PpToken, PpTokenKind, Punct};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::digest::Digest;
use crate::source::Snapshot;
use crate::syntax::{Lexed, Line, Role, spelling};

/// What some operands may stand for.
#[derive(Clone)]
pub(super) struct Names {
    pub known: BTreeSet<String>,
    /// Whether they may also name any file but one that ends in `.c`.
    pub any_header: bool,
    /// Whether they may name any such file too.
    pub any_c: bool,
}

/// Stands among the pieces of a line in which `c` follows a dot.
const C_ENDING: &str = ".c";

/// A token's kind and spelling.
type Piece = (PpTokenKind, String);

/// The macros of the files that were read so far.
#[derive(Default)]
pub(super) struct Computed {
    /// The tokens in all definitions of each, but for parameters.
    bodies: FxHashMap<String, Vec<Piece>>,
    read: FxHashSet<Arc<str>>,
    /// The operands of each file's computed includes.
    operands: BTreeMap<Arc<str>, Vec<Piece>>,
}

impl Computed {
    pub(super) fn new(defines: &BTreeSet<String>) -> Computed {
        let line = |define: &String| format!("#define {}\n", define.replacen('=', " ", 1));
        let mut computed = Computed::default();
        computed.read(&"".into(), &defines.iter().map(line).collect::<String>());
        computed
    }

    /// What each surveyed file with a computed include may name by it.
    pub(super) fn names(&mut self, snapshot: &Snapshot) -> Vec<(Arc<str>, Names)> {
        let computing = snapshot.surveyed.iter().filter(|(_, it)| it.skim().computes_include);
        computing.for_each(|(file, source)| self.read(file, &source.text));
        let (mut known, mut sought) =
            (FxHashMap::<Vec<Piece>, Names>::default(), Default::default());
        let sites = self.operands.clone();
        let name = |(file, operands): (Arc<str>, Vec<Piece>)| {
            let names = known.entry(operands).or_insert_with_key(|operands| {
                names(&self.pieces(operands, snapshot, &mut sought), snapshot)
            });
            (file, names.clone())
        };
        sites.into_iter().map(name).collect()
    }

    /// Every token that the operands may expand to, or that takes part in that.
    fn pieces(
        &mut self,
        operands: &[Piece],
        snapshot: &Snapshot,
        sought: &mut FxHashSet<String>,
    ) -> FxHashSet<Piece> {
        let (mut pieces, mut pending) = (FxHashSet::default(), operands.to_vec());
        while !pending.is_empty() {
            pending.retain(|piece| pieces.insert(piece.clone()));
            let names = pending.iter().filter(|(kind, _)| *kind == PpTokenKind::Ident);
            let names = Vec::from_iter(names.map(|(_, name)| name));
            let fresh = names.iter().filter(|&&name| sought.insert(name.clone()));
            let words = Vec::from_iter(fresh.map(Digest::of));
            // One pass serves all the words of a round, since a tree may have very many files.
            for (file, source) in snapshot.surveyed.iter().take_while(|_| !words.is_empty()) {
                let skim = source.skim();
                if words.iter().any(|&word| skim.may_have(word, Role::Macro)) {
                    self.read(file, &source.text);
                }
            }
            pending =
                names.iter().filter_map(|&name| self.bodies.get(name)).flatten().cloned().collect();
        }
        pieces
    }

    fn read(&mut self, file: &Arc<str>, text: &str) {
        if !self.read.insert(file.clone()) {
            return;
        }
        let lexed = Lexed::of(text);
        let piece = |token: &PpToken| {
            (token.kind, String::from_utf8_lossy(spelling(token, &lexed.interner)).into_owned())
        };
        let ending = |tokens: &[PpToken]| {
            let is_ending = |two: &[PpToken]| {
                two[0].punct() == Some(Punct::Dot) && lexed.word(&two[1]) == Some("c")
            };
            tokens.windows(2).any(is_ending).then(|| (PpTokenKind::Other, C_ENDING.to_owned()))
        };
        for line in lexed.lines() {
            match line {
                Line::Directive("define", [name, rest @ ..]) => {
                    let has_parameters = rest.first().is_some_and(|open| {
                        open.punct() == Some(Punct::LParen) && open.span.lo == name.span.hi
                    });
                    let close = rest.iter().position(|it| it.punct() == Some(Punct::RParen));
                    let (head, body) = rest.split_at(close.filter(|_| has_parameters).unwrap_or(0));
                    let is_parameter = |token: &PpToken| {
                        token.value.is_some() && head.iter().any(|it| it.value == token.value)
                    };
                    let fixed = body.iter().filter(|token| !is_parameter(token));
                    let pieces = fixed.map(piece).chain(ending(body));
                    self.bodies.entry(piece(name).1).or_default().extend(pieces);
                }
                Line::Directive("include" | "include_next" | "embed", operands @ [first, ..])
                    if first.kind == PpTokenKind::Ident =>
                {
                    self.operands
                        .entry(file.clone())
                        .or_default()
                        .extend(operands.iter().map(piece).chain(ending(operands)));
                }
                _ => {}
            }
        }
    }
}

fn names(pieces: &FxHashSet<Piece>, snapshot: &Snapshot) -> Names {
    let has = |punct| pieces.iter().any(|(kind, _)| *kind == PpTokenKind::Punct(punct));
    let spellings: FxHashSet<_> = pieces.iter().map(|(_, text)| &**text).chain([" "]).collect();
    // The system's headers have macros that paste or quote, and the preprocessor makes up numbers.
    let is_unknown = ["__CONCAT", "__LINE__", "__COUNTER__", "__INCLUDE_LEVEL__"];
    let any_header = has(Punct::HashHash) || is_unknown.iter().any(|name| spellings.contains(name));
    let skims = snapshot.surveyed.values().take_while(|_| any_header).map(|source| source.skim());
    let in_macros = skims.flat_map(|skim| skim.c_files());
    let strings = pieces.iter().filter(|(kind, _)| *kind == PpTokenKind::StringLit);
    let strings = strings.map(|(_, text)| text.trim_matches('"'));
    let can_spell = has(Punct::Hash) || has(Punct::Lt) || has(Punct::LParen);
    let spelled = snapshot.names().take_while(|_| can_spell).filter(|it| is_row(it, &spellings));
    let known = strings.chain(spelled).chain(in_macros).map(str::to_owned).collect();
    Names { known, any_header, any_c: any_header && spellings.contains(C_ENDING) }
}

/// Whether a name is some of the spellings in a row.
fn is_row(name: &str, spellings: &FxHashSet<&str>) -> bool {
    let mut ends = vec![0];
    for end in 1..=name.len() {
        let fits = |&start: &usize| name.get(start..end).is_some_and(|it| spellings.contains(it));
        ends.extend(ends.iter().any(fits).then_some(end));
    }
    ends.last() == Some(&name.len())
}
