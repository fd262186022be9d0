//! Machine code, decoded. In a position-independent program every reference from code is relative
//! to the instruction, so decoding finds them all.

use std::ops::Range;

use iced_x86::{Decoder, DecoderOptions, FlowControl, Instruction, Mnemonic, OpKind};

use super::{Elf, Flaw};

/// The instructions of a function, without the padding between them.
#[derive(Default)]
pub(crate) struct Code {
    pub instructions: Vec<Instruction>,
    /// What they refer to, but for branches within the function. In the order of the instructions.
    pub references: Vec<Reference>,
    /// The addresses of each part, and the indices of its instructions.
    parts: Vec<(Range<u64>, Range<usize>)>,
}

/// An address in an instruction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reference {
    /// The index of the instruction.
    pub index: usize,
    /// Where its displacement is, which has four bytes unless it is that of a short jump.
    pub site: u64,
    /// The end of the instruction, from which the displacement counts.
    pub end: u64,
    pub target: u64,
    pub how: Use,
}

/// What an instruction does with an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Use {
    /// It calls or jumps there.
    Branch,
    /// It reads or writes there.
    Access,
    /// It keeps the address, which may lie just outside the variable that it is meant for.
    Address,
}

impl Code {
    pub(super) fn decode(elf: &Elf, parts: &[Range<u64>]) -> Result<Code, Flaw> {
        let mut code = Code::default();
        for part in parts {
            let first = code.instructions.len();
            let bytes = elf.memory.get(part.start as usize..part.end as usize);
            let bytes = bytes.ok_or_else(|| Flaw::Damaged("code lies outside the file".into()))?;
            let mut decoder = Decoder::with_ip(64, bytes, part.start, DecoderOptions::NONE);
            while decoder.can_decode() {
                let instruction = decoder.decode();
                let (ip, end) = (instruction.ip(), instruction.next_ip());
                if instruction.is_invalid() {
                    let why = format!("has data among its code at {ip:#x}, which is not handled");
                    return Err(Flaw::Unsupported(why));
                }
                if instruction.mnemonic() == Mnemonic::Nop {
                    continue;
                }
                let index = code.instructions.len();
                code.instructions.push(instruction);
                if instruction.is_ip_rel_memory_operand() {
                    let offset = decoder.get_constant_offsets(&instruction).displacement_offset();
                    let (site, target) = (ip + offset as u64, instruction.ip_rel_memory_address());
                    let is_lea = instruction.mnemonic() == Mnemonic::Lea;
                    let how = if is_lea { Use::Address } else { Use::Access };
                    code.references.push(Reference { index, site, end, target, how });
                } else if instruction.op0_kind() == OpKind::NearBranch64 {
                    let target = instruction.near_branch64();
                    let is_call = instruction.flow_control() == FlowControl::Call;
                    if is_call || !parts.iter().any(|part| part.contains(&target)) {
                        let site = end - if instruction.len() < 5 { 1 } else { 4 };
                        let how = Use::Branch;
                        code.references.push(Reference { index, site, end, target, how });
                    }
                }
            }
            code.parts.push((part.clone(), first..code.instructions.len()));
        }
        Ok(code)
    }

    /// The addresses of its parts.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<u64>> {
        self.parts.iter().map(|(range, _)| range.clone())
    }

    /// The index of the first instruction at or after an address of this code.
    pub(crate) fn index_from(&self, address: u64) -> Option<usize> {
        let (_, indices) = self.parts.iter().find(|(part, _)| part.contains(&address))?;
        let before = self.instructions[indices.clone()].partition_point(|i| i.ip() < address);
        Some(indices.start + before).filter(|index| indices.contains(index))
    }

    /// The index of the instruction that ends at this address, as a call does at its return.
    pub(crate) fn index_until(&self, address: u64) -> Option<usize> {
        let holds = |part: &Range<u64>| part.start < address && address <= part.end;
        let (_, indices) = self.parts.iter().find(|(part, _)| holds(part))?;
        let found =
            self.instructions[indices.clone()].binary_search_by_key(&address, |i| i.next_ip());
        Some(indices.start + found.ok()?)
    }

    /// The index of the instruction that comes after another, if its part goes on.
    pub(crate) fn after(&self, index: usize) -> Option<usize> {
        self.parts.iter().all(|(_, indices)| indices.end != index + 1).then_some(index + 1)
    }

    /// The reference in the instruction of this index.
    pub(crate) fn reference(&self, index: usize) -> Option<&Reference> {
        let found = self.references.binary_search_by_key(&index, |reference| reference.index);
        Some(&self.references[found.ok()?])
    }

    /// The instructions that the table of a `switch` at this address leads to. Tables do not say
    /// where they end, so there may be a few too many.
    pub(crate) fn cases(&self, elf: &Elf, table: u64) -> Vec<usize> {
        let (entries, _) = elf.memory.get(table as usize..).unwrap_or_default().as_chunks();
        let targets =
            entries.iter().map(|e| table.wrapping_add_signed(i32::from_le_bytes(*e).into()));
        // A case that cannot happen is given the address just past the function.
        let is_end = |target: &u64| self.parts.iter().any(|(part, _)| part.end == *target);
        targets.filter(|target| !is_end(target)).map_while(|to| self.index_from(to)).collect()
    }
}
