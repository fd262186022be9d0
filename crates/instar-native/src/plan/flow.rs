//! What machine code can go on to do: the instructions that it can reach, and the registers that it
//! can overwrite.

use std::collections::BTreeSet;

use iced_x86::{FlowControl, InstructionInfoFactory, OpAccess, Register};

use crate::Program;
use crate::program::{Function, Use};

/// The registers that a call leaves as they were.
pub(super) const PRESERVED: [Register; 7] = {
    use Register::{R12, R13, R14, R15, RBP, RBX, RSP};
    [RBX, RBP, RSP, R12, R13, R14, R15]
};

const NEVER_RETURN: [&str; 13] = [
    "exit",
    "_exit",
    "_Exit",
    "abort",
    "__assert_fail",
    "__stack_chk_fail",
    "pthread_exit",
    "longjmp",
    "_longjmp",
    "siglongjmp",
    "__longjmp_chk",
    "err",
    "errx",
];

/// The instructions that a function can run after the one of this index. That one is among them
/// if it is in a loop.
pub(super) fn continuation(
    program: &Program,
    function: &Function,
    index: usize,
) -> BTreeSet<usize> {
    let (mut reached, mut pending) = (BTreeSet::new(), successors(program, function, index));
    while let Some(next) = pending.pop() {
        if reached.insert(next) {
            pending.extend(successors(program, function, next));
        }
    }
    reached
}

fn successors(program: &Program, function: &Function, index: usize) -> Vec<usize> {
    let (code, instruction) = (&function.code, &function.code.instructions[index]);
    let (next, exit) = (code.after(index), code.reference(index));
    let taken = || code.index_from(instruction.near_branch64()).filter(|_| exit.is_none());
    match instruction.flow_control() {
        FlowControl::Return | FlowControl::Exception => Vec::new(),
        FlowControl::UnconditionalBranch => Vec::from_iter(taken()),
        FlowControl::ConditionalBranch => next.into_iter().chain(taken()).collect(),
        FlowControl::IndirectBranch if exit.is_some() => Vec::new(),
        FlowControl::IndirectBranch => {
            let taken = code.references.iter().filter(|r| r.how == Use::Address).map(|r| r.target);
            let stored = program.elf.pointers.values().filter_map(|pointer| pointer.internal());
            let labels = taken.clone().chain(stored).filter(|to| *to != function.address);
            let cases = taken.flat_map(|table| code.cases(&program.elf, table));
            labels.filter_map(|label| code.index_from(label)).chain(cases).collect()
        }
        FlowControl::Call | FlowControl::IndirectCall
            if exit.is_some_and(|callee| never_returns(program, callee.target)) =>
        {
            Vec::new()
        }
        _ => Vec::from_iter(next),
    }
}

fn never_returns(program: &Program, callee: u64) -> bool {
    match (program.import_at(callee), program.function_from(callee)) {
        (Some(import), _) => NEVER_RETURN.contains(&&*import.name),
        (_, Some(index)) => {
            let function = &program.functions[index];
            !(0..function.code.instructions.len()).any(|index| leaves(function, index))
        }
        _ => false,
    }
}

/// Whether an instruction returns, or may jump to a function that does so in its place.
pub(super) fn leaves(function: &Function, index: usize) -> bool {
    match function.code.instructions[index].flow_control() {
        FlowControl::Return | FlowControl::IndirectBranch => true,
        FlowControl::UnconditionalBranch | FlowControl::ConditionalBranch => {
            function.code.reference(index).is_some()
        }
        _ => false,
    }
}

/// The registers that a call of this function may overwrite, or `None` if that is all that any
/// call may. A compiler that knows the callee keeps values in the others.
pub(super) fn clobbered(program: &Program, function: usize) -> Option<BTreeSet<Register>> {
    let (mut seen, mut pending) = (BTreeSet::from([function]), vec![function]);
    let (mut factory, mut registers) = (InstructionInfoFactory::new(), BTreeSet::new());
    while let Some(code) = pending.pop().map(|index| &program.functions[index].code) {
        for instruction in &code.instructions {
            if instruction.flow_control() == FlowControl::IndirectCall {
                return None;
            }
            let used = factory.info(instruction).used_registers().iter();
            let written =
                used.filter(|used| !matches!(used.access(), OpAccess::Read | OpAccess::CondRead));
            registers.extend(written.map(|used| used.register().full_register()));
        }
        for call in code.references.iter().filter(|reference| reference.how == Use::Branch) {
            let callee = program.function_at(call.target)?;
            pending.extend(seen.insert(callee).then_some(callee));
        }
    }
    registers.retain(|register| !PRESERVED.contains(register));
    Some(registers)
}

/// Whether an instruction only sets up an argument for the call that follows it.
pub(super) fn sets_argument(function: &Function, index: usize) -> bool {
    use Register::{R8, R9, RCX, RDI, RDX, RSI};
    let (code, mut factory) = (&function.code, InstructionInfoFactory::new());
    let mut holder = code.instructions[index].op0_register().full_register();
    for next in std::iter::successors(code.after(index), |index| code.after(*index)).take(32) {
        let at = &code.instructions[next];
        if at.flow_control() != FlowControl::Next {
            let is_conditional = at.flow_control() == FlowControl::ConditionalBranch;
            return !is_conditional && [RDI, RSI, RDX, RCX, R8, R9].contains(&holder);
        }
        let mut used = factory.info(at).used_registers().iter();
        if used.any(|used| used.register().full_register() == holder) {
            // Code that is not optimised loads a scratch register first.
            let is_copy = at.mnemonic() == iced_x86::Mnemonic::Mov
                && at.op1_register().full_register() == holder;
            match at.mnemonic() {
                _ if PRESERVED.contains(&holder) => return false,
                iced_x86::Mnemonic::Push => return true,
                _ if is_copy => holder = at.op0_register().full_register(),
                _ => return false,
            }
        }
    }
    false
}
