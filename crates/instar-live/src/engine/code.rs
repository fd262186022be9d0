//! The instructions of the register machine.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use instar_ir::Point;
use instar_w::syntax::{BinaryOp, StatementId};

/// An index into the registers. The variable with the same number lives there; constants and
/// temporaries follow the variables. An `Int` is held sign-extended.
pub(super) type Register = u32;

/// A compiled program. The instructions and the registers are padded to powers of two.
pub(super) struct Code {
    pub(super) instructions: Vec<Instruction>,
    /// For each instruction, the statement that it belongs to.
    pub(super) statements: Vec<StatementId>,
    /// Where to go on from each point.
    pub(super) entries: BTreeMap<Point, usize>,
    /// What the registers hold at the start, as far as they are constants.
    pub(super) registers: Vec<i64>,
    /// For each variable, the values of its type.
    pub(super) ranges: Vec<RangeInclusive<i64>>,
    /// The constant of each prompt.
    pub(super) prompts: Vec<i64>,
    /// For each variable, whether it is a scalar that may be read before it is assigned.
    pub(super) watched: Vec<bool>,
}

/// Operations are written `(to, left, right)`, and jumps `(when, left, right, target)`.
#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Move(Register, Register),
    /// Moves a `Long` to an `Int` variable, or crashes.
    Narrow(Register, Register),
    AddInt(Register, Register, Register),
    SubInt(Register, Register, Register),
    MulInt(Register, Register, Register),
    DivInt(Register, Register, Register),
    RemInt(Register, Register, Register),
    AddLong(Register, Register, Register),
    SubLong(Register, Register, Register),
    MulLong(Register, Register, Register),
    DivLong(Register, Register, Register),
    RemLong(Register, Register, Register),
    /// `(to, left, right, addend)`
    MulAddInt(Register, Register, Register, Register),
    MulAddLong(Register, Register, Register, Register),
    /// An addition that is followed by a `Repeat`, and runs that too.
    StepInt(Register, Register, Register),
    StepLong(Register, Register, Register),
    And(Register, Register, Register),
    Or(Register, Register, Register),
    Xor(Register, Register, Register),
    Compare(When, Register, Register, Register),
    Jump(When, Register, Register, u32),
    /// A jump that is the point at the head of a loop.
    Repeat(When, Register, Register, u32),
    Load {
        to: Register,
        array: Register,
        index: Register,
    },
    Store {
        array: Register,
        index: Register,
        from: Register,
        narrows: bool,
    },
    /// Notes that a watched variable is read.
    Observe(Register),
    /// Notes that a watched variable has been assigned.
    Define(Register),
    Input(Register),
    Output {
        from: Register,
        is_prompt: bool,
    },
    Assert(Register),
    End,
}

/// The orders of two values in which a test holds: one bit each for less, equal and greater.
#[derive(Clone, Copy)]
pub(super) struct When(u8);

impl When {
    pub(super) const NEVER: When = When(0b000);
    pub(super) const EQUAL: When = When(0b010);
    pub(super) const ALWAYS: When = When(0b111);

    pub(super) fn of(op: BinaryOp) -> Option<When> {
        Some(When(match op {
            BinaryOp::Lt => 0b001,
            BinaryOp::Eq => 0b010,
            BinaryOp::Le => 0b011,
            BinaryOp::Gt => 0b100,
            BinaryOp::Ne => 0b101,
            BinaryOp::Ge => 0b110,
            _ => return None,
        }))
    }

    /// The test that holds when this one gives `truth`.
    pub(super) fn giving(self, truth: bool) -> When {
        if truth { self } else { When(self.0 ^ When::ALWAYS.0) }
    }

    #[inline(always)]
    pub(super) fn holds(self, left: i64, right: i64) -> bool {
        self.0 >> (left.cmp(&right) as i8 + 1) & 1 != 0
    }
}
