//! Objects: where they are, and how they are read and written.

use instar_ir::{Action, BinaryOp, Callee, Expr, Fault, Phrase, Type};
use rucc_ast::UnaryOp;
use rucc_sema::{
    Category, Conversion, DeclFlags, DeclId, DeclKind, ExprId, ExprKind, Linkage, StorageDuration,
};
use rucc_types::{ArrayLen, RecordKind, TypeId, TypeKind};

use super::bits::Bits;
use super::fold::{Fold, size};
use super::state::{Home, Lowering, Outcome};
use super::types::Class;

/// An object.
#[derive(Clone)]
pub(super) struct Place {
    pub home: Home,
    pub ty: TypeId,
    /// For a bit-field, where it lies from its address on.
    pub bits: Option<Bits>,
    pub volatile: bool,
}

/// Why an object is looked for. Only an access needs it to exist.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Access,
    Address,
}

impl Lowering<'_> {
    pub(super) fn at_address(&self, address: Expr, ty: TypeId) -> Place {
        Place { home: Home::Memory(address), ty, bits: None, volatile: self.scope.is_volatile(ty) }
    }

    pub(super) fn variable(&mut self, decl: DeclId) -> Outcome<Place> {
        let node = &self.tast[decl];
        let is_declared_weak = node.flags.contains(DeclFlags::WEAK) && node.init.is_none();
        if node.kind != DeclKind::Function && (node.alias.is_some() || is_declared_weak) {
            self.beyond("a weak or aliased variable");
        }
        let home = match self.variables.get(&decl) {
            Some(home) => home.clone(),
            None if let Some(register) = node.register => {
                let name = format!("the register {}", self.tast[register].spell());
                Home::Memory(Expr::Global(name.into()))
            }
            None if node.linkage == Linkage::None => {
                return Err(format!("this use of `{}`", self.scope.identifier(decl)));
            }
            None if node.kind == DeclKind::Function => {
                Home::Memory(Expr::Function(self.scope.name_of(decl)))
            }
            None => Home::Memory(Expr::Global(self.scope.name_of(decl))),
        };
        let volatile = self.scope.is_volatile(node.ty) || node.register.is_some();
        Ok(Place { home, ty: node.ty, bits: None, volatile })
    }

    pub(super) fn address(&mut self, expr: ExprId, purpose: Purpose) -> Outcome<Expr> {
        self.place(expr, purpose)?
            .home
            .address()
            .ok_or_else(|| "the address of this variable".into())
    }

    pub(super) fn place(&mut self, expr: ExprId, purpose: Purpose) -> Outcome<Place> {
        let ty = self.tast[expr].ty;
        let address = match self.tast[expr].kind {
            ExprKind::Decl(decl) => {
                let mut place = self.variable(decl)?;
                if let Home::Memory(address) = place.home {
                    place.home = Home::Memory(self.reached(address, ty, purpose));
                }
                return Ok(place);
            }
            ExprKind::Member { base, field } => {
                return self.member(expr, base, field as usize, purpose);
            }
            ExprKind::Subscript { base, index } => {
                return self.subscript(expr, base, index, purpose);
            }
            ExprKind::Str(text) => Expr::Text(self.tast[text].bytes(self.scope.target).into()),
            ExprKind::CompoundLiteral(decl)
                if self.tast[decl].duration == StorageDuration::Automatic =>
            {
                let slot = self.temporary(ty)?;
                self.note_variable(decl, &slot);
                self.initialise(self.at_address(slot.clone(), ty), decl)?;
                slot
            }
            ExprKind::CompoundLiteral(decl) => self.define_static(decl)?,
            // A macro that is given `&p->part` reaches through `p`, and `p` is what may be null.
            ExprKind::Unary { op: UnaryOp::Deref, operand }
                if let ExprKind::Unary { op: UnaryOp::AddrOf, operand: object } =
                    self.tast[operand].kind
                    && matches!(self.tast[object].kind, ExprKind::Member { .. })
                    && self.tast[object].ty == ty =>
            {
                return self.place(object, purpose);
            }
            ExprKind::Unary { op: UnaryOp::Deref, operand } => {
                let pointer = self.value(operand)?;
                let pointer = self.reached(pointer, ty, purpose);
                if purpose == Purpose::Access
                    && self.tast[expr].category != Category::Function
                    && !self.is_errno(operand)
                {
                    self.check_access(&pointer, ty, |this| {
                        let pointer = this.phrase(operand);
                        (format!("{} != NULL", pointer.text), pointer.negated())
                    })?;
                }
                pointer
            }
            ExprKind::Unary { op: op @ (UnaryOp::Real | UnaryOp::Imag), operand }
                if self.scope.is_wide(self.tast[operand].ty) =>
            {
                let whole = self.address(operand, purpose)?;
                if op == UnaryOp::Real { whole } else { whole.plus(self.size(ty)?) }
            }
            _ if self.tast[expr].category == Category::Rvalue
                && self.scope.class(ty) == Class::Memory =>
            {
                self.value(expr)?
            }
            _ => return Err(format!("`{}` as an object", self.quote(expr))),
        };
        Ok(self.at_address(address, ty))
    }

    /// An address as C has it, or as an access uses it.
    fn reached(&self, address: Expr, ty: TypeId, purpose: Purpose) -> Expr {
        if purpose == Purpose::Access { self.scope.in_segment(address, ty) } else { address }
    }

    /// The address of a new, unnamed object.
    pub(super) fn temporary(&mut self, ty: TypeId) -> Outcome<Expr> {
        match self.size(ty)? {
            size if size.constant().is_some() => Ok(self.code.slot("", size)),
            _ => Err("a value of variable size".into()),
        }
    }

    fn check_access(
        &mut self,
        pointer: &Expr,
        ty: TypeId,
        words: impl FnOnce(&Self) -> (String, Phrase),
    ) -> Outcome<()> {
        // Of an array only the element that is used must exist, and that has its own check.
        if !matches!(
            self.scope.kind(ty),
            TypeKind::Array { len: ArrayLen::Unknown, .. } | TypeKind::Void
        ) {
            let accessible = Expr::Accessible(Box::new(pointer.clone()), Box::new(self.size(ty)?));
            self.require(accessible, Fault::Access, words);
        }
        Ok(())
    }

    fn member(
        &mut self,
        expr: ExprId,
        base: ExprId,
        index: usize,
        purpose: Purpose,
    ) -> Outcome<Place> {
        let record = self
            .scope
            .record(self.tast[base].ty)
            .ok_or("a member of something that is no record")?;
        let info = self.scope.types.record_info(record);
        if info.reverse || info.variable.is_some() {
            return Err("a record of variable size or reversed byte order".into());
        }
        let (whole, field, ty) =
            (self.place(base, purpose)?, info.fields[index], self.tast[expr].ty);
        let address = whole.home.address().ok_or("a record without an address")?;
        if info.kind == RecordKind::Union {
            self.note_overlay(record, ty);
        }
        Ok(Place {
            home: Home::Memory(
                address.binary(BinaryOp::Add, self.scope.field_offset(record, index)),
            ),
            ty,
            bits: field.bits.map(|width| Bits { first: field.bit, width }),
            volatile: whole.volatile || self.scope.is_volatile(ty),
        })
    }

    fn subscript(
        &mut self,
        expr: ExprId,
        base: ExprId,
        index: ExprId,
        purpose: Purpose,
    ) -> Outcome<Place> {
        let ty = self.tast[expr].ty;
        let array = match self.tast[base].kind {
            ExprKind::Convert { kind: Conversion::ArrayDecay, operand } => Some(operand),
            _ => self.scope.is_wide(self.tast[base].ty).then_some(base),
        };
        let mut operands = self.unordered();
        let (start, volatile) = match array {
            Some(array) => {
                self.place(array, purpose).map(|place| (place.home.address(), place.volatile))?
            }
            None => (Some(self.value(base).map(|start| self.reached(start, ty, purpose))?), false),
        };
        let start = start.ok_or("an array without an address")?;
        self.end_operand(&mut operands, &start);
        let start = self.code.hold(start);
        let position = self.value(index)?;
        self.end_operand(&mut operands, &position);
        self.note_order(&operands);
        let start = self.code.release(start);
        let address = self.element(start, position.clone(), ty)?;
        match array.and_then(|array| Some((array, self.declared_length(array)?))) {
            _ if purpose == Purpose::Address => {}
            Some((array, length)) => {
                let inside = position.to(Type::SIZE).op(BinaryOp::Lt, size(length));
                let fault = Fault::Bounds { array: self.quote(array).into(), length };
                self.require(inside, fault, |this| {
                    (format!("0 <= {} < {length}", this.quote(index)), this.outside(index, length))
                });
            }
            None => self.check_access(&address, ty, |this| {
                let element = this.phrase(expr);
                (format!("{} exists", element.text), element.attempted())
            })?,
        }
        let place = self.at_address(address, ty);
        Ok(Place { volatile: place.volatile || volatile, ..place })
    }

    /// The length of an array, unless it ends a record, where more may have been allocated.
    fn declared_length(&self, array: ExprId) -> Option<u64> {
        let TypeKind::Array { len: ArrayLen::Fixed(length), .. } =
            self.scope.kind(self.tast[array].ty)
        else {
            return None;
        };
        let (mut outer, mut trails) = (array, false);
        while let ExprKind::Member { base, field } = self.tast[outer].kind {
            let info = self.scope.types.record_info(self.scope.record(self.tast[base].ty)?);
            if info.kind == RecordKind::Struct
                && field as usize + 1 < info.fields.len()
                && length > 0
            {
                return Some(length);
            }
            (outer, trails) = (base, true);
        }
        (!trails || length > 0 && matches!(self.tast[outer].kind, ExprKind::Decl(_)))
            .then_some(length)
    }

    pub(super) fn read(&mut self, place: &Place) -> Outcome<Expr> {
        let address = match &place.home {
            Home::Local(local) => return Ok(self.code.read(*local)),
            Home::Memory(address) => address.clone(),
        };
        let value = match (self.scope.class(place.ty), place.bits) {
            (Class::Scalar(ty), None) => self.load(address, ty, place.volatile),
            (Class::Scalar(ty), Some(bits)) => self.read_bits(&address, bits, ty, place.volatile),
            (_, Some(_)) => return Err("a bit-field of more than 64 bits".into()),
            (Class::Memory, None) if place.volatile => {
                return self.opaque("volatile load", vec![(address, place.ty)], place.ty);
            }
            (Class::Memory | Class::Void, None) => return Ok(address),
        };
        Ok(self.scope.normalise(value, place.ty))
    }

    pub(super) fn write(&mut self, place: &Place, value: Expr) -> Outcome<()> {
        match (place.home.clone(), self.scope.class(place.ty), place.bits) {
            (Home::Local(local), ..) => self.code.emit(Action::Assign(local, value)),
            (Home::Memory(address), Class::Scalar(_), None) => {
                self.store(address, value, place.volatile)
            }
            (Home::Memory(address), Class::Scalar(_), Some(bits)) => {
                self.write_bits(address, bits, value, place.volatile)
            }
            (Home::Memory(to), _, None) => {
                let size = self.size(place.ty)?;
                match place.volatile {
                    true => drop(self.code.call(
                        Callee::Opaque("volatile copy".into()),
                        vec![to, value, size],
                        None,
                    )),
                    false => self.code.emit(Action::Copy { to, from: value, size }),
                }
            }
            _ => return Err("a bit-field of more than 64 bits".into()),
        }
        Ok(())
    }

    pub(super) fn load(&mut self, address: Expr, ty: Type, volatile: bool) -> Expr {
        let (wanted, ty) = (ty, self.scope.stored(ty));
        let callee = || Callee::Opaque("volatile load".into());
        let observed = volatile
            .then(|| self.code.call(callee(), vec![address.clone(), size(ty.bytes())], Some(ty)));
        observed.flatten().unwrap_or_else(|| address.load(ty)).to(wanted)
    }

    pub(super) fn store(&mut self, address: Expr, value: Expr, volatile: bool) {
        let stored = self.scope.stored(value.ty());
        let value = value.to(stored);
        if volatile {
            let bytes = size(value.ty().bytes());
            self.code.call(
                Callee::Opaque("volatile store".into()),
                vec![address, value, bytes],
                None,
            );
        } else {
            self.code.emit(Action::Store { address, value });
        }
    }
}
