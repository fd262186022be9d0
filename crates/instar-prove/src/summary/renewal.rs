//! Variables in memory that a new version declares deeper in its loops than the old one did. Each
//! round starts them afresh, where the old version found what the round before had left.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Action, BinaryOp, Expr, Function, Remark, SlotId};

use super::flow::{Flow, Item};

/// The slots of `new` that are renewed more often than their like in `old`.
pub(super) fn narrowed(new: &Function, flow: &Flow, old: &Function) -> Vec<SlotId> {
    let depths = renewals(new, flow);
    if depths.is_empty() {
        return Vec::new();
    }
    let earlier = renewals(old, &Flow::of(old));
    let is_narrowed = |&(id, depth): &(SlotId, usize)| {
        let slot = &new.slots[id.0];
        let is_named = old.slots.iter().any(|other| other.name == slot.name);
        !old.slots.iter().enumerate().any(|(index, other)| {
            let is_like = match is_named {
                true => other.name == slot.name,
                false => other.size.constant() == slot.size.constant(),
            };
            is_like && earlier.get(&SlotId(index)).is_some_and(|&before| before >= depth)
        })
    };
    depths.into_iter().filter(is_narrowed).map(|(slot, _)| slot).collect()
}

/// For each slot that is declared in loops, in how many.
fn renewals(function: &Function, flow: &Flow) -> BTreeMap<SlotId, usize> {
    let mut depths = BTreeMap::new();
    let mut pending: Vec<_> = flow.items.iter().map(|item| (item, 0)).collect();
    while let Some((item, depth)) = pending.pop() {
        match item {
            Item::Cycle(items) => pending.extend(items.iter().map(|item| (item, depth + 1))),
            Item::Block(block) if depth > 0 => {
                for statement in &function.blocks[block.0].statements {
                    if let Action::Remark(Remark::Renew(slot)) = statement.action {
                        depths.insert(slot, depth);
                    }
                }
            }
            Item::Block(_) => {}
        }
    }
    depths
}

/// A part of a slot that a statement may set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    At(u64),
    Indexed,
    /// The address is handed on, or the slot is copied to or filled.
    Whole,
}

/// The parts that are set on all the paths to a place, and on some.
#[derive(Clone, Default)]
struct Set {
    always: BTreeSet<Part>,
    sometimes: BTreeSet<Part>,
}

/// Whether a round may rely on what an earlier one left in a slot whose address gets out: it reads
/// the slot before anything sets it, or uses it with parts that only some paths have set.
pub(super) fn inherits_content(function: &Function, flow: &Flow, slot: SlotId) -> bool {
    let is_slot = |expr: &Expr| *expr == Expr::Slot(slot);
    let is_read = |expr: &Expr| matches!(expr, Expr::Load(_, from) if from.contains(&is_slot));
    let mut entries = vec![None::<Set>; function.blocks.len()];
    for id in flow.blocks() {
        let (block, mut set) = (&function.blocks[id.0], entries[id.0].take());
        let steps = block.statements.iter().map(|it| (Some(&it.action), it.action.operands()));
        for (action, operands) in steps.chain([(None, block.terminator.exit.operands())]) {
            if action == Some(&Action::Remark(Remark::Renew(slot))) {
                set = Some(Set::default());
            }
            let is_mentioned = operands.iter().any(|operand| operand.contains(&is_slot));
            let Some(set) = set.as_mut().filter(|_| is_mentioned) else { continue };
            let reads = operands.iter().any(|operand| operand.contains(&is_read));
            let (part, uses) = match action {
                _ if reads => (None, true),
                Some(Action::Store { address, .. }) if address.contains(&is_slot) => {
                    (Some(offset(address).map_or(Part::Indexed, Part::At)), false)
                }
                Some(Action::Check(..)) => (None, false),
                Some(Action::Fill { .. }) => (Some(Part::Whole), false),
                _ => (Some(Part::Whole), true),
            };
            let is_uneven = set.always != set.sometimes && !set.always.contains(&Part::Whole);
            if uses && is_uneven || reads && set.always.is_empty() {
                return true;
            }
            set.always.extend(part);
            set.sometimes.extend(part);
        }
        let Some(set) = set else { continue };
        for next in block.terminator.exit.successors() {
            let entry = entries[next.0].get_or_insert_with(|| set.clone());
            entry.always.retain(|part| set.always.contains(part));
            entry.sometimes.extend(&set.sometimes);
        }
    }
    false
}

fn offset(address: &Expr) -> Option<u64> {
    match address {
        Expr::Binary(BinaryOp::Add, base, more) => {
            Some(offset(base)?.wrapping_add(more.constant()?))
        }
        _ => Some(0),
    }
}
