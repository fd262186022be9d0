//! Edits that assume nothing, but bring both versions to one form. Each is made only if the
//! versions differ in what it changes.

use instar_ir::{
    Action, Block, BlockId, Call, Callee, Exit, Expr, Function, Local, LocalId, SlotId,
};
use instar_ir::{Module, Name, Returns, Side, Statement, Terminator};

use super::draft::Versions;
use super::results::Bounds;
use super::scattering::scatter;

/// The edits for one function.
#[derive(Default)]
pub(super) struct Forms {
    function: Name,
    edits: Vec<fn(&mut Function)>,
    /// The slots of a size that the other version has fewer of.
    lone_slots: Vec<SlotId>,
    bounds: Bounds,
}

impl Forms {
    pub(super) fn of(written: Versions<'_>, side: instar_ir::Side, name: &Name) -> Forms {
        let roots = written.map(|version| version.program.function(name).known());
        let is_uneven = |callee: &str| {
            let calls = |root: &Function| root.callees().filter(|it| ***it == *callee).count();
            roots.old.as_deref().map(calls) != roots.new.as_deref().map(calls)
        };
        let mut edits: Vec<fn(&mut Function)> = Vec::new();
        // Streams are flushed and handlers run after a return has ended the lives of the locals.
        let lends_local = |side| {
            let left = roots[side].as_ref().map(|root| written[side].pointers.dangling(root));
            left.is_some_and(|all| all.iter().any(|pointer| pointer.is_left_behind))
        };
        if **name == *Module::MAIN && is_uneven("exit") && !Side::BOTH.into_iter().any(lends_local)
        {
            edits.push(end_by_exit);
        }
        if is_uneven(name) {
            edits.push(loop_on_tail_calls);
        }
        let sizes = roots.map(|root| {
            Vec::from_iter(root.iter().flat_map(|it| &it.slots).map(|slot| slot.size.constant()))
        });
        let count =
            |side, size| sizes[side].iter().filter(|it: &&Option<u64>| **it == size).count();
        let is_lone = |&index: &usize| {
            count(side, sizes[side][index]) > count(side.other(), sizes[side][index])
        };
        let is_c = written[side].program.language() == instar_ir::Language::C;
        let lone_slots =
            (0..sizes[side].len()).filter(|it| is_c && is_lone(it)).map(SlotId).collect();
        let bounds = roots.map(Option::as_deref).both().map(|roots| Bounds::of(written, roots));
        Forms { function: name.clone(), edits, lone_slots, bounds: bounds.unwrap_or_default() }
    }

    pub(super) fn concern(&self, function: &Name) -> bool {
        let is_idle = self.edits.is_empty() && self.lone_slots.is_empty() && self.bounds.is_empty();
        self.function == *function && !is_idle
    }

    pub(super) fn apply(&self, function: &mut Function) {
        if self.function == function.name {
            self.edits.iter().for_each(|edit| edit(function));
            self.lone_slots.iter().for_each(|&slot| scatter(function, slot));
            self.bounds.state(function);
        }
    }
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
            block.statements.push(Statement::new(Action::Call(call), block.terminator.at.clone()));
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
                .map(|action| Statement::new(action, at.clone())),
        );
        block.terminator.exit = Exit::Jump(start);
    }
    function.locals.extend(passed);
    let entry = Block {
        statements: Vec::new(),
        terminator: Terminator::new(Exit::Jump(start), function.at.clone()),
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
