//! Finds the frames of a stopped thread by `.eh_frame`, and where each keeps its registers.
//!
//! A stack is known only if the tables lead to a frame that says it is the last. Nothing is guessed.

use std::ops::Range;

use gimli::{
    BaseAddresses, CfaRule, EhFrame, EhFrameHdr, EvaluationResult, LittleEndian, RegisterRule,
    UnwindContext, UnwindExpression, UnwindSection, Value, X86_64,
};
use object::elf::PT_GNU_EH_FRAME;
use rustc_hash::FxHashMap;

use super::modules::Module;
use super::registers::RED_ZONE;
use super::{Modules, Process, Register, Registers, words};
use crate::ledger::{Memory, PAGE};
use crate::plan::Resume;

const DEEPEST: usize = 1 << 16;

/// Where a value is kept while its thread is stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Register(Register),
    Memory(u64),
}

pub(crate) struct Frame {
    pub resume: Resume,
    /// Where that address is.
    pub resume_at: Place,
    /// Its part of the stack.
    pub extent: Range<u64>,
    /// By their numbers in DWARF; none for those that it cannot count on.
    pub registers: [Option<Place>; 16],
}

/// A thread's frames, from the innermost. The last, to which nothing returns, is left out.
pub(crate) struct Stack {
    pub registers: Registers,
    pub frames: Vec<Frame>,
    start: u64,
    /// The words from `start` upwards, as far as they were needed.
    words: Vec<u64>,
}

/// The unwind tables of one module, each with its address.
struct Tables {
    index: (u64, Vec<u8>),
    frames: (u64, Vec<u8>),
}

pub(crate) struct Unwinder {
    modules: Modules,
    tables: FxHashMap<usize, Option<Tables>>,
    context: UnwindContext<usize>,
    /// Where a thread is while the stub finishes a write for it.
    finishing: u64,
}

impl Stack {
    pub(crate) fn get(&self, place: Place) -> Option<u64> {
        match place {
            Place::Register(register) => Some(self.registers[register]),
            Place::Memory(at) => self.words.get(at.checked_sub(self.start)? as usize / 8).copied(),
        }
    }

    /// All that is in use.
    pub(crate) fn extent(&self) -> Range<u64> {
        self.start..self.frames.last().map_or(self.start, |frame| frame.extent.end)
    }

    fn fetch(&mut self, process: &Process, place: Place) -> Option<u64> {
        while let (Place::Memory(at), None) = (place, self.get(place)) {
            let end = self.start + 8 * self.words.len() as u64;
            at.checked_sub(end).filter(|gap| *gap < 1 << 30)?;
            self.words.extend(words(&process.read(end..(at + 8).next_multiple_of(PAGE))?));
        }
        self.get(place)
    }

    /// The value of a register, by its number in DWARF, in a frame.
    fn value(
        &mut self,
        process: &Process,
        frame: &Frame,
        register: gimli::Register,
    ) -> Option<u64> {
        match register {
            X86_64::RSP => Some(frame.extent.start),
            X86_64::RA => Some(frame.resume.address()),
            _ => self.fetch(process, (*frame.registers.get(usize::from(register.0))?)?),
        }
    }
}

impl Unwinder {
    /// Reads the tables that are likely to be needed now, so that no thread waits for that.
    pub(crate) fn new(process: &Process, modules: Modules, image: u64, finishing: u64) -> Unwinder {
        let likely =
            modules.all.iter().enumerate().filter(|(_, m)| !m.is_annex || m.range.contains(&image));
        let tables = likely.map(|(index, module)| (index, Tables::of(process, module))).collect();
        Unwinder { modules, tables, context: UnwindContext::new(), finishing }
    }

    /// Fails with what the thread is doing instead.
    pub(crate) fn stack(
        &mut self,
        process: &Process,
        registers: Registers,
    ) -> Result<Stack, String> {
        let top = registers[Register::Rsp];
        let start = top.saturating_sub(RED_ZONE) / 8 * 8;
        let mut stack = Stack { registers, frames: Vec::new(), start, words: Vec::new() };
        let mut frame = Frame {
            resume: Resume::At(registers[Register::Rip]),
            resume_at: Place::Register(Register::Rip),
            extent: top..top,
            registers: Register::GENERAL.map(|register| Some(Place::Register(register))),
        };
        while stack.frames.len() < DEEPEST {
            let address = frame.resume.address();
            let lost = || format!("is in code at {address:#x} whose caller cannot be found");
            if address == self.finishing {
                frame = put_aside(process, &mut stack, &frame).ok_or_else(lost)?;
                continue;
            }
            match self.caller(process, &mut stack, &frame).ok_or_else(lost)? {
                Caller::None => return Ok(stack),
                Caller::Signal => return Err("is in a signal handler".into()),
                Caller::Frame(caller) => {
                    frame.extent.end = caller.extent.start;
                    if stack.frames.is_empty() {
                        frame.extent.start = start;
                    }
                    stack.frames.push(std::mem::replace(&mut frame, caller));
                }
            }
        }
        Err("has too deep a stack".into())
    }

    fn caller(&mut self, process: &Process, stack: &mut Stack, frame: &Frame) -> Option<Caller> {
        let (address, modules) = (frame.resume.within(), &self.modules);
        let index = modules.index(address)?;
        let tables =
            self.tables.entry(index).or_insert_with(|| Tables::of(process, &modules.all[index]));
        let Tables { index, frames } = tables.as_ref()?;
        let bases = BaseAddresses::default().set_eh_frame_hdr(index.0).set_eh_frame(frames.0);
        let (index, frames) =
            (EhFrameHdr::new(&index.1, LittleEndian), EhFrame::new(&frames.1, LittleEndian));
        let index = index.parse(&bases, 8).ok()?;
        let entry = index
            .table()?
            .fde_for_address(&frames, &bases, address, EhFrame::cie_from_offset)
            .ok()?;
        if entry.is_signal_trampoline() {
            return Some(Caller::Signal);
        }
        let row =
            entry.unwind_info_for_address(&frames, &bases, &mut self.context, address).ok()?;
        if matches!(row.register(X86_64::RA), None | Some(RegisterRule::Undefined)) {
            return Some(Caller::None);
        }
        let evaluate = |stack: &mut Stack,
                        expression: &UnwindExpression<usize>,
                        first: Option<u64>| {
            let mut evaluation = expression.get(&frames).ok()?.evaluation(entry.cie().encoding());
            evaluation.set_max_iterations(64);
            first.into_iter().for_each(|value| evaluation.set_initial_value(value));
            let mut step = evaluation.evaluate();
            loop {
                step = match step.ok()? {
                    EvaluationResult::Complete => {
                        return evaluation.value_result()?.to_u64(!0).ok();
                    }
                    EvaluationResult::RequiresRegister { register, .. } => evaluation
                        .resume_with_register(Value::Generic(
                            stack.value(process, frame, register)?,
                        )),
                    EvaluationResult::RequiresMemory { address, .. } => {
                        evaluation.resume_with_memory(Value::Generic(process.word(address)?))
                    }
                    _ => return None,
                };
            }
        };
        let end = match row.cfa() {
            CfaRule::RegisterAndOffset { register, offset } => {
                stack.value(process, frame, *register)?.wrapping_add_signed(*offset)
            }
            CfaRule::Expression(expression) => evaluate(stack, expression, None)?,
        };
        // A compiler that knows the callee counts on more registers than the convention promises.
        let is_library = modules.index(frame.resume.within())
            != modules.index(return_address(stack, process, end)?);
        let mut place = |number: usize| match row.register(gimli::Register(number as u16)) {
            Some(RegisterRule::Offset(offset)) => {
                Some(Place::Memory(end.wrapping_add_signed(offset)))
            }
            Some(RegisterRule::Expression(expression)) => {
                evaluate(stack, &expression, Some(end)).map(Place::Memory)
            }
            Some(RegisterRule::Register(other)) => *frame.registers.get(usize::from(other.0))?,
            _ if is_library && !Register::PRESERVED.contains(Register::GENERAL.get(number)?) => {
                None
            }
            _ => *frame.registers.get(number)?,
        };
        let (registers, resume_at) = (std::array::from_fn(&mut place), place(X86_64::RA.0.into())?);
        let resume = Resume::Return(stack.fetch(process, resume_at)?);
        (end >= frame.extent.start).then_some(Caller::Frame(Frame {
            resume,
            resume_at,
            extent: end..end,
            registers,
        }))
    }
}

#[expect(clippy::large_enum_variant, reason = "there is only ever one")]
enum Caller {
    None,
    Signal,
    Frame(Frame),
}

/// The return address that lies under the end of a frame.
fn return_address(stack: &mut Stack, process: &Process, end: u64) -> Option<u64> {
    stack.fetch(process, Place::Memory(end.checked_sub(8)?))
}

/// The frame whose registers were put aside for the stub.
fn put_aside(process: &Process, stack: &mut Stack, stub: &Frame) -> Option<Frame> {
    let place = |register: Register| {
        let index = Register::SAVED.iter().position(|saved| *saved == register)?;
        Some(Place::Memory(stub.extent.start + 8 * (1 + index as u64)))
    };
    let (resume_at, top) = (place(Register::Rip)?, stub.extent.start + Registers::DEPTH);
    let resume = Resume::At(stack.fetch(process, resume_at)?);
    Some(Frame { resume, resume_at, extent: top..top, registers: Register::GENERAL.map(place) })
}

impl Tables {
    fn of(process: &Process, module: &Module) -> Option<Tables> {
        let (range, _) = module.segments(PT_GNU_EH_FRAME).next()?;
        let (bases, index) =
            (BaseAddresses::default().set_eh_frame_hdr(range.start), process.read(range.clone())?);
        let start = EhFrameHdr::new(&index, LittleEndian)
            .parse(&bases, 8)
            .ok()?
            .eh_frame_ptr()
            .direct()
            .ok()?;
        let frames = process.read(start..module.segment(start)?.end)?;
        Some(Tables { index: (range.start, index), frames: (start, frames) })
    }
}
