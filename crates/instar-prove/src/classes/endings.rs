//! Returning from `main` is calling `exit`. This is no class, as it assumes nothing.

use std::sync::Arc;

use instar_ir::{Action, Call, Callee, Exit, Function, Module, Statement};

use super::view::Edit;
use super::{Class, Proposal};
use crate::sides::{Both, Side};

/// Edits that make both versions of `main` end by `exit`, if one does so more often. Otherwise a
/// return is left as it is, since a call may read local variables and a return cannot.
pub(crate) fn align_endings<'a>(roots: &Both<Arc<Function>>) -> Option<Proposal<'a>> {
    let exit = || Callee::Direct("exit".into());
    let counts = roots.map(|root| root.calls().filter(|(call, _)| call.callee == exit()).count());
    let edit = move |function: &mut Function| {
        for block in function.blocks.iter_mut().filter(|_| *function.name == *Module::MAIN) {
            if let Exit::Return(Some(status)) = &block.terminator.exit {
                let call = Call { result: None, callee: exit(), arguments: vec![status.clone()] };
                block.statements.push(Statement {
                    action: Action::Call(call),
                    at: block.terminator.at.clone(),
                });
                block.terminator.exit = Exit::Unreachable;
            }
        }
    };
    let edits = Side::BOTH.map(|side| Edit::functions(side, edit));
    (*roots.old.name == *Module::MAIN && counts.old != counts.new)
        .then(|| Proposal::new(Class::Equivalence, String::new()).with(edits))
}
