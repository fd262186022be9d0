//! `init`: a variable with no value gets one, and the old version is assumed never to have used the
//! missing value.

use std::sync::Arc;

use instar_ir::libc::{Operation, Row};
use instar_ir::{Action, BlockId, Both, Exit, Expr, Function, LocalId, Side, SlotId, Type};
use instar_ir::{Name, address_root, identifier};
use instar_prove::assumption::{NoMissingValue, Write, is_fresh_store};
use instar_prove::summary::flow::Flow;
use instar_prove::{Assumption, Member, Site};

use super::edits::Edits;
use super::proposal::Proposal;
use super::scope::Scope;
use crate::Class;

type Pair<'s> = Both<&'s Arc<Function>>;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let ways = [scalars, slots, first_values, cleared_in_loops, fields];
    let proposals = scope.pairs().flat_map(|pair| ways.map(|way| way(scope, pair)).concat());
    proposals.chain(cleared_allocations(scope)).collect()
}

fn unused(assumption: NoMissingValue, site: &Site) -> Proposal {
    let subject = assumption.subject();
    Proposal { subject, ..Proposal::new(Class::Init, assumption).at(site) }
}

/// The sites of a function in the order of its control flow.
fn in_order(side: Side, function: &Arc<Function>) -> Vec<Site> {
    let mut ranks = vec![usize::MAX; function.blocks.len()];
    for (rank, block) in Flow::of(function).blocks().into_iter().enumerate() {
        ranks[block.0] = rank;
    }
    let mut all: Vec<_> = Site::all(side, function).collect();
    all.sort_by_key(|site| ranks[site.block.0]);
    all
}

fn scalars(_: &Scope<'_>, Both { old, new }: Pair<'_>) -> Vec<Proposal> {
    let mut seen = vec![false; new.locals.len()];
    // A value that the old version never gives is likelier the new one, as in an added `else`.
    let mut sites = in_order(Side::New, new);
    sites.sort_by_key(|it| {
        it.block.0 != 0 && it.action().is_some_and(|it| is_made_by(old, new, it))
    });
    let propose = |site: &Site| {
        let Action::Assign(local, value) = site.action()? else { return None };
        let (name, bits) = (&new.locals[local.0].name, value.constant()?);
        if name.is_empty() || std::mem::replace(&mut seen[local.0], true) {
            return None;
        }
        let is_renamed = |it: &instar_ir::Local| new.locals.iter().all(|new| new.name != it.name);
        let by_position = || old.locals.get(local.0).is_some_and(is_renamed).then_some(local.0);
        let id = LocalId(old.locals.iter().position(|it| it.name == *name).or_else(by_position)?);
        let writes = |function: &Function, name: &Name| {
            let assigned =
                function.statements().filter(|it| !matches!(it.action, Action::Forget(_)));
            let targets = assigned.filter_map(|it| it.action.target());
            targets.filter(|it| function.locals[it.0].name == *name).count()
        };
        // Where both versions may lack the value alike, to give it to one would part them.
        let is_mended = || {
            writes(new, name) > writes(old, &old.locals[id.0].name)
                || uses_missing_value(new, *local) == Use::Never
        };
        let is_missed = id.0 >= old.parameters && uses_missing_value(old, id) == Use::Sometimes;
        (is_missed && is_mended()).then(|| {
            let start = value.ty().convert(bits, old.locals[id.0].ty);
            let proposal = unused(NoMissingValue::Local(old.clone(), id, start), site);
            Proposal { value: Some(value.ty().number(bits) as i64), ..proposal }
        })
    };
    sites.iter().filter_map(propose).collect()
}

/// A variable starts with something that is computed, where the old version gives it nothing.
fn first_values(scope: &Scope<'_>, pair: Pair<'_>) -> Vec<Proposal> {
    let propose = |site: &Site| {
        site.operands().last().filter(|value| value.constant().is_none())?;
        let name = NoMissingValue::first_valued(site)?;
        let is_missed = match pair.old.locals.iter().position(|it| it.name == name) {
            Some(id) => {
                id >= pair.old.parameters
                    && uses_missing_value(pair.old, LocalId(id)) == Use::Sometimes
            }
            None => {
                let slot =
                    Expr::Slot(SlotId(pair.old.slots.iter().position(|it| it.name == name)?));
                let mentions = |it: &Site| it.mentions(|part| *part == slot);
                let first = Site::reach(vec![Site::start(Side::Old, pair.old)], mentions);
                first.iter().any(|it| it.call().is_some_and(|it| it.arguments.contains(&slot)))
            }
        };
        is_missed.then(|| unused(NoMissingValue::First(site.clone()), site))
    };
    let edits = (scope.language() == instar_ir::Language::C).then(|| Edits::of(pair));
    edits.iter().flat_map(Edits::added).filter_map(propose).collect()
}

/// Whether `old` gives its namesake the constant that an action of `new` gives to a local.
fn is_made_by(old: &Function, new: &Function, action: &Action) -> bool {
    let setting = |function: &Function, action: &Action| match action {
        Action::Assign(id, value) => Some((function.locals[id.0].name.clone(), value.constant()?)),
        _ => None,
    };
    setting(new, action).is_some_and(|made| {
        old.statements().any(|it| setting(old, &it.action).as_ref() == Some(&made))
    })
}

#[derive(PartialEq, Eq)]
enum Use {
    Never,
    Sometimes,
    /// The assumption cannot hold.
    Always,
}

/// On how many paths a local is read before it is written.
fn uses_missing_value(function: &Function, local: LocalId) -> Use {
    let reads = |operands: Vec<&Expr>| {
        operands
            .iter()
            .any(|e| e.contains(&|part| matches!(part, Expr::Local(_, id) if *id == local)))
    };
    let (mut read, mut avoided) = (false, false);
    let mut seen = rustc_hash::FxHashSet::default();
    let mut pending = vec![BlockId(0)];
    while let Some(block) = pending.pop() {
        let code = &function.blocks[block.0];
        let actions = code
            .statements
            .iter()
            .map(|s| &s.action)
            .filter(|a| !matches!(a, Action::Forget(_) | Action::Assume(_)));
        let first = actions
            .map(|action| (reads(action.operands()), action.target() == Some(local)))
            .find(|&(read, written)| read || written);
        match (first, &code.terminator.exit) {
            (Some((true, _)), _) => read = true,
            (Some(_), _) => avoided = true,
            (None, exit) if reads(exit.operands()) => read = true,
            (None, Exit::Return(_) | Exit::Unreachable) => avoided = true,
            (None, Exit::Branch(condition, then, _))
                if condition.value.constant().is_some_and(|value| value != 0) =>
            {
                pending.extend(Some(*then).filter(|then| seen.insert(*then)));
            }
            (None, exit) => {
                let successors = exit.successors();
                avoided |= successors
                    .iter()
                    .any(|next| is_endless_head(function, *next) && seen.contains(next));
                pending.extend(successors.into_iter().filter(|next| seen.insert(*next)));
            }
        }
    }
    match (read, avoided) {
        (false, _) => Use::Never,
        (true, true) => Use::Sometimes,
        (true, false) => Use::Always,
    }
}

/// Whether a block begins `while (1)`, where a whole round without a read is as good as an end.
fn is_endless_head(function: &Function, block: BlockId) -> bool {
    matches!(&function.blocks[block.0].terminator.exit, Exit::Branch(condition, ..) if condition.value.constant().is_some())
}

/// The slot of `old` that has the name of one of `new`. Where blocks share a name, order decides.
fn namesake(Both { old, new }: Pair<'_>, slot: SlotId) -> Option<SlotId> {
    let name = Some(&new.slots[slot.0].name).filter(|name| !name.is_empty())?;
    let earlier = new.slots[..slot.0].iter().filter(|it| it.name == *name).count();
    let namesakes = Vec::from_iter((0..old.slots.len()).filter(|&it| old.slots[it].name == *name));
    namesakes.get(earlier).or(namesakes.first()).copied().map(SlotId)
}

/// Arrays and records get the constants that the new version writes into them first.
fn slots(scope: &Scope<'_>, pair: Pair<'_>) -> Vec<Proposal> {
    let writes = Both::from_fn(|side| {
        let sites = in_order(side, pair[side]).into_iter();
        Vec::from_iter(sites.filter_map(|site| Some((constant_write(scope, &site)?, site))))
    });
    let propose = |slot: SlotId| {
        let namesake = namesake(pair, slot)?;
        let added: Vec<_> = writes.new.iter().filter(|((to, _), _)| *to == slot).collect();
        let earlier = writes.old.iter().filter(|((to, _), _)| *to == namesake).count();
        let (_, site) = added.first().filter(|_| added.len() > earlier)?;
        // The first write of a byte must win, so they are made in reverse; a fill goes under all.
        let mut added: Vec<_> = added.iter().map(|((_, write), _)| write.clone()).collect();
        added.sort_by_key(|write| write.size.is_some());
        added.reverse();
        Some(unused(NoMissingValue::Slot(pair.old.clone(), namesake, added), site))
    };
    (0..pair.new.slots.len()).map(SlotId).filter_map(propose).collect()
}

fn constant_write(scope: &Scope<'_>, site: &Site) -> Option<(SlotId, Write)> {
    let (address, value, size) = match site.action()? {
        Action::Store { address, value } => (address, value.clone(), None),
        Action::Fill { to, byte, size } => (to, byte.clone(), Some(size.clone())),
        Action::Call(call) if operation(scope, site) == Some(Operation::FillBytes) => {
            let [to, byte, size] = &call.arguments[..] else { return None };
            (to, byte.clone().cast(Type::BYTE), Some(size.clone()))
        }
        _ => return None,
    };
    let &Expr::Slot(slot) = address_root(address) else { return None };
    let offset = address.evaluate(&mut |leaf| matches!(leaf, Expr::Slot(_)).then_some(0))?;
    let is_constant = size.iter().chain([&value]).all(|it| it.constant().is_some());
    is_constant.then_some((slot, Write { offset, value, size }))
}

fn operation(scope: &Scope<'_>, site: &Site) -> Option<Operation> {
    scope.versions[site.side].row_of(site.call()?).and_then(Row::operation)
}

/// An array gets zeros from a loop, where the old version gives it no constant at all.
fn cleared_in_loops(scope: &Scope<'_>, pair: Pair<'_>) -> Vec<Proposal> {
    let constant_store = |site: &Site| match site.action()? {
        Action::Store { address, value } if let Expr::Slot(slot) = address_root(address) => {
            Some((*slot, value.constant()?, address.contains(&|it| matches!(it, Expr::Local(..)))))
        }
        _ => None,
    };
    let propose = |site: &Site| {
        let (slot, 0, true) = constant_store(site)? else { return None };
        let slot = namesake(pair, slot)?;
        let mut earlier = scope.sites_of(Side::Old, &pair.old.name).filter_map(constant_store);
        let size = Some(pair.old.slots[slot.0].size.clone());
        let clear = vec![Write { offset: 0, value: Expr::Const(Type::LONG, 0), size }];
        let is_new = earlier.all(|(known, ..)| known != slot);
        is_new.then(|| unused(NoMissingValue::Slot(pair.old.clone(), slot, clear), site).unrolled())
    };
    scope.sites_of(Side::New, &pair.new.name).filter_map(propose).collect()
}

/// `malloc` becomes `calloc`.
fn cleared_allocations(scope: &Scope<'_>) -> impl Iterator<Item = Proposal> {
    let is_cleared = |site: &&Site| {
        let cleared = NoMissingValue::cleared(&scope.versions.old, site);
        cleared.is_some_and(|call| scope.is_called_anew(&site.function, &call))
    };
    let sites = scope.sites(Side::Old).filter(is_cleared);
    sites.map(|site| unused(NoMissingValue::Allocation(site.clone()), site))
}

/// One more field is set, in a record that is fresh from `malloc` or given to a function called
/// `init`.
fn fields(scope: &Scope<'_>, Both { old, new }: Pair<'_>) -> Vec<Proposal> {
    let old_sites = scope.sites_of(Side::Old, &old.name);
    // The old version may give a field a value without naming it.
    let clears = |site: &Site| {
        use Operation::{AllocateZeros, CopyBytes, FillBytes};
        let general = site.call().and_then(|call| scope.versions.old.respelled(call));
        let general = general.and_then(|it| scope.versions.old.row_of(&it)?.operation());
        matches!(site.action(), Some(Action::Fill { .. } | Action::Copy { .. }))
            || matches!(
                general.or(operation(scope, site)),
                Some(AllocateZeros | CopyBytes | FillBytes)
            )
    };
    let is_constructor = identifier(&new.name)
        .split('_')
        .any(|it| matches!(it, "init" | "initialize" | "initialise"));
    let propose = |site: &Site| {
        let Action::Store { address: address @ Expr::Binary(_, record, _), value } =
            site.action()?
        else {
            return None;
        };
        let field = Member::at(address).filter(|_| value.constant().is_some())?;
        if old_sites.clone().any(|it| it.mentions(|part| field.is_at(part)) || clears(it)) {
            return None;
        }
        let assumption = match **record {
            Expr::Local(_, id) if is_constructor && id.0 < new.parameters => {
                NoMissingValue::Argument
            }
            _ if is_fresh_store(&scope.versions.new, site) => NoMissingValue::Fresh,
            _ => return None,
        };
        Some(unused(assumption(site.clone()), site).warned_by(warn))
    };
    scope.sites_of(Side::New, &new.name).filter_map(propose).collect()
}

/// A caller gives the field a value before the call.
fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::NoMissingValue(NoMissingValue::Argument(site)) = assumption else {
        return None;
    };
    let stored = |site: &Site| match site.action()? {
        Action::Store { address, .. } => Member::at(address),
        _ => None,
    };
    let (field, name) = (stored(site)?, &site.function.name);
    let precedes = |store: &Site| {
        stored(store).as_ref() == Some(&field)
            && store.later(|_| false).iter().any(|call| call.callee() == Some(name))
    };
    let store =
        scope.users(Side::Old, name).find_map(|it| Site::all(Side::Old, &it).find(precedes))?;
    Some(format!("`{}` is given a value before the call, at {}", field.name(), store.at()))
}
