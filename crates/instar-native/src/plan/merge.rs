//! Merges the new program's initial values into the live variables.
//!
//! Where an initial value changed and the live one is still the old, it becomes the new. Where both
//! changed nobody can tell what is meant, even if they now agree, and a person must say.

use std::collections::BTreeSet;
use std::ops::Range;

use instar_ir::{Both, Side};

use super::binding::{Binding, Carried};
use super::counts::Count;
use super::layout::{self, Piece};
use super::pristine::Pristine;
use crate::ledger::{Ledger, Memory, Write};
use crate::program::{Scalar, Type, Variable};
use crate::sources::is_same_file;
use crate::{Hazard, HazardKind, Program, Setting};

/// What the switch does to variables.
#[derive(Default)]
pub(crate) struct Merge {
    /// Only the variables to which anything happens.
    pub variables: Vec<Merged>,
    /// New content for constants, which no program changes.
    pub constants: Vec<Write>,
    /// The names of those constants.
    pub rewritten: Vec<String>,
    /// Values for variables that only the new program has: an address in it, in bits, and a cell.
    pub fresh: Vec<(u64, Cell)>,
    vows: Vec<Vow>,
    counts: Vec<Count>,
}

pub(crate) struct Merged {
    /// An index into the binding's carried variables.
    pub carried: usize,
    pub cells: Vec<Cell>,
}

/// A part of a variable that gets a value.
pub(crate) struct Cell {
    /// Such as `table[2].size`.
    pub name: String,
    /// Its place in the new variable, in bits.
    pub start: u64,
    pub bits: u64,
    pub value: Vec<u8>,
    pub condition: Option<Condition>,
}

/// When a cell gets its value: only if the program has not changed that part.
pub(crate) struct Condition {
    pub old: Pristine,
    /// The value means the same as before, so it does not matter if the program has changed it.
    pub is_optional: bool,
}

/// Memory whose value the update would lose, so it must still be as it started.
struct Vow {
    /// The home of its variable.
    home: u64,
    part: Pristine,
    hazard: Hazard,
}

impl Merge {
    pub(super) fn of(binding: &Binding<'_>) -> Merge {
        let mut merge = Merge { counts: Count::all(binding), ..Merge::default() };
        for (index, carried) in binding.carried.iter().enumerate() {
            if carried.has_state() {
                let cells = cells(binding, carried);
                if carried.moves() || !cells.is_empty() {
                    merge.variables.push(Merged { carried: index, cells });
                }
                merge.vow_cut(binding, carried);
            } else if !carried.moves() {
                merge.rewrite(binding, carried);
            }
        }
        merge.vow_lookalikes(binding);
        merge
    }

    fn rewrite(&mut self, binding: &Binding<'_>, carried: &Carried<'_>) {
        let Carried { variable, home, .. } = carried;
        if variable.old.is_writable || !cells(binding, carried).is_empty() {
            self.constants.push((home.new, binding.initial(Side::New, variable.new)));
            self.rewritten.push(variable.new.name.to_string());
        }
    }

    fn vow_cut(&mut self, binding: &Binding<'_>, Carried { variable, home, layout }: &Carried<'_>) {
        for cut in &layout.cut {
            let (name, initial) = (&variable.old.name, binding.initial(Side::Old, variable.old));
            let reason = format!("`{name}` gets shorter, and the elements that go are in use");
            self.vows.push(Vow {
                home: home.old,
                part: Pristine::of(binding, variable.old, &initial, cut.clone()),
                hazard: HazardKind::Variable.of(name, reason),
            });
        }
    }

    /// A variable that goes while one like it comes may have been renamed or stored another way.
    fn vow_lookalikes(&mut self, binding: &Binding<'_>) {
        let lone = Both::from_fn(|side| {
            let all =
                binding.pairs.variables.lone(side).map(|v| &binding.programs[side].variables[v]);
            Vec::from_iter(all.filter(|variable| variable.is_writable))
        });
        let scope = |v: &Variable| v.declared.as_ref().and_then(|declared| declared.scope.clone());
        for old in lone.old {
            let is_like = |new: &&&Variable| {
                new.name == old.name
                    || scope(old).is_some() && scope(new) == scope(old) && new.size == old.size
            };
            if let Some(new) = lone.new.iter().find(is_like) {
                let reason = format!(
                    "the new program's `{}` may be the old `{}` under another name or in another \
                     form, and its value would be lost; give it one with --set",
                    new.name, old.name
                );
                let initial = binding.initial(Side::Old, old);
                self.vows.push(Vow {
                    home: binding.homes.old.variable(old.address),
                    part: Pristine::of(binding, old, &initial, 0..8 * old.size),
                    hazard: HazardKind::Variable.of(&new.name, reason),
                });
            }
        }
    }

    /// Gives a variable a value, in place of any that it would have had. Fails with the reason.
    pub(super) fn set(&mut self, binding: &Binding<'_>, setting: &Setting) -> Result<(), String> {
        let (variable, Scalar { start, bits, path, .. }) = find(binding.programs.new, setting)?;
        let value = setting.value.to_le_bytes().into();
        let cell =
            Cell { name: format!("{}{path}", variable.name), start, bits, value, condition: None };
        self.vows.retain(|vow| vow.hazard.subject != cell.name);
        self.counts.retain(|count| count.hazard.subject != cell.name);
        let is_it = |carried: &Carried<'_>| carried.variable.new.address == variable.address;
        let Some(carried) = binding.carried.iter().position(|c| is_it(c) && c.has_state()) else {
            self.fresh.push((8 * variable.address, cell));
            return Ok(());
        };
        let known = self.variables.iter().position(|merged| merged.carried == carried);
        let index = known.unwrap_or(self.variables.len());
        self.variables.extend(known.is_none().then_some(Merged { carried, cells: Vec::new() }));
        self.variables[index].cells.retain(|other| (other.start, other.bits) != (start, bits));
        self.variables[index].cells.push(cell);
        Ok(())
    }

    /// What must be true of a process, in words.
    pub(crate) fn conditions(&self, binding: &Binding<'_>) -> impl Iterator<Item = String> {
        let is_demanded = |cell: &Cell| cell.condition.as_ref().is_some_and(|it| !it.is_optional);
        let merged =
            self.variables.iter().filter(move |merged| merged.cells.iter().any(is_demanded));
        let merged = merged.map(|merged| {
            let name = &binding.carried[merged.carried].variable.new.name;
            format!("the initial value of `{name}` changes; a process that has changed it too needs --set")
        });
        merged.chain(
            self.vows
                .iter()
                .map(|vow| format!("a process may be refused because {}", vow.hazard.reason)),
        )
    }

    /// The writes that bring a process's variables up to date, or the conflicts that prevent it.
    pub(crate) fn writes(
        &self,
        binding: &Binding<'_>,
        ledger: &Ledger,
        memory: &dyn Memory,
    ) -> Result<Vec<Write>, Vec<Hazard>> {
        let holds = |Vow { home, part, .. }: &&Vow| {
            let found = memory.read(home + part.bits.start / 8..home + part.bits.end / 8);
            found.is_some_and(|found| part.is(found, ledger, memory))
        };
        let mut hazards =
            Vec::from_iter(self.vows.iter().filter(|v| !holds(v)).map(|v| v.hazard.clone()));
        hazards
            .extend(self.counts.iter().filter(|it| it.is_made(memory)).map(|it| it.hazard.clone()));
        let mut writes = Vec::new();
        for Merged { carried, cells } in &self.variables {
            let carried @ Carried { variable, home, layout } = &binding.carried[*carried];
            let Some(live) = memory.read(home.old..home.old + variable.old.size) else {
                let name = &variable.old.name;
                return Err(vec![HazardKind::Process.of(name, format!("`{name}` cannot be read"))]);
            };
            let mut next = if carried.moves() {
                binding.initial(Side::New, variable.new)
            } else {
                live.clone()
            };
            if carried.moves() {
                layout.pieces.iter().for_each(|piece| layout::copy(&live, &mut next, *piece));
            }
            for cell in cells {
                match &cell.condition {
                    Some(Condition { old, is_optional })
                        if !old.is(old.within(&live), ledger, memory) =>
                    {
                        hazards.extend((!is_optional).then(|| cell.conflict(old, &live)));
                    }
                    _ => layout::insert(&mut next, cell.start, cell.bits, &cell.value),
                }
            }
            if carried.moves() {
                writes.push((home.new, next));
            } else {
                let bytes = cells
                    .iter()
                    .map(|c| c.start as usize / 8..(c.start + c.bits).div_ceil(8) as usize);
                writes.extend(bytes.map(|at| (home.new + at.start as u64, next[at].to_vec())));
            }
        }
        if hazards.is_empty() { Ok(writes) } else { Err(hazards) }
    }
}

impl Cell {
    fn conflict(&self, old: &Pristine, live: &[u8]) -> Hazard {
        let number =
            |bytes: &[u8]| bytes.iter().rev().fold(0u64, |n, byte| n << 8 | u64::from(*byte));
        let (name, live) = (&self.name, old.within(live));
        let [old, new, live] = [&old.value, &self.value, &live].map(|value| number(value));
        let values = match self.bits <= 64 && (old | new | live) >> 32 == 0 {
            true => format!(" from {old} to {new}, and the process has made it {live}"),
            false => ", and the process has changed it too".into(),
        };
        let reason = format!(
            "the initial value of `{name}` changes{values}; choose with --set {name}=VALUE"
        );
        HazardKind::Variable.of(name, reason)
    }
}

/// The parts of a variable whose initial value is new.
pub(super) fn cells(
    binding: &Binding<'_>,
    Carried { variable, layout, .. }: &Carried<'_>,
) -> Vec<Cell> {
    let is_blank =
        |side: Side| variable[side].address >= binding.programs[side].elf.memory.len() as u64;
    if is_blank(Side::Old) && is_blank(Side::New) && layout.added.is_empty() {
        return Vec::new();
    }
    let initial = Both::from_fn(|side| binding.initial(side, variable[side]));
    let values = Values { binding, variable: *variable, initial };
    let added = layout.added.iter().filter(|bits| !bits.is_empty());
    let mut cells = Vec::from_iter(added.map(|bits| values.cell(bits.clone(), None)));
    for piece in &layout.pieces {
        let parts = BTreeSet::from_iter(values.changed_bits(piece).into_iter().map(|bit| {
            let part = values.part(bit);
            (part.start.max(piece.start.new), part.end.min(piece.start.new + piece.bits))
        }));
        for (start, end) in parts {
            let condition = values.condition(start - piece.start.new + piece.start.old, start..end);
            cells.push(values.cell(start..end, Some(condition)));
        }
    }
    cells
}

/// The initial values of one variable.
struct Values<'v> {
    binding: &'v Binding<'v>,
    variable: Both<&'v Variable>,
    initial: Both<Vec<u8>>,
}

impl Values<'_> {
    /// The site and the target of the pointers at these offsets, if both have one into the program.
    fn pointers(&self, offset: Both<u64>) -> Option<(Both<u64>, Both<u64>)> {
        let site = Both::from_fn(|side| self.variable[side].address + offset[side]);
        let target =
            |side: Side| self.binding.programs[side].elf.pointers.get(&site[side])?.internal();
        Some((site, Both::from_fn(target).both()?))
    }

    /// A bit of the new variable for each byte of a piece that differs.
    fn changed_bits(&self, piece: &Piece) -> Vec<u64> {
        let mut value = Both::from_fn(|side| {
            layout::extract(&self.initial[side], piece.start[side], piece.bits)
        });
        if value.old == value.new {
            return Vec::new();
        }
        let start = self.variable.new.address + piece.start.new / 8;
        for (site, _) in self.binding.programs.new.elf.pointers.range(start..start + piece.bits / 8)
        {
            let within = site - start;
            let pointers = self.pointers(piece.start.map(|start| start / 8 + within));
            if pointers.is_some_and(|(site, target)| self.binding.is_same_literal(site, target, 0))
            {
                let word = within as usize..value.old.len().min(within as usize + 8);
                value.old[word.clone()].copy_from_slice(&value.new[word]);
            }
        }
        let flips = value.old.iter().zip(&value.new).map(|(old, new)| old ^ new).zip(0u64..);
        let bits = flips.filter(|(flips, _)| *flips != 0).flat_map(|(flips, byte)| {
            (0..8).filter(move |bit| flips >> bit & 1 == 1).map(move |bit| 8 * byte + bit)
        });
        bits.map(|bit| piece.start.new + bit).collect()
    }

    fn scalar(&self, bit: u64) -> Option<Scalar> {
        self.binding.programs.new.types.scalar_at(self.variable.new.ty, bit)
    }

    /// The bits of the scalar around one. Without a type, that is a word.
    fn part(&self, bit: u64) -> Range<u64> {
        self.scalar(bit)
            .map_or(bit / 64 * 64..bit / 64 * 64 + 64, |at| at.start..at.start + at.bits)
    }

    fn cell(&self, Range { start, end }: Range<u64>, condition: Option<Condition>) -> Cell {
        let path = self.scalar(start).map(|scalar| scalar.path).unwrap_or_default();
        let value = layout::extract(&self.initial.new, start, end - start);
        Cell {
            name: format!("{}{path}", self.variable.new.name),
            start,
            bits: end - start,
            value,
            condition,
        }
    }

    fn condition(&self, start: u64, new: Range<u64>) -> Condition {
        let bits = new.end - new.start;
        let pointers = self.pointers(Both { old: start / 8, new: new.start / 8 });
        Condition {
            old: Pristine::of(
                self.binding,
                self.variable.old,
                &self.initial.old,
                start..start + bits,
            ),
            is_optional: bits == 64
                && pointers.is_some_and(|(site, to)| self.binding.is_one_variable(site, to)),
        }
    }
}

/// The variable and the integer in it that a setting names.
fn find<'p>(program: &'p Program, setting: &Setting) -> Result<(&'p Variable, Scalar), String> {
    let Setting { name: whole, value } = setting;
    let (file, name) =
        whole.split_once(".c:").map_or((None, &**whole), |(f, n)| (Some(format!("{f}.c")), n));
    let (name, path) = name.split_at(name.find(['.', '[']).unwrap_or(name.len()));
    let is_meant =
        |v: &&Variable| *v.name == *name && file.as_ref().is_none_or(|f| is_same_file(&v.unit, f));
    let variable = match Vec::from_iter(program.variables.iter().filter(is_meant))[..] {
        [variable] if variable.is_writable && variable.form.is_empty() => variable,
        [_] => {
            return Err(format!("the compiler has made `{name}` a constant, or changed its form"));
        }
        [] => return Err(format!("the new program keeps no variable `{name}` in memory")),
        _ => return Err(format!("several variables are called `{name}`; write FILE.c:{name}")),
    };
    let is_integer = |scalar: &Scalar| {
        let ty = program.types.plain(scalar.ty);
        matches!(
            ty,
            Type::Number { is_float: false, .. } | Type::Enumeration { .. } | Type::Pointer(_)
        ) && (1..=64).contains(&scalar.bits)
            && scalar.start.saturating_add(scalar.bits) <= 8 * variable.size
    };
    let scalar = program.types.scalar_named(variable.ty, path).filter(is_integer);
    let scalar = scalar.ok_or_else(|| format!("`{whole}` is no integer"))?;
    if !(-(1 << (scalar.bits - 1))..1 << scalar.bits).contains(value) {
        return Err(format!("{value} does not fit the {} bits of `{whole}`", scalar.bits));
    }
    Ok((variable, scalar))
}
