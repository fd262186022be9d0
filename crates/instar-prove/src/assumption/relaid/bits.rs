//! Bit-fields that move within their bytes, and flags that become bit-fields or stop being them.
//!
//! An access at the offset of such a field is about that field alone: a write puts back the other
//! bits as it found them. So each access can be pointed at the new place by itself.

use instar_ir::{Action, BinaryOp, Both, Expr, Function, Holder, Packing, Type};

use crate::assumption::draft::Versions;
use crate::site::Member;

/// How a field is packed in each version, as the first of `scopes` that knows sees it.
pub fn packings(written: Versions<'_>, scopes: &[&str], field: &str) -> Both<Option<Packing>> {
    written.map(|version| scopes.iter().find_map(|it| Packing::of(version.program, it, field)))
}

/// Makes an old function keep the fields of `record` in the bits that they have now.
pub(super) fn repack(written: Versions<'_>, scopes: &[&str], record: &str, old: &mut Function) {
    let of_field = |field: Member| {
        (field.record() == Some(record)).then_some(())?;
        let packings = packings(written, scopes, field.name()).both()?;
        (packings.old != packings.new && packings.old.is_like(packings.new)).then_some(packings)
    };
    let moved = |address: &Expr| of_field(Member::at(address)?);
    // The byte of a flag can hold more once it has neighbours.
    old.fine_print.enumerated.0.retain(|holder, _| {
        !matches!(holder, Holder::Field(it) if of_field(Member::Field(it.clone())).is_some())
    });
    old.rewrite(|expr| {
        if let Expr::Load(ty, address) = expr
            && let Some(Both { old, new }) = moved(address)
        {
            *expr = insert(old, read(new, address)).cast(*ty);
        }
    });
    for statement in old.blocks.iter_mut().flat_map(|block| &mut block.statements) {
        if let Action::Store { address, value } = &mut statement.action
            && let Some(Both { old, new }) = moved(address)
        {
            *value = merge(new, address, extract(old, value.clone()));
        }
    }
}

/// The value of the field at an address.
fn read(packing: Packing, address: &Expr) -> Expr {
    let loaded = address.clone().load(container(packing));
    match packing {
        Packing::Flag => loaded.binary(BinaryOp::Ne, Expr::int(Type::BYTE, 0)).cast(Type::SIZE),
        Packing::Bits { .. } => extract(packing, loaded),
    }
}

/// What the bytes at an address hold once the field there has a value.
fn merge(packing: Packing, address: &Expr, value: Expr) -> Expr {
    let ty = container(packing);
    let own = insert(packing, value).cast(ty);
    let others = Expr::Const(ty, ty.wrap(!(mask(packing) << packing.first())));
    match packing {
        Packing::Flag => own,
        Packing::Bits { .. } => {
            address.clone().load(ty).binary(BinaryOp::And, others).binary(BinaryOp::Or, own)
        }
    }
}

fn extract(packing: Packing, bytes: Expr) -> Expr {
    let low = bytes.cast(Type::SIZE).binary(BinaryOp::Shr, number(packing.first().into()));
    low.binary(BinaryOp::And, number(mask(packing)))
}

fn insert(packing: Packing, value: Expr) -> Expr {
    value.binary(BinaryOp::Shl, number(packing.first().into()))
}

fn container(packing: Packing) -> Type {
    Type::Unsigned(8 * packing.bytes() as u8)
}

fn mask(packing: Packing) -> u64 {
    u64::MAX >> (64 - packing.width())
}

fn number(value: u64) -> Expr {
    Expr::Const(Type::SIZE, value)
}
