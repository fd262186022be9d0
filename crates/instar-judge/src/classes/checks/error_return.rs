//! `error-return`: a new check leaves the function with a failure, and is assumed to fire only on
//! real errors. A failure is one by its value, or the function's own way to fail.

use instar_ir::libc::Row;
use instar_ir::{Action, BlockId, Callee, Exit, Expr, Function, LocalId, Returns, Type, bare};
use instar_prove::assumption::Holds;
use instar_prove::callees::Model;

use super::candidates::{Test, actions_on, straight_path};
use super::failures::{LONGEST_PATH, Signs, final_result, names_error, returns_failure};
use super::replies::sends_error;
use crate::classes::scope::Scope;
use crate::roles::Version;

/// That a test never leads to a failure, if one of its sides does. `new_tests` are no models of
/// how the function fails.
pub(super) fn check(scope: &Scope<'_>, test: &Test<'_>, new_tests: &[Test<'_>]) -> Option<Holds> {
    let version = &scope.versions[test.site.side];
    let old_tests = Vec::from_iter(test.site.function.blocks.iter().enumerate().filter_map(
        |(index, block)| {
            let is_here = |new: &Test<'_>| {
                (&new.site.function.name, new.site.block.0) == (&test.site.function.name, index)
            };
            match &block.terminator.exit {
                Exit::Branch(condition, a, b) if !new_tests.iter().any(is_here) => {
                    Some((&condition.value, [*a, *b]))
                }
                _ => None,
            }
        },
    ));
    test.never_fires(|target| {
        returns_failure(version, &test.site.entering(target), failed_status(scope, test, target))
            || repeats_failure(version, &test.site.function, target, &old_tests)
            || joins_error_path(version, test, target, &old_tests)
            || sends_error(
                version,
                &test.site.function,
                target,
                old_tests.iter().flat_map(|it| it.1),
            )
    })
}

/// A branch that the function had before: its condition and its targets.
type OldTest<'f> = (&'f Expr, [BlockId; 2]);

/// The local that a test shows to be a failure at `target`, as in `if (status < 0)`. That it is
/// just not zero makes it one only if an old check passes a status on in that way.
fn failed_status(scope: &Scope<'_>, test: &Test<'_>, target: BlockId) -> Option<LocalId> {
    let (local, ty, signs) = Signs::of(&test.condition.value, test.targets()?[0] == target)?;
    let name = &test.site.function.name;
    let is_failure = match signs {
        Signs::Negative => true,
        Signs::Zero => ty == Type::Pointer,
        Signs::Nonzero => {
            ty.is_signed()
                && !scope.versions.old.model(name).is_silent()
                && scope.pairs().any(|it| it.old.name == *name && has_statuses(it.old))
        }
        Signs::Others => false,
    };
    // A side that rejoins the other returns the status whatever the test says, so it is no way out.
    let function = &test.site.function;
    let mut others = test.targets()?.into_iter().filter(|other| *other != target);
    let rejoins = others.any(|other| straight_path(function, target).contains(&other));
    (is_failure && !rejoins).then_some(local)
}

/// What the path from a block returns, if it does not branch.
fn straight_result(function: &Function, from: BlockId) -> Option<&Expr> {
    match &function.blocks[straight_path(function, from).last()?.0].terminator.exit {
        Exit::Return(result) => result.as_ref(),
        _ => None,
    }
}

/// Whether a function ends by returning zero, and on the way returns a local if that is not.
fn has_statuses(function: &Function) -> bool {
    let passes_one_on = function.blocks.iter().any(|block| match &block.terminator.exit {
        Exit::Branch(test, then, _)
            if let Some((status, ty, Signs::Nonzero)) = Signs::of(&test.value, true) =>
        {
            straight_result(function, *then) == Some(&Expr::Local(ty, status))
        }
        _ => false,
    });
    passes_one_on && final_result(function) == Some(0)
}

/// Whether `target` returns the constant with which an old check refuses too, and that looks like
/// failing. Either it calls itself an error, or the function ends otherwise and it is `false`, has
/// a name, is reported, or answers a negative number. A function with no effects has only answers.
fn repeats_failure(
    version: &Version<'_>,
    function: &Function,
    target: BlockId,
    old_tests: &[OldTest<'_>],
) -> bool {
    // What a path returns, and if it does nothing else, whether it logs.
    let refusal = |from: BlockId| {
        let result = straight_result(function, from)?;
        let mut actions = actions_on(function, straight_path(function, from));
        let logs = actions.try_fold(false, |logs, action| match action {
            Action::Call(call) => version.logs(call).map(|_| true),
            Action::Check(..) | Action::Assign(..) | Action::Remark(_) => Some(logs),
            _ => None,
        });
        Some((result.constant()?, bare(result), logs?))
    };
    let Some((value, result, logs)) = refusal(target) else { return false };
    // For each old check that refuses alike, whether it does so on a negative number.
    let alike = Vec::from_iter(old_tests.iter().filter_map(|(condition, targets)| {
        let side = targets.iter().position(|to| refusal(*to).is_some_and(|old| old.0 == value))?;
        Some(matches!(Signs::of(condition, side == 0), Some((.., Signs::Negative))))
    }));
    let is_false = value == 0 && function.returns == Returns::Scalar(Type::BYTE);
    let is_code =
        value != 0 && (logs || matches!(result, Expr::Named(..)) || alike.contains(&true));
    let is_error = value != 0 && matches!(result, Expr::Named(_, it) if names_error(&it.name));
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
    old_tests: &[OldTest<'_>],
) -> bool {
    let function = &test.site.function;
    let mut path = straight_path(function, target);
    let only_one_reaches = |targets: [BlockId; 2], block: &BlockId| {
        let [a, b] = targets.map(|from| straight_path(function, from).contains(block));
        a != b
    };
    let shared = path.iter().position(|block| {
        test.targets().is_some_and(|targets| only_one_reaches(targets, block))
            && old_tests.iter().any(|&(_, targets)| only_one_reaches(targets, block))
    });
    let Some((shared, &last)) = shared.zip(path.last()) else { return false };
    let cleans_up = actions_on(function, path.split_off(shared)).any(|action| {
        let Action::Call(call) = action else { return false };
        version.logs(call).is_some()
            || version.row_of(call).and_then(Row::releases).is_some()
            || matches!(&call.callee, Callee::Direct(it) if matches!(version.model(it), Model::Release))
    });
    let results =
        Vec::from_iter(function.blocks.iter().filter_map(|block| match &block.terminator.exit {
            Exit::Return(Some(result)) => Some(result.constant()),
            _ => None,
        }));
    let has_codes = results.contains(&Some(0))
        && !results.contains(&None)
        && function.returns != Returns::Scalar(Type::BYTE);
    let is_code =
        matches!(straight_result(function, last), Some(Expr::Named(_, it)) if it.value != 0);
    returns_without_looping(function, last, &mut { LONGEST_PATH })
        && (cleans_up || has_codes && is_code)
}

fn returns_without_looping(function: &Function, block: BlockId, blocks_left: &mut u32) -> bool {
    function.blocks[block.0].terminator.exit.successors().into_iter().all(|next| {
        *blocks_left = blocks_left.saturating_sub(1);
        *blocks_left > 0 && returns_without_looping(function, next, blocks_left)
    })
}
