//! A local buffer that was wiped before its function returned, and no longer is.

use std::collections::BTreeSet;

use instar_ir::{Action, BlockId, Call, Callee, Exit, Expr, Function, Location, Name, Program};
use instar_ir::{Side, SlotId, address_root};

use super::code::{Code, Hazard, beyond, fills};

/// How a function leaves a variable in memory.
struct Buffer {
    name: Name,
    size: Option<u64>,
    /// A wipe of something that was used, after which nothing is done with it.
    wipe: Option<Location>,
    /// Whether it may return with something in it.
    is_left_full: bool,
}

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    let buffers = |side, function: &Function| {
        let program = code.versions[side].program;
        (0..function.slots.len()).map(|slot| buffer(program, function, SlotId(slot))).collect()
    };
    let mut old: Vec<Buffer> = code.gather(Side::Old, buffers);
    old.retain(|buffer| buffer.wipe.is_some() && !buffer.name.is_empty());
    old.first()?;
    let new: Vec<Buffer> = code.gather(Side::New, buffers);
    // Buffers are paired by size, as they may have been renamed.
    let lost = |is_good: fn(&Buffer) -> bool| {
        let [old, new] = [&old, &new]
            .map(|all| all.iter().filter(|it| is_good(it)).map(|it| (it.size, it)).collect());
        beyond(old, new)
    };
    let thorough = lost(|it| it.wipe.is_some() && !it.is_left_full);
    let mut lost = lost(|it| it.wipe.is_some()).into_iter().chain(thorough);
    let buffer = lost.find(|was| new.iter().any(|it| it.size == was.size && it.is_left_full))?;
    let what = format!(
        "`{}` is wiped, but the new version may leave its content on the stack",
        buffer.name
    );
    Some(Hazard::lost(buffer.wipe.as_ref()?, what))
}

/// The last thing that was done with a buffer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Last<'a> {
    Nothing,
    Use,
    Wipe(&'a Location),
}

fn buffer(program: &dyn Program, function: &Function, slot: SlotId) -> Buffer {
    let is_slot = |expr: &Expr| *expr == Expr::Slot(slot);
    let is_used = |operands: Vec<&Expr>| operands.iter().any(|it| it.contains(&is_slot));
    let (mut pending, mut seen) = (vec![(BlockId(0), Last::Nothing)], BTreeSet::new());
    let mut at_returns = BTreeSet::new();
    while let Some((id, mut last)) = pending.pop() {
        if !seen.insert((id, last)) {
            continue;
        }
        let block = &function.blocks[id.0];
        for statement in block.statements.iter().filter(|it| is_used(it.action.operands())) {
            last = match (wiped(program, &statement.action).is_some_and(is_slot), last) {
                _ if matches!(statement.action, Action::Check(..)) => last,
                (true, Last::Use) => Last::Wipe(&statement.at),
                (true, _) => last,
                (false, _) => Last::Use,
            };
        }
        let exit = &block.terminator.exit;
        if is_used(exit.operands()) {
            last = Last::Use;
        }
        at_returns.extend(matches!(exit, Exit::Return(_)).then_some(last));
        pending.extend(exit.successors().into_iter().map(|next| (next, last)));
    }
    let wipe = at_returns.iter().find_map(|last| match last {
        Last::Wipe(at) => Some((*at).clone()),
        _ => None,
    });
    let (name, size) =
        (function.slots[slot.0].name.clone(), function.slots[slot.0].size.constant());
    Buffer { name, size, wipe, is_left_full: at_returns.contains(&Last::Use) }
}

/// The variable or pointer whose memory an action does nothing but overwrite.
fn wiped<'a>(program: &dyn Program, action: &'a Action) -> Option<&'a Expr> {
    let address = match action {
        // One element after another.
        Action::Store { address: address @ Expr::Binary(_, _, index), value } => {
            (value.constant() == Some(0) && index.constant().is_none()).then_some(address)?
        }
        Action::Fill { to, .. } => to,
        Action::Call(Call { callee: Callee::Direct(name), arguments, .. }) => {
            arguments.first().filter(|_| is_wiper(program, name))?
        }
        _ => return None,
    };
    Some(address_root(address))
}

fn is_wiper(program: &dyn Program, name: &Name) -> bool {
    let only_wipes = |function: &Function| {
        let mut effects = function.statements().filter_map(|statement| match &statement.action {
            Action::Store { value, .. } => Some(value.constant() == Some(0)),
            Action::Call(Call { callee: Callee::Direct(name), .. }) => Some(fills(name)),
            Action::Call(_) | Action::Copy { .. } => Some(false),
            _ => None,
        });
        effects.next() == Some(true) && effects.all(|wipes| wipes)
    };
    fills(name) || program.function(name).known().is_some_and(|function| only_wipes(&function))
}
