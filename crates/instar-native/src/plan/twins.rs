//! Two functions are *twins* if they have the same instructions, branches and use of the stack.
//! Their constants and references may differ. A frame of one is then a frame of the other.

use iced_x86::{Instruction, Mnemonic, OpKind, Register};
use instar_ir::Both;

use crate::program::Code;

pub(super) fn have_one_shape(code: Both<&Code>) -> bool {
    let has_frame_pointer = has_frame_pointer(code.old);
    let alike = |(index, (old, new)): (usize, (&Instruction, &Instruction))| {
        let exits = code.map(|code| code.reference(index).is_some());
        let is_local_branch = old.op0_kind() == OpKind::NearBranch64 && !exits.old;
        let is_of_stack = is_in_frame(old, has_frame_pointer);
        have_one_form(old, new)
            && exits.old == exits.new
            && (!is_of_stack || displacement(old) == displacement(new))
            && (old.op0_register() != Register::RSP || immediate(old) == immediate(new))
            && (!is_local_branch
                || code.old.index_from(old.near_branch64())
                    == code.new.index_from(new.near_branch64()))
    };
    code.old.instructions.len() == code.new.instructions.len()
        && code.old.instructions.iter().zip(&code.new.instructions).enumerate().all(alike)
}

fn have_one_form(old: &Instruction, new: &Instruction) -> bool {
    let whole = |i: &Instruction| {
        let prefixes = (i.has_lock_prefix(), i.has_repe_prefix(), i.has_repne_prefix());
        let memory =
            (i.memory_base(), i.memory_index(), i.memory_index_scale(), i.segment_prefix());
        (i.mnemonic(), i.op_count(), prefixes, memory, i.memory_size().size(), i.op_mask())
    };
    let operand = |i: &Instruction, n| match i.op_kind(n) {
        _ if i.try_immediate(n).is_ok() => (OpKind::Immediate64, Register::None),
        kind => (kind, i.op_register(n)),
    };
    whole(old) == whole(new) && (0..old.op_count()).all(|n| operand(old, n) == operand(new, n))
}

pub(super) fn has_frame_pointer(code: &Code) -> bool {
    code.instructions.iter().any(|i| {
        (i.mnemonic(), i.op0_register(), i.op1_register())
            == (Mnemonic::Mov, Register::RBP, Register::RSP)
    })
}

/// Whether an instruction's memory operand lies in its function's frame.
pub(super) fn is_in_frame(instruction: &Instruction, has_frame_pointer: bool) -> bool {
    let base = instruction.memory_base();
    base == Register::RSP || base == Register::RBP && has_frame_pointer
}

pub(crate) fn immediate(instruction: &Instruction) -> Option<u64> {
    (0..instruction.op_count()).find_map(|operand| instruction.try_immediate(operand).ok())
}

/// The offset in a memory operand, unless that is a reference.
pub(super) fn displacement(instruction: &Instruction) -> u64 {
    let has_memory = instruction.op_kinds().any(|kind| kind == OpKind::Memory);
    let is_offset = has_memory && !instruction.is_ip_rel_memory_operand();
    if is_offset { instruction.memory_displacement64() } else { 0 }
}
