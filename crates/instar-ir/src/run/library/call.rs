//! A call of a model: its arguments, and what it can ask of the machine.

use std::sync::Arc;

use crate::libc::{EDOM, ERANGE};
use crate::run::{Access, Content, Kind, Object, Owner, Probe, Stop, Value};
use crate::{Name, Type};

/// Carries out one call.
pub(in crate::run) type Model = fn(&mut Library<'_>) -> Result<Value, Stop>;

/// What models need of a machine, whatever its world.
pub(in crate::run) trait Host {
    fn access(&mut self) -> Access<'_>;
    fn global(&mut self, name: &Name) -> Value;
    fn text(&mut self, text: &Arc<[u8]>) -> Value;
    fn alloca(&mut self, size: u64) -> Value;
    fn print(&mut self, stream: Value, bytes: &[u8]) -> Result<(), Stop>;
    fn probe(&mut self, probe: Probe<'_>);
    /// Lets the world watch a comparison of the bytes at this position of two strings.
    fn compared(&mut self, a: u8, b: u8, position: u64);
    /// The address of one of the library's own objects, which `make` creates at its first use.
    fn own(&mut self, name: &str, make: &dyn Fn(&mut Access<'_>) -> Value) -> Value;
}

/// A call to the library in progress.
pub(in crate::run) struct Library<'a> {
    pub(super) host: &'a mut dyn Host,
    pub(super) arguments: &'a [Value],
}

/// The result of a function that has none.
pub(super) const NOTHING: Value = Value { bits: 0, ty: Type::INT, kind: Kind::Missing };

impl<'a> Library<'a> {
    pub(in crate::run) fn new(host: &'a mut dyn Host, arguments: &'a [Value]) -> Self {
        Library { host, arguments }
    }

    pub(super) fn access(&mut self) -> Access<'_> {
        self.host.access()
    }

    pub(super) fn argument(&self, position: usize) -> Value {
        self.arguments.get(position).copied().unwrap_or(NOTHING)
    }

    /// An integer argument, extended to 64 bits.
    pub(super) fn number(&self, position: usize) -> Result<u64, Stop> {
        self.argument(position).cast(Type::LONG).known().ok_or(Stop::MISSING)
    }

    pub(super) fn string(&mut self, position: usize) -> Result<Vec<u8>, Stop> {
        self.string_within(position, u64::MAX)
    }

    pub(super) fn string_within(&mut self, position: usize, limit: u64) -> Result<Vec<u8>, Stop> {
        let address = self.argument(position);
        self.access().string(address, limit)
    }

    /// Writes `text` and a terminator at `to`, cut to fit in `room` bytes.
    pub(super) fn terminate(&mut self, to: Value, text: &[u8], room: u64) -> Result<(), Stop> {
        let Some(room) = room.checked_sub(1) else { return Ok(()) };
        let kept = &text[..room.min(text.len() as u64) as usize];
        self.access().write_bytes(to, &[kept, &[0]].concat())
    }

    /// The address of a variable of the library. What earlier calls left in it is not known.
    pub(super) fn variable(&mut self, name: &str, size: u64) -> Value {
        let object = Object::new(Owner::Constant, Some(size), Content::Missing);
        self.host.own(name, &|access| access.memory.allocate(object.clone()))
    }

    pub(super) fn errno(&mut self) -> Value {
        self.host.global(&"errno".into())
    }

    pub(super) fn set_errno(&mut self, error: Value) -> Result<(), Stop> {
        let errno = self.errno();
        self.access().store(errno, error)
    }

    /// Sets `errno` as a mathematical function with this result does. Whether it reports an
    /// underflow is not specified.
    pub(in crate::run) fn report_range(&mut self, result: Value) -> Result<(), Stop> {
        let real = |value: &Value| value.cast(Type::Float(64)).known().map(f64::from_bits);
        let all =
            |test: fn(f64) -> bool| self.arguments.iter().all(|it| real(it).is_some_and(test));
        let is_tiny = |it: f64| {
            it == 0.0 || it.is_subnormal() || result.ty.bits() == 32 && !(it as f32).is_normal()
        };
        let error = match real(&result) {
            Some(it) if it.is_nan() && all(|it| !it.is_nan()) => Value::int(EDOM),
            Some(it) if it.is_infinite() && all(f64::is_finite) => Value::int(ERANGE),
            Some(it) if !it.is_finite() || !is_tiny(it) || !all(|it| it != 0.0) => return Ok(()),
            _ => Value::missing(Type::INT),
        };
        self.set_errno(error)
    }
}

pub(super) fn size(count: usize) -> Value {
    Value::number(Type::SIZE, count as u64)
}
