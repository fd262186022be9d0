//! What the preprocessor leaves of a unit, in symbols that depend on nothing but that unit.

use std::collections::BTreeMap;
use std::sync::Arc;

use rucc_base::{Interner, Symbol};
use rucc_diag::{SourceMap, Span};
use rucc_lex::Keywords;

use super::lexicon::{self, Lexicon};
use super::macros::{Makes, Part};
use super::state::{Fault, Meaning, Preprocessor, Table};
use super::token::Token;
use crate::syntax::spelling;

/// A unit with its macros expanded.
pub(crate) struct Expanded {
    /// None, if a fault is fatal.
    pub tokens: Vec<Token>,
    pub interner: Interner,
    pub sources: SourceMap,
    pub macros: Macros,
    pub faults: Vec<Fault>,
    /// The stem of each token that has a place in it, by its index.
    pub stems: BTreeMap<usize, String>,
}

/// The macros that are defined at the end of a unit.
pub(crate) struct Macros {
    table: Table,
    lexicon: Arc<Lexicon>,
}

/// What can be told of a macro's definition.
pub(crate) struct Definition {
    pub takes_arguments: bool,
    /// How many parameters it has before any `...`.
    pub arity: usize,
    pub is_variadic: bool,
    pub span: Span,
    /// The first and the last token of its body.
    pub ends: Option<[Span; 2]>,
}

impl Expanded {
    pub(super) fn of(preprocessor: Preprocessor) -> Expanded {
        let placed = preprocessor.made.iter().enumerate().filter(|(_, token)| token.is_placed);
        let stem = |token| preprocessor.spell(&[preprocessor.stem(token)], false);
        let stems = placed.map(|(index, token)| (index, stem(token))).collect();
        let Preprocessor { made: mut tokens, sources, macros, faults, setup, .. } = preprocessor;
        let shared = setup.lexicon.words();
        let mut interner = Interner::with_capacity((tokens.len() / 8).min(1 << 15));
        let mut own: Vec<Option<Symbol>> = vec![None; shared.len()];
        // Keywords are known by their numbers, which must be the first.
        _ = Keywords::new(&mut interner, setup.predefined.std, true);
        for value in tokens.iter_mut().filter_map(|token| token.value.as_mut()) {
            let copy = || lexicon::copy(*value, &shared, &mut interner);
            *value = *own[value.raw() as usize].get_or_insert_with(copy);
        }
        let macros = Macros { table: macros, lexicon: setup.lexicon.clone() };
        Expanded { tokens, interner, sources, macros, faults, stems }
    }
}

impl Macros {
    pub(crate) fn get(&self, name: &str) -> Option<Definition> {
        let Meaning::Macro(definition, start) = self.table.get(self.lexicon.words().find(name)?)?
        else {
            return None;
        };
        let span = |part: &Part| Token::at(&part.token, *start).span;
        let ends = definition.body.first().zip(definition.body.last());
        Some(Definition {
            takes_arguments: definition.parameters.is_some(),
            arity: definition.parameters.unwrap_or(0) - usize::from(definition.is_variadic),
            is_variadic: definition.is_variadic,
            span: Span::new(definition.span.lo + start, definition.span.hi + start),
            ends: ends.map(|(first, last)| [span(first), span(last)]),
        })
    }

    /// The tokens of a macro's body: each as it is spelled, or as the number of its parameter.
    pub(crate) fn body(&self, name: &str) -> Vec<Result<String, usize>> {
        let (words, mut body) = (self.lexicon.words(), Vec::new());
        if let Some(Meaning::Macro(definition, _)) =
            words.find(name).and_then(|it| self.table.get(it))
        {
            spell(&definition.body, &words, &mut body);
        }
        body
    }

    /// Their names, in no order.
    pub(crate) fn names(&self) -> Vec<String> {
        let words = self.lexicon.words();
        self.table.names().map(|name| words.resolve(name).to_owned()).collect()
    }
}

fn spell(parts: &[Part], words: &Interner, body: &mut Vec<Result<String, usize>>) {
    for part in parts {
        let operators = [(part.is_pasted, "##"), (part.is_quoted, "#")];
        body.extend(operators.into_iter().filter(|it| it.0).map(|it| Ok(it.1.to_owned())));
        body.push(match part.makes {
            Makes::Argument(nth) | Makes::Written(nth) => Err(nth),
            _ => Ok(String::from_utf8_lossy(spelling(&part.token, words)).into_owned()),
        });
        if let Makes::Optional(inner) = &part.makes {
            body.push(Ok("(".into()));
            spell(inner, words, body);
            body.push(Ok(")".into()));
        }
    }
}
