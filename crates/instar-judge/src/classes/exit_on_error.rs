//! `exit-on-error`: a new check ends the program, and is assumed to fire only on real errors.

use instar_ir::{Action, Block, BlockId, Call, Callee, Exit, Expr, Fault, Function, Module, Side};
use instar_prove::summary::flow::landing;

use super::checks::{never_fires, new_defaults, new_tests};
use super::scope::{Scope, Site};
use super::view::{Edit, trust};
use super::{Class, Proposal};
use crate::roles::Version;

/// How many blocks may lie between a check and the end of the program.
const LONGEST_PATH: u32 = 64;

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let ends = |function: &Function, target| {
        !just_succeeds(function, target)
            && ends_program(&scope.versions.new, function, target, &mut { LONGEST_PATH })
    };
    let propose = |test: super::checks::Test<'_>| {
        let site = &test.site;
        match test.function.blocks[site.block].statements.get(site.index).map(|s| &s.action) {
            None => {
                never_fires(scope, Class::ExitOnError, &test, |target| ends(test.function, target))
            }
            Some(Action::Check(_, fault)) if is_deliberate(fault, test.function, site) => {
                let assumption = format!("{} at {}", &**test.condition.text, site.at);
                Some(
                    Proposal::new(Class::ExitOnError, assumption)
                        .at(Side::New, &site.at)
                        .with([Edit::amend(site, trust)]),
                )
            }
            Some(_) => None,
        }
    };
    let checks = new_tests(scope).into_iter().filter_map(propose);
    checks.chain(new_defaults(scope, Class::ExitOnError, ends)).collect()
}

/// Whether a check of W is an assertion, or as the paper writes one, part of the condition of an
/// `if` that does nothing. Any other is just a new way to crash.
fn is_deliberate(fault: &Fault, function: &Function, site: &Site) -> bool {
    let Block { statements, terminator } = &function.blocks[site.block];
    let rest = &statements[site.index..];
    match fault {
        Fault::Assertion => true,
        Fault::Division | Fault::Bounds { .. } => {
            rest.iter().all(|statement| matches!(statement.action, Action::Check(..)))
                && matches!(terminator.exit, Exit::Branch(_, a, b) if landing(function, a) == landing(function, b))
        }
        _ => false,
    }
}

/// Whether `block` is `exit(0)` and no more, so that nothing speaks of an error.
fn just_succeeds(function: &Function, block: BlockId) -> bool {
    let first = function.blocks[landing(function, block).0].statements.first();
    matches!(first.map(|it| &it.action), Some(Action::Call(Call { callee: Callee::Direct(name), arguments, .. }))
        if &**name == "exit" && arguments.first().and_then(Expr::constant) == Some(0))
}

/// Whether every path from `block` ends the program.
fn ends_program(
    version: &Version<'_>,
    function: &Function,
    block: BlockId,
    blocks_left: &mut u32,
) -> bool {
    let code = &function.blocks[block.0];
    let mut actions = code.statements.iter().map(|statement| &statement.action).peekable();
    while let Some(action) = actions.next() {
        let is_last = actions.peek().is_none() && code.terminator.exit == Exit::Unreachable;
        match action {
            Action::Call(call) if is_last || version.never_returns(call) => {
                return !version.may_carry_on(call);
            }
            Action::Check(condition, Fault::Assertion | Fault::Division)
                if version.program.language() == instar_ir::Language::W
                    && condition.value.constant() == Some(0) =>
            {
                return true;
            }
            _ => {}
        }
    }
    if let Exit::Return(Some(status)) = &code.terminator.exit {
        return *function.name == *Module::MAIN
            && status.constant().is_some_and(|code| code as u8 != 0);
    }
    let successors = code.terminator.exit.successors();
    !successors.is_empty()
        && successors.into_iter().all(|next| {
            *blocks_left = blocks_left.saturating_sub(1);
            *blocks_left > 0 && ends_program(version, function, next, blocks_left)
        })
}
