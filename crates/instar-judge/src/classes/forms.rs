//! Edits that assume nothing, but bring both versions to one form. Each is made only if the
//! versions differ in what it changes.

use std::sync::Arc;

use instar_ir::{Action, Block, BlockId, Both, Call, Callee, Exit, Expr, Function, Local, LocalId};
use instar_ir::{Module, Name, Returns, Side, Statement, Terminator};

use super::view::Edit;
use super::{Class, Proposal};

type Form = fn(&mut Function);

pub(crate) fn common_forms<'a>(roots: &Both<Arc<Function>>) -> Proposal<'a> {
    let name = &roots.old.name;
    let is_uneven = |callee: &str| {
        let callee = Callee::Direct(callee.into());
        let counts =
            roots.map(|root| root.calls().filter(|(call, _)| call.callee == callee).count());
        counts.old != counts.new
    };
    let forms: [(bool, Form); 2] = [
        (**name == *Module::MAIN && is_uneven("exit"), end_by_exit),
        (is_uneven(name), loop_on_tail_calls),
    ];
    let edits = forms.into_iter().filter(|(helps, _)| *helps).flat_map(|(_, form)| {
        Side::BOTH.map(|side| {
            let name = name.clone();
            Edit::functions(side, move |function| {
                if function.name == name {
                    form(function)
                }
            })
        })
    });
    Proposal::new(Class::Equivalence, String::new()).with(edits)
}

/// Returning from `main` is calling `exit`.
fn end_by_exit(main: &mut Function) {
    for block in &mut main.blocks {
        if let Exit::Return(Some(status)) = &block.terminator.exit {
            let call = Call {
                result: None,
                callee: Callee::Direct("exit".into()),
                arguments: vec![status.clone()],
            };
            block
                .statements
                .push(Statement { action: Action::Call(call), at: block.terminator.at.clone() });
            block.terminator.exit = Exit::Unreachable;
        }
    }
}

/// A function that ends by calling itself starts again. It must have no variables in memory, to
/// which the arguments could point.
fn loop_on_tail_calls(function: &mut Function) {
    let tails: Vec<_> = (0..function.blocks.len())
        .filter_map(|index| Some((index, tail_call(function, index)?)))
        .collect();
    if tails.is_empty() || function.variadic || !function.slots.is_empty() {
        return;
    }
    let (start, locals) = (BlockId(function.blocks.len()), function.locals.len());
    let passed: Vec<_> = function.locals[..function.parameters]
        .iter()
        .map(|p| Local::new(Name::default(), p.ty))
        .collect();
    for (index, (position, arguments)) in tails {
        let block = &mut function.blocks[index];
        block.statements.truncate(position + 1);
        let evaluated =
            (locals..).zip(arguments).map(|(id, value)| Action::Assign(LocalId(id), value));
        let bound = passed.iter().enumerate().map(|(id, held)| {
            Action::Assign(LocalId(id), Expr::Local(held.ty, LocalId(locals + id)))
        });
        let forgotten = (passed.len()..locals).map(|id| Action::Forget(LocalId(id)));
        let at = block.statements.pop().map_or_else(Default::default, |call| call.at);
        block.statements.extend(
            evaluated
                .chain(bound)
                .chain(forgotten)
                .map(|action| Statement { action, at: at.clone() }),
        );
        block.terminator.exit = Exit::Jump(start);
    }
    function.locals.extend(passed);
    let entry = Block {
        statements: Vec::new(),
        terminator: Terminator { exit: Exit::Jump(start), at: function.at.clone() },
    };
    let first = std::mem::replace(&mut function.blocks[0], entry);
    function.blocks.push(first);
}

/// The position and the arguments of a block's last call, if that is of its own function and the
/// result is just returned.
fn tail_call(function: &Function, index: usize) -> Option<(usize, Vec<Expr>)> {
    let mut block = &function.blocks[index];
    let position = block.statements.iter().rposition(|s| matches!(s.action, Action::Call(_)))?;
    let Action::Call(call) = &block.statements[position].action else { return None };
    let mut rest = &block.statements[position + 1..];
    let types = function.locals[..function.parameters].iter().map(|parameter| parameter.ty);
    if call.callee != Callee::Direct(function.name.clone())
        || !types.eq(call.arguments.iter().map(Expr::ty))
    {
        return None;
    }
    let mut result = call.result;
    let is_result = |value: &Expr, result: Option<LocalId>| matches!(value, Expr::Local(_, id) if Some(*id) == result);
    for _ in 0..function.blocks.len() {
        for statement in rest {
            match &statement.action {
                Action::Assign(local, value) if is_result(value, result) => result = Some(*local),
                _ => return None,
            }
        }
        block = match &block.terminator.exit {
            Exit::Jump(next) => &function.blocks[next.0],
            Exit::Return(value) => {
                let is_passed_on = value
                    .as_ref()
                    .map_or(function.returns == Returns::Nothing, |value| is_result(value, result));
                return is_passed_on.then(|| (position, call.arguments.clone()));
            }
            _ => return None,
        };
        rest = &block.statements;
    }
    None
}
