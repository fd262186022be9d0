//! Where the target is not the IR's machine: pointers of 32 bits, and segments.
//!
//! An address of the IR has 64 bits. One of a narrower target is held with its upper half zero, and
//! takes four bytes in memory. An offset is signed, so no object may span half of all addresses.

use instar_ir::libc::{self, Parameter};
use instar_ir::{Callee, Expr, Type, bare};
use rucc_sema::ExprId;
use rucc_types::{IntKind, TypeId, TypeKind};

use super::fold::Fold;
use super::scope::Scope;

impl Scope<'_> {
    fn is_narrow(&self) -> bool {
        self.target.pointer_width < 64
    }

    /// The type in which a value lies in memory.
    pub(super) fn stored(&self, ty: Type) -> Type {
        if ty == Type::Pointer && self.is_narrow() { Type::Unsigned(32) } else { ty }
    }

    /// `size_t`
    pub(super) fn size_type(&self) -> Type {
        Type::Unsigned(self.target.pointer_width as u8)
    }

    /// A scalar converted to another type.
    pub(super) fn cast(&self, value: Expr, to: Type) -> Expr {
        let is_address = value.ty() == Type::Pointer;
        if is_address { value.to(to) } else { value.to(self.stored(to)).to(to) }
    }

    /// An integer as the distance between two addresses.
    pub(super) fn distance(&self, value: Expr) -> Expr {
        value.to(Type::Signed(self.target.pointer_width as u8))
    }

    /// Where an object of this type really is, if that is in a segment such as `__seg_gs`.
    pub(super) fn in_segment(&self, address: Expr, ty: TypeId) -> Expr {
        let qualifiers = self.types.object_quals(self.types.canonical(ty));
        if qualifiers.space().is_none() {
            return address;
        }
        let segment = if qualifiers.has(rucc_types::Qualifiers::SEG_FS) { "fs" } else { "gs" };
        // Nothing is known of the start of a segment, and any call may move it.
        let start = Expr::Global(format!("__seg_{segment}_base").into()).load(Type::Pointer);
        start.plus(address.to(Type::SIZE))
    }

    /// Fits a call of the C library to what is known of that, which holds where `long` and pointers
    /// have 64 bits. Elsewhere a call in which their size may show is equal only to itself.
    pub(super) fn fit_to_library(
        &self,
        callee: Callee,
        arguments: &mut Vec<Expr>,
        (written, result): (&[ExprId], TypeId),
    ) -> Callee {
        let is_usual = self.target.long_width == 64 && !self.is_narrow();
        let Callee::Direct(name) = &callee else { return callee };
        let Some(row) = libc::row(name).filter(|_| !is_usual) else { return callee };
        let is_long = |ty| matches!(self.kind(ty), TypeKind::Int(IntKind::Long | IntKind::ULong));
        let fits = |(position, argument): (usize, &Expr)| {
            use Parameter::*;
            match row.parameter(position) {
                Format => matches!(bare(argument), Expr::Text(format) if has_fixed_sizes(format)),
                Int | Size | Real | Char | Fd | Bits(_) | Synonyms(_) | Creation | Rest => {
                    !is_long(self.tast[written[position]].ty)
                }
                Pointer | Stream | Streams | Str | Text | Path | Mode | Bytes(_) | Dest => true,
                Room(_) | Filled(_) | Line(_) => true,
                _ => false,
            }
        };
        if is_long(result) || !arguments.iter().enumerate().all(fits) {
            arguments.insert(0, Expr::Function(name.clone()));
            return Callee::Opaque(
                format!("{name} for {}", self.stream.input.dialect.target).into(),
            );
        }
        for position in row.positions(|parameter| parameter == Parameter::Size) {
            if let Some(size) = arguments.get_mut(position) {
                *size = size.clone().to(self.size_type()).to(Type::SIZE);
            }
        }
        callee
    }
}

/// Whether a format of `printf` takes no `long`, `size_t` or address.
fn has_fixed_sizes(format: &[u8]) -> bool {
    format.split(|&byte| byte == b'%').skip(1).all(|rest| {
        let letters =
            rest.iter().position(u8::is_ascii_alphabetic).map_or(&[][..], |at| &rest[at..]);
        letters.starts_with(b"ll") || !matches!(letters.first(), Some(b'l' | b'z' | b't' | b'p'))
    })
}
