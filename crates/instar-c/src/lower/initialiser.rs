//! Initialisers: stores for an automatic object, a table of constants for a static one.

use std::collections::BTreeMap;

use instar_ir::{Action, BinaryOp, Binding, Expr, Global, Initial, Name, Origin, Phrase, Type};
use rucc_sema::{Base, Const, Conversion, DeclFlags, DeclId, ExprId, ExprKind, InitEntry, Linkage};
use rucc_types::{ArrayLen, Qualifiers, TypeId, TypeKind};

use super::bits::Bits;
use super::builder::Builder;
use super::fold::{Fold, size};
use super::place::Place;
use super::state::{Home, Lowering, Outcome};
use super::types::Class;

/// The scalars of a static object by their offset.
type Image = BTreeMap<u64, Initial>;

impl<'a> Lowering<'a> {
    fn entries(&self, decl: DeclId) -> Outcome<&'a [InitEntry]> {
        let entries = self.tast[decl].init.map_or(&[][..], |entries| &self.tast[entries]);
        if entries.iter().any(|entry| entry.reverse) {
            Err("a reversed byte order".into())
        } else {
            Ok(entries)
        }
    }

    pub(super) fn initialise(&mut self, object: Place, decl: DeclId) -> Outcome<()> {
        let entries = self.entries(decl)?;
        let address = match (entries, &object.home) {
            ([whole], _)
                if self.scope.kind(self.tast[whole.value].ty) == self.scope.kind(object.ty)
                    && self.text(whole.value).is_none() =>
            {
                return self.initialise_whole(&object, decl, whole.value);
            }
            ([.., last], Home::Local(_)) => {
                return self.initialise_whole(&object, decl, last.value);
            }
            ([], Home::Local(_)) => {
                return self.write(&object, Expr::Const(self.scope.passed_as(object.ty), 0));
            }
            (_, Home::Memory(address)) => address.clone(),
        };
        self.note_padding(object.ty, entries);
        let bytes = self.size(object.ty)?;
        self.code.emit(Action::Fill {
            to: address.clone(),
            byte: Expr::Const(Type::BYTE, 0),
            size: bytes,
        });
        for entry in entries {
            let to = address.clone().plus(self.offset_within(object.ty, entry.offset, entry));
            if let Some(text) = self.text(entry.value) {
                self.code.emit(Action::Copy {
                    to,
                    size: size(text.len() as u64),
                    from: Expr::Text(text.into()),
                });
                continue;
            }
            let bits = entry
                .is_bit_field()
                .then_some(Bits { first: entry.bit_offset, width: entry.bit_width });
            let value = self.value(entry.value)?;
            self.write(
                &Place {
                    home: Home::Memory(to),
                    ty: self.tast[entry.value].ty,
                    bits,
                    volatile: false,
                },
                value,
            )?;
        }
        Ok(())
    }

    fn initialise_whole(&mut self, object: &Place, decl: DeclId, written: ExprId) -> Outcome<()> {
        let value = self.value(written)?;
        let target = Phrase::plain(self.scope.identifier(decl), Binding::Tight, Some(value.ty()));
        self.write(object, value)?;
        self.word_write(object, [target, self.phrase(written)].into());
        Ok(())
    }

    /// The bytes with which a string literal fills an array.
    fn text(&self, value: ExprId) -> Option<Vec<u8>> {
        let ExprKind::Str(literal) = self.tast[value].kind else { return None };
        let mut bytes = self.tast[literal].bytes(self.scope.target);
        bytes.truncate(self.scope.bytes(self.tast[value].ty)? as usize);
        Some(bytes)
    }

    /// The offset of what `entry` initialises, by way of the fields that lead there.
    fn offset_within(&mut self, ty: TypeId, offset: u64, entry: &InitEntry) -> Expr {
        self.path_to(ty, offset, entry).unwrap_or(size(offset))
    }

    fn path_to(&mut self, ty: TypeId, offset: u64, entry: &InitEntry) -> Option<Expr> {
        let (scope, leaf) = (self.scope, self.tast[entry.value].ty);
        match (scope.kind(ty), scope.kind(leaf)) {
            (kind, wanted) if kind == wanted && offset == 0 => Some(size(0)),
            (TypeKind::Array { elem, .. }, TypeKind::Array { .. })
                if offset == 0 && scope.class(elem) != Class::Memory =>
            {
                Some(size(0))
            }
            (TypeKind::Array { elem, .. }, _) => {
                let stride = scope.bytes(elem).filter(|&bytes| bytes > 0)?;
                let within = self.path_to(elem, offset % stride, entry)?;
                Some(size(offset / stride).times(self.size(elem).ok()?).plus(within))
            }
            (TypeKind::Record(record), _) => {
                let fields = scope.fields(record);
                let before = &fields[..fields.partition_point(|field| field.offset <= offset)];
                let start = before.last()?.offset;
                let first = before.partition_point(|field| field.offset < start);
                (first..before.len())
                    .filter(|&index| {
                        fields[index].bits.is_none() || fields[index].bit == entry.bit_offset
                    })
                    .find_map(|index| {
                        Some(scope.field_offset(record, index).plus(self.path_to(
                            fields[index].ty,
                            offset - start,
                            entry,
                        )?))
                    })
            }
            _ => (offset == 0 && scope.class(ty) == scope.class(leaf)).then(|| size(0)),
        }
    }

    pub(super) fn global(&mut self, decl: DeclId, name: Name) -> Outcome<Global> {
        let (scope, node) = (self.scope, &self.tast[decl]);
        if node.alias.is_some() || node.register.is_some() {
            return Err("a variable that is an alias or a register".into());
        }
        let element = match scope.kind(node.ty) {
            TypeKind::Array { elem, .. } => Some(self.size(elem)?),
            _ => None,
        };
        let bytes = match (scope.kind(node.ty), self.tast.extent(decl), &element) {
            (TypeKind::Array { len: ArrayLen::Unknown, .. }, _, Some(one)) => one.clone(),
            (_, extent, _) if Some(extent) > scope.bytes(node.ty).or(Some(0)) => size(extent),
            _ => self.size(node.ty)?,
        };
        let mut image = Image::new();
        self.paint(&mut image, decl, (0, &size(0)))?;
        let is_const =
            scope.types.object_quals(scope.types.canonical(node.ty)).has(Qualifiers::CONST);
        // A client may define a weak constant with another value.
        let is_weak = node.flags.contains(DeclFlags::WEAK);
        Ok(Global {
            name,
            size: bytes,
            scalar: if let Class::Scalar(scalar) = scope.class(node.ty) {
                Some(scalar)
            } else {
                None
            },
            element,
            initial: image
                .into_values()
                .filter(|part| !matches!(part.value, Expr::Const(_, 0)))
                .collect(),
            read_only: is_const && !scope.is_volatile(node.ty) && !is_weak,
            alignment: self.alignment(decl),
            drops_const: self.fine_print.drops_const.clone(),
            aliased: Origin(true),
            exported: Origin(node.linkage == Linkage::External),
            at: Origin(self.code.at.clone()),
        })
    }

    /// Adds the initialiser of `decl`, which starts at `base` in the image.
    fn paint(&mut self, image: &mut Image, decl: DeclId, base: (u64, &Expr)) -> Outcome<()> {
        for entry in self.entries(decl)? {
            let (ty, start) = (self.tast[entry.value].ty, base.0 + entry.offset);
            let offset =
                base.1.clone().plus(self.offset_within(self.tast[decl].ty, entry.offset, entry));
            if entry.is_bit_field() {
                let value = self
                    .static_value(entry.value)?
                    .constant()
                    .ok_or("an address in a bit-field")?;
                let mask = ((1u128 << entry.bit_width.min(64)) - 1) << entry.bit_offset;
                for byte in 0..(entry.bit_offset + entry.bit_width).div_ceil(8) {
                    let (at, part) =
                        (start + u64::from(byte), |bits: u128| (bits >> (8 * byte)) as u8);
                    let old =
                        image.get(&at).and_then(|old| old.value.constant()).unwrap_or(0) as u8;
                    let new =
                        old & !part(mask) | part(u128::from(value) << entry.bit_offset & mask);
                    put_bytes(image, (at, &offset.clone().plus(size(byte.into()))), &[new]);
                }
            } else if let Some(text) = self.text(entry.value) {
                put_bytes(image, (start, &offset), &text);
            } else if self.scope.class(ty) != Class::Memory {
                let value = self.static_value(entry.value)?;
                let stored = self.scope.stored(value.ty());
                put(image, start, Initial { offset, value: value.to(stored) });
            } else if let Some(literal) = self.initialised_object(entry.value) {
                self.paint(image, literal, (start, &offset))?;
            } else {
                let bits = match self.evaluator().objects(true).initializer(entry.value) {
                    Ok(Const::Int(value)) => value as u128,
                    Ok(Const::Float(value)) => value.to_bits(),
                    _ => return Err(format!("the initialiser `{}`", self.quote(entry.value))),
                };
                let length = self.scope.bytes(ty).unwrap_or(0).min(16) as usize;
                put_bytes(image, (start, &offset), &bits.to_le_bytes()[..length]);
            }
        }
        Ok(())
    }

    /// The compound literal or constant whose initialiser is copied by a static initialiser.
    fn initialised_object(&self, value: ExprId) -> Option<DeclId> {
        match self.tast[value].kind {
            ExprKind::Convert { kind: Conversion::Lvalue, operand } => {
                self.initialised_object(operand)
            }
            ExprKind::CompoundLiteral(decl) | ExprKind::Decl(decl) => Some(decl),
            _ => None,
        }
    }

    /// A constant, or an address with a constant added.
    fn static_value(&mut self, expr: ExprId) -> Outcome<Expr> {
        let scratch = Builder::new(self.code.at.clone());
        let code = std::mem::replace(&mut self.code, scratch);
        let lowered = self.value(expr);
        self.code = code;
        if let Some(value) = lowered.ok().filter(is_static) {
            return Ok(value);
        }
        let ty = self.scope.passed_as(self.tast[expr].ty);
        let address = match self.evaluator().objects(true).initializer(expr) {
            Ok(Const::Address(address)) if ty.bits() == 64 => address,
            Ok(value @ (Const::Int(_) | Const::Float(_))) => return self.constant(expr, value),
            _ => return Err(format!("the initialiser `{}`", self.quote(expr))),
        };
        let base = match address.base {
            Base::Decl(decl) => {
                self.variable(decl)?.home.address().ok_or("the address of this variable")?
            }
            Base::Str(text) => Expr::Text(self.tast[text].bytes(self.scope.target).into()),
            Base::Label(label) => self.label_address(label),
            Base::Absolute => Expr::Const(Type::Pointer, 0),
        };
        Ok(base.plus(Expr::int(Type::SIZE, address.offset)))
    }
}

fn is_static(value: &Expr) -> bool {
    match value {
        Expr::Global(_) | Expr::Function(_) | Expr::Text(_) => true,
        _ if value.constant().is_some() => true,
        Expr::Binary(BinaryOp::Add, base, offset) => is_static(base) && offset.constant().is_some(),
        _ => false,
    }
}

/// Adds a scalar in place of any that it overlaps.
fn put(image: &mut Image, start: u64, part: Initial) {
    let near = image.range(start.saturating_sub(7)..start + part.value.ty().bytes());
    let overlapped: Vec<_> =
        near.filter(|(at, old)| *at + old.value.ty().bytes() > start).map(|(at, _)| *at).collect();
    overlapped.iter().for_each(|at| drop(image.remove(at)));
    image.insert(start, part);
}

fn put_bytes(image: &mut Image, (start, offset): (u64, &Expr), bytes: &[u8]) {
    for (index, &byte) in (0..).zip(bytes) {
        put(
            image,
            start + index,
            Initial {
                offset: offset.clone().plus(size(index)),
                value: Expr::Const(Type::BYTE, byte.into()),
            },
        );
    }
}
