//! Some bytes of a variable, and which accesses reach them.

use std::collections::BTreeSet;

use instar_ir::{Action, BinaryOp, Expr, LocalId, Name};

#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) name: &'a Name,
    pub(super) offset: u64,
    pub(super) size: u64,
}

/// How an access relates to a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Touch {
    Never,
    Exactly,
    /// It has the size of the place, and an index that is not known.
    Perhaps,
    /// It may overlap the place in some other way.
    Partly,
}

impl Place<'_> {
    /// How `size` bytes at an offset in the variable relate to the place.
    pub(super) fn touch_at(self, offset: u64, size: u64) -> Touch {
        if (offset, size) == (self.offset, self.size) {
            Touch::Exactly
        } else if offset < self.offset + self.size && self.offset < offset.saturating_add(size) {
            Touch::Partly
        } else {
            Touch::Never
        }
    }

    /// How `size` bytes at an address relate to the place.
    pub(super) fn touch(self, address: &Expr, size: Option<u64>) -> Touch {
        let mut base = address;
        while let Expr::Binary(BinaryOp::Add | BinaryOp::Sub, inner, _) = base {
            base = inner;
        }
        if !matches!(base, Expr::Global(name) if name == self.name) {
            return Touch::Never;
        }
        match (address.evaluate(&mut |leaf| (leaf == base).then_some(0)), size) {
            (Some(offset), Some(size)) => self.touch_at(offset, size),
            (None, Some(size)) if size == self.size => Touch::Perhaps,
            _ => Touch::Partly,
        }
    }

    /// How an expression that is a load relates to the place.
    pub(super) fn read_by(self, expr: &Expr) -> Touch {
        let Expr::Load(ty, address) = expr else { return Touch::Never };
        self.touch(address, Some(ty.bytes()))
    }

    /// How what an action writes relates to the place.
    pub(super) fn written_by(self, action: &Action) -> Touch {
        match action {
            Action::Store { address, value } => self.touch(address, Some(value.ty().bytes())),
            Action::Copy { to, size, .. } | Action::Fill { to, size, .. }
                if self.touch(to, size.constant()) != Touch::Never =>
            {
                Touch::Partly
            }
            _ => Touch::Never,
        }
    }
}

/// Whether an expression reads one of these locals.
pub(super) fn mentions(expr: &Expr, locals: &BTreeSet<LocalId>) -> bool {
    expr.contains(&|part| matches!(part, Expr::Local(_, id) if locals.contains(id)))
}
