//! Expressions, and the objects that they name. A global comes to exist when it is first named.

use std::sync::Arc;

use super::{Content, Kind, Machine, Object, Owner, Probe, Start, Value, World};
use crate::libc::STREAMS;
use crate::{BinaryOp, Definition, Expr, Global, Language, LocalId, Name, NamedKind, Type};

impl<W: World> Machine<'_, W> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Const(ty, bits) => Value { bits: *bits, ty: *ty, kind: Kind::Number },
            Expr::Named(ty, named) => Value::number(*ty, named.value),
            Expr::Local(ty, local) => self.read(*local, *ty),
            Expr::Slot(slot) => self.stack[self.frame().stack + slot.0],
            Expr::Global(name) => self.global(name),
            Expr::Function(name) => self.function(name),
            Expr::Text(text) => self.text(text),
            Expr::Variadic => {
                let cells = self.frame().stack + self.frame().function.slots.len();
                self.stack.get(cells).copied().unwrap_or(Value::missing(Type::Pointer))
            }
            Expr::Load(ty, address) => {
                let address = self.evaluate(address);
                self.access().load(address, *ty)
            }
            Expr::Unary(op, operand) => {
                let operand = self.evaluate(operand);
                let result = operand.known().map(|bits| op.apply(operand.ty, bits));
                result.map_or(Value::missing(operand.ty), |bits| Value { bits, ..operand })
            }
            Expr::Binary(op, left, right) => self.binary(*op, left, right),
            Expr::Cast(ty, operand) => self.evaluate(operand).cast(*ty),
            Expr::Accessible(address, size) => {
                let (address, size) = (self.evaluate(address), self.evaluate(size).known());
                let answer = size.and_then(|size| self.memory.accessible(address, size));
                answer.map_or(Value::missing(Type::INT), |answer| Value::int(answer.into()))
            }
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr) -> Value {
        let (a, b) = (self.evaluate(left), self.evaluate(right));
        let are_numbers = (a.kind, b.kind) == (Kind::Number, Kind::Number);
        if op.is_comparison() && are_numbers {
            self.probe(Probe::Comparison(self.place(op as usize), a, b));
        } else if op == BinaryOp::And && are_numbers {
            self.probe(Probe::Mask(a, b));
        } else if let Expr::Named(_, named) = right
            && named.kind == NamedKind::Field
        {
            self.probe(Probe::Field(a, named));
        }
        a.binary(op, b)
    }

    /// In W, a variable that was never assigned has the value that the world gives it.
    fn read(&mut self, local: LocalId, ty: Type) -> Value {
        if self.local(local).kind == Kind::Missing && self.image.language() == Language::W {
            let variable = self.frame().function.locals[local.0].clone();
            let source = self.world.variable(&variable.name);
            *self.local(local) = self.world.supply(&mut self.memory, source, 0, variable.ty);
        }
        Value { ty, ..*self.local(local) }
    }

    pub(super) fn text(&mut self, text: &Arc<[u8]>) -> Value {
        if let Some(address) = self.texts.get(text) {
            return *address;
        }
        let address = self.access().constant(text);
        self.texts.insert(text.clone(), address);
        address
    }

    pub(super) fn function(&mut self, name: &Name) -> Value {
        let object = || Object::new(Owner::Function(name.clone()), None, Content::Missing);
        *self.symbols.entry(name.clone()).or_insert_with(|| self.memory.allocate(object()))
    }

    /// The address of a global. Initialisers that name each other are worked off in a queue, since
    /// such a chain can be as long as the program.
    pub fn global(&mut self, name: &Name) -> Value {
        if let Some(address) = self.symbols.get(name) {
            return *address;
        }
        let (outermost, latest) = (self.pending.is_empty(), self.memory.latest);
        let address = self.create(name);
        self.symbols.insert(name.clone(), address);
        if outermost {
            let mut done = 0;
            while let Some((address, global)) = self.pending.get(done).cloned() {
                self.initialise(address, &global);
                done += 1;
            }
            self.pending.clear();
        }
        self.memory.latest = latest;
        address
    }

    fn create(&mut self, name: &Name) -> Value {
        let global = match self.image.global(name) {
            Definition::Known(global) => Some(global),
            Definition::Absent if STREAMS.contains(&&**name) => {
                return self.stream_variable(name);
            }
            Definition::Absent => None,
            Definition::Unreadable(_) => return Value::missing(Type::Pointer),
        };
        let start = self.world.global(name, global.as_deref());
        let content = match start {
            Start::Initialiser if global.is_some() => Content::Repeated(0),
            Start::Initialiser => Content::Missing,
            Start::Supplied(source) => Content::Supplied(source),
            Start::Number(bits) => Content::Repeated(bits),
        };
        let size = global.as_ref().and_then(|global| global.size.constant());
        let address = self.memory.allocate(Object::new(Owner::Global(name.clone()), size, content));
        if let (Start::Initialiser, Some(global)) = (start, global) {
            self.pending.push((address, global));
        }
        address
    }

    fn stream_variable(&mut self, name: &Name) -> Value {
        let stream = Object::new(Owner::Stream(name.clone()), None, Content::Missing);
        let stream = self.memory.allocate(stream);
        let variable = Object::new(Owner::Constant, Some(8), Content::Missing);
        let variable = self.memory.allocate(variable);
        self.access().store(variable, stream).map_or(Value::missing(Type::Pointer), |()| variable)
    }

    fn initialise(&mut self, address: Value, global: &Global) {
        self.memory.traffic += 8 * global.initial.len() as u64;
        let complete = global.initial.iter().all(|initial| {
            let (offset, value) = (self.evaluate(&initial.offset), self.evaluate(&initial.value));
            self.access().store(address.plus(offset.bits), value).is_ok()
        });
        if let Some(object) = self.memory.object_mut(address) {
            object.writable = !global.read_only;
            if !complete {
                object.bounded = false;
                object.reset(Content::Missing);
            }
        }
    }
}
