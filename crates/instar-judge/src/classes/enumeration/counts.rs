//! New values that a grown count lets through: the last label, or the length of a table.

use instar_ir::{BinaryOp, Both, Exit, Expr, Function, Named, NamedKind, Side, bare};
use instar_prove::Site;
use instar_prove::assumption::{Unsent, rows};

use crate::classes::scope::Scope;

/// A value is checked against a count that has grown.
pub(super) fn ranges(scope: &Scope<'_>) -> Vec<Unsent> {
    let propose = |(site, exit): (&Site, &Exit)| {
        let Exit::Branch(condition, ..) = exit else { return None };
        let Expr::Binary(BinaryOp::Lt | BinaryOp::Ge, subject, limit) = bare(&condition.value)
        else {
            return None;
        };
        let before = counted_labels(scope, limit);
        let before = before.or_else(|| counted_rows(scope, &site.function, subject, limit))?;
        Some(Unsent::Counted(site.clone(), before))
    };
    scope.exits(Side::New).filter_map(propose).collect()
}

/// The old value of the label that counts the others.
fn counted_labels(scope: &Scope<'_>, limit: &Expr) -> Option<u64> {
    let Expr::Named(_, Named { kind: kind @ NamedKind::Label, name, value }) = bare(limit) else {
        return None;
    };
    let words = ["MAX", "COUNT", "LAST", "NUM", "END"];
    let counts = words.iter().any(|word| name.to_uppercase().contains(word));
    scope.constant(Side::Old, *kind, name).filter(|before| counts && before < value)
}

/// The old length of a constant table that gains rows at its end, and of which `index` is a
/// parameter that picks one.
fn counted_rows(scope: &Scope<'_>, function: &Function, index: &Expr, limit: &Expr) -> Option<u64> {
    let (count, index) = (limit.constant()?, bare(index));
    let &Expr::Local(_, id) = index else { return None };
    let is_given = function.statements().all(|statement| statement.action.target() != Some(id));
    scope.globals(Side::New).into_iter().filter(|_| is_given).find_map(|(Both { old, new }, _)| {
        let (before, after) = (rows(&old)?, rows(&new)?);
        let has_grown = new.read_only && before.len() < after.len() && after.starts_with(&before);
        let (table, mut picks) = (Expr::Global(new.name.clone()), false);
        function.visit(|expr, _| {
            picks |= matches!(expr, Expr::Binary(BinaryOp::Add, start, offset)
                if **start == table && offset.contains(&|part| part == index));
        });
        (has_grown && picks && after.len() as u64 == count).then_some(before.len() as u64)
    })
}
