//! New command words and option letters, in chains of comparisons and in tables.

use std::sync::Arc;

use instar_ir::identifier;
use instar_ir::{Action, BinaryOp, Both, Call, Callee, Expr, Global, LocalId, Side, Type, bare};

use super::{replace, unsent};
use crate::classes::Proposal;
use crate::classes::layout::temporary;
use crate::classes::scope::{Scope, Site, quoted};
use crate::classes::view::{Edit, assume};

/// A chain of comparisons with words keeps all its words and gains another.
pub(super) fn words<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let with_word = |side| {
        scope.calls(side).filter_map(|(site, function, call)| {
            let word = call
                .arguments
                .iter()
                .find_map(|a| if let Expr::Text(word) = bare(a) { Some(word) } else { None })?;
            Some((site, call, word, function.locals[call.result?.0].ty))
        })
    };
    let calls = Both::from_fn(|side| with_word(side).collect::<Vec<_>>());
    let has = |side, word: &Arc<[u8]>| calls[side].iter().any(|(_, _, other, _)| *other == word);
    let propose = |(site, call, word, ty): &(Site, &Call, &Arc<[u8]>, Type)| {
        let mut chain =
            calls.old.iter().filter(|(_, old, ..)| old.callee == call.callee).peekable();
        let takes_over = |(_, _, old, _): &(_, _, &Arc<[u8]>, _)| {
            scope.versions.new.may_capture(call, word, old)
        };
        if has(Side::Old, word)
            || calls.old.iter().any(takes_over)
            || chain.peek().is_none()
            || !chain.all(|(_, _, old, _)| has(Side::New, old))
        {
            return None;
        }
        let (mismatch, result) = (scope.versions.new.mismatch(call)?, call.result?);
        let outcome = Action::Assign(result, Expr::Const(*ty, mismatch));
        is_only_tested(scope, site, result).then(|| {
            unsent(&quoted(word), site)
                .with([Edit::amend(site, move |action| *action = outcome.clone())])
        })
    };
    calls.new.iter().filter_map(propose).collect()
}

/// Whether a result is only asked whether it is zero.
fn is_only_tested(scope: &Scope<'_>, site: &Site, result: LocalId) -> bool {
    let is_result = |expr: &Expr| matches!(bare(expr), Expr::Local(_, id) if *id == result);
    let is_tested = |expr: &Expr| {
        is_result(expr)
            || matches!(bare(expr), Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) if is_result(a) && b.constant() == Some(0))
    };
    let uses = scope
        .operands(Side::New)
        .filter(|(other, ..)| other.function == site.function)
        .flat_map(|(.., operands)| operands);
    uses.filter(|operand| operand.contains(&is_result)).all(is_tested)
}

/// `getopt` is given more letters, and the old ones keep their meaning.
pub(super) fn options<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let Some(Both { old: (_, old), new: (site, new) }) = Both::from_fn(|side| {
        scope.calls(side).find_map(|(site, _, call)| match (&call.callee, &call.arguments[..]) {
            (Callee::Direct(name), [_, _, Expr::Text(letters), ..]) if is_getopt(name) => {
                Some((site, letters.clone()))
            }
            _ => None,
        })
    })
    .both() else {
        return Vec::new();
    };
    let split = |letters: &[u8]| -> Vec<Vec<u8>> {
        letters.chunk_by(|_, &next| next == b':').map(<[u8]>::to_vec).collect()
    };
    let (before, mut added) = (split(&old), split(&new));
    let keeps_all = before.iter().all(|option| added.contains(option))
        && (before.first() == added.first()
            || [&old, &new].iter().all(|it| it[0].is_ascii_alphanumeric()));
    added.retain(|option| !before.contains(option));
    let keeps_all = keeps_all && added.iter().all(|new| before.iter().all(|old| old[0] != new[0]));
    if !keeps_all || added.is_empty() || !added.iter().all(|it| it[0].is_ascii_alphanumeric()) {
        return Vec::new();
    }
    let names: Vec<_> = added.iter().map(|option| format!("-{}", char::from(option[0]))).collect();
    let restore = replace(&site, Expr::Text(new), Expr::Text(old));
    vec![unsent(&format!("the option {}", names.join(" or ")), &site).with([restore])]
}

/// Whether this is `getopt`, perhaps under the prefix that a program gives its own copy.
pub(super) fn is_getopt(name: &str) -> bool {
    name.ends_with("getopt") || name.ends_with("getopt_long")
}

/// A constant table of words gains rows. Each comparison with an entry is assumed to fail for
/// the new words.
pub(super) fn tables<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let mut proposals = Vec::new();
    for (tables, _) in
        scope.globals(Side::New).into_iter().filter(|(tables, _)| tables.new.read_only)
    {
        let rows = added_rows(&tables.old, &tables.new).unwrap_or_default();
        let table = Expr::Global(tables.new.name.clone());
        let is_entry = |argument: &Expr| {
            matches!(bare(argument), Expr::Load(..)) && argument.contains(&|part| *part == table)
        };
        for word in
            rows.iter().filter_map(|row| row.iter().find(|value| matches!(value, Expr::Text(_))))
        {
            let Expr::Text(text) = word else { continue };
            let comparisons = scope.calls(Side::New).filter_map(|(site, function, call)| {
                let is_read =
                    |argument: &Expr| matches!(bare(argument), Expr::Load(Type::Pointer, _));
                let entry = call
                    .arguments
                    .iter()
                    .position(is_entry)
                    .or_else(|| call.arguments.iter().rposition(is_read))?;
                let (mismatch, ty) =
                    (scope.versions.new.mismatch(call)?, function.locals[call.result?.0].ty);
                let mut words = tables.old.initial.iter().map(|initial| bare(&initial.value));
                if words.any(|old| matches!(old, Expr::Text(old) if scope.versions.new.may_capture(call, text, old))) {
                    return None;
                }
                let mut call = call.clone();
                call.arguments[entry] = word.clone();
                Some((
                    site.clone(),
                    Edit::insert_with(&site, move |function| {
                        function.locals.push(temporary(ty));
                        let result = LocalId(function.locals.len() - 1);
                        let op = if mismatch == 0 { BinaryOp::Eq } else { BinaryOp::Ne };
                        let differs = Expr::Local(ty, result).binary(op, Expr::Const(ty, 0));
                        vec![
                            Action::Call(Call { result: Some(result), ..call.clone() }),
                            assume(differs),
                        ]
                    }),
                ))
            });
            let (sites, edits): (Vec<_>, Vec<_>) = comparisons.unzip();
            let proposal = sites
                .first()
                .map(|site| unsent(&quoted(text), site).about(identifier(&tables.new.name)));
            proposals.extend(
                proposal.map(|proposal| Proposal { needs_unrolling: true, ..proposal.with(edits) }),
            );
        }
    }
    proposals
}

/// The rows that a table gains, if it keeps all its old rows in order.
pub(crate) fn added_rows(old: &Global, new: &Global) -> Option<Vec<Vec<Expr>>> {
    let (old, new) = (rows(old)?, rows(new)?);
    let mut kept = old.iter().peekable();
    let added = new.into_iter().filter(|row| kept.next_if_eq(&row).is_none());
    let added: Vec<Vec<_>> =
        added.map(|row| row.into_iter().map(|(_, value)| value).collect()).collect();
    (kept.next().is_none() && !added.is_empty()).then_some(added)
}

/// The values of each element of an array that are not zero, with their offsets in it.
pub(super) fn rows(table: &Global) -> Option<Vec<Vec<(u64, Expr)>>> {
    let size = table.element.as_ref()?.constant().filter(|&size| size >= 8)?;
    let mut rows =
        vec![
            Vec::new();
            usize::try_from(table.size.constant()? / size).ok().filter(|&count| count < 1 << 16)?
        ];
    for initial in table.initial.iter().filter(|initial| initial.value.constant() != Some(0)) {
        let offset = initial.offset.constant()?;
        rows.get_mut((offset / size) as usize)?.push((offset % size, bare(&initial.value).clone()));
    }
    Some(rows)
}
