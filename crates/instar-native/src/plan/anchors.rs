//! Finds the variable that an address is meant for, where the address alone does not tell.
//!
//! The end of one array is the start of the next variable, and a loop may count from just before
//! its array. That matters only if the two have homes that are not neighbours in the same way.
//! Then the old program's twin decides, or else what the source names and what the code does with
//! the address. If nothing does, the update is refused.

use iced_x86::{FlowControl, InstructionInfoFactory, Mnemonic, OpAccess, OpKind, Register};
use instar_ir::Side;

use super::binding::Binding;
use super::twins;
use crate::program::{Code, Declaration, Function, Type, TypeId, Use, Variable};
use crate::{Hazard, HazardKind, Program, Sources};

/// How far a statement or the use of a register is followed.
const LINES: usize = 3;
const INSTRUCTIONS: usize = 200;

/// A variable of the new program that an address may be meant for, or with `None` nameless data.
type Candidate = Option<usize>;

/// An address in the new program's code or data.
struct Address<'a> {
    site: u64,
    target: u64,
    /// The site and the target of the same address in the old program.
    twin: Option<(u64, u64)>,
    holder: Holder<'a>,
}

#[derive(Clone, Copy)]
enum Holder<'a> {
    Instruction(&'a Function, usize),
    Initialiser(Option<&'a Variable>),
}

/// What code first does with an address.
#[derive(Clone, Copy, PartialEq)]
enum Usage {
    /// It reads or writes at this distance from it, perhaps with an index.
    Follows(i64, bool),
    /// It compares it, or takes a difference.
    Compares,
    /// It passes, returns or stores it.
    Keeps,
    Unknown,
}

/// Records the anchor of each address in the new program that needs one.
pub(super) fn settle(binding: &mut Binding<'_>, sources: &Sources<'_>) -> Vec<Hazard> {
    let (mut anchors, mut hazards) = (Vec::new(), Vec::new());
    let new = binding.programs.new;
    for address in addresses(binding) {
        let candidates = candidates(new, address.target);
        let judge = Judge { binding, sources, address: &address };
        if judge.agree(&candidates) {
            continue;
        }
        match judge.choose(candidates.clone()) {
            Some(chosen) => anchors.push((address.site, chosen.map(|v| new.variables[v].address))),
            None => hazards.push(judge.doubt(&candidates)),
        }
    }
    binding.homes.new.anchors.extend(anchors);
    hazards
}

fn addresses<'a>(binding: &Binding<'a>) -> Vec<Address<'a>> {
    let (old, new, mut all) = (binding.programs.old, binding.programs.new, Vec::new());
    for (index, function) in new.functions.iter().enumerate() {
        let twin = binding.pairs.twin(Side::New, index).map(|twin| &old.functions[twin].code);
        all.extend(function.code.references.iter().filter(|r| r.how == Use::Address).map(|r| {
            let twin = twin.and_then(|twin| twin.reference(r.index)).map(|r| (r.site, r.target));
            let holder = Holder::Instruction(function, r.index);
            Address { site: r.site, target: r.target, twin, holder }
        }));
    }
    for (&site, target) in new.elf.pointers.iter().filter_map(|(at, p)| Some((at, p.internal()?))) {
        let holder = new.variable_at(site);
        let twin = holder.and_then(|holder| {
            let partner = &old.variables[binding.pairs.variables.partner(Side::New, holder)?];
            let site = partner.address + (site - new.variables[holder].address);
            Some((site, old.elf.pointers.get(&site).filter(|_| site < partner.end())?.internal()?))
        });
        let holder = Holder::Initialiser(holder.map(|holder| &new.variables[holder]));
        all.push(Address { site, target, twin, holder });
    }
    all
}

/// What holds an address, and then the variables that it misses by less than one element.
fn candidates(program: &Program, target: u64) -> Vec<Candidate> {
    let holder = program.variable_at(target);
    let next = program.variables.partition_point(|variable| variable.address <= target);
    let near = next.saturating_sub(8)..program.variables.len().min(next + 8);
    let is_missed = |index: &usize| {
        let variable = &program.variables[*index];
        let (before, after) = match program.types.plain(variable.ty) {
            Type::Array { element, .. } => {
                (program.types.size(*element), program.types.size(*element))
            }
            Type::Record { .. } => (0, 1),
            _ => (0, u64::from(variable.ty == TypeId::VOID && variable.size > 8)),
        };
        (variable.address.saturating_sub(before)..variable.address).contains(&target)
            || (variable.end()..variable.end() + after).contains(&target)
    };
    let is_data = program.function_at(target).is_none();
    [holder].into_iter().chain(near.filter(|index| is_data && is_missed(index)).map(Some)).collect()
}

struct Judge<'j, 'a> {
    binding: &'j Binding<'a>,
    sources: &'j Sources<'j>,
    address: &'j Address<'a>,
}

impl Judge<'_, '_> {
    fn variable(&self, candidate: Candidate) -> Option<&Variable> {
        Some(&self.binding.programs.new.variables[candidate?])
    }

    /// Whether the address is the same in the process whichever is meant.
    fn agree(&self, candidates: &[Candidate]) -> bool {
        let homes = &self.binding.homes.new;
        let shift = |candidate: &Candidate| match self.variable(*candidate) {
            Some(variable) => homes.variable(variable.address).wrapping_sub(variable.address),
            None => homes.base,
        };
        candidates.iter().all(|candidate| shift(candidate) == shift(&candidates[0]))
    }

    fn choose(&self, mut candidates: Vec<Candidate>) -> Option<Candidate> {
        let inner = candidates[0];
        if let Some((site, target)) = self.address.twin {
            let shared =
                Vec::from_iter(candidates.iter().copied().filter(|c| self.was(*c, site, target)));
            match shared.first() {
                Some(first) if self.agree(&shared) => return Some(*first),
                Some(_) => candidates = shared,
                None => {}
            }
        }
        let text = self.text();
        let is_named = |candidate: &Candidate| match self.variable(*candidate) {
            Some(variable) => {
                mentions(&text, variable).next().is_some() || self.also_uses(variable)
            }
            None => !self.binding.programs.new.elf.is_writable(self.address.target),
        };
        let is_inner_possible = candidates.contains(&inner);
        candidates.retain(is_named);
        match candidates[..] {
            [] => is_inner_possible.then_some(inner),
            [first, ..] if self.agree(&candidates) => Some(first),
            _ => self.choose_by_usage(&candidates, inner, &text).or_else(|| {
                only(candidates.iter().copied().filter(|candidate| self.was_anywhere(*candidate)))
            }),
        }
    }

    fn choose_by_usage(
        &self,
        named: &[Candidate],
        inner: Candidate,
        text: &str,
    ) -> Option<Candidate> {
        let (new, target) = (self.binding.programs.new, self.address.target);
        let usage = match self.address.holder {
            Holder::Instruction(function, index) => usage(&function.code, index),
            Holder::Initialiser(_) => Usage::Keeps,
        };
        let is_possible = |candidate: &Candidate| {
            let Some(variable) = self.variable(*candidate) else {
                return usage != Usage::Compares
                    && !matches!(usage, Usage::Follows(distance, false) if distance < 0);
            };
            let mut mentions = mentions(text, variable);
            match usage {
                Usage::Follows(distance, is_indexed) => {
                    let reached = target.wrapping_add_signed(distance);
                    new.variable_at(reached) == *candidate
                        || is_indexed && reached < variable.address
                }
                // Only a loop's end is made up by the compiler. All else is written in the source.
                Usage::Compares if *candidate != inner => target >= variable.end(),
                Usage::Compares => mentions
                    .any(|(before, after)| before.ends_with('&') || !after.starts_with(['.', '['])),
                Usage::Keeps if *candidate != inner => mentions.any(|(before, after)| {
                    after.starts_with(['+', '-']) || before.ends_with('&') && after.starts_with('[')
                }),
                Usage::Keeps | Usage::Unknown => true,
            }
        };
        only(named.iter().copied().filter(is_possible))
    }

    /// Whether an address of the old program can have been meant for the same place.
    fn was(&self, candidate: Candidate, site: u64, target: u64) -> bool {
        let Binding { programs, pairs, homes, .. } = self.binding;
        let partner = match candidate.map(|new| pairs.variables.partner(Side::New, new)) {
            Some(None) => return false,
            partner => partner.flatten(),
        };
        let old = partner.map(|partner| &programs.old.variables[partner]);
        let is_same_offset = old.zip(self.variable(candidate)).is_none_or(|(old, new)| {
            let by = |from: fn(&Variable) -> u64| {
                target.wrapping_sub(from(old)) == self.address.target.wrapping_sub(from(new))
            };
            by(|variable| variable.address) || by(Variable::end)
        });
        is_same_offset
            && match homes.old.anchors.get(&site) {
                Some(anchor) => *anchor == old.map(|old| old.address),
                None => candidates(programs.old, target).contains(&partner),
            }
    }

    /// Whether the old version of the same function has such an address in any instruction.
    fn was_anywhere(&self, candidate: Candidate) -> bool {
        let Binding { programs, pairs, .. } = self.binding;
        let host = programs.new.function_at(self.address.site);
        let old = host.and_then(|host| pairs.functions.partner(Side::New, host));
        let mut references =
            old.iter().flat_map(|old| &programs.old.functions[*old].code.references);
        references.any(|r| r.how == Use::Address && self.was(candidate, r.site, r.target))
    }

    /// Whether the function has another address that lies in this variable.
    fn also_uses(&self, variable: &Variable) -> bool {
        let Holder::Instruction(function, _) = self.address.holder else { return false };
        let mut targets = function.code.references.iter().map(|reference| reference.target);
        targets
            .any(|to| to != self.address.target && (variable.address..variable.end()).contains(&to))
    }

    /// The source of the function, with all that is inlined in it, or of the initialiser.
    fn text(&self) -> String {
        let from = |declared: &Declaration, line: u32| {
            let text = self.sources.compiled(Side::New, &declared.file).unwrap_or_default();
            Vec::from_iter(text.lines().skip(line.saturating_sub(1) as usize)).join("\n")
        };
        match self.address.holder {
            Holder::Initialiser(variable) => {
                let declared = variable.and_then(|variable| variable.declared.as_ref());
                let text =
                    declared.map(|declared| from(declared, declared.line)).unwrap_or_default();
                let value = text.split_once('=').unwrap_or_default().1;
                value.split(";\n").next().unwrap_or_default().into()
            }
            Holder::Instruction(function, _) => {
                let statements = self.binding.programs.new.statements(function);
                self.sources.excerpts(Side::New, statements.map(|s| (&*s.file, s.line)), LINES)
            }
        }
    }

    fn doubt(&self, candidates: &[Candidate]) -> Hazard {
        let name = |c: &Candidate| {
            self.variable(*c).map_or("a literal".into(), |v| format!("`{}`", v.name))
        };
        let holder = match self.address.holder {
            Holder::Instruction(function, _) => &*function.name,
            Holder::Initialiser(variable) => {
                variable.map_or("a literal", |variable| &variable.name)
            }
        };
        let reason = format!(
            "`{holder}` has an address that may be meant for {}, which are neighbours in the new \
             program but not in the process",
            Vec::from_iter(candidates.iter().map(name)).join(" or ")
        );
        HazardKind::Variable.of(holder, reason)
    }
}

fn only<T>(mut all: impl Iterator<Item = T>) -> Option<T> {
    all.next().filter(|_| all.next().is_none())
}

/// The text before and after each mention of a variable, without the spaces around it.
pub(super) fn mentions<'t>(
    text: &'t str,
    variable: &Variable,
) -> impl Iterator<Item = (&'t str, &'t str)> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let found = text.match_indices(variable.identifier());
    let around = found.map(|(at, name)| (&text[..at], &text[at + name.len()..]));
    let whole = around
        .filter(move |(before, after)| !before.ends_with(is_word) && !after.starts_with(is_word));
    whole.map(|(before, after)| (before.trim_end(), after.trim_start()))
}

/// Follows the register that the instruction of this index loads, and its copies.
fn usage(code: &Code, mut index: usize) -> Usage {
    use Register::{R8, R9, RAX, RCX, RDI, RDX, RSI};
    let mut holders = vec![code.instructions[index].op0_register().full_register()];
    let (mut factory, has_frame_pointer) =
        (InstructionInfoFactory::new(), twins::has_frame_pointer(code));
    for _ in 0..INSTRUCTIONS {
        let Some(next) = code.after(index).filter(|_| !holders.is_empty()) else { break };
        let at = &code.instructions[next];
        index = next;
        let holds = |register: Register| holders.contains(&register.full_register());
        let (is_move, is_lea) = (at.mnemonic() == Mnemonic::Mov, at.mnemonic() == Mnemonic::Lea);
        if !is_lea && (holds(at.memory_base()) || holds(at.memory_index())) {
            let is_indexed = at.memory_index() != Register::None;
            return Usage::Follows(at.memory_displacement64() as i64, is_indexed);
        }
        let has_operand = (0..at.op_count()).any(|n| holds(at.op_register(n)));
        match at.flow_control() {
            _ if has_operand && matches!(at.mnemonic(), Mnemonic::Cmp | Mnemonic::Sub) => {
                return Usage::Compares;
            }
            _ if is_move && at.op0_kind() == OpKind::Memory && holds(at.op1_register()) => {
                let is_spilled = twins::is_in_frame(at, has_frame_pointer);
                return if is_spilled { Usage::Unknown } else { Usage::Keeps };
            }
            _ if is_move && holds(at.op1_register()) => {
                holders.push(at.op0_register().full_register())
            }
            FlowControl::Return => return if holds(RAX) { Usage::Keeps } else { Usage::Unknown },
            FlowControl::UnconditionalBranch if code.reference(index).is_none() => {
                index =
                    code.index_from(at.near_branch64()).map_or(index, |to| to.saturating_sub(1));
            }
            FlowControl::Call | FlowControl::IndirectCall | FlowControl::UnconditionalBranch => {
                if [RDI, RSI, RDX, RCX, R8, R9].into_iter().any(holds) {
                    return Usage::Keeps;
                }
                holders.retain(|holder| super::flow::PRESERVED.contains(holder));
            }
            _ => {
                let used = factory.info(at).used_registers();
                let written = used.iter().filter(|used| used.access() == OpAccess::Write);
                let written = Vec::from_iter(written.map(|used| used.register().full_register()));
                // An element's address is as good as the array's.
                let is_sum = is_lea && (holds(at.memory_base()) || holds(at.memory_index()))
                    || at.mnemonic() == Mnemonic::Add && has_operand;
                if is_sum {
                    return Usage::Follows(twins::displacement(at) as i64, true);
                }
                holders.retain(|holder| !written.contains(holder));
            }
        }
    }
    Usage::Unknown
}
