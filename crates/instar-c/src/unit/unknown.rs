//! Finding the names of types whose header is missing.
//!
//! Each is declared as an incomplete structure. A pointer to one then works as any pointer does,
//! and every use that depends on what the type really is remains an error.

use std::collections::BTreeSet;

use rucc_base::Symbol;
use rucc_lex::{Keyword, Punct};
use rustc_hash::FxHashSet;

use crate::syntax::{Item, Tokens};

/// The names that `items` use as types and never declare or use as anything else.
pub(super) fn types(tokens: &Tokens, items: &[&Item]) -> Vec<Symbol> {
    let declarators = items.iter().flat_map(|item| &item.declarators);
    let mut others: FxHashSet<_> = declarators.map(|declarator| declarator.name).collect();
    let mut types = BTreeSet::new();
    for at in items.iter().flat_map(|item| item.tokens.clone()) {
        let Some(name) = tokens.identifier(at) else { continue };
        match role(tokens, at) {
            Role::Type => _ = types.insert(name.raw()),
            Role::Value => _ = others.insert(name),
            Role::Either => {}
        }
    }
    types.into_iter().map(Symbol::from_raw).filter(|name| !others.contains(name)).collect()
}

enum Role {
    Type,
    Value,
    Either,
}

fn role(tokens: &Tokens, at: usize) -> Role {
    use Keyword::{Auto, Const, Extension, Extern, Inline, Register, Static, Typedef, Volatile};
    let specifier = |at| {
        matches!(
            tokens.keyword(at),
            Some(
                Auto | Const | Extension | Extern | Inline | Register | Static | Typedef | Volatile
            )
        )
    };
    let before = (0..at).rev().find(|&before| !specifier(before));
    if before.is_some_and(|before| tokens.is_tag_keyword(before)) {
        return Role::Either;
    }
    let opens = before.is_none_or(|before| {
        use Punct::{Comma, LBrace, LParen, RBrace, RParen, Semi};
        matches!(tokens.punct(before), Some(Comma | LBrace | LParen | RBrace | RParen | Semi))
    });
    match tokens.punct(at + 1) {
        _ if !opens => Role::Value,
        Some(Punct::Star) => Role::Type,
        Some(Punct::LParen)
            if tokens.is(at + 2, Punct::Star) && tokens.is(tokens.after(at + 1), Punct::LParen) =>
        {
            Role::Type
        }
        Some(Punct::RParen | Punct::Comma) => Role::Either,
        None if tokens.identifier(at + 1).is_some() || specifier(at + 1) => Role::Type,
        _ => Role::Value,
    }
}
