//! States the range of a call's result after the call, where the versions test that result in
//! different ways. It is true of every run, so nothing is assumed by it.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Action, BinaryOp, Both, Call, Callee, Exit, Expr, Function, LocalId, Name, Side};
use instar_ir::{Statement, Type, bare};

use super::draft::{Versions, assume};
use crate::callees::{Range, hull};

/// For each callee and the type of its result, what that is compared with, and how.
type Tests<'f> = BTreeMap<(&'f Name, Type), Vec<(BinaryOp, u64)>>;

/// The callees whose results are worth bounding, with the range that both versions keep to.
#[derive(Default)]
pub(super) struct Bounds(BTreeMap<(Name, Type), Range>);

impl Bounds {
    pub(super) fn of(written: Versions<'_>, roots: Both<&Function>) -> Bounds {
        let Both { old, new } = roots.map(|root| tests(root));
        let differing =
            old.into_iter().filter(|(key, own)| new.get(key).is_some_and(|it| it != own));
        let bounded = differing.filter_map(|((name, ty), _)| {
            let [old, new] = Side::BOTH.map(|side| written[side].range(name, ty));
            Some(((name.clone(), ty), hull(old?, new?)))
        });
        Bounds(bounded.collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn state(&self, function: &mut Function) {
        for block in &mut function.blocks {
            for statement in std::mem::take(&mut block.statements) {
                let fact = called(&statement.action).and_then(|(name, result)| {
                    let ty = function.locals[result.0].ty;
                    let (least, most) = *self.0.get(&(name.clone(), ty))?;
                    let bound = |op, end| Expr::Local(ty, result).binary(op, Expr::int(ty, end));
                    let both =
                        bound(BinaryOp::Ge, least).binary(BinaryOp::And, bound(BinaryOp::Le, most));
                    Some(Statement::new(assume(both), statement.at.clone()))
                });
                block.statements.extend([statement].into_iter().chain(fact));
            }
        }
    }
}

fn called(action: &Action) -> Option<(&Name, LocalId)> {
    let Action::Call(Call { callee: Callee::Direct(name), result, .. }) = action else {
        return None;
    };
    Some((name, (*result)?))
}

/// The order of statements is ignored, since this only chooses which facts to state.
fn tests(function: &Function) -> Tests<'_> {
    let (mut tests, mut sources) = (Tests::new(), BTreeMap::<_, BTreeSet<_>>::new());
    for (name, result) in function.statements().filter_map(|it| called(&it.action)) {
        let key = (name, function.locals[result.0].ty);
        sources.entry(result).or_default().insert(key);
        tests.entry(key).or_default();
    }
    for statement in function.statements() {
        if let Action::Assign(copy, value) = &statement.action
            && let Expr::Local(_, original) = bare(value)
            && let Some(known) = sources.get(original).cloned()
        {
            sources.entry(*copy).or_default().extend(known);
        }
    }
    let mut note = |subject: &Expr, op, limit| {
        let known = if let Expr::Local(_, id) = bare(subject) { sources.get(id) } else { None };
        known
            .into_iter()
            .flatten()
            .for_each(|&key| tests.entry(key).or_default().push((op, limit)));
    };
    function.visit(|expr, _| match expr {
        Expr::Binary(op, a, b) if op.is_comparison() => match (a.constant(), b.constant()) {
            (None, Some(limit)) => note(a, *op, limit),
            (Some(limit), None) => note(b, *op, limit),
            _ => {}
        },
        _ => {}
    });
    for block in &function.blocks {
        if let Exit::Branch(test, ..) = &block.terminator.exit {
            note(&test.value, BinaryOp::Ne, 0);
        }
    }
    tests.values_mut().for_each(|tests| tests.sort_unstable());
    tests
}
