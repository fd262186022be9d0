//! Making up for what a missing header would have declared.
//!
//! A name of the standard library gets its own header. Any other type is declared as an incomplete
//! structure: a pointer to one then works as any pointer does, and every use that depends on what
//! the type really is remains an error.

use std::collections::BTreeSet;

use rucc_base::Symbol;
use rucc_lex::{Keyword, Punct};
use rustc_hash::FxHashSet;

use super::Stream;
use crate::configure::{Flags, Folder};
use crate::syntax::{Item, Tokens};

/// Standard headers, each with the names that show it to be needed.
const STANDARD: [(&str, &[&str]); 7] = [
    ("stddef.h", &["NULL", "size_t", "ptrdiff_t", "offsetof"]),
    (
        "stdint.h",
        &[
            "uint8_t",
            "uint16_t",
            "uint32_t",
            "uint64_t",
            "int8_t",
            "int16_t",
            "int32_t",
            "int64_t",
            "uintptr_t",
        ],
    ),
    ("stdarg.h", &["va_list"]),
    ("limits.h", &["INT_MAX", "INT_MIN", "UINT_MAX", "LONG_MAX", "CHAR_BIT", "PATH_MAX"]),
    ("errno.h", &["errno", "EINVAL", "EINTR", "ENOMEM", "EAGAIN"]),
    ("stdio.h", &["FILE", "EOF", "stdin", "stdout", "stderr"]),
    ("sys/types.h", &["ssize_t", "off_t", "time_t", "pid_t", "mode_t"]),
];

/// The names in `flawed` items that nothing at file scope declares.
pub(super) fn names<'a>(
    stream: &Stream<'a>,
    items: &[Item],
    flawed: impl Iterator<Item = &'a Item>,
) -> BTreeSet<&'a str> {
    let mut undeclared: FxHashSet<_> =
        flawed.flat_map(|item| stream.tokens.identifiers(item.tokens.clone())).collect();
    items
        .iter()
        .flat_map(|item| &item.declarators)
        .for_each(|declarator| _ = undeclared.remove(&declarator.name));
    undeclared.into_iter().map(|name| stream.name(name)).collect()
}

/// `flags` with the standard headers that declare some of these names, if there are any.
pub(super) fn standard_headers(
    stream: &Stream,
    undeclared: &BTreeSet<&str>,
    flags: &Flags,
) -> Option<Flags> {
    let is_undeclared = |name: &&str| undeclared.contains(name);
    let needed = STANDARD.iter().filter(|(_, names)| names.iter().any(is_undeclared));
    let headers: Vec<_> = needed.map(|(header, _)| Folder::Host(header.into())).collect();
    let mut flags = Some(flags.clone()).filter(|_| !headers.is_empty())?;
    flags.forced.extend(headers);
    // The headers now come before the line that asks for their extensions.
    if stream.input.macros.get("_GNU_SOURCE").is_some() {
        flags.define("_GNU_SOURCE");
    }
    Some(flags)
}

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
