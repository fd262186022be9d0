//! `error-return`: a new check leaves the function with a failure, and is assumed to fire only on
//! real errors. A failure is a negative or null result, or the function's own way to fail.

use std::collections::BTreeMap;

use instar_ir::{Action, BlockId, Callee, Exit, Expr, Function, Language, LocalId, Named, Returns};
use instar_ir::{Statement, Type, UnaryOp, bare};
use instar_prove::callees::Model;

use super::checks::{Test, never_fires, new_defaults, new_tests, straight_path};
use super::scope::Scope;
use super::{Class, Proposal};
use crate::roles::Version;

/// How many blocks may lie between a check and its returns.
const LONGEST_PATH: u32 = 64;

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    if scope.language() == Language::W {
        return Vec::new();
    }
    let (version, tests) = (&scope.versions.new, new_tests(scope));
    let fails = |function: &Function, target, failed| {
        let path = Path { version, function, constants: BTreeMap::new(), failed };
        path.returns_failure(target, &mut { LONGEST_PATH })
    };
    let propose = |test: &Test<'_>| {
        never_fires(scope, Class::ErrorReturn, test, |target| {
            fails(test.function, target, failed_status(scope, test, target))
                || repeats_failure(version, test, target, &tests)
                || joins_error_path(version, test, target, &tests)
        })
    };
    let defaults =
        new_defaults(scope, Class::ErrorReturn, |function, at| fails(function, at, None));
    tests.iter().filter_map(propose).chain(defaults).collect()
}

/// The local that a test shows to be a failure at `target`, as in `if (status < 0)`. That it is
/// just not zero makes it one only if an old check passes a status on in that way.
fn failed_status(scope: &Scope<'_>, test: &Test<'_>, target: BlockId) -> Option<LocalId> {
    let (local, ty, outcomes) = outcomes(&test.condition.value)?;
    let (is_then, name) = (test.targets?[0] == target, &test.function.name);
    let is_failure = match outcomes.map(|holds| holds == is_then) {
        [true, false, false] => true,
        [false, true, false] => ty == Type::Pointer,
        [true, false, true] => {
            ty.is_signed()
                && !scope.versions.old.model(name).is_silent()
                && scope.pairs().any(|it| it.old.name == *name && has_statuses(it.old))
        }
        _ => false,
    };
    is_failure.then_some(local)
}

/// What the last `return` in the text of a function gives, if that is a constant.
fn final_result(function: &Function) -> Option<u64> {
    let results = function.blocks.iter().filter_map(|block| match &block.terminator.exit {
        Exit::Return(Some(result)) => Some((block.terminator.at.line, result.constant())),
        _ => None,
    });
    results.max_by_key(|(line, _)| *line)?.1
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
    passes_one_on && final_result(function) == Some(0)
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

/// What is known on the way from a check to the returns.
#[derive(Clone)]
struct Path<'p, 'a> {
    version: &'p Version<'a>,
    function: &'p Function,
    constants: BTreeMap<LocalId, u64>,
    /// The local that holds a failure.
    failed: Option<LocalId>,
}

impl Path<'_, '_> {
    /// Whether every path from `block` returns a failure.
    fn returns_failure(mut self, block: BlockId, blocks_left: &mut u32) -> bool {
        let code = &self.function.blocks[block.0];
        for Statement { action, .. } in &code.statements {
            let Some(local) = action.target() else { continue };
            self.failed.take_if(|failed| *failed == local);
            match action {
                Action::Assign(_, value) if let Some(value) = self.value(value) => {
                    self.constants.insert(local, value)
                }
                _ => self.constants.remove(&local),
            };
        }
        let successors = match &code.terminator.exit {
            Exit::Return(Some(result)) => return self.is_failure(result),
            Exit::Branch(condition, then, otherwise)
                if let Some(truth) = self.value(&condition.value) =>
            {
                vec![if truth == 0 { *otherwise } else { *then }]
            }
            exit => exit.successors(),
        };
        !successors.is_empty()
            && successors.into_iter().all(|next| {
                *blocks_left = blocks_left.saturating_sub(1);
                *blocks_left > 0 && self.clone().returns_failure(next, blocks_left)
            })
    }

    fn value(&self, expr: &Expr) -> Option<u64> {
        expr.evaluate(&mut |leaf| match leaf {
            Expr::Local(_, id) => self.constants.get(id).copied(),
            _ => None,
        })
    }

    fn is_failure(&self, result: &Expr) -> bool {
        let (version, function) = (self.version, self.function);
        let is_known = match result {
            Expr::Local(_, id) => self.failed == Some(*id),
            Expr::Unary(UnaryOp::Negate, code) => {
                matches!(&**code, Expr::Load(_, at) if version.is_errno(function, at))
            }
            // A function with no effects has only answers, whatever they are called.
            _ if let Expr::Named(_, Named { name, value: 1.., .. }) = bare(result) => {
                names_error(name)
                    && final_result(function) == Some(0)
                    && !version.model(&function.name).is_silent()
            }
            _ => false,
        };
        is_known || self.value(result).is_some_and(|value| is_failure(result.ty(), value))
    }
}

/// Whether a code calls itself an error, as `ERR_RANGE` does.
fn names_error(name: &str) -> bool {
    let name = name.to_uppercase();
    let says = |words: &[&str]| name.split('_').any(|word| words.contains(&word));
    says(&["ERR", "ERROR", "FAILED", "FAILURE", "INVALID"])
        && !says(&["NO", "NONE", "OK", "MAX", "LEVEL"])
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
/// failing. Either it calls itself an error, or the function ends otherwise and it is `false`, has
/// a name, is reported, or answers a negative number. A function with no effects has only answers.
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
    // For each old check that refuses alike, whether it does so on a negative number.
    let olds = function
        .blocks
        .iter()
        .enumerate()
        .filter(|(index, _)| !has_test(new_tests, function, *index));
    let alike: Vec<_> = olds
        .filter_map(|(_, old)| {
            let Exit::Branch(condition, a, b) = &old.terminator.exit else { return None };
            let side =
                [a, b].into_iter().position(|to| refusal(*to).is_some_and(|old| old.0 == value))?;
            Some(outcomes(&condition.value).is_some_and(|(.., holds)| {
                holds.map(|it| it == (side == 0)) == [true, false, false]
            }))
        })
        .collect();
    let is_false = value == 0 && function.returns == Returns::Scalar(Type::BYTE);
    let is_code =
        value != 0 && (logs || matches!(result, Expr::Named(..)) || alike.contains(&true));
    let is_error =
        value != 0 && matches!(result, Expr::Named(_, named) if names_error(&named.name));
    !alike.is_empty()
        && (is_error || (is_false || is_code) && final_result(function) == Some(is_false.into()))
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

fn returns_without_looping(function: &Function, block: BlockId, blocks_left: &mut u32) -> bool {
    function.blocks[block.0].terminator.exit.successors().into_iter().all(|next| {
        *blocks_left = blocks_left.saturating_sub(1);
        *blocks_left > 0 && returns_without_looping(function, next, blocks_left)
    })
}
