//! `init`: a variable with no value gets one. If the old version never used the missing value, it
//! behaves as it would with any value there, so it is given the new version's.

use instar_ir::{Action, BlockId, Both, Call, Callee, Definition, Exit, Expr, Function, LocalId};
use instar_ir::{Name, Side, SlotId, Type, address_root, bare, identifier};
use instar_prove::callees::Model;
use instar_prove::summary::flow::Flow;

use super::scope::{Member, Scope, Site, statements};
use super::view::Edit;
use super::{Class, Proposal};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let propose = |pair| {
        [
            scalars(pair),
            slots(scope, pair),
            cleared_in_loops(pair),
            allocations(pair),
            constructors(pair),
        ]
        .concat()
    };
    scope.pairs().flat_map(propose).chain(cleared_allocations(scope)).collect()
}

fn unused<'a>(name: &str, site: &Site) -> Proposal<'a> {
    let assumption = format!("the old version never used `{name}` before giving it a value");
    Proposal::new(Class::Init, assumption).about(name).at(Side::New, &site.at)
}

/// The statements of a function in the order of its control flow.
fn in_order(side: Side, function: &Function) -> Vec<(Site, &Action)> {
    let mut ranks = vec![usize::MAX; function.blocks.len()];
    Flow::of(function)
        .blocks()
        .into_iter()
        .enumerate()
        .for_each(|(rank, block)| ranks[block.0] = rank);
    let mut all: Vec<_> = statements(side, function).collect();
    all.sort_by_key(|(site, _)| ranks[site.block]);
    all
}

fn scalars<'a>(Both { old, new }: Both<&Function>) -> Vec<Proposal<'a>> {
    let mut proposals = Vec::new();
    let mut seen = vec![false; new.locals.len()];
    // A value that the old version never gives is likelier the new one, as in an added `else`.
    let mut assignments = in_order(Side::New, new);
    assignments.sort_by_key(|(site, action)| site.block != 0 && is_made_by(old, new, action));
    for (site, action) in assignments {
        let Action::Assign(local, value) = action else { continue };
        let name = &new.locals[local.0].name;
        let Some(constant) = value
            .constant()
            .filter(|_| !name.is_empty() && !std::mem::replace(&mut seen[local.0], true))
        else {
            continue;
        };
        let by_name = old.locals.iter().position(|known| known.name == *name);
        let by_position = || {
            Some(local.0).filter(|&id| {
                old.locals.get(id).is_some_and(|o| new.locals.iter().all(|n| n.name != o.name))
            })
        };
        let Some(id) = by_name.or_else(by_position).filter(|&id| id >= old.parameters).map(LocalId)
        else {
            continue;
        };
        if uses_missing_value(old, id) != Use::Sometimes {
            continue;
        }
        let ty = old.locals[id.0].ty;
        let assign = Action::Assign(id, Expr::Const(ty, value.ty().convert(constant, ty)));
        let declarations =
            statements(Side::Old, old).filter(|(_, action)| **action == Action::Forget(id));
        let again = declarations.map(|(site, _)| {
            let assign = assign.clone();
            Edit::amend(&site, move |action| *action = assign.clone())
        });
        let mut proposal = unused(&old.locals[id.0].name, &site).with(again);
        proposal.change.value = Some(value.ty().number(constant) as i64);
        proposals.push(proposal.with([Edit::insert(&Site::of(Side::Old, old, 0, 0), assign)]));
    }
    proposals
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

/// Arrays and records get the constants that the new version writes into them first.
fn slots<'a>(scope: &Scope<'_>, Both { old, new }: Both<&Function>) -> Vec<Proposal<'a>> {
    let writes = Both::from_fn(|side| {
        let constant = |(site, action): (Site, &Action)| {
            constant_write(scope, side, action).map(|write| (site, write))
        };
        in_order(side, Both { old, new }[side]).into_iter().filter_map(constant).collect::<Vec<_>>()
    });
    let start = Site::of(Side::Old, old, 0, 0);
    let propose = |(index, slot): (usize, &instar_ir::Slot)| {
        let namesake = old
            .slots
            .iter()
            .position(|known| known.name == slot.name && !slot.name.is_empty())
            .map(SlotId)?;
        let mut added: Vec<_> =
            writes.new.iter().filter(|(_, write)| write.slot == SlotId(index)).collect();
        let earlier = writes.old.iter().filter(|(_, write)| write.slot == namesake).count();
        let site = &added.first().filter(|_| added.len() > earlier)?.0;
        // The first write of a byte must win, so they are made in reverse; a fill goes under all.
        added.sort_by_key(|(_, write)| write.size.is_some());
        let edits = added.iter().rev().map(|(_, write)| Edit::insert(&start, write.on(namesake)));
        Some(unused(&slot.name, site).with(edits))
    };
    new.slots.iter().enumerate().filter_map(propose).collect()
}

/// An array gets zeros from a loop, where the old version gives it no constant at all.
fn cleared_in_loops<'a>(Both { old, new }: Both<&Function>) -> Vec<Proposal<'a>> {
    let constant_stores = |side, function| {
        statements(side, function).filter_map(move |(site, action)| match action {
            Action::Store { address, value } if let Expr::Slot(slot) = address_root(address) => {
                let is_indexed = address.contains(&|part| matches!(part, Expr::Local(..)));
                Some((site, &function.slots[slot.0].name, value.constant()?, is_indexed))
            }
            _ => None,
        })
    };
    let propose = |(site, name, value, is_indexed): (Site, &Name, u64, bool)| {
        let is_new = constant_stores(Side::Old, old).all(|(_, known, ..)| known != name);
        let slot = old.slots.iter().position(|known| known.name == *name && !name.is_empty())?;
        let (to, size) = (Expr::Slot(SlotId(slot)), old.slots[slot].size.clone());
        let clear = Action::Fill { to, byte: Expr::Const(Type::LONG, 0), size };
        let proposal =
            unused(name, &site).with([Edit::insert(&Site::of(Side::Old, old, 0, 0), clear)]);
        (is_new && is_indexed && value == 0)
            .then_some(Proposal { needs_unrolling: true, ..proposal })
    };
    constant_stores(Side::New, new).filter_map(propose).collect()
}

/// `malloc` becomes `calloc`.
fn cleared_allocations<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let is_library = |name: &&str| scope.program(Side::Old).function(name) == Definition::Absent;
    let propose = |(site, function, call): (Site, _, &Call)| {
        let mut cleared =
            Some(call.clone()).filter(|_| call.callee == Callee::Direct("malloc".into()))?;
        cleared.callee = Callee::Direct("calloc".into());
        cleared.arguments.insert(0, Expr::Const(Type::SIZE, 1));
        if !scope.is_called_anew(function, &cleared) || !["malloc", "calloc"].iter().all(is_library)
        {
            return None;
        }
        let assumption = format!(
            "the old version never used what it allocates at {} before giving it a value",
            site.at
        );
        let edit = Edit::amend(&site, move |action| *action = Action::Call(cleared.clone()));
        Some(Proposal::new(Class::Init, assumption).at(Side::Old, &site.at).with([edit]))
    };
    scope.calls(Side::Old).filter_map(propose).collect()
}

/// A constant written at a fixed place in a slot: once, or over `size` bytes.
struct Write {
    slot: SlotId,
    address: Expr,
    value: Expr,
    size: Option<Expr>,
}

impl Write {
    fn on(&self, slot: SlotId) -> Action {
        let (mut to, value) = (self.address.clone(), self.value.clone());
        to.rewrite(&mut |part| {
            if let Expr::Slot(id) = part {
                *id = slot
            }
        });
        match self.size.clone() {
            Some(size) => Action::Fill { to, byte: value, size },
            None => Action::Store { address: to, value },
        }
    }
}

fn constant_write(scope: &Scope<'_>, side: Side, action: &Action) -> Option<Write> {
    let (address, value, size) = match action {
        Action::Store { address, value } => (address, value.clone(), None),
        Action::Fill { to, byte, size } => (to, byte.clone(), Some(size)),
        Action::Call(Call { callee: Callee::Direct(name), arguments, .. })
            if &**name == "memset" =>
        {
            let ([to, byte, size], Model::Fill) =
                (&arguments[..], scope.versions[side].model(name))
            else {
                return None;
            };
            (to, byte.clone().cast(Type::BYTE), Some(size))
        }
        _ => return None,
    };
    let &Expr::Slot(slot) = address_root(address) else { return None };
    address.evaluate(&mut |leaf| matches!(leaf, Expr::Slot(_)).then_some(0))?;
    let is_constant =
        value.constant().is_some() && size.is_none_or(|size| size.constant().is_some());
    is_constant.then(|| Write { slot, address: address.clone(), value, size: size.cloned() })
}

/// A function that is called `init` sets one more field of the record that it is given.
fn constructors<'a>(Both { old, new }: Both<&Function>) -> Vec<Proposal<'a>> {
    let name = identifier(&new.name);
    if !name.split('_').any(|word| matches!(word, "init" | "initialize" | "initialise")) {
        return Vec::new();
    }
    let mentions = |function: &Function, field: &Member| {
        let mut count = 0;
        function.visit(|expr, _| count += usize::from(Member::at(expr).as_ref() == Some(field)));
        count
    };
    let propose = |(site, action): (Site, &Action)| {
        let Action::Store { address: address @ Expr::Binary(_, record, _), value } = action else {
            return None;
        };
        let field = Member::at(address)
            .filter(|field| mentions(old, field) == 0 && mentions(new, field) == 1)?;
        let is_given = matches!(**record, Expr::Local(_, id) if id.0 < new.parameters);
        let assumption = format!(
            "`{}` has no value when `{name}` is called, and the old version never used it before giving it one",
            field.name()
        );
        let proposal =
            Proposal::new(Class::Init, assumption).about(field.name()).at(Side::New, &site.at);
        (is_given && value.constant().is_some() && !clears(old))
            .then(|| proposal.with([Edit::delete(&site)]))
    };
    statements(Side::New, new).filter_map(propose).collect()
}

/// Whether a function may give a field a value without naming it.
fn clears(function: &Function) -> bool {
    function.statements().any(|statement| match &statement.action {
        Action::Call(Call { callee: Callee::Direct(name), .. }) => {
            ["calloc", "memset", "memcpy", "bzero"].contains(&&**name)
        }
        action => matches!(action, Action::Fill { .. } | Action::Copy { .. }),
    })
}

/// A field of a record fresh from `malloc`, which the old version leaves alone, is set.
fn allocations<'a>(Both { old, new }: Both<&Function>) -> Vec<Proposal<'a>> {
    let mut untouched: Vec<LocalId> = Vec::new();
    // On another path, a pointer with several values may point to an old record.
    let has_one_value = |local: LocalId| {
        let gives_value = |action: &&Action| {
            action.target() == Some(local)
                && !matches!(action, Action::Forget(_) | Action::Assign(_, Expr::Const(_, 0)))
        };
        local.0 >= new.parameters
            && new.statements().map(|s| &s.action).filter(gives_value).count() == 1
    };
    let mut old_fields: Vec<Name> = Vec::new();
    old.visit(|expr, _| old_fields.extend(Member::at(expr).map(|member| member.name().clone())));
    let old_fills = clears(old);
    let mut proposals = Vec::new();
    for (site, action) in in_order(Side::New, new).into_iter().filter(|_| !old_fills) {
        let is_fresh = |expr: &Expr| matches!(address_root(bare(expr)), Expr::Local(_, id) if untouched.contains(id));
        match action {
            Action::Call(call) if call.callee == Callee::Direct("malloc".into()) => {
                untouched.extend(call.result.filter(|&local| has_one_value(local)))
            }
            Action::Assign(local, value) if is_fresh(value) && has_one_value(*local) => {
                untouched.push(*local)
            }
            Action::Store { address, value } if is_fresh(address) && value.constant().is_some() => {
                let field = Member::at(address).filter(|field| !old_fields.contains(field.name()));
                proposals.extend(
                    field.map(|field| unused(field.name(), &site).with([Edit::delete(&site)])),
                );
            }
            Action::Call(call)
                if call.arguments.iter().any(is_fresh)
                    && call.callee != Callee::Direct("free".into()) =>
            {
                untouched.clear()
            }
            Action::Store { value, .. } if is_fresh(value) => untouched.clear(),
            _ => untouched.retain(|&local| action.target() != Some(local)),
        }
    }
    let mut new_reads: Vec<Name> = Vec::new();
    new.visit(|expr, _| {
        if let Expr::Load(_, address) = expr {
            new_reads.extend(Member::at(address).map(|m| m.name().clone()))
        }
    });
    proposals.retain(|proposal| {
        proposal.change.subject.as_ref().is_some_and(|field| !new_reads.contains(field))
    });
    proposals
}
