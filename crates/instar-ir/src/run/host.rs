//! A machine as the models of the C library see it.

use std::sync::Arc;

use super::library::Host;
use super::{Access, Content, Machine, Probe, Site, Stop, Value, World};
use crate::{Name, Type};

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

    fn probe(&mut self, probe: Probe<'_>) {
        self.probe(probe);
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
