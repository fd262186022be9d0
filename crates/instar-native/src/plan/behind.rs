//! Leaving a running function behind, as a `main` whose start-up changed.
//!
//! It goes on in its old code, and its calls are led into the new image. That is right if nothing
//! that it can still run changes, and each new callee is called just as the old one was.

use std::collections::BTreeSet;

use iced_x86::{FlowControl, Mnemonic};
use instar_c::{Kind, Status};
use instar_ir::{Both, Side};

use super::binding::Binding;
use super::frames::Frame;
use super::{flow, tail, twins};
use crate::ledger::{Behind, Write};
use crate::program::{Function, Use};
use crate::{Change, Program, Proof, Sources};

/// A frame that stays in its old code.
pub(crate) struct Stay {
    /// What the next update must know of it.
    pub behind: Behind,
    /// The new displacements of its calls.
    pub writes: Vec<Write>,
}

/// What a frame of the old program can still do. Fails with the reason why it cannot stay.
pub(super) fn describe(frame: &Frame<'_>, host: usize) -> Result<Behind, String> {
    let Frame { binding, function, ahead, .. } = frame;
    let (old, homes, code) = (binding.programs.old, &binding.homes.old, &function.code);
    let instructions = || ahead.iter().map(|index| &code.instructions[*index]);
    if instructions().any(|at| (function.address..function.address + 5).contains(&at.ip())) {
        return Err("its code changes, and it loops to its very start".into());
    }
    let (mut calls, mut variables) = (Vec::new(), Vec::new());
    for reference in ahead.iter().filter_map(|index| code.reference(*index)) {
        variables.extend(homes.anchor(old, reference.site, reference.target));
        if reference.how == Use::Branch && old.function_at(reference.target).is_some() {
            if reference.end - reference.site != 4 {
                return Err("its code changes, and it has a short jump to another function".into());
            }
            calls.push((homes.base + reference.site, reference.target));
        }
    }
    let is_call = |flow| matches!(flow, FlowControl::Call | FlowControl::IndirectCall);
    let returns = instructions().chain([&code.instructions[frame.index]]);
    let returns =
        returns.filter(|at| is_call(at.flow_control())).map(|at| homes.base + at.next_ip());
    let line = first_line(frame);
    let inlined =
        function.inlined.iter().filter(|inlined| line.is_none_or(|line| inlined.line >= line));
    let inlined = BTreeSet::from_iter(inlined.map(|inlined| inlined.declared.name.clone()));
    let lasts = frame.loops()
        || function.identifier() == "main"
        || !ahead.iter().any(|index| flow::leaves(function, *index));
    if lasts && frame.changes().next().is_some() {
        keeps_its_constants(frame, host)?;
    }
    let names = [function.identifier().into()].into_iter().chain(inlined).collect();
    Ok(Behind { names, returns: returns.collect(), calls, variables, line, tail: None, lasts })
}

/// The first line of its own source that a frame can still run.
fn first_line(Frame { binding, function, ahead, index, .. }: &Frame<'_>) -> Option<u32> {
    let declared = function.declared.as_ref()?;
    let lines = ahead.iter().chain([index]).filter_map(|index| {
        let at = &function.code.instructions[*index];
        let mut inlined = function.inlined.iter();
        let call =
            inlined.find(|inlined| inlined.ranges.iter().any(|range| range.contains(&at.ip())));
        let own = binding.programs.old.lines.within(at.ip()..at.next_ip()).last();
        let own = own.filter(|own| own.file == declared.file && own.line >= declared.line);
        call.map(|call| call.line).or(own.map(|own| own.line))
    });
    lines.min()
}

/// A macro can change under a text that does not, so the numbers and strings that the frame can
/// still use must all be in the new function too.
fn keeps_its_constants(frame: &Frame<'_>, host: usize) -> Result<(), String> {
    let Frame { binding, function, ahead, .. } = frame;
    let Some(partner) = binding.pairs.functions.partner(Side::Old, host) else { return Ok(()) };
    let new = &binding.programs.new.functions[partner];
    let constant = |side: Side, function: &Function, index: usize| {
        let (program, at) = (binding.programs[side], &function.code.instructions[index]);
        let literal = function.code.reference(index).filter(|r| {
            r.how == Use::Address
                && binding.is_nameless(side, r.site, r.target)
                && function.code.cases(&program.elf, r.target).is_empty()
        });
        let is_of_stack = at.op0_register() == iced_x86::Register::RSP;
        let number =
            twins::immediate(at).filter(|_| !is_of_stack).map(|n| n.to_le_bytes().to_vec());
        literal.map(|r| program.elf.bytes(program.extent(r.target))).or(number)
    };
    let kept = BTreeSet::from_iter(
        (0..new.code.instructions.len()).filter_map(|i| constant(Side::New, new, i)),
    );
    // Without a changed text there is no telling on which lines the change lies.
    let is_anywhere = frame.changes().any(|change| change.status == Status::Affected);
    let is_at_hand = |index: &usize| {
        let at = &function.code.instructions[*index];
        is_anywhere
            && matches!(at.mnemonic(), Mnemonic::Mov | Mnemonic::Lea)
            && flow::PRESERVED.contains(&at.op0_register().full_register())
    };
    let used = (0..function.code.instructions.len()).filter(|i| ahead.contains(i) || is_at_hand(i));
    match used.filter_map(|index| constant(Side::Old, function, index)).all(|c| kept.contains(&c)) {
        true => Ok(()),
        false => Err("what it can still run changes".into()),
    }
}

/// Takes a frame that stays through an update. Fails with the reason why it cannot stay.
pub(super) fn carry(
    binding: &Binding<'_>,
    sources: &Sources<'_>,
    mut behind: Behind,
) -> Result<Stay, String> {
    let matters = |change: &&Change| {
        // One that soon returns may finish as it began, if no client can tell.
        change.kind == Kind::Function
            && change.proof != Proof::Equivalent
            && (behind.lasts || change.is_unproved() || change.status == Status::Removed)
    };
    let changes = Vec::from_iter(sources.changes.iter().filter(matters));
    let named = |name: &str| {
        let is_named =
            |c: &&&Change| c.places.old.as_ref().is_some_and(|at| *at.identifier == *name);
        changes.iter().find(is_named).copied()
    };
    if let Some(inlined) = behind.names[1..].iter().find(|name| named(name).is_some()) {
        return Err(format!("`{inlined}`, which is inlined in what it can still run, changes"));
    }
    if let Some(change) = named(&behind.names[0]) {
        let text = Both::from_fn(|side| sources.text(side, change).unwrap_or_default());
        let first = change.places.old.as_ref().map_or(0, |place| place.first_line);
        let from = behind.line.map_or(0, |line| line.saturating_sub(first) as usize);
        let kept = behind.tail.take().unwrap_or_else(|| tail::from_line(&text.old, from));
        if !tail::ends(&text.new, &kept) {
            return Err("what it can still run changes".into());
        }
        behind.tail = Some(kept);
    }
    if behind.tail.is_none() {
        behind.line = new_line(binding.programs, &behind);
    }
    for address in &mut behind.variables {
        let carried = binding.carrier(*address).filter(|carried| !carried.moves());
        let name = || {
            binding
                .programs
                .old
                .variable_at(*address)
                .map(|v| &*binding.programs.old.variables[v].name)
        };
        let lost = || format!("it uses `{}`, which moves or goes", name().unwrap_or_default());
        *address = carried.ok_or_else(lost)?.variable.new.address;
    }
    let mut writes = Vec::new();
    for (site, callee) in &mut behind.calls {
        *callee = successor(binding, *callee)?;
        let distance = (binding.homes.new.base + *callee).wrapping_sub(*site + 4) as u32;
        writes.push((*site, distance.to_le_bytes().into()));
    }
    Ok(Stay { behind, writes })
}

/// The same line in the new sources, of a function whose text has at most moved in its file.
fn new_line(programs: Both<&Program>, behind: &Behind) -> Option<u32> {
    let start = |side: Side| {
        programs[side].definitions.iter().find(|d| d.name == behind.names[0]).map(|d| d.line)
    };
    Some(behind.line?.checked_sub(start(Side::Old)?)? + start(Side::New)?)
}

/// The address of the new function that old code may call in place of this one.
fn successor(binding: &Binding<'_>, callee: u64) -> Result<u64, String> {
    let Binding { programs, pairs, .. } = binding;
    let old = programs.old.function_from(callee).ok_or("it calls into the middle of a function")?;
    let name = programs.old.functions[old].identifier();
    let new = pairs.functions.partner(Side::Old, old);
    let index = Both {
        old,
        new: new.ok_or_else(|| format!("it calls `{name}`, which is inlined or gone"))?,
    };
    let function = Both::from_fn(|side| &programs[side].functions[index[side]]);
    let signature = Both::from_fn(|side| {
        let (program, function) = (programs[side], function[side]);
        // The compiler is free to choose how it calls what nobody else can.
        let declared = function
            .declared
            .as_ref()
            .filter(|d| d.is_external || function.is_pointed_to || !program.is_by_clang);
        Some(program.types.spell(declared.filter(|_| !function.is_clone())?.ty))
    });
    let is_alike = pairs.twin(Side::Old, old).is_some() || signature.old.is_some();
    let spares_as_much = flow::clobbered(programs.old, index.old).is_none_or(|old| {
        flow::clobbered(programs.new, index.new).is_some_and(|new| new.is_subset(&old))
    });
    match is_alike && signature.old == signature.new && spares_as_much {
        true => Ok(function.new.address),
        false => Err(format!("it calls `{name}`, which the new program calls in another way")),
    }
}
