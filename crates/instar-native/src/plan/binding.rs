//! Gives each part of the new program its home, and tells whether two references mean the same.
//!
//! A variable keeps its home if it fits there. A function keeps its address for ever, so that
//! pointers to it still compare equal, and a jump there leads to its newest code.

use std::collections::BTreeMap;

use instar_ir::{Both, Side};

use super::layout::Layout;
use super::pairs::Pairs;
use super::twins;
use crate::ledger::{Entry, Homes, Write};
use crate::program::{Function, Import, Pointer, Reference, TypeId, Use, Variable};
use crate::{Hazard, HazardKind, Program};

const JUMP: u8 = 0xe9;
const JUMP_SIZE: u64 = 5;

/// The values that the libraries of a process give to imports.
pub(crate) type Imports = BTreeMap<Import, u64>;

/// Both programs, as they are or will be in one process.
pub(crate) struct Binding<'a> {
    pub programs: Both<&'a Program>,
    pub pairs: &'a Pairs,
    pub homes: Both<Homes>,
    pub imports: Imports,
    /// One for each pair of variables, in the order of the old program.
    pub carried: Vec<Carried<'a>>,
    /// The jumps from each function's address to its new code.
    pub jumps: Vec<Write>,
}

/// A variable that both programs have.
pub(crate) struct Carried<'a> {
    pub variable: Both<&'a Variable>,
    pub home: Both<u64>,
    pub layout: Layout,
}

impl Carried<'_> {
    pub(crate) fn moves(&self) -> bool {
        self.home.old != self.home.new
    }

    /// Whether it has a value that the program may have changed and goes on using.
    pub(crate) fn has_state(&self) -> bool {
        self.variable.old.is_writable && self.variable.new.is_writable
    }
}

impl<'a> Binding<'a> {
    /// Binds a new image at `base` to the homes of the old program.
    pub(super) fn new(
        programs: Both<&'a Program>,
        pairs: &'a Pairs,
        (old, base): (&Homes, u64),
        imports: Imports,
        hazards: &mut Vec<Hazard>,
    ) -> Self {
        let slots = programs.new.elf.slots.iter().map(|(at, import)| (import.clone(), base + at));
        let slots = Vec::from_iter(BTreeMap::from_iter(slots.chain(old.slots.iter().cloned())));
        let homes = Both { old: old.clone(), new: Homes { base, slots, ..Homes::default() } };
        let (carried, jumps) = (Vec::new(), Vec::new());
        let mut binding = Binding { programs, pairs, homes, imports, carried, jumps };
        for &pair in &pairs.variables.all {
            hazards.extend(binding.house_variable(pair).err());
        }
        for function in 0..programs.new.functions.len() {
            hazards.extend(binding.house_function(function).err());
        }
        binding
    }

    fn house_variable(&mut self, pair: Both<usize>) -> Result<(), Hazard> {
        let variable = Both::from_fn(|side| &self.programs[side].variables[pair[side]]);
        let Both { old, new } = variable;
        let is_typed = old.ty != TypeId::VOID && new.ty != TypeId::VOID;
        let has_state = old.is_writable && new.is_writable;
        let layout = if has_state && is_typed {
            Layout::between(self.programs.map(|program| &program.types), variable.map(|v| v.ty))
        } else if has_state && old.size != new.size {
            Err(" changes its size, and DWARF does not give its type".into())
        } else {
            Ok(Layout::whole(old.size.min(new.size)))
        };
        let layout = layout.map_err(|fault| {
            let (path, fault) = fault.split_once(' ').unwrap_or_default();
            let part = format!("{}{path}", new.name);
            HazardKind::Layout.of(&part, format!("`{part}` {fault}, so its value cannot be kept"))
        })?;
        let stays = match has_state {
            true => layout.is_in_place() && new.size <= old.size,
            false => old.size == new.size && (old.is_writable || !new.is_writable),
        };
        let mut home = Both::from_fn(|side| self.homes[side].variable(variable[side].address));
        if stays {
            home.new = home.old;
            self.homes.new.variables.insert(new.address, home.old);
        }
        self.carried.push(Carried { variable, home, layout });
        Ok(())
    }

    fn house_function(&mut self, index: usize) -> Result<(), Hazard> {
        let new = &self.programs.new.functions[index];
        let code = self.homes.new.base + new.address;
        let old = self.pairs.functions.partner(Side::New, index);
        let old = old.map(|old| &self.programs.old.functions[old]);
        let known = old.and_then(|old| Some((old, *self.homes.old.functions.get(&old.address)?)));
        let Some((old, entry)) = known else {
            let entry = new.is_pointed_to.then_some(Entry { address: code, room: new.room });
            self.homes.new.functions.extend(entry.map(|entry| (new.address, entry)));
            return Ok(());
        };
        self.homes.new.functions.insert(new.address, entry);
        if entry.room >= JUMP_SIZE {
            let distance = code.wrapping_sub(entry.address + JUMP_SIZE) as u32;
            self.jumps.push((entry.address, [&[JUMP][..], &distance.to_le_bytes()].concat()));
            return Ok(());
        }
        // So short a function may as well go on where it is, if it is the same and calls nothing.
        let is_same = self.pairs.twin(Side::New, index).is_some()
            && self.differences(Both { old, new }).is_empty();
        if is_same && old.code.references.is_empty() {
            return Ok(());
        }
        let reason = format!(
            "`{}` changes and may be pointed to, but its {} bytes leave no room for a jump; \
             programs that are built with -O2 or -falign-functions=16 always have room",
            new.name, entry.room
        );
        Err(HazardKind::Function.of(&new.name, reason))
    }

    /// Where a reference in one side's code leads in the process.
    pub(crate) fn target(&self, side: Side, reference: &Reference) -> u64 {
        self.homes[side].bind(self.programs[side], reference.site, reference.target, reference.how)
    }

    /// The value that the pointer at `site` in one side's data starts with in the process.
    pub(super) fn value(&self, side: Side, site: u64, pointer: &Pointer) -> u64 {
        match pointer {
            Pointer::Internal(to) => {
                self.homes[side].bind(self.programs[side], site, *to, Use::Address)
            }
            Pointer::External(import) => self.imports.get(import).copied().unwrap_or(0),
        }
    }

    /// The initial bytes of a variable in the process.
    pub(super) fn initial(&self, side: Side, variable: &Variable) -> Vec<u8> {
        let (elf, range) = (&self.programs[side].elf, variable.address..variable.end());
        let mut bytes = elf.bytes(range.clone());
        for (site, pointer) in elf.pointers.range(range) {
            let word = bytes[(site - variable.address) as usize..].first_chunk_mut();
            word.into_iter()
                .for_each(|word| *word = self.value(side, *site, pointer).to_le_bytes());
        }
        bytes
    }

    /// The indices of the instructions in which twins differ.
    pub(crate) fn differences(&self, twins: Both<&Function>) -> Vec<usize> {
        let differs = |index: &usize| {
            let at = twins.map(|twin| &twin.code.instructions[*index]);
            let references = Both::from_fn(|side| twins[side].code.reference(*index)).both();
            twins::immediate(at.old) != twins::immediate(at.new)
                || twins::displacement(at.old) != twins::displacement(at.new)
                || references.is_some_and(|references| !self.mean_the_same(twins, references))
        };
        (0..twins.old.code.instructions.len()).filter(differs).collect()
    }

    fn mean_the_same(&self, twins: Both<&Function>, references: Both<&Reference>) -> bool {
        let (site, target) = (references.map(|r| r.site), references.map(|r| r.target));
        let import = Both::from_fn(|side| self.programs[side].import_at(target[side]));
        if let Some(Both { old, new }) = import.both() {
            return old.name == new.name;
        }
        if let Some(hosts) =
            Both::from_fn(|side| self.programs[side].function_at(target[side])).both()
        {
            return self.pairs.functions.partner(Side::Old, hosts.old) == Some(hosts.new);
        }
        let is_table =
            |side: Side| !twins[side].code.cases(&self.programs[side].elf, target[side]).is_empty();
        if references.old.how == Use::Address {
            return is_table(Side::Old) && is_table(Side::New)
                || self.is_one_variable(site, target)
                || self.is_same_literal(site, target, 0);
        }
        let size = twins.old.code.instructions[references.old.index].memory_size().size() as u64;
        let extent = target.map(|&start| start..start.saturating_add(size));
        self.is_one_variable(site, target)
            || self.are_nameless(site, target) && self.is_same_data(&extent, 0)
    }

    /// Whether two references are to the same part of a variable, wherever that goes.
    pub(super) fn is_one_variable(&self, site: Both<u64>, target: Both<u64>) -> bool {
        let anchor = |side| self.homes[side].anchor(self.programs[side], site[side], target[side]);
        let Some(anchor) = Both::from_fn(anchor).both() else { return false };
        let offset = Both::from_fn(|side| target[side].wrapping_sub(anchor[side]));
        self.carrier(anchor.old).is_some_and(|carried| {
            let is_inside = offset.old < carried.variable.old.size;
            let moved = is_inside.then(|| carried.layout.carry(offset.old)).flatten();
            carried.variable.new.address == anchor.new && moved.unwrap_or(offset.old) == offset.new
        })
    }

    /// What becomes of the variable at this address of the old program.
    pub(crate) fn carrier(&self, address: u64) -> Option<&Carried<'a>> {
        let found = self.carried.binary_search_by_key(&address, |c| c.variable.old.address);
        Some(&self.carried[found.ok()?])
    }

    /// Whether a reference is to data that belongs to no variable, such as a string.
    pub(super) fn is_nameless(&self, side: Side, site: u64, target: u64) -> bool {
        let program = self.programs[side];
        self.homes[side].anchor(program, site, target).is_none()
            && target < program.size()
            && program.function_at(target).is_none()
    }

    fn are_nameless(&self, site: Both<u64>, target: Both<u64>) -> bool {
        Side::BOTH.into_iter().all(|side| self.is_nameless(side, site[side], target[side]))
    }

    /// Whether two pointers lead to nameless data with one content, so that either will do.
    pub(super) fn is_same_literal(&self, site: Both<u64>, target: Both<u64>, depth: u32) -> bool {
        let extent = || Both::from_fn(|side| self.programs[side].extent(target[side]));
        depth < 4 && self.are_nameless(site, target) && self.is_same_data(&extent(), depth)
    }

    fn is_same_data(&self, extent: &Both<std::ops::Range<u64>>, depth: u32) -> bool {
        let elf = self.programs.map(|program| &program.elf);
        let pointers =
            Both::from_fn(|side| Vec::from_iter(elf[side].pointers.range(extent[side].clone())));
        let is_same = |(old, new): (&(&u64, &Pointer), &(&u64, &Pointer))| {
            let site = Both { old: *old.0, new: *new.0 };
            let target = Both { old: old.1.internal(), new: new.1.internal() }.both();
            site.old - extent.old.start == site.new - extent.new.start
                && (self.value(Side::Old, site.old, old.1)
                    == self.value(Side::New, site.new, new.1)
                    || target.is_some_and(|target| self.is_same_literal(site, target, depth + 1)))
        };
        elf.old.bytes(extent.old.clone()) == elf.new.bytes(extent.new.clone())
            && pointers.old.len() == pointers.new.len()
            && pointers.old.iter().zip(&pointers.new).all(is_same)
    }
}
