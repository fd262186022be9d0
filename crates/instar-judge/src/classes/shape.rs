//! Recognising the same code in the other version. It only ever chooses what to propose.

use std::hash::{Hash, Hasher};

use instar_ir::{BinaryOp, Expr, Named, NamedKind};
use rustc_hash::{FxHashMap, FxHasher};

/// How much of an expression its shape keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    /// All but which locals it reads.
    Exact,
    /// Neither its constants nor the direction of its comparisons.
    Loose,
}

/// A hash by which the same expression is recognised in the other version.
pub(super) fn shape(expr: &Expr, detail: Detail) -> u64 {
    let mut hasher = FxHasher::default();
    expr.visit(&mut |part| match part {
        Expr::Named(_, Named { kind: NamedKind::Field | NamedKind::Size, name, .. }) => {
            name.hash(&mut hasher)
        }
        Expr::Named(..) | Expr::Const(..) if detail == Detail::Loose => 0.hash(&mut hasher),
        Expr::Named(_, Named { kind: NamedKind::Label, name, .. }) | Expr::Global(name) => {
            name.hash(&mut hasher)
        }
        Expr::Named(ty, Named { value, .. }) | Expr::Const(ty, value) => {
            ty.number(*value).hash(&mut hasher)
        }
        Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, ..) => 1.hash(&mut hasher),
        Expr::Binary(op, ..) if op.is_comparison() && detail == Detail::Loose => {
            2.hash(&mut hasher)
        }
        Expr::Binary(op, ..) => op.hash(&mut hasher),
        Expr::Text(text) => text.hash(&mut hasher),
        Expr::Cast(..) => {}
        other => std::mem::discriminant(other).hash(&mut hasher),
    });
    hasher.finish()
}

pub(crate) fn exact_shape(expr: &Expr) -> u64 {
    shape(expr, Detail::Exact)
}

/// How many more times each key stands in `new` than in `old`.
pub(super) fn surplus<K: Hash + Eq>(
    old: impl IntoIterator<Item = K>,
    new: impl IntoIterator<Item = K>,
) -> FxHashMap<K, i64> {
    let mut counts = FxHashMap::default();
    for (key, weight) in
        old.into_iter().map(|key| (key, -1)).chain(new.into_iter().map(|key| (key, 1)))
    {
        *counts.entry(key).or_default() += weight;
    }
    counts
}
