//! The world that one run meets, and the record of what it does.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::run::{
    Extent, Memory, Outside, Owner, Probe, Site, Source, Start, Stop, Value, World,
};
use instar_ir::{Action, Global, Language, Location, Name, Type};
use rustc_hash::FxHashMap;

use super::cell::{Choice, INPUTS, Key, Root};
use super::coverage::Trail;
use super::event::{Deed, Event};
use super::notes::Notes;
use super::setting::{Setting, Sharing, interval};
use super::shape::Shape;

/// The most inputs that a W program is given.
const MOST_INPUTS: i128 = 5000;
/// The most calls that are made to reach a state of static locals.
const MOST_REPEATS: i128 = 300;

/// The world of one run.
pub(super) struct Stage<'a> {
    pub(super) setting: &'a Setting<'a>,
    pub(super) events: Vec<Event>,
    /// The last write of each size at each address of an object that outlives the call.
    pub(super) writes: BTreeMap<(u64, u64), (Extent, Option<Location>)>,
    /// How many inputs W has read.
    pub(super) read: usize,
    /// How often each outside function has been called.
    pub(super) occasions: FxHashMap<Name, u64>,
    /// The functions of the library that were asked something.
    pub(super) queries: BTreeSet<Name>,
    pub(super) errno: Value,
    /// Whether a field was selected, so that there may be padding.
    pub(super) uses_records: bool,
    /// Whether a global was used that has no counterpart.
    pub(super) uses_lone: bool,

    pub(super) trail: Trail,
    pub(super) notes: Option<Notes>,
}

impl<'a> Stage<'a> {
    pub(super) fn new(setting: &'a Setting<'a>, noted: bool) -> Self {
        Stage {
            setting,
            events: Vec::new(),
            writes: BTreeMap::new(),
            read: 0,
            occasions: FxHashMap::default(),
            queries: BTreeSet::new(),
            errno: Value::NULL,
            uses_records: false,
            uses_lone: false,
            trail: Trail::default(),
            notes: noted.then(Notes::default),
        }
    }

    /// A function that is judged on its own change is blamed at its own lines.
    pub(super) fn locate(&self, site: Site<'_>) -> Option<Location> {
        if self.setting.question.modular { site.outermost() } else { site.innermost() }
    }

    pub(super) fn record(&mut self, deed: Deed, site: Site<'_>) {
        self.events.push(Event { deed, at: self.locate(site) });
    }

    /// Static locals always start at their initialisers, and reach other states by more calls.
    pub(super) fn repeats(&self) -> u64 {
        if self.setting.is_main() || !self.setting.has_hidden_state() {
            return 0;
        }
        let range = (0, MOST_REPEATS);
        self.setting.script().number_by(Key::REPEATS, Type::LONG, range, |dice, _| {
            if dice.unusual(30) { dice.length() } else { 0 }
        })
    }

    fn is_arbitrary(&self, name: &Name) -> bool {
        let mut script = self.setting.script();
        let key = Key::cell(script.source(Root::Arbitrary(name.clone())), 0);
        !self.setting.is_main() && script.flag(Key::USED_BEFORE, 70) && script.flag(key, 75)
    }
}

impl World for Stage<'_> {
    fn variable(&mut self, name: &Name) -> Source {
        self.setting.variable(name)
    }

    fn global(&mut self, name: &Name, definition: Option<&Global>) -> Start {
        if let (Some(notes), Some(global)) = (&mut self.notes, definition) {
            notes.files.insert(global.at.file.clone());
        }
        match self.setting.sharing(name) {
            Sharing::Assumed(bits) => return Start::Number(bits),
            Sharing::Elsewhere => return Start::Supplied(self.variable(name)),
            Sharing::Common if self.is_arbitrary(name) => {
                return Start::Supplied(self.variable(name));
            }

            Sharing::Lone | Sharing::Resized => self.uses_lone = true,
            Sharing::Common | Sharing::Constant | Sharing::Private => {}
        }
        Start::Initialiser
    }

    fn supply(&mut self, memory: &mut Memory, source: Source, offset: u32, ty: Type) -> Value {
        let (mut script, key) = (self.setting.script(), Key { source, offset });
        if self.setting.language == Language::W {
            return Value::number(ty, script.number(key, Type::LONG, self.setting.domain(source)));
        }
        match script.read(key, ty) {
            Some(Choice::Number(bits)) => Value::number(ty, bits),
            Some(Choice::Address(key)) => {
                memory.outside(key.source).plus(key.offset.into()).cast(ty)
            }
            None => Value::missing(ty),
        }
    }

    fn input(&mut self, site: Site<'_>) -> Result<i64, Stop> {
        let mut script = self.setting.script();
        let count =
            script.number_by(Key::INPUT_COUNT, Type::LONG, (0, MOST_INPUTS), |d, _| d.length());
        if self.read as u64 >= count {
            return Err(Stop::InputRanOut);
        }
        let (key, any) = (Key::cell(INPUTS, self.read), Type::LONG.range());
        self.read += 1;
        let input = script.number_by(key, Type::LONG, any, |dice, earlier| {
            // An input that does not fit ends the run, so most should.
            let fitting = site.upcoming().first().and_then(|next| match &next.action {
                Action::Check(fits, _) | Action::Assume(fits) => interval(&fits.value),
                _ => None,
            });
            let range = fitting.filter(|_| !dice.unusual(2)).map_or(any, |(_, range)| range);
            dice.number(Type::LONG, range, earlier)
        });
        Ok(input as i64)
    }

    fn output(&mut self, value: i64, site: Site<'_>) -> Result<(), Stop> {
        self.record(Deed::Output { read: self.read, value }, site);
        Ok(())
    }

    fn print(
        &mut self,
        memory: &mut Memory,
        stream: Value,
        bytes: &[u8],
        site: Site<'_>,
    ) -> Result<(), Stop> {
        let stream = self.setting.shape(memory, stream, 0);
        match &stream {
            Shape::Pointer(_) if bytes.is_empty() => {}
            Shape::Pointer(_) => self.record(Deed::Print { stream, bytes: bytes.into() }, site),
            Shape::Number(_, 0) => return Err(Stop::Misuse),
            _ => return Err(Stop::MISSING),
        }
        Ok(())
    }

    fn call(&mut self, memory: &mut Memory, call: Outside<'_>) -> Result<Value, Stop> {
        self.answer(memory, call)
    }

    fn probe(&mut self, memory: &Memory, probe: Probe<'_>) {
        match probe {
            Probe::Edge(place) => self.trail.pass(place),
            Probe::Comparison(place, a, b) => self.trail.compare(place, a, b),
            Probe::Write(site, extent) => {
                let owner = memory.locate(extent.address).map(|(object, _)| &object.owner);
                if matches!(owner, Some(Owner::Global(_) | Owner::Outside(_))) {
                    self.writes
                        .insert((extent.address.bits, extent.size), (extent, self.locate(site)));
                }
            }
            Probe::Field(..) => self.uses_records = true,
            Probe::Entry(_) | Probe::Assumption(_) => {}
        }
        if let Some(notes) = &mut self.notes {
            notes.take(self.setting, memory, probe);
        }
    }
}
