//! Proposes new checks, and names the old tests that one might merely stand in for.

use instar_ir::{Action, Language, Side};
use instar_prove::assumption::Holds;

use super::candidates::{Test, actions_on, changed_tests, goes_on_with_null, new_defaults};
use super::candidates::{straight_path, tests};
use super::failures::returns_failure;
use super::{error_return, exit_on_error, misfires};
use crate::Class;
use crate::classes::proposal::Proposal;
use crate::classes::scope::Scope;

/// How many of the tests that are gone are tried as what a check stands in for.
const MOST_GONE: usize = 6;

pub(in crate::classes) fn error_returns(scope: &Scope<'_>) -> Vec<Proposal> {
    if scope.language() == Language::W {
        return Vec::new();
    }
    let tests = changed_tests(scope).new;
    let checks = tests.iter().filter_map(|test| error_return::check(scope, test, &tests));
    let defaults = new_defaults(scope, |from| returns_failure(&scope.versions.new, &from, None));
    propose(scope, Class::ErrorReturn, checks.chain(defaults))
}

pub(in crate::classes) fn exits_on_error(scope: &Scope<'_>) -> Vec<Proposal> {
    let (version, tests) = (&scope.versions.new, changed_tests(scope).new);
    let checks = tests.iter().filter_map(|test| exit_on_error::check(version, test));
    let defaults = new_defaults(scope, |from| exit_on_error::fails(version, &from));
    propose(scope, Class::ExitOnError, checks.chain(defaults))
}

fn propose(scope: &Scope<'_>, class: Class, checks: impl Iterator<Item = Holds>) -> Vec<Proposal> {
    let checks =
        checks.filter(|check| check.formula().is_some() && !goes_on_with_null(scope, check));
    let propose = |it: Holds| Proposal::new(class, it.clone()).at(it.site());
    checks.map(|check| propose(check).warned_by(misfires::warn)).collect()
}

/// Sets of assumptions about the old version: that none of its checks fires, and for each test that
/// is gone, that it goes one way. If one set makes a new check needless, that check only fires where
/// the old version already failed, or already told the case apart.
pub(crate) fn stand_ins(scope: &Scope<'_>) -> Vec<Vec<Proposal>> {
    let version = &scope.versions.old;
    // A side that does the program's work before it ends, as a child process does, is no failure.
    let is_prompt = |check: &Holds| {
        let (function, targets) = (&check.site().function, check.targets());
        let path = targets.map_or(Vec::new(), |[_, fails]| straight_path(function, fails));
        let branches = path
            .last()
            .is_some_and(|it| function.blocks[it.0].terminator.exit.successors().len() > 1);
        let work = actions_on(function, path).filter(|action| {
            matches!(action, Action::Call(it) if version.logs(it).is_none() && !version.never_returns(it))
        });
        !branches && work.count() <= 1
    };
    let old_check = |test: &Test<'_>| {
        let ends = exit_on_error::check(version, test).filter(is_prompt);
        ends.or_else(|| {
            let fails = |target| returns_failure(version, &test.site.entering(target), None);
            test.never_fires(fails)
        })
    };
    let checks: Vec<_> = tests(scope, Side::Old).iter().filter_map(old_check).collect();
    let gone = changed_tests(scope).old.into_iter().filter(|test| test.targets().is_some());
    let ways = gone
        .take(MOST_GONE)
        .flat_map(|test| [true, false].map(|truth| vec![Holds::Branch(test.site.clone(), truth)]));
    let propose =
        |set: Vec<Holds>| set.into_iter().map(|it| Proposal::new(Class::Other, it)).collect();
    [checks].into_iter().chain(ways).filter(|set| !set.is_empty()).map(propose).collect()
}
