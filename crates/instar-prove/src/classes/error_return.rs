//! `error-return`: a new check leaves the function with a failure, and is assumed to fire only on
//! real errors. A failure is a negative or null result, or the function's own way to fail.

use std::collections::BTreeMap;

use instar_ir::{
    Action, BlockId, Callee, Exit, Expr, Function, Language, LocalId, Named, Returns, Type,
};

use super::checks::{Test, never_fires, new_tests};
use super::scope::Scope;
use super::{Class, Proposal};
use crate::callees::{Model, Version, bare};

/// How many blocks may lie between a check and its returns.
const LONGEST_PATH: u32 = 64;

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    if scope.language() == Language::W {
        return Vec::new();
    }
    let tests = new_tests(scope);
    let propose = |test: &Test<'_>| {
        never_fires(Class::ErrorReturn, test, |target| {
            let known = tested_value(scope, test, target).into_iter().collect();
            returns_failure(test.function, target, known, &mut { LONGEST_PATH })
                || repeats_failure(&scope.versions.new, test, target, &tests)
                || joins_error_path(&scope.versions.new, test, target, &tests)
        })
    };
    tests.iter().filter_map(propose).collect()
}

/// The local that a test is about, with a value that stands for those it can have at `target`: as
/// in `if (status < 0) return status`. That a status is just not zero makes it a failure only if
/// an old check passes one on in that way.
fn tested_value(scope: &Scope<'_>, test: &Test<'_>, target: BlockId) -> Option<(LocalId, u64)> {
    let (local, ty, outcomes) = outcomes(&test.condition.value)?;
    let is_then = test.targets?[0] == target;
    let is_status =
        || scope.pairs().any(|it| it.new.name == test.function.name && has_statuses(it.old));
    match outcomes.map(|holds| holds == is_then) {
        [true, false, false] => Some((local, ty.wrap(u64::MAX))),
        [false, true, false] if ty == Type::Pointer => Some((local, 0)),
        [true, false, true] if ty.is_signed() && is_status() => Some((local, ty.wrap(u64::MAX))),
        _ => None,
    }
}

/// Whether a function ends by returning zero, and on the way returns a local if that is not.
fn has_statuses(function: &Function) -> bool {
    let ends = || function.blocks.iter().map(|block| &block.terminator);
    let result = |block: &BlockId| match &function.blocks[block.0].terminator.exit {
        Exit::Return(result) => result.as_ref(),
        _ => None,
    };
    let passes_one_on = ends().any(|end| match &end.exit {
        Exit::Branch(test, then, _)
            if let Some((status, ty, [true, false, true])) = outcomes(&test.value) =>
        {
            straight_path(function, *then).last().and_then(result) == Some(&Expr::Local(ty, status))
        }
        _ => false,
    });
    let last =
        ends().filter(|end| matches!(end.exit, Exit::Return(_))).max_by_key(|end| end.at.line);
    passes_one_on
        && last.is_some_and(
            |end| matches!(&end.exit, Exit::Return(Some(it)) if it.constant() == Some(0)),
        )
}

/// For a test of one local against 0 or -1: the local, and the outcomes if it is -1, 0 and 1.
fn outcomes(test: &Expr) -> Option<(LocalId, Type, [bool; 3])> {
    let subject = match test {
        Expr::Binary(op, subject, limit) if op.is_comparison() => {
            Some(&**subject).filter(|_| {
                matches!(limit.constant().map(|bits| limit.ty().number(bits)), Some(-1 | 0))
            })?
        }
        _ => test,
    };
    let &Expr::Local(ty @ (Type::Signed(_) | Type::Pointer), local) = subject else { return None };
    let holds =
        |value| test.evaluate(&mut |_| Some(ty.wrap(value))).is_some_and(|truth| truth != 0);
    Some((local, ty, [u64::MAX, 0, 1].map(holds)))
}

/// Whether every path from `block` returns a negative number or null. `known` has the locals that
/// were given constants on the way.
fn returns_failure(
    function: &Function,
    block: BlockId,
    mut known: BTreeMap<LocalId, u64>,
    blocks_left: &mut u32,
) -> bool {
    let value = |expr: &Expr, known: &BTreeMap<_, _>| {
        expr.evaluate(&mut |leaf| {
            if let Expr::Local(_, id) = leaf { known.get(id).copied() } else { None }
        })
    };
    let code = &function.blocks[block.0];
    for statement in &code.statements {
        let assigned = if let Action::Assign(_, expr) = &statement.action {
            value(expr, &known)
        } else {
            None
        };
        match (statement.action.target(), assigned) {
            (Some(local), Some(value)) => known.insert(local, value),
            (Some(local), None) => known.remove(&local),
            (None, _) => None,
        };
    }
    let successors = match &code.terminator.exit {
        Exit::Return(Some(result)) => {
            return names_failure(result)
                || value(result, &known).is_some_and(|value| is_failure(result.ty(), value));
        }
        Exit::Branch(condition, then, otherwise) => match value(&condition.value, &known) {
            Some(0) => vec![*otherwise],
            Some(_) => vec![*then],
            None => vec![*then, *otherwise],
        },
        exit => exit.successors(),
    };
    !successors.is_empty()
        && successors.into_iter().all(|next| {
            *blocks_left = blocks_left.saturating_sub(1);
            *blocks_left > 0 && returns_failure(function, next, known.clone(), blocks_left)
        })
}

/// Whether a result is a code that calls itself an error, such as `ERR_RANGE`.
fn names_failure(result: &Expr) -> bool {
    let Expr::Named(_, Named { name, value: 1.., .. }) = bare(result) else { return false };
    let name = name.to_uppercase();
    let mut words = name.split('_');
    !name.contains("NO_ERR")
        && words
            .any(|word| matches!(word, "ERR" | "ERROR" | "FAIL" | "FAILED" | "FAILURE" | "INVALID"))
}

fn is_failure(ty: Type, value: u64) -> bool {
    match ty {
        Type::Pointer => value == 0,
        Type::Signed(_) => ty.number(value) < 0,
        Type::Unsigned(bits) => bits >= 32 && value == ty.wrap(u64::MAX),
        Type::Float(_) => false,
    }
}

/// Whether `target` returns the constant with which an old check refuses too, and that looks like
/// failing: it is `false` or has a name, or is reported. A function with no effects has only answers.
fn repeats_failure(
    version: &Version<'_>,
    test: &Test<'_>,
    target: BlockId,
    new_tests: &[Test<'_>],
) -> bool {
    let function = test.function;
    // What a path returns, and if it does nothing else, whether it logs.
    let refusal = |from: BlockId| {
        let path = straight_path(function, from);
        let Exit::Return(Some(result)) = &function.blocks[path.last()?.0].terminator.exit else {
            return None;
        };
        let mut actions =
            path.iter().flat_map(|block| &function.blocks[block.0].statements).map(|s| &s.action);
        let logs = actions.try_fold(false, |logs, action| match action {
            Action::Call(call) => version.logs(call).map(|_| true),
            Action::Check(..) | Action::Assign(..) => Some(logs),
            _ => None,
        });
        Some((result.constant()?, bare(result), logs?))
    };
    let Some((value, result, logs)) = refusal(target) else { return false };
    let is_known = function.blocks.iter().enumerate().any(|(index, old)| {
        matches!(old.terminator.exit, Exit::Branch(_, a, b) if !has_test(new_tests, function, index) && [a, b].into_iter().filter_map(refusal).any(|old| old.0 == value))
    });
    let mut results = function.blocks.iter().filter_map(|block| match &block.terminator.exit {
        Exit::Return(Some(result)) => Some((block.terminator.at.line, result.constant())),
        _ => None,
    });
    let is_false = value == 0 && function.returns == Returns::Scalar(Type::BYTE);
    let is_code = value != 0 && (logs || matches!(result, Expr::Named(..)));
    let succeeds_otherwise = results
        .by_ref()
        .max_by_key(|(line, _)| *line)
        .is_some_and(|(_, last)| last == Some(is_false.into()));
    is_known
        && (is_false || is_code)
        && succeeds_otherwise
        && !version.model(&function.name).is_silent()
}

/// Whether `target` goes straight to where an old check goes too, and that looks like failing: it
/// reports, releases, or returns a code other than the zero that means success.
fn joins_error_path(
    version: &Version<'_>,
    test: &Test<'_>,
    target: BlockId,
    new_tests: &[Test<'_>],
) -> bool {
    let function = test.function;
    let path = straight_path(function, target);
    let reaches = |from: BlockId, block: &BlockId| straight_path(function, from).contains(block);
    let only_one_reaches =
        |[a, b]: [BlockId; 2], block: &BlockId| reaches(a, block) != reaches(b, block);
    let shared = path.iter().position(|block| {
        test.targets.is_some_and(|targets| only_one_reaches(targets, block))
            && function.blocks.iter().enumerate().any(|(index, old)| {
                matches!(old.terminator.exit, Exit::Branch(_, a, b) if !has_test(new_tests, function, index) && only_one_reaches([a, b], block))
            })
    });
    let Some((shared, last)) = shared.zip(path.last()) else { return false };
    let mut actions = path[shared..]
        .iter()
        .flat_map(|block| &function.blocks[block.0].statements)
        .map(|s| &s.action);
    let cleans_up = actions.any(|action| {
        let Action::Call(call) = action else { return false };
        version.logs(call).is_some()
            || matches!(&call.callee, Callee::Direct(name) if matches!(version.model(name), Model::Release) || &**name == "close")
    });
    let results = function.blocks.iter().filter_map(|block| match &block.terminator.exit {
        Exit::Return(Some(result)) => Some(result.constant()),
        _ => None,
    });
    let results: Vec<_> = results.collect();
    let has_codes = results.contains(&Some(0))
        && !results.contains(&None)
        && function.returns != Returns::Scalar(Type::BYTE);
    let is_code = matches!(&function.blocks[last.0].terminator.exit, Exit::Return(Some(Expr::Named(_, named))) if named.value != 0);
    let leaves = returns_without_looping(function, *last, &mut { LONGEST_PATH });
    leaves && (cleans_up || has_codes && is_code)
}

fn has_test(tests: &[Test<'_>], function: &Function, block: usize) -> bool {
    tests.iter().any(|test| test.site.function == function.name && test.site.block == block)
}

/// The blocks from `block` on, up to the first that does not simply jump.
fn straight_path(function: &Function, block: BlockId) -> Vec<BlockId> {
    let next = |block: &BlockId| {
        if let Exit::Jump(next) = function.blocks[block.0].terminator.exit {
            Some(next)
        } else {
            None
        }
    };
    std::iter::successors(Some(block), next).take(8).collect()
}

fn returns_without_looping(function: &Function, block: BlockId, blocks_left: &mut u32) -> bool {
    function.blocks[block.0].terminator.exit.successors().into_iter().all(|next| {
        *blocks_left = blocks_left.saturating_sub(1);
        *blocks_left > 0 && returns_without_looping(function, next, blocks_left)
    })
}
