//! Bit-fields. An access touches only the bytes that the field lies in.

use instar_ir::{BinaryOp, Expr, Type, UnaryOp};

use super::fold::{Fold, size};
use super::state::Lowering;

/// A run of bits.
#[derive(Clone, Copy)]
pub(super) struct Bits {
    pub first: u32,
    pub width: u32,
}

/// One access to part of a bit-field.
struct Piece {
    offset: u64,
    ty: Type,
    /// Where its bit 0 lies in the field's value; negative if the field starts within it.
    shift: i32,
}

impl Bits {
    /// Accesses that cover just the bytes of the field, and no neighbour's.
    fn pieces(self) -> impl Iterator<Item = Piece> {
        let (mut offset, end) = (0, (self.first + self.width).div_ceil(8));
        std::iter::from_fn(move || {
            let bytes = 1 << (end - offset).min(8).checked_ilog2()?;
            let start = offset;
            offset += bytes;
            Some(Piece {
                offset: start.into(),
                ty: Type::Unsigned(bytes as u8 * 8),
                shift: (start * 8) as i32 - self.first as i32,
            })
        })
    }
}

/// `value << distance`, or to the right if that is negative.
fn shifted(value: Expr, distance: i32) -> Expr {
    match distance {
        0 => value,
        1.. => value.with(BinaryOp::Shl, distance.into()),
        _ => value.with(BinaryOp::Shr, (-distance).into()),
    }
}

impl Lowering<'_> {
    pub(super) fn read_bits(
        &mut self,
        address: &Expr,
        bits: Bits,
        ty: Type,
        volatile: bool,
    ) -> Expr {
        let pieces = bits.pieces().map(|piece| {
            let loaded = self.load(address.clone().plus(size(piece.offset)), piece.ty, volatile);
            shifted(loaded.to(Type::SIZE), piece.shift)
        });
        let joined = pieces.reduce(|low, high| low.op(BinaryOp::Or, high));
        joined.unwrap_or(size(0)).to(ty).low_bits(bits.width)
    }

    pub(super) fn write_bits(
        &mut self,
        mut address: Expr,
        bits: Bits,
        mut value: Expr,
        volatile: bool,
    ) {
        if bits.pieces().count() > 1 {
            (address, value) = (self.code.save(address), self.code.save(value));
        }
        for piece in bits.pieces() {
            let address = address.clone().plus(size(piece.offset));
            let position = |value: Expr| {
                shifted(value.to(Type::SIZE).low_bits(bits.width), -piece.shift).to(piece.ty)
            };
            let mut merged = position(value.clone());
            let others = position(size(u64::MAX)).unary(UnaryOp::Complement);
            if others.constant() != Some(0) {
                let kept = self.load(address.clone(), piece.ty, volatile).op(BinaryOp::And, others);
                merged = kept.op(BinaryOp::Or, merged);
            }
            self.store(address, merged, volatile);
        }
    }
}
