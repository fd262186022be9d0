//! An estimate of how far macros expand, so that a bomb is refused before it goes off.
//!
//! The size of an invocation is taken to be linear in the size of its arguments. Of several
//! definitions of a name, in any file or branch, the largest counts.

use rucc_lex::{PpToken, Punct, TokenFlags};
use rustc_hash::FxHashMap;

use super::{Lexed, Line};
use crate::digest::Digest;

/// A token, as far as it bears on the size of an expansion.
#[derive(Clone, Copy, Debug)]
enum Atom {
    Word(Digest),
    Parameter(usize),
    Open,
    Close,
    Other,
}

/// The definition of a macro.
#[derive(Clone, Debug)]
pub(crate) struct Macro {
    name: Digest,
    parameters: usize,
    body: Vec<Atom>,
}

impl Macro {
    /// Reads what follows `#define`.
    pub(super) fn read(lexed: &Lexed, line: &[PpToken]) -> Option<Macro> {
        let (name, rest) = line.split_first()?;
        let (parameters, body) = rest.split_at(parameter_list(rest));
        let mut parameters: Vec<_> =
            parameters.iter().filter_map(|token| lexed.word(token)).collect();
        parameters.push("__VA_ARGS__");
        let body = body.iter().map(|token| atom(lexed, token, &parameters)).collect();
        Some(Macro { name: Digest::of(lexed.word(name)?), parameters: parameters.len(), body })
    }
}

/// How many of the tokens after a macro's name are its parameter list.
fn parameter_list(tokens: &[PpToken]) -> usize {
    match tokens.first() {
        Some(open)
            if open.punct() == Some(Punct::LParen)
                && !open.flags.has(TokenFlags::LEADING_SPACE) =>
        {
            tokens
                .iter()
                .position(|token| token.punct() == Some(Punct::RParen))
                .map_or(0, |at| at + 1)
        }
        _ => 0,
    }
}

fn atom(lexed: &Lexed, token: &PpToken, parameters: &[&str]) -> Atom {
    match (token.punct(), lexed.word(token)) {
        (Some(Punct::LParen), _) => Atom::Open,
        (Some(Punct::RParen), _) => Atom::Close,
        (_, Some(word)) => match parameters.iter().position(|&parameter| parameter == word) {
            Some(index) => Atom::Parameter(index),
            None => Atom::Word(Digest::of(word)),
        },
        _ => Atom::Other,
    }
}

/// An invocation makes `fixed` tokens and up to `copies` of each argument.
#[derive(Clone, Copy)]
struct Size {
    fixed: f64,
    copies: f64,
}

/// Every macro of a tree.
#[derive(Debug, Default)]
pub(crate) struct Macros(FxHashMap<Digest, Vec<Macro>>);

impl Macros {
    pub(super) fn add(&mut self, definition: Macro) {
        self.0.entry(definition.name).or_default().push(definition);
    }

    /// About how many tokens the macros in `text` add to it.
    pub(crate) fn growth(&self, text: &str) -> f64 {
        let lexed = Lexed::of(text);
        let expanded = lexed.lines().flat_map(|line| match line {
            Line::Code(tokens) | Line::Directive("if" | "elif" | "include" | "line", tokens) => {
                tokens
            }
            Line::Directive(..) => &[],
        });
        let atoms: Vec<_> = expanded.map(|token| atom(&lexed, token, &[])).collect();
        self.measure(&atoms, 0, &mut FxHashMap::default()).fixed - atoms.len() as f64
    }

    fn measure(
        &self,
        atoms: &[Atom],
        parameters: usize,
        known: &mut FxHashMap<Digest, Size>,
    ) -> Size {
        let (mut fixed, mut copies) = (0.0, vec![0.0; parameters]);
        // How often the current token is copied, how often outside each open parenthesis, and how
        // often the arguments of the word just read would be.
        let (mut factor, mut outer, mut next) = (1.0, Vec::new(), 1.0);
        for atom in atoms {
            let size = match *atom {
                Atom::Word(word) => self.size(word, known),
                _ => Size { fixed: 1.0, copies: 1.0 },
            };
            fixed += factor * size.fixed;
            match *atom {
                Atom::Parameter(index) => copies[index] += factor,
                Atom::Open => {
                    outer.push(factor);
                    factor *= next;
                }
                Atom::Close => factor = outer.pop().unwrap_or(1.0),
                Atom::Word(_) | Atom::Other => {}
            }
            next = size.copies;
        }
        // A body that ends in the name of a macro passes its arguments on.
        Size { fixed, copies: copies.into_iter().fold(next, f64::max) }
    }

    fn size(&self, name: Digest, known: &mut FxHashMap<Digest, Size>) -> Size {
        let mut largest = Size { fixed: 1.0, copies: 1.0 };
        let Some(definitions) = self.0.get(&name) else { return largest };
        if let Some(&size) = known.get(&name) {
            return size;
        }
        // Within its own expansion a macro is a plain word.
        known.insert(name, largest);
        for definition in definitions {
            let size = self.measure(&definition.body, definition.parameters, known);
            largest = Size {
                fixed: largest.fixed.max(size.fixed),
                copies: largest.copies.max(size.copies),
            };
        }
        known.insert(name, largest);
        largest
    }
}
