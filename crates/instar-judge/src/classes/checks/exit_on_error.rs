//! `exit-on-error`: a new check ends the program, and is assumed to fire only on real errors.

use instar_ir::libc::{Operation, Row};
use instar_ir::{Action, Block, BlockId, Exit, Expr, Fault, Function, Module};
use instar_prove::Site;
use instar_prove::assumption::Holds;
use instar_prove::summary::flow::landing;

use super::candidates::Test;
use super::failures::LONGEST_PATH;
use crate::roles::Version;

/// That a test never ends the program, if one of its sides does.
pub(super) fn check(version: &Version<'_>, test: &Test<'_>) -> Option<Holds> {
    match test.site.action() {
        Some(Action::Check(_, fault)) => {
            is_deliberate(fault, test.site).then(|| Holds::Check(test.site.clone()))
        }
        _ => test.never_fires(|target| fails(version, &test.site.entering(target))),
    }
}

/// Whether the program ends from a site on, and not by a bare `exit(0)`.
pub(super) fn fails(version: &Version<'_>, from: &Site) -> bool {
    let first = from.entering(landing(&from.function, from.block));
    let just_succeeds = first.call().is_some_and(|call| {
        version.row_of(call).and_then(Row::operation) == Some(Operation::Exit)
            && call.arguments.first().and_then(Expr::constant) == Some(0)
    });
    !just_succeeds && ends_program(version, &from.function, from.block, &mut { LONGEST_PATH })
}

/// Whether a check of W is an assertion, or as the paper writes one, part of the condition of an
/// `if` that does nothing. Any other is just a new way to crash.
fn is_deliberate(fault: &Fault, site: &Site) -> bool {
    let function = &site.function;
    let Block { statements, terminator } = &function.blocks[site.block.0];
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
