//! New values that a grown count lets through: the last label, or the length of a table.

use instar_ir::{BinaryOp, Both, Exit, Expr, Function, Named, NamedKind, Side, bare, identifier};

use super::words::rows;
use super::{replace, unsent};
use crate::classes::Proposal;
use crate::classes::scope::{Scope, Site};
use crate::classes::view::{Edit, assume};

/// A value is checked against a count that has grown.
pub(super) fn ranges<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let propose = |(site, function, exit): (Site, _, &Exit)| {
        let Exit::Branch(condition, ..) = exit else { return None };
        let Expr::Binary(BinaryOp::Lt | BinaryOp::Ge, subject, limit) = bare(&condition.value)
        else {
            return None;
        };
        let (before, added) = counted_labels(scope, limit)
            .or_else(|| counted_rows(scope, function, subject, limit))?;
        let before = Expr::Const(subject.ty(), before);
        let known = subject
            .clone()
            .binary(BinaryOp::Lt, before.clone())
            .binary(BinaryOp::Or, subject.clone().binary(BinaryOp::Ge, Expr::clone(limit)));
        let edits =
            [Edit::insert(&site, assume(known)), replace(&site, Expr::clone(limit), before)];
        Some(unsent(&added, &site).with(edits))
    };
    scope.exits(Side::New).filter_map(propose).collect()
}

/// For the label that counts the others: its old value, and in words what it gained.
fn counted_labels(scope: &Scope<'_>, limit: &Expr) -> Option<(u64, String)> {
    let Expr::Named(_, Named { kind: kind @ NamedKind::Label, name, value }) = bare(limit) else {
        return None;
    };
    let words = ["MAX", "COUNT", "LAST", "NUM", "END"];
    let counts = words.iter().any(|word| name.to_uppercase().contains(word));
    let before =
        scope.constant(Side::Old, *kind, name).filter(|before| counts && before < value)?;
    Some((before, format!("the labels that `{name}` now counts too")))
}

/// Likewise for the length of a constant table that gains rows at its end, and of which `index`
/// is a parameter that picks one.
fn counted_rows(
    scope: &Scope<'_>,
    function: &Function,
    index: &Expr,
    limit: &Expr,
) -> Option<(u64, String)> {
    let count = limit.constant()?;
    let is_given = matches!(bare(index), Expr::Local(_, id) if function.statements().all(|s| s.action.target() != Some(*id)));
    scope.globals(Side::New).into_iter().filter(|_| is_given).find_map(|(Both { old, new }, _)| {
        let (before, after) = (rows(&old)?, rows(&new)?);
        let has_grown = new.read_only && before.len() < after.len() && after.starts_with(&before);
        let (name, table, mut picks) = (identifier(&new.name), Expr::Global(new.name.clone()), false);
        function.visit(|expr, _| {
            picks |= matches!(expr, Expr::Binary(BinaryOp::Add, start, offset) if **start == table && offset.contains(&|part| part == bare(index)));
        });
        (has_grown && picks && after.len() as u64 == count)
            .then(|| (before.len() as u64, format!("the number of a new row of `{name}`")))
    })
}
