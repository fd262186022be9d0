//! Calls and returns.

use std::sync::Arc;

use super::frame::Frame;
use super::image::Code;
use super::library::Library;
use super::{Content, Machine, Object, Outside, Owner, Probe, Site, Stop, Value, World};
use crate::{Action, BlockId, Call, Callee, Function, Language, Name, PureFunction, Type};

/// How deeply calls may nest. A real stack would not hold much more.
const DEPTH: usize = 100_000;

impl<W: World> Machine<'_, W> {
    /// Enters the callee if it has a body, and else carries the call out.
    pub(super) fn call(&mut self, call: &Call) -> Result<(), Stop> {
        let arguments: Vec<Value> = call.arguments.iter().map(|a| self.evaluate(a)).collect();
        let name = match &call.callee {
            Callee::Direct(name) => name.clone(),
            Callee::Opaque(operation) => {
                let ty = call.result.map(|local| self.local(local).ty);
                let result = self.access_shared(operation, &arguments, ty)?;
                self.receive(call, result);
                return Ok(());
            }
            Callee::Indirect(target) => {
                let callee = self.evaluate(target);
                match self.memory.locate(callee).map(|(object, at)| (&object.owner, at)) {
                    Some((Owner::Function(name), 0)) => name.clone(),
                    Some((Owner::Outside(_), 0)) => return self.depart(call, callee, &arguments),
                    _ if callee.is_null() => return Err(Stop::Misuse),
                    _ => return Err(Stop::MISSING),
                }
            }
        };
        let result = match self.image.code(&name) {
            Code::Body(function) => return self.enter(function, &arguments),
            Code::Pure(function, sets_errno) => {
                let result = apply(function, &arguments);
                if sets_errno {
                    Library::new(self, &arguments).report_range(result)?;
                }
                result
            }
            Code::Model(model) => model(&mut Library::new(self, &arguments))?,
            Code::Unreadable => return Err(Stop::UNMODELLED),
            Code::Outside => {
                let callee = self.function(&name);
                return self.depart(call, callee, &arguments);
            }
        };
        self.receive(call, Some(result));
        Ok(())
    }

    fn depart(&mut self, call: &Call, callee: Value, arguments: &[Value]) -> Result<(), Stop> {
        self.effects += 1;
        let result = call.result.map(|local| self.local(local).ty);
        let outside = Outside { callee, arguments, result, site: Site(&self.frames) };
        let result = self.world.call(&mut self.memory, outside)?;
        self.receive(call, Some(result));
        Ok(())
    }

    fn receive(&mut self, call: &Call, result: Option<Value>) {
        if let Some(local) = call.result {
            let local = self.local(local);
            *local = pass(result, local.ty);
        }
    }

    pub(super) fn enter(&mut self, function: Arc<Function>, given: &[Value]) -> Result<(), Stop> {
        self.check_budget()?;
        self.watch.look_for_regress(self.progress(), &function, given)?;
        if self.frames.len() == DEPTH {
            return Err(Stop::OutOfSteps);
        }
        let (locals, stack) = (self.locals.len(), self.stack.len());
        let (fixed, rest) = given.split_at(function.parameters.min(given.len()));
        let values = function.locals.iter().enumerate();
        self.locals.extend(values.map(|(n, local)| pass(fixed.get(n).copied(), local.ty)));
        self.memory.traffic += (function.locals.len() + 8 * function.slots.len()) as u64;
        for slot in &function.slots {
            let content = match self.image.language() {
                Language::C => Content::Missing,
                Language::W => Content::Supplied(self.world.variable(&slot.name)),
            };
            self.push(&slot.name, slot.size.constant(), content);
        }
        if function.variadic {
            let cells = self.push(&"...".into(), Some(8 * rest.len() as u64), Content::Missing);
            for (argument, at) in rest.iter().zip((0..).step_by(8)) {
                let cell = if argument.ty.is_float() { Type::Float(64) } else { Type::LONG };
                self.access().store(cells.plus(at), argument.cast(cell))?;
            }
        }
        self.probe(Probe::Entry(&function));
        self.frames.push(Frame { function, block: BlockId(0), statement: 0, locals, stack });
        Ok(())
    }

    /// Makes an object that lasts until the innermost call returns.
    pub(super) fn push(&mut self, name: &Name, size: Option<u64>, content: Content) -> Value {
        let address = self.memory.allocate(Object::new(Owner::Stack(name.clone()), size, content));
        self.stack.push(address);
        address
    }

    pub(super) fn release_stack(&mut self) {
        let first = self.frame().stack;
        self.stack.drain(first..).for_each(|address| self.memory.release(address));
    }

    /// Goes on in the caller.
    pub(super) fn leave(&mut self, result: Option<Value>) {
        self.locals.truncate(self.frame().locals);
        self.frames.pop();
        self.watch.returned_to(self.frames.len());
        let Frame { function, block, statement, .. } = self.frame();
        let (function, block, statement) = (function.clone(), *block, *statement);
        if let Action::Call(call) = &function.blocks[block.0].statements[statement].action {
            self.receive(call, result);
        }
        self.frame_mut().statement += 1;
    }
}

/// A value as the other side of a call sees it. Without a prototype the two types can differ.
fn pass(value: Option<Value>, ty: Type) -> Value {
    match value {
        Some(value) if value.ty == ty => value,
        Some(value) if value.ty.is_float() == ty.is_float() => value.cast(ty),
        _ => Value::missing(ty),
    }
}

fn apply(function: PureFunction, arguments: &[Value]) -> Value {
    let bits = arguments.iter().map(|argument| pass(Some(*argument), function.ty).known());
    let result = bits.collect::<Option<Vec<u64>>>().and_then(|bits| function.apply(&bits));
    result.map_or(Value::missing(function.ty), |bits| Value::number(function.ty, bits))
}
