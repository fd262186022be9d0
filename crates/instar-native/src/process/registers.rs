//! The registers of a stopped thread, and the form in which they are put aside on its stack.

use std::ops::{Index, IndexMut};

use super::bytes;

/// The bytes below the stack pointer that a function may use without saying so.
pub(crate) const RED_ZONE: u64 = 128;

/// The kernel's `struct user_regs_struct`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Registers(pub [u64; 27]);

/// Each has its index in that record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Register {
    R15,
    R14,
    R13,
    R12,
    Rbp,
    Rbx,
    R11,
    R10,
    R9,
    R8,
    Rax,
    Rcx,
    Rdx,
    Rsi,
    Rdi,
    /// The number of the system call that the thread is in, or -1.
    Call,
    Rip,
    Flags = 18,
    Rsp,
}

use Register::*;

impl Register {
    /// Those that hold values, by their numbers in DWARF.
    pub(crate) const GENERAL: [Register; 16] =
        [Rax, Rdx, Rcx, Rbx, Rsi, Rdi, Rbp, Rsp, R8, R9, R10, R11, R12, R13, R14, R15];
    /// Those that a called function leaves as they were.
    pub(super) const PRESERVED: [Register; 6] = [Rbx, Rbp, R12, R13, R14, R15];
    pub(crate) const ARGUMENTS: [Register; 6] = [Rdi, Rsi, Rdx, R10, R8, R9];
    /// The order in which the stub takes them back, after the mask of signals.
    pub(super) const SAVED: [Register; 17] =
        [Rax, R15, R14, R13, R12, Rbp, Rbx, R11, R10, R9, R8, Rcx, Rdx, Rsi, Rdi, Flags, Rip];
}

impl Registers {
    /// How far below its stack pointer a thread's registers are put aside.
    pub(super) const DEPTH: u64 = RED_ZONE + 8 * (1 + Register::SAVED.len() as u64);

    /// The address and the bytes from which the stub would go on with these.
    pub(crate) fn context(&self, mask: u64) -> (u64, Vec<u8>) {
        let saved = Register::SAVED.map(|register| self[register]);
        (self[Rsp].wrapping_sub(Registers::DEPTH), bytes([mask].into_iter().chain(saved)))
    }

    pub(crate) fn with(mut self, values: impl IntoIterator<Item = (Register, u64)>) -> Registers {
        values.into_iter().for_each(|(register, value)| self[register] = value);
        self
    }
}

impl Index<Register> for Registers {
    type Output = u64;

    fn index(&self, register: Register) -> &u64 {
        &self.0[register as usize]
    }
}

impl IndexMut<Register> for Registers {
    fn index_mut(&mut self, register: Register) -> &mut u64 {
        &mut self.0[register as usize]
    }
}
