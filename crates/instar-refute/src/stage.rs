//! The world that one run meets, and the record of what it does.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use instar_ir::libc::{ERRORS, Field, Indicator, Span};
use instar_ir::run::{
    Extent, Memory, Outside, Owner, Probe, Site, Source, Start, Stop, Value, World,
};
use instar_ir::{Action, Global, Holder, Language, Location, Name, Named, Type, identifier};
use rustc_hash::FxHashMap;

use super::cell::{Choice, INPUTS, Key, Root};
use super::coverage::Trail;
use super::event::{Deed, Event};
use super::history::History;
use super::notes::Notes;
use super::script::Values;
use super::setting::{Setting, Sharing, interval};
use super::shape::Shape;
use super::track::Track;

/// The most inputs that a W program is given.
const MOST_INPUTS: i128 = 5000;
/// The most calls that are made to reach a state of static locals.
const MOST_REPEATS: i128 = 300;

/// What a run has seen of a stream.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stream {
    /// Every read has succeeded.
    Flowing,
    /// It gives no more input.
    Stopped(Indicator),
    /// A call such as `fseek` may have cleared its indicators.
    Disturbed,
}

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
    pub(super) history: History,
    pub(super) streams: FxHashMap<Option<Key>, Stream>,
    /// The fields that were selected and are enumerations, with their values.
    enumerated: FxHashMap<Key, Values>,
    /// The latest field that was selected before the script had settled it.
    selected: Option<(Key, Name)>,
    /// The object of `argv`, and `argc`.
    pub(super) command_line: Option<(Source, u64)>,
    pub(super) errno: Value,
    /// Whether a field was selected, so that there may be padding.
    pub(super) uses_records: bool,
    /// Whether a global was used that has no counterpart.
    pub(super) uses_lone: bool,

    pub(super) trail: Trail,
    /// Where it went and why, if the search is aimed.
    pub(super) track: Option<Track>,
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
            history: History::default(),
            streams: FxHashMap::default(),
            enumerated: FxHashMap::default(),
            selected: None,
            command_line: None,
            errno: Value::NULL,
            uses_records: false,
            uses_lone: false,
            trail: Trail::default(),
            track: setting.aim.map(|_| Track::new(setting.script().reads.len())),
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

    /// What the scalar at a key can hold at the start, unless that is every value of its type.
    fn possible(&self, key: Key, ty: Type) -> Option<Values> {
        let root = self.setting.script().root(key.source).clone();
        match (root, self.command_line) {
            _ if let Some(labels) = self.enumerated.get(&key) => Some(labels.clone()),
            (Root::Variable(name), _) if &*name == "errno" => {
                Some([&[Span::only(0)], ERRORS].concat().into())
            }
            (Root::Variable(name), _) => {
                let stored = self.setting.private_values(&name, key.offset.into(), ty);
                let labels = || self.setting.labels_of(&Holder::Global(identifier(&name).into()));
                let is_telling =
                    |values: &Values| **values != [Span::new(ty.range().0, ty.range().1)];
                stored.filter(is_telling).or_else(labels)
            }
            (_, Some((vector, count))) if vector == key.source && ty == Type::Pointer => {
                Some(match (key.position() as u64).cmp(&count) {
                    Ordering::Less => Field::NOT_NULL.into(),
                    Ordering::Equal => vec![Span::only(0)].into(),
                    Ordering::Greater => Values::default(),
                })
            }
            _ => None,
        }
    }

    /// Notes that a field is about to be used, and where it comes from if it is an enumeration.
    fn select(&mut self, memory: &Memory, record: Value, field: &Named) {
        self.uses_records = true;
        let Some(key) = Key::behind(memory, record.plus(field.value)) else { return };
        if self.setting.script().settled(key).is_none() {
            self.selected = Some((key, field.name.clone()));
            let labels = self.setting.labels_of(&Holder::Field(field.name.clone()));
            self.enumerated.extend(labels.map(|labels| (key, labels)));
        }
    }

    fn is_arbitrary(&self, name: &Name) -> bool {
        let mut script = self.setting.script();
        let key = Key::cell(script.source(Root::Arbitrary(name.clone())), 0);
        // The state that only callees use is mostly in the way: they work best as they start.
        let is_remote = self.setting.aim.is_some() && !self.setting.globals.contains(name);
        let percent = if is_remote { 20 } else { 75 };
        !self.setting.is_main() && script.flag(Key::USED_BEFORE, 70) && script.flag(key, percent)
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
        let (setting, key) = (self.setting, Key { source, offset });
        if setting.language == Language::W {
            return Value::number(
                ty,
                setting.script().number(key, Type::LONG, setting.domain(source)),
            );
        }
        let is_new = setting.script().settled(key).is_none();
        let possible = is_new.then(|| self.possible(key, ty)).flatten();
        let mut script = setting.script();
        if let Some(values) = possible {
            script.limit(key, ty, values);
        }
        if let Some((_, field)) = self.selected.take_if(|it| it.0 == key && ty == Type::Pointer) {
            script.follow(key, field);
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
        let probe = self.track.as_ref().map_or(probe, |track| track.in_context(probe));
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
            Probe::Field(record, field) => self.select(memory, record, field),
            Probe::Entry(function) => self.setting.labels.borrow_mut().learn(function, false),
            Probe::Assumption(_) | Probe::Block(_) | Probe::Mask(..) | Probe::Texts(..) => {}
        }
        if let Some(track) = &mut self.track {
            track.take(memory, probe, self.setting.script().reads.len());
        }
        if let Some(notes) = &mut self.notes {
            notes.take(self.setting, memory, probe);
        }
    }
}
