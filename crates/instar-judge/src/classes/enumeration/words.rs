//! New command words and option letters, in chains of comparisons and in tables.

use std::sync::Arc;

use instar_ir::libc::{self, Row, Syntax};
use instar_ir::{Both, Call, Expr, Name, Side, Type, bare};
use instar_prove::Site;
use instar_prove::assumption::{Unsent, added_rows};

use crate::classes::scope::Scope;

fn text(expr: &Expr) -> Option<&Arc<[u8]>> {
    if let Expr::Text(text) = bare(expr) { Some(text) } else { None }
}

/// A chain of comparisons with words keeps all its words and gains another.
pub(super) fn words(scope: &Scope<'_>) -> Vec<Unsent> {
    let calls = Both::from_fn(|side| {
        let calls = scope.calls(side).filter(|(_, call)| call.result.is_some());
        let worded =
            calls.filter_map(|(site, it)| Some((site, it, it.arguments.iter().find_map(text)?)));
        Vec::from_iter(worded)
    });
    let has = |side, word: &Arc<[u8]>| calls[side].iter().any(|(.., other)| *other == word);
    let version = &scope.versions.new;
    let propose = |&(site, call, word): &(&Site, &Call, &Arc<[u8]>)| {
        let mut chain = calls.old.iter().filter(|(_, old, _)| old.callee == call.callee).peekable();
        let joins_chain = !has(Side::Old, word)
            && chain.peek().is_some()
            && chain.all(|(.., old)| has(Side::New, old))
            && !calls.old.iter().any(|(.., old)| version.may_capture(site, word, old));
        Some(Unsent::Word(site.clone(), joins_chain.then(|| version.mismatch(call))??))
    };
    calls.new.iter().filter_map(propose).collect()
}

/// `getopt` is given more letters, and the old ones keep their meaning.
pub(super) fn options(scope: &Scope<'_>) -> Vec<Unsent> {
    let calls = Both::from_fn(|side| {
        let calls =
            scope.calls(side).filter(|(site, _)| site.callee().is_some_and(|it| is_getopt(it)));
        calls.filter_map(|(site, call)| Some((site, text(call.arguments.get(2)?)?))).next()
    });
    let added = calls.both().map(|it| Unsent::Options(it.new.0.clone(), it.old.1.clone()));
    Vec::from_iter(added)
}

/// Whether this is `getopt`, perhaps under the prefix that a program gives its own copy.
pub(super) fn is_getopt(name: &str) -> bool {
    let mut endings = name.char_indices().map(|(start, _)| &name[start..]);
    endings.any(|ending| libc::row(ending).and_then(Row::parses) == Some(Syntax::Options))
}

/// A constant table of words gains rows. Each comparison with an entry is assumed to fail for
/// the new words.
pub(super) fn tables(scope: &Scope<'_>) -> Vec<(Name, Unsent)> {
    let (version, mut found) = (&scope.versions.new, Vec::new());
    for (tables, _) in scope.globals(Side::New).into_iter().filter(|(it, _)| it.new.read_only) {
        let table = Expr::Global(tables.new.name.clone());
        let is_read = |argument: &Expr| matches!(bare(argument), Expr::Load(Type::Pointer, _));
        let is_entry = |argument: &Expr| {
            matches!(bare(argument), Expr::Load(..)) && argument.contains(&|part| *part == table)
        };
        let rows = added_rows(tables.map(|table| &**table)).unwrap_or_default();
        for word in rows.iter().filter_map(|row| row.iter().find_map(text)) {
            let comparisons = Vec::from_iter(scope.calls(Side::New).filter_map(|(site, call)| {
                let entry = call.arguments.iter().position(is_entry);
                let entry = entry.or_else(|| call.arguments.iter().rposition(is_read))?;
                let mismatch = call.result.and_then(|_| version.mismatch(call))?;
                let mut known = tables.old.initial.iter().filter_map(|it| text(&it.value));
                let is_apart = !known.any(|old| version.may_capture(site, word, old));
                is_apart.then(|| (site.clone(), entry, mismatch))
            }));
            if !comparisons.is_empty() {
                let unsent = Unsent::Entry { word: word.clone(), comparisons };
                found.push((tables.new.name.clone(), unsent));
            }
        }
    }
    found
}
