//! The interpreter's loop: one arm for each instruction.

use instar_ir::{Point, PointKind};
use instar_w::semantics::{Cause, Crash};
use instar_w::syntax::VariableId;

use super::code::Instruction::*;
use super::{Host, Machine, Stop};

/// Marks a branch as seldom taken, and keeps it from becoming a conditional move.
#[inline(always)]
fn rarely() {
    std::hint::cold_path();
    std::hint::black_box(());
}

impl Machine {
    /// Runs until the program ends or crashes, or the host holds it up.
    #[inline(never)]
    pub(crate) fn run(&mut self, host: &mut impl Host) -> Stop {
        let Machine { presence, code, .. } = self;
        // Both lengths are powers of two. An index that is masked needs no test of its bounds,
        // and those tests would be most of the branches here.
        let (last_instruction, last_register) =
            (code.instructions.len() - 1, self.registers.len() - 1);
        let instructions = &code.instructions[..=last_instruction];
        let (registers, arrays) = (&mut self.registers[..=last_register], &mut self.arrays[..]);
        let (mut next, mut overflowed) = (self.next, self.overflowed);
        // A point that has been paused at is passed, or a host that always pauses would get nowhere.
        let mut passing =
            self.point.take().filter(|point| point.kind != PointKind::AfterOutput).is_some();

        let variable = |register: u32| VariableId(register as usize);
        let cell = |index: i64| (index as usize).wrapping_sub(1);
        let fits = |value: i64| i32::try_from(value).is_ok();

        let (stop, point) = loop {
            let mut at = next;
            let here = |at: usize, kind| Point { statement: code.statements[at].0, kind };
            next += 1;

            macro_rules! r {
                ($register:expr) => {
                    registers[$register as usize & last_register]
                };
            }
            macro_rules! stay {
                ($stop:expr, $point:expr) => {{
                    next = at;
                    break ($stop, $point);
                }};
            }
            macro_rules! crash {
                ($cause:expr) => {
                    stay!(
                        Stop::Crashed(Crash { statement: code.statements[at], cause: $cause }),
                        None
                    )
                };
            }
            macro_rules! offer {
                ($kind:expr) => {
                    if host.pauses(|| here(at, $kind)) && !std::mem::take(&mut passing) {
                        stay!(Stop::Paused, Some(here(at, $kind)));
                    }
                };
            }
            macro_rules! value {
                ($ty:ty, $operation:ident, $left:expr, $right:expr) => {{
                    let (value, wrapped) = ($left as $ty).$operation($right as $ty);
                    if wrapped {
                        rarely();
                        overflowed = true;
                    }
                    i64::from(value)
                }};
            }
            macro_rules! compute {
                ($to:expr, $ty:ty, $operation:ident, $left:expr, $right:expr) => {
                    r!($to) = value!($ty, $operation, r!($left), r!($right))
                };
            }
            macro_rules! multiply_and_add {
                ($to:expr, $ty:ty, $left:expr, $right:expr, $addend:expr) => {{
                    let product = value!($ty, overflowing_mul, r!($left), r!($right));
                    r!($to) = value!($ty, overflowing_add, product, r!($addend));
                }};
            }
            // The `black_box` keeps this a branch. As a conditional move it would make the fetch of
            // every next instruction wait for the operands.
            macro_rules! jump {
                ($when:expr, $left:expr, $right:expr, $target:expr) => {
                    if $when.holds(r!($left), r!($right)) {
                        next = $target as usize;
                    } else {
                        std::hint::black_box(());
                    }
                };
            }
            macro_rules! step {
                ($to:expr, $ty:ty, $left:expr, $right:expr) => {{
                    compute!($to, $ty, overflowing_add, $left, $right);
                    if let Repeat(when, a, b, target) = instructions[next & last_instruction] {
                        (at, next) = (next, next + 1);
                        offer!(PointKind::LoopHead);
                        jump!(when, a, b, target);
                    }
                }};
            }
            macro_rules! load {
                ($to:expr, $array:expr, $index:expr) => {{
                    let (elements, index) = (&arrays[$array as usize], r!($index));
                    let Some(&value) = elements.cells.get(cell(index)) else {
                        crash!(Cause::Bounds(variable($array), index))
                    };
                    if elements.assigned.get(cell(index)) == Some(&false) {
                        presence.note_read($array as usize);
                    }
                    r!($to) = value;
                }};
            }
            // A sum is often an index, an element is often tested at once, and a store often ends
            // a round. Looking ahead for those saves a dispatch.
            macro_rules! then_load {
                ($sum:expr) => {{
                    $sum;
                    if let Load { to, array, index } = instructions[next & last_instruction] {
                        (at, next) = (next, next + 1);
                        load!(to, array, index);
                    }
                }};
            }

            match instructions[at & last_instruction] {
                Move(to, from) => r!(to) = r!(from),
                Narrow(to, from) if fits(r!(from)) => r!(to) = r!(from),
                Narrow(to, from) => crash!(Cause::Range(variable(to), r!(from))),
                AddInt(to, a, b) => then_load!(compute!(to, i32, overflowing_add, a, b)),
                SubInt(to, a, b) => compute!(to, i32, overflowing_sub, a, b),
                MulInt(to, a, b) => compute!(to, i32, overflowing_mul, a, b),
                AddLong(to, a, b) => then_load!(compute!(to, i64, overflowing_add, a, b)),
                SubLong(to, a, b) => compute!(to, i64, overflowing_sub, a, b),
                MulLong(to, a, b) => compute!(to, i64, overflowing_mul, a, b),
                MulAddInt(to, a, b, c) => then_load!(multiply_and_add!(to, i32, a, b, c)),
                MulAddLong(to, a, b, c) => then_load!(multiply_and_add!(to, i64, a, b, c)),
                StepInt(to, a, b) => step!(to, i32, a, b),
                StepLong(to, a, b) => step!(to, i64, a, b),
                DivInt(.., b) | RemInt(.., b) | DivLong(.., b) | RemLong(.., b) if r!(b) == 0 => {
                    crash!(Cause::Division)
                }
                DivInt(to, a, b) => compute!(to, i32, overflowing_div, a, b),
                DivLong(to, a, b) => compute!(to, i64, overflowing_div, a, b),
                RemInt(to, a, b) => r!(to) = (r!(a) as i32).wrapping_rem(r!(b) as i32).into(),
                RemLong(to, a, b) => r!(to) = r!(a).wrapping_rem(r!(b)),
                And(to, a, b) => r!(to) = r!(a) & r!(b),
                Or(to, a, b) => r!(to) = r!(a) | r!(b),
                Xor(to, a, b) => r!(to) = r!(a) ^ r!(b),
                Compare(when, to, a, b) => r!(to) = when.holds(r!(a), r!(b)).into(),
                Jump(when, a, b, target) => jump!(when, a, b, target),
                Repeat(when, a, b, target) => {
                    offer!(PointKind::LoopHead);
                    jump!(when, a, b, target);
                }
                Load { to, array, index } => {
                    load!(to, array, index);
                    if let Jump(when, a, b, target) = instructions[next & last_instruction] {
                        next += 1;
                        jump!(when, a, b, target);
                    }
                }
                Store { array, index, from, narrows } => {
                    let (elements, index, value) =
                        (&mut arrays[array as usize], r!(index), r!(from));
                    match elements.cells.get_mut(cell(index)) {
                        None => crash!(Cause::Bounds(variable(array), index)),
                        Some(_) if narrows && !fits(value) => {
                            crash!(Cause::Range(variable(array), value))
                        }
                        Some(element) => *element = value,
                    }
                    if let Some(assigned) = elements.assigned.get_mut(cell(index)) {
                        *assigned = true;
                    }
                    if let StepInt(to, a, b) = instructions[next & last_instruction] {
                        next += 1;
                        step!(to, i32, a, b);
                    }
                }
                Observe(scalar) if presence.missing[scalar as usize] => {
                    presence.note_read(scalar as usize)
                }
                Observe(_) => {}
                Define(scalar) => presence.missing[scalar as usize] = false,
                Input(to) => {
                    offer!(PointKind::BeforeInput);
                    let Some(value) = host.input() else {
                        stay!(Stop::NoInput, Some(here(at, PointKind::BeforeInput)))
                    };
                    if !code.ranges[to as usize].contains(&value) {
                        crash!(Cause::Range(variable(to), value));
                    }
                    r!(to) = value;
                }
                Output { from, is_prompt } => {
                    let prompt = is_prompt.then(|| cell(r!(from)));
                    let spelt = prompt.and_then(|index| code.prompts.get(index));
                    if !host.output(*spelt.unwrap_or(&r!(from)), prompt) {
                        stay!(Stop::NoRoom, None);
                    }
                    if host.pauses(|| here(at, PointKind::AfterOutput)) {
                        break (Stop::Paused, Some(here(at, PointKind::AfterOutput)));
                    }
                }
                Assert(test) if r!(test) == 0 => crash!(Cause::Assertion),
                Assert(_) => {}
                End => stay!(Stop::Ended, None),
            }
        };
        (self.next, self.overflowed, self.point) = (next, overflowed, point);
        stop
    }
}
