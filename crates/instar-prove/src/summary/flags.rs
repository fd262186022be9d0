//! Flags become control flow. A flag is a local that holds only constants, and that loops only
//! ever give one of them, as in `found = 1`. Each block is copied for the values that the flag can
//! have there, so that a loop which tests it turns into one that is left, or has its first round
//! taken out.

use std::collections::BTreeMap;

use instar_ir::{Action, Block, BlockId, Exit, Expr, Function, LocalId};

use super::flow::{Flow, Item};

/// How many flags of one function are taken out.
const MOST_FLAGS: usize = 2;

/// The same function without its flags, if it has any.
pub fn without_flags(function: &Function) -> Option<Function> {
    let repeated = Flow::of(function).items.iter().flat_map(repeated_blocks).collect::<Vec<_>>();
    let locals = (function.parameters..function.locals.len()).map(LocalId);
    let flags: Vec<_> =
        locals.filter(|&local| is_flag(function, &repeated, local)).take(MOST_FLAGS).collect();
    let specialised = flags.iter().fold(function.clone(), |done, &flag| specialise(done, flag));
    (!flags.is_empty()).then_some(specialised)
}

fn repeated_blocks(item: &Item) -> Vec<BlockId> {
    let Item::Cycle(items) = item else { return Vec::new() };
    items.iter().flat_map(|item| repeated_blocks(item).into_iter().chain([item.head()])).collect()
}

fn reads(operands: Vec<&Expr>, flag: LocalId) -> bool {
    let is_flag = |part: &Expr| matches!(part, Expr::Local(_, id) if *id == flag);
    operands.iter().any(|operand| operand.contains(&is_flag))
}

/// What a block leaves in the flag if it writes it: a constant, or else nothing known.
fn written(block: &Block, flag: LocalId) -> Option<Option<u64>> {
    let mut actions = block.statements.iter().map(|statement| &statement.action);
    actions.rfind(|action| action.target() == Some(flag)).map(|action| match action {
        Action::Assign(_, value) => value.constant(),
        _ => None,
    })
}

fn is_flag(function: &Function, repeated: &[BlockId], local: LocalId) -> bool {
    let in_loops = || repeated.iter().map(|block| &function.blocks[block.0]);
    let mut values = in_loops().filter_map(|block| written(block, local));
    !function.locals[local.0].name.is_empty()
        && values.next().flatten().is_some_and(|first| values.all(|value| value == Some(first)))
        && in_loops().any(|block| reads(block.terminator.exit.operands(), local))
}

/// For each block, whether the flag may be read from its start on before it is written.
fn liveness(function: &Function, flag: LocalId) -> Vec<bool> {
    let mut live = vec![false; function.blocks.len()];
    loop {
        let is_live = |block: &Block| {
            let exit = &block.terminator.exit;
            let at_end =
                reads(exit.operands(), flag) || exit.successors().iter().any(|next| live[next.0]);
            block.statements.iter().rfold(at_end, |later, statement| {
                let action = &statement.action;
                reads(action.operands(), flag) || later && action.target() != Some(flag)
            })
        };
        let next: Vec<_> = function.blocks.iter().map(is_live).collect();
        if std::mem::replace(&mut live, next) == live {
            return live;
        }
    }
}

fn specialise(mut function: Function, flag: LocalId) -> Function {
    let live = liveness(&function, flag);
    let originals = std::mem::take(&mut function.blocks);
    let mut copies = vec![(BlockId(0), None)];
    let mut numbers = BTreeMap::from([(copies[0], BlockId(0))]);
    while let Some(&(original, before)) = copies.get(function.blocks.len()) {
        let mut block = originals[original.0].clone();
        let value = written(&block, flag).unwrap_or(before);
        let known =
            &mut |leaf: &Expr| value.filter(|_| matches!(leaf, Expr::Local(_, id) if *id == flag));
        let exit = &mut block.terminator.exit;
        if let Exit::Branch(condition, then, otherwise) = exit
            && let Some(truth) = condition.value.evaluate(known)
        {
            *exit = Exit::Jump(if truth != 0 { *then } else { *otherwise });
        }
        for target in exit.successors_mut() {
            let copy = (*target, value.filter(|_| live[target.0]));
            *target = *numbers.entry(copy).or_insert_with(|| {
                copies.push(copy);
                BlockId(copies.len() - 1)
            });
        }
        function.blocks.push(block);
    }
    function
}
