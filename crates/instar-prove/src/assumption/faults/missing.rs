//! The old version never uses a value that was not given. Then it behaves as it would with any
//! value there, so it is given the new version's.

use std::sync::Arc;

use instar_ir::libc::Operation;
use instar_ir::{Action, Call, Callee, Expr, Function, LocalId, Name, Side, SlotId};
use instar_ir::{BinaryOp, Remark, Type, address_root, bare};

use crate::assumption::draft::{Draft, Meaning, Versions};
use crate::callees::Callees;
use crate::site::{Member, Site};

/// Something that has no value at first.
#[derive(Clone, Debug, PartialEq)]
pub enum NoMissingValue {
    /// A local of an old function, which may as well start with these bits.
    Local(Arc<Function>, LocalId, u64),
    /// A slot of an old function, which may as well start with these writes.
    Slot(Arc<Function>, SlotId, Vec<Write>),
    /// What a call of `malloc` in the old version gives, which may as well be cleared.
    Allocation(Site),
    /// The field of an argument into which this site of the new version stores a constant. It
    /// may as well not.
    Argument(Site),
    /// The field of a record fresh from `malloc` into which this site of the new version stores a
    /// constant. It may as well not.
    Fresh(Site),
    /// The variable to which this site of the new version gives its first value. It may as well not.
    First(Site),
}

/// A constant that is written at a fixed place in a slot.
#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    /// How far into the slot.
    pub offset: u64,
    /// The constant.
    pub value: Expr,
    /// Over how many bytes it is repeated, if it is.
    pub size: Option<Expr>,
}

impl Write {
    fn on(&self, slot: SlotId) -> Action {
        let to = Expr::Slot(slot).binary(BinaryOp::Add, Expr::Const(Type::SIZE, self.offset));
        let to = if self.offset == 0 { Expr::Slot(slot) } else { to };
        match self.size.clone() {
            Some(size) => Action::Fill { to, byte: self.value.clone(), size },
            None => Action::Store { address: to, value: self.value.clone() },
        }
    }
}

impl NoMissingValue {
    /// The variable or field.
    pub fn subject(&self) -> Option<Name> {
        match self {
            NoMissingValue::Local(function, local, _) => {
                Some(function.locals[local.0].name.clone())
            }
            NoMissingValue::Slot(function, slot, _) => Some(function.slots[slot.0].name.clone()),
            NoMissingValue::Allocation(_) => None,
            NoMissingValue::First(site) => NoMissingValue::first_valued(site),
            NoMissingValue::Argument(site) | NoMissingValue::Fresh(site) => {
                Some(stored_field(site)?.0.name().clone())
            }
        }
    }

    /// The variable that a site gives a value, if nothing before it can have given it one.
    pub fn first_valued(site: &Site) -> Option<Name> {
        let function = &site.function;
        let (name, variable) = match *site.action()? {
            Action::Assign(id, _) if id.0 >= function.parameters => {
                (&function.locals[id.0].name, Expr::Local(function.locals[id.0].ty, id))
            }
            Action::Store { address: Expr::Slot(id), .. } => {
                (&function.slots[id.0].name, Expr::Slot(id))
            }
            _ => return None,
        };
        let declares = |it: &Site| match (it.action(), &variable) {
            (Some(Action::Forget(forgotten)), Expr::Local(_, id)) => forgotten == id,
            (Some(Action::Remark(Remark::Renew(renewed))), Expr::Slot(id)) => renewed == id,
            _ => false,
        };
        let touches = |it: &Site| match variable {
            Expr::Local(_, id) => it.writes(id) && !declares(it),
            _ => it.mentions(|part| *part == variable),
        };
        let mut earlier = Site::all(site.side, function).filter(touches);
        let declaration = declaration(site, name, &variable);
        let is_anew = |it: &Site| declares(it) || Some(it) == declaration.as_ref();
        let is_first = declaration.as_ref() == Some(site)
            || !earlier.any(|it| it.later(is_anew).contains(site));
        (!name.is_empty() && is_first).then(|| name.clone())
    }

    /// The call of `calloc` that does what a call of `malloc` does, and clears.
    pub fn cleared(version: &Callees<'_>, site: &Site) -> Option<Call> {
        let clearing = Operation::AllocateZeros.function();
        version.row(clearing).filter(|_| version.operation(site) == Some(Operation::Allocate))?;
        let mut call = Call { callee: Callee::Direct(clearing.into()), ..site.call()?.clone() };
        call.arguments.insert(0, Expr::Const(Type::SIZE, 1));
        Some(call)
    }
}

impl Meaning for NoMissingValue {
    fn words(&self) -> String {
        let name = self.subject().unwrap_or_default();
        match self {
            NoMissingValue::Allocation(site) => format!(
                "the old version never used what it allocates at {} before giving it a value",
                site.at()
            ),
            NoMissingValue::Argument(site) => format!(
                "`{name}` has no value before {}, \
                 and the old version never used it before giving it one",
                site.at()
            ),
            _ => format!("the old version never used `{name}` before giving it a value"),
        }
    }

    fn concerns(&self, name: &Name) -> bool {
        match self {
            NoMissingValue::Local(function, ..) | NoMissingValue::Slot(function, ..) => {
                function.name == *name
            }
            NoMissingValue::Allocation(site)
            | NoMissingValue::Argument(site)
            | NoMissingValue::First(site)
            | NoMissingValue::Fresh(site) => site.function.name == *name,
        }
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let start = Site::start(draft.side, &draft.original);
        match self {
            NoMissingValue::Local(function, local, bits)
                if local.0 >= function.parameters && draft.side == Side::Old =>
            {
                let assign =
                    Action::Assign(*local, Expr::Const(function.locals[local.0].ty, *bits));
                for site in draft.sites() {
                    if site.action() == Some(&Action::Forget(*local)) {
                        draft.set(&site, assign.clone());
                    }
                }
                draft.insert(&start, assign);
            }
            NoMissingValue::Slot(_, slot, writes) if draft.side == Side::Old => {
                let renewal = Action::Remark(Remark::Renew(*slot));
                let renewals = draft.sites().into_iter().filter(|it| it.action() == Some(&renewal));
                for site in renewals.flat_map(|site| site.next()).chain([start]) {
                    writes.iter().for_each(|write| draft.insert(&site, write.on(*slot)));
                }
            }
            NoMissingValue::Allocation(site) => {
                let cleared = NoMissingValue::cleared(draft.written[site.side], site);
                cleared.into_iter().for_each(|it| draft.set(site, Action::Call(it)));
            }
            NoMissingValue::First(site) if let Some(renewal) = renewal(draft.written, site) => {
                draft.set(site, renewal)
            }
            NoMissingValue::Argument(site)
            | NoMissingValue::Fresh(site)
            | NoMissingValue::First(site) => draft.delete(site),
            _ => {}
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        let (site, is_missing) = match self {
            NoMissingValue::First(site) => (site, NoMissingValue::first_valued(site).is_some()),
            NoMissingValue::Fresh(site) => (site, is_fresh_store(written.new, site)),
            NoMissingValue::Argument(site) => (site, is_first_store(written.new, site)),
            _ => return None,
        };
        (!is_missing).then(|| format!("the memory at {} may have had a value", site.at()))
    }
}

/// For a store of a constant in a field: that field, and the pointer to its record.
fn stored_field(site: &Site) -> Option<(Member, &Expr)> {
    match site.action()? {
        Action::Store { address: address @ Expr::Binary(_, record, _), value } => {
            value.constant().and(Some((Member::at(address)?, record)))
        }
        _ => None,
    }
}

/// Whether an address names a field of this record, or a field of such a field.
fn is_in_record(address: &Expr, record: Option<&str>) -> bool {
    match (Member::at(address), address) {
        (Some(field), _) if field.record() == record => true,
        (Some(_), Expr::Binary(_, outer, _)) => is_in_record(outer, record),
        _ => false,
    }
}

/// The start of the statement in which a site lies, if that is what declares a variable.
fn declaration(site: &Site, name: &str, variable: &Expr) -> Option<Site> {
    let earlier = site.function.blocks[site.block.0].statements[..=site.index].iter().enumerate();
    let (index, sentence) =
        earlier.rev().find_map(|(index, it)| Some((index, it.words.starts.as_ref()?)))?;
    (sentence.visible.find(name) != Some(variable)).then(|| Site { index, ..site.clone() })
}

/// What stands for the declaration at a site without its initialiser, if the old version has that
/// in a loop: each round starts with no value.
fn renewal(written: Versions<'_>, site: &Site) -> Option<Action> {
    let (old, name) = (
        written.old.program.function(&site.function.name).known()?,
        NoMissingValue::first_valued(site)?,
    );
    let renews = |action: &Action| match action {
        Action::Forget(id) => old.locals[id.0].name == name,
        Action::Remark(Remark::Renew(id)) => old.slots[id.0].name == name,
        _ => false,
    };
    match *site.action().filter(|_| old.statements().any(|it| renews(&it.action)))? {
        Action::Assign(id, _) => Some(Action::Forget(id)),
        Action::Store { address: Expr::Slot(id), .. } => Some(Action::Remark(Remark::Renew(id))),
        _ => None,
    }
}

/// Whether a site stores a constant in a field of an argument, and nothing on the way there is seen
/// to give that field a value.
fn is_first_store(version: &Callees<'_>, store: &Site) -> bool {
    let Some((field, record @ &Expr::Local(_, id))) = stored_field(store) else { return false };
    let may_write = |site: &Site| match site.action() {
        Some(Action::Call(call)) => version.may_write(call, record, &field),
        Some(Action::Store { address, .. }) => field.is_at(address),
        Some(Action::Copy { to, .. } | Action::Fill { to, .. }) => bare(to) == record,
        _ => site.writes(id),
    };
    let mut writers = Site::all(store.side, &store.function).filter(may_write);
    id.0 < store.function.parameters && !writers.any(|it| it.later(|_| false).contains(store))
}

/// Whether a site stores a constant in a field of a record that is fresh from `malloc`, that
/// nothing else can have written by then, and that the function names nowhere else.
pub fn is_fresh_store(version: &Callees<'_>, store: &Site) -> bool {
    let Some((field, record)) = stored_field(store) else { return false };
    let (function, sites) =
        (&store.function, Vec::from_iter(Site::all(store.side, &store.function)));
    // The pointer and those that it was copied from, each of which gets just one value.
    let (mut pointers, mut pointer) = (Vec::new(), address_root(bare(record)));
    let allocation = loop {
        let &Expr::Local(_, local) = pointer else { return false };
        let gives_value = |site: &&Site| {
            site.writes(local)
                && !matches!(
                    site.action(),
                    Some(Action::Forget(_) | Action::Assign(_, Expr::Const(_, 0)))
                )
        };
        let [source] = Vec::from_iter(sites.iter().filter(gives_value))[..] else { return false };
        if local.0 < function.parameters || pointers.contains(&local) {
            return false;
        }
        pointers.push(local);
        match source.action() {
            Some(Action::Assign(_, value)) => pointer = bare(value),
            Some(Action::Call(call)) if version.allocates(call, &field) => break source,
            _ => return false,
        }
    };
    let is_fresh = |expr: &Expr| matches!(address_root(bare(expr)), Expr::Local(_, id) if pointers.contains(id));
    let may_write = |site: &Site| match site.action() {
        Some(Action::Assign(local, value)) => is_fresh(value) && !pointers.contains(local),
        Some(Action::Store { address, value }) => {
            is_fresh(value) || is_fresh(address) && !is_in_record(address, field.record())
        }
        Some(action @ (Action::Call(_) | Action::Copy { .. } | Action::Fill { .. })) => {
            action.operands().into_iter().any(is_fresh)
        }
        _ => false,
    };
    let is_anew = |site: &Site| site == allocation;
    let writers = allocation.later(is_anew).into_iter().filter(may_write);
    let names_it = |site: &Site| {
        site != store
            && !matches!(site.action(), Some(Action::Check(..)))
            && site.mentions(|it| field.is_at(it))
    };
    !Site::reach(writers.collect(), is_anew).contains(store) && !sites.iter().any(names_it)
}
