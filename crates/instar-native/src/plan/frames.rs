//! What becomes of a function that is running at the switch.
//!
//! Its frame *moves* if the new program has its twin, and the values that it has already worked out
//! are those that the twin would have. Else it may *stay* in its old code. Else the switch waits.

use std::collections::BTreeSet;

use iced_x86::{FlowControl, Mnemonic, OpKind};
use instar_ir::{Both, Side};

use super::behind::{self, Stay};
use super::binding::Binding;
use super::{flow, twins};
use crate::ledger::Behind;
use crate::program::{Function, Use};
use crate::{Change, Hazard, HazardKind, Program, Proof, Sources};

/// Where a frame goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Resume {
    /// At the return address of a call.
    Return(u64),
    /// At the instruction at which its thread was stopped.
    At(u64),
}

pub(crate) enum Fate {
    Moves {
        to: u64,
        /// Addresses in the old image that it may have at hand, each with its counterpart.
        values: Vec<(u64, u64)>,
    },
    Stays(Stay),
}

impl Resume {
    pub(crate) fn address(self) -> u64 {
        let (Resume::Return(address) | Resume::At(address)) = self;
        address
    }

    /// An address within the instruction that the frame is busy with.
    pub(crate) fn within(self) -> u64 {
        self.address().wrapping_sub(u64::from(matches!(self, Resume::Return(_))))
    }

    /// The indices of the function and of that instruction, in a program at `base`.
    pub(crate) fn locate(self, program: &Program, base: u64) -> Option<(usize, usize)> {
        let host = program.function_at(self.within().wrapping_sub(base))?;
        let code = &program.functions[host].code;
        let index = match self {
            Resume::Return(address) => code.index_until(address - base),
            Resume::At(address) => code.index_from(address - base),
        };
        Some((host, index?))
    }
}

/// A frame of the old program.
pub(super) struct Frame<'f> {
    pub binding: &'f Binding<'f>,
    pub sources: &'f Sources<'f>,
    pub function: &'f Function,
    /// The instruction that it is busy with.
    pub index: usize,
    /// The instructions that it can still run.
    pub ahead: BTreeSet<usize>,
}

/// Decides for a frame in any image but the new. `earlier` is what previous updates left behind.
pub(crate) fn fate(
    binding: &Binding<'_>,
    sources: &Sources<'_>,
    earlier: &[Behind],
    resume: Resume,
) -> Result<Fate, Hazard> {
    if let Some(left) = earlier.iter().find(|left| left.returns.contains(&resume.address())) {
        let stay = behind::carry(binding, sources, left.clone());
        return stay.map(Fate::Stays).map_err(|why| running(&left.names[0], &why));
    }
    let (old, base) = (binding.programs.old, binding.homes.old.base);
    let Some((host, index)) = resume.locate(old, base) else {
        let place = format!("{:#x}", resume.address());
        return Err(
            HazardKind::Function.of(&place, format!("a thread is in unknown code at {place}"))
        );
    };
    let function = &old.functions[host];
    let mut ahead = flow::continuation(old, function, index);
    ahead.extend(matches!(resume, Resume::At(_)).then_some(index));
    let frame = Frame { binding, sources, function, index, ahead };
    frame.fate(host, resume).map_err(|why| running(function.identifier(), &why))
}

fn running(name: &str, why: &str) -> Hazard {
    HazardKind::Function.of(name, format!("`{name}` is running, and {why}"))
}

impl Frame<'_> {
    fn fate(&self, host: usize, resume: Resume) -> Result<Fate, String> {
        let (programs, code) = (self.binding.programs, &self.function.code);
        let mut callees = code.references.iter().filter_map(|r| programs.old.import_at(r.target));
        if callees.any(|import| import.name.ends_with("setjmp") || &*import.name == "getcontext") {
            return Err("it calls `setjmp`, so a `jmp_buf` may lead back into its old code".into());
        }
        let is_switching =
            code.instructions.iter().any(|i| i.flow_control() == FlowControl::IndirectBranch);
        if matches!(resume, Resume::At(_)) && is_switching {
            return Err("it may be in the middle of a `switch`".into());
        }
        let twin =
            self.binding.pairs.twin(Side::Old, host).map(|twin| &programs.new.functions[twin]);
        match (twin.filter(|twin| self.can_move(twin)), resume) {
            (Some(twin), _) => {
                let there = &twin.code.instructions[self.index];
                let to = if matches!(resume, Resume::At(_)) { there.ip() } else { there.next_ip() };
                Ok(Fate::Moves { to: self.binding.homes.new.base + to, values: self.values(twin) })
            }
            (None, Resume::At(_)) => Err("its code changes".into()),
            (None, Resume::Return(_)) => {
                let left = behind::describe(self, host)?;
                behind::carry(self.binding, self.sources, left).map(Fate::Stays)
            }
        }
    }

    pub(super) fn loops(&self) -> bool {
        self.ahead.contains(&self.index)
    }

    /// The changes to its source, and to what is inlined in it, that are not mere refactorings.
    pub(super) fn changes(&self) -> impl Iterator<Item = &Change> {
        let changes = self.function.sources().filter_map(|d| self.sources.change(Side::Old, d));
        changes.filter(|change| change.proof != Proof::Equivalent)
    }

    fn can_move(&self, twin: &Function) -> bool {
        let differences = self.binding.differences(Both { old: self.function, new: twin });
        let is_proved = !self.changes().any(Change::is_unproved);
        let (ahead, past): (Vec<_>, Vec<_>) =
            differences.iter().partition(|i| self.ahead.contains(i));
        // A call that began as the old version and ended as the new would be neither.
        let is_whole = self.loops() || is_proved || ahead.is_empty() || past.is_empty();
        is_whole && !past.into_iter().any(|&index| self.lingers(twin, index, is_proved))
    }

    /// Whether a difference in an instruction that has already run may have left a value in the frame.
    fn lingers(&self, twin: &Function, index: usize, is_proved: bool) -> bool {
        let code = &self.function.code;
        let (old, new) = (&code.instructions[index], &twin.code.instructions[index]);
        let is_stored_elsewhere = old.op0_kind() == OpKind::Memory
            && !twins::is_in_frame(old, twins::has_frame_pointer(code));
        let is_spent = old.flow_control() != FlowControl::Next
            || matches!(old.mnemonic(), Mnemonic::Cmp | Mnemonic::Test | Mnemonic::Push)
            || is_stored_elsewhere
            || flow::sets_argument(self.function, index);
        let is_field = is_proved
            && old.mnemonic() != Mnemonic::Lea
            && code.reference(index).is_none()
            && twins::immediate(old) == twins::immediate(new);
        !is_spent && !is_field && self.literal(twin, index).is_none()
    }

    /// The addresses that an instruction and its twin take, if they are of no variable.
    fn literal(&self, twin: &Function, index: usize) -> Option<(u64, u64)> {
        let both =
            Both { old: self.function.code.reference(index), new: twin.code.reference(index) };
        let both = both.both().filter(|both| both.old.how == Use::Address)?;
        let is_literal = |side: Side| {
            let (program, reference) = (self.binding.programs[side], both[side]);
            let is_label = program.function_at(reference.target).is_some()
                && program.function_from(reference.target).is_none();
            is_label || self.binding.is_nameless(side, reference.site, reference.target)
        };
        let target = |side| self.binding.target(side, both[side]);
        (is_literal(Side::Old) && is_literal(Side::New))
            .then(|| (target(Side::Old), target(Side::New)))
    }

    /// The tables of its switches and its labels, which lead into old code, and the strings that
    /// it keeps at hand and that change. An old copy of any other literal is as good as the new.
    fn values(&self, twin: &Function) -> Vec<(u64, u64)> {
        let (code, old) = (&self.function.code, self.binding.programs.old);
        let differences = self.binding.differences(Both { old: self.function, new: twin });
        let matters = |index: usize, target: u64| {
            code.index_from(target).is_some()
                || !code.cases(&old.elf, target).is_empty()
                || differences.contains(&index) && !flow::sets_argument(self.function, index)
        };
        let references = code.references.iter().filter(|r| matters(r.index, r.target));
        references.filter_map(|reference| self.literal(twin, reference.index)).collect()
    }
}
