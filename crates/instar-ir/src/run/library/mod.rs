//! Models of the C library, in the "C" locale.
//!
//! A model gives the result that glibc gives, and stops the run where the standard leaves the
//! behaviour undefined. Output is reduced to the bytes written, so it does not matter which
//! function wrote them. Allocation never fails.

mod characters;
mod format;
mod numbers;
mod process;
mod scan;
mod signals;
mod stdio;
mod strings;
mod time;

use std::sync::Arc;

use super::{Access, Content, Kind, Machine, Object, Owner, Probe, Site, Stop, Value, World};
use crate::{Name, Type};

/// Carries out one call.
pub(super) type Model = fn(&mut Library<'_>) -> Result<Value, Stop>;

/// The model of the function with this name.
pub(super) fn model(name: &str) -> Option<Model> {
    let name = name.strip_prefix("__builtin_").unwrap_or(name);
    let headers = [
        strings::model,
        stdio::model,
        process::model,
        characters::model,
        numbers::model,
        scan::model,
        signals::model,
        time::model,
    ];
    headers.iter().find_map(|header| header(name))
}

/// What models need of a machine, whatever its world.
trait Host {
    fn access(&mut self) -> Access<'_>;
    fn global(&mut self, name: &Name) -> Value;
    fn text(&mut self, text: &Arc<[u8]>) -> Value;
    fn alloca(&mut self, size: u64) -> Value;
    fn print(&mut self, stream: Value, bytes: &[u8]) -> Result<(), Stop>;
    /// Lets the world watch a comparison of the bytes at this position of two strings.
    fn compared(&mut self, a: u8, b: u8, position: u64);
    /// The address of one of the library's own objects, which `make` creates at its first use.
    fn own(&mut self, name: &str, make: &dyn Fn(&mut Access<'_>) -> Value) -> Value;
}

impl<W: World> Host for Machine<'_, W> {
    fn access(&mut self) -> Access<'_> {
        self.access()
    }

    fn global(&mut self, name: &Name) -> Value {
        self.global(name)
    }

    fn text(&mut self, text: &Arc<[u8]>) -> Value {
        self.text(text)
    }

    fn alloca(&mut self, size: u64) -> Value {
        self.push(&"".into(), Some(size), Content::Missing)
    }

    fn print(&mut self, stream: Value, bytes: &[u8]) -> Result<(), Stop> {
        self.effects += 1;
        self.world.print(&mut self.memory, stream, bytes, Site(&self.frames))
    }

    fn compared(&mut self, a: u8, b: u8, position: u64) {
        let [a, b] = [a, b].map(|byte| Value::number(Type::BYTE, byte.into()));
        let place = self.place(position.min(32) as usize);
        self.probe(Probe::Comparison(place, a, b));
        self.probe(Probe::Edge(place));
    }

    fn own(&mut self, name: &str, make: &dyn Fn(&mut Access<'_>) -> Value) -> Value {
        if let Some(address) = self.symbols.get(name) {
            return *address;
        }
        let address = make(&mut self.access());
        self.symbols.insert(name.into(), address);
        address
    }
}

/// A call to the library in progress.
pub(super) struct Library<'a> {
    host: &'a mut dyn Host,
    arguments: &'a [Value],
}

/// The result of a function that has none.
const NOTHING: Value = Value { bits: 0, ty: Type::INT, kind: Kind::Missing };

impl<'a> Library<'a> {
    pub(super) fn new<W: World>(machine: &'a mut Machine<'_, W>, arguments: &'a [Value]) -> Self {
        Library { host: machine, arguments }
    }

    fn access(&mut self) -> Access<'_> {
        self.host.access()
    }

    fn argument(&self, position: usize) -> Value {
        self.arguments.get(position).copied().unwrap_or(NOTHING)
    }

    /// An integer argument, extended to 64 bits.
    fn number(&self, position: usize) -> Result<u64, Stop> {
        self.argument(position).cast(Type::LONG).known().ok_or(Stop::MISSING)
    }

    fn string(&mut self, position: usize) -> Result<Vec<u8>, Stop> {
        self.string_within(position, u64::MAX)
    }

    fn string_within(&mut self, position: usize, limit: u64) -> Result<Vec<u8>, Stop> {
        let address = self.argument(position);
        self.access().string(address, limit)
    }

    /// Writes `text` and a terminator at `to`, cut to fit in `room` bytes.
    fn terminate(&mut self, to: Value, text: &[u8], room: u64) -> Result<(), Stop> {
        let Some(room) = room.checked_sub(1) else { return Ok(()) };
        let kept = &text[..room.min(text.len() as u64) as usize];
        self.access().write_bytes(to, &[kept, &[0]].concat())
    }

    /// The address of a variable of the library. What earlier calls left in it is not known.
    fn variable(&mut self, name: &str, size: u64) -> Value {
        let object = Object::new(Owner::Constant, Some(size), Content::Missing);
        self.host.own(name, &|access| access.memory.allocate(object.clone()))
    }

    fn errno(&mut self) -> Value {
        self.host.global(&"errno".into())
    }
}

fn size(count: usize) -> Value {
    Value::number(Type::SIZE, count as u64)
}
