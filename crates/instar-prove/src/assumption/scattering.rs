//! A record that is only ever reached field by field is as many locals. Taken apart, it meets the
//! separate locals of the other version, in loops too.

use std::collections::BTreeMap;

use instar_ir::{
    Action, BinaryOp, Expr, Function, Local, LocalId, Name, Remark, SlotId, Statement, Type,
};
use instar_ir::{address_root, identifier};

/// The most fields of a record that is taken apart.
const MOST_FIELDS: usize = 32;

/// The type and the name of each field that is used, by its offset.
type Fields = BTreeMap<u64, (Type, Name)>;

/// Makes locals of the fields of a slot, if nothing but their values is ever used.
pub(super) fn scatter(function: &mut Function, slot: SlotId) {
    let Some(fields) = fields(function, slot) else { return };
    let mut locals = BTreeMap::new();
    for (offset, (ty, name)) in fields {
        locals.insert(offset, (LocalId(function.locals.len()), ty));
        function.locals.push(Local::new(name, ty));
    }
    let local_at = |address: &Expr| locals.get(&offset_in(slot, address)?).copied();
    function.rewrite(|expr| match expr {
        Expr::Load(_, address) if let Some((id, ty)) = local_at(address) => {
            *expr = Expr::Local(ty, id)
        }
        _ => {}
    });
    for block in &mut function.blocks {
        for statement in std::mem::take(&mut block.statements) {
            let each = |action: fn(LocalId, Type) -> Action| {
                Vec::from_iter(locals.values().map(|&(id, ty)| action(id, ty)))
            };
            let actions = match &statement.action {
                Action::Store { address, value } if let Some((id, _)) = local_at(address) => {
                    vec![Action::Assign(id, value.clone())]
                }
                Action::Fill { to: Expr::Slot(id), .. } if *id == slot => {
                    each(|id, ty| Action::Assign(id, Expr::Const(ty, 0)))
                }
                Action::Remark(Remark::Renew(id)) if *id == slot => {
                    each(|id, _| Action::Forget(id))
                }
                other => vec![other.clone()],
            };
            block.statements.extend(
                actions.into_iter().map(|action| Statement { action, ..statement.clone() }),
            );
        }
    }
}

fn offset_in(slot: SlotId, address: &Expr) -> Option<u64> {
    (*address_root(address) == Expr::Slot(slot)).then_some(())?;
    address.evaluate(&mut |leaf| (*leaf == Expr::Slot(slot)).then_some(0))
}

/// The fields, if each mention of the slot reads or writes just one of them, or clears them all.
fn fields(function: &Function, slot: SlotId) -> Option<Fields> {
    let (size, mut accesses, mut mentions) =
        (function.slots[slot.0].size.constant()?, Vec::new(), 0);
    function.visit(|expr, _| match expr {
        Expr::Slot(id) if *id == slot => mentions += 1,
        Expr::Load(ty, address) => accesses.push((*ty, &**address)),
        _ => {}
    });
    for statement in function.statements() {
        match &statement.action {
            Action::Store { address, value } => accesses.push((value.ty(), address)),
            Action::Fill { to: Expr::Slot(id), byte, size: count } if *id == slot => {
                mentions -=
                    usize::from(byte.constant() == Some(0) && count.constant() == Some(size))
            }
            _ => {}
        }
    }
    let mut fields = Fields::new();
    for (ty, address) in accesses {
        let Some(offset) = offset_in(slot, address) else { continue };
        let name = match address {
            Expr::Binary(BinaryOp::Add, _, field) if let Expr::Named(_, field) = &**field => {
                identifier(&field.name).rsplit('.').next().unwrap_or_default().into()
            }
            _ => format!("{}.{offset}", function.slots[slot.0].name).into(),
        };
        (fields.entry(offset).or_insert((ty, name)).0 == ty).then_some(())?;
        mentions -= 1;
    }
    let ends = fields.iter().map(|(offset, (ty, _))| offset.saturating_add(ty.bytes()));
    let are_apart = ends.zip(fields.keys().skip(1).chain([&size])).all(|(end, next)| end <= *next);
    (mentions == 0 && are_apart && fields.len() <= MOST_FIELDS).then_some(fields)
}
