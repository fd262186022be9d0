//! Expressions as terms.

use std::sync::Arc;

use instar_ir::{Definition, Expr, Global, Name, Named, NamedKind, Type, UnaryOp};
use instar_solve::{Sort, Storage, Term};

use super::Unknown;
use super::evaluator::Evaluator;
use super::state::{State, Variable};

/// The content of a larger constant is not used.
const LARGEST_CONSTANT: u64 = 1 << 20;

impl Evaluator<'_> {
    pub(super) fn truth(&mut self, expr: &Expr, state: &mut State) -> Term {
        let value = self.value(expr, state);
        self.graph().nonzero(value)
    }

    pub(super) fn value(&mut self, expr: &Expr, state: &mut State) -> Term {
        match expr {
            Expr::Const(ty, value) | Expr::Named(ty, Named { value, .. }) => {
                self.graph().constant(ty.bits(), *value)
            }
            Expr::Local(ty, local) => self
                .read(state, Variable::Local(self.depth(), *local))
                .unwrap_or_else(|| self.graph().symbol(Sort::Bits(ty.bits()))),
            Expr::Slot(slot) => self.frame().slots[slot.0],
            Expr::Global(name) => self.global(name, state),
            // A function that is defined elsewhere may be weak, and its address null.
            Expr::Function(name)
                if self.around.assumed.old.function(name) == Definition::Absent =>
            {
                self.space.unknown(Unknown::Function(name.clone()), Sort::ADDRESS)
            }
            Expr::Function(name) => {
                self.space.object(Unknown::Function(name.clone()), Storage::Shared)
            }
            Expr::Text(bytes) => self.text(bytes.clone()),
            Expr::Variadic => self.frame().variadic,
            Expr::Load(ty, address) => {
                let address = self.value(address, state);
                self.load(address, ty.bits(), state)
            }
            Expr::Unary(op, operand) => {
                let value = self.value(operand, state);
                match op {
                    UnaryOp::Negate if operand.ty().is_float() => self.graph().float_negate(value),
                    UnaryOp::Negate => self.graph().scale(value, u64::MAX),
                    UnaryOp::Complement => self.graph().complement(value),
                }
            }
            Expr::Binary(op, left, right) => {
                let (a, b) = (self.value(left, state), self.value(right, state));
                let value = self.graph().binary(*op, left.ty(), a, b);
                if value != a
                    && matches!(**right, Expr::Named(_, Named { kind: NamedKind::Field, .. }))
                {
                    let record = self.space.records.get(&a).copied().unwrap_or(a);
                    self.space.records.insert(value, record);
                }
                value
            }
            Expr::Cast(ty, operand) => {
                let value = self.value(operand, state);
                self.graph().convert(operand.ty(), *ty, value)
            }
            Expr::Accessible(address, size) => {
                let (address, size) = (self.value(address, state), self.value(size, state));
                let accessible = self.accessible(address, size, state);
                self.graph().indicator(accessible, Type::INT.bits())
            }
        }
    }

    pub(super) fn text(&mut self, bytes: Arc<[u8]>) -> Term {
        let content = self.space.content(bytes.clone());
        self.space.object(Unknown::Text(bytes), Storage::Fixed(content))
    }

    /// The address of a global.
    pub(super) fn global(&mut self, name: &Name, state: &mut State) -> Term {
        if let Some(&address) = self.globals.get(name) {
            return address;
        }
        let definitions = self.around.assumed.map(|program| program.global(name));
        let named = definitions.map(|d| matches!(d, Definition::Known(global) if !*global.aliased));
        let storage = if named.old && named.new { Storage::Named } else { Storage::Shared };
        // A constant that is too large, or that refers to itself, is read like a variable at this
        // address. The versions may share that only if they have the same constant.
        let version =
            (!self.around.shares_global(name)).then(|| self.graph().parameter(Sort::Memory));
        let mut address = self.space.object(Unknown::Global(name.clone(), version), storage);
        self.globals.insert(name.clone(), address);
        if let Definition::Known(global) = &definitions[self.side] {
            if let Some(content) = self.fixed_content(global, state) {
                let key = Unknown::Global(name.clone(), Some(content));
                address = self.space.object(key, Storage::Fixed(content));
                self.globals.insert(name.clone(), address);
            } else if definitions[self.side.other()] == Definition::Absent
                && (named[self.side] || global.scalar.is_some())
            {
                self.hidden.insert(address);
            }
            if let Some(size) = global.size.constant() {
                self.sizes.insert(address, size);
                let other = definitions[self.side.other()].clone().known();
                if other.is_none_or(|other| other.size.constant() == Some(size)) {
                    self.graph().measure(address, size);
                }
            }
        }
        address
    }

    fn fixed_content(&mut self, global: &Global, state: &mut State) -> Option<Term> {
        let size =
            global.size.constant().filter(|&size| global.read_only && size <= LARGEST_CONSTANT)?;
        let mut bytes = vec![0; size as usize];
        let mut addresses = Vec::new();
        for initial in &global.initial {
            let (offset, length) =
                (initial.offset.constant()?, initial.value.ty().bytes() as usize);
            match initial.value.constant() {
                Some(value) => {
                    let place = bytes.get_mut(offset as usize..)?.get_mut(..length)?;
                    place.copy_from_slice(&value.to_le_bytes()[..length]);
                }
                None => addresses.push((offset, &initial.value)),
            }
        }
        let mut content = self.space.content(bytes.into());
        for (offset, address) in addresses {
            let (offset, address) = (self.graph().constant(64, offset), self.value(address, state));
            content = self.graph().store(content, offset, address);
        }
        Some(content)
    }
}
