//! The surroundings of a trial, written as the runs ask for them.
//!
//! Whatever a run may be given (an argument, a byte of memory, the answer of outside code) has a
//! [`Key`] that does not depend on the version or on the order of asking. The first run to ask
//! settles the value, and every other run of the trial gets the same.

use std::borrow::Cow;
use std::collections::BTreeMap;

use instar_ir::libc::{Record, Span};
use instar_ir::run::Source;
use instar_ir::{Name, Type};
use rustc_hash::FxHashMap;

use super::cell::{CELL, Cell, Choice, FIXED, Key, Range, Root};
use super::dice::Dice;

/// The numbers that a scalar can hold. If there are none, what it holds cannot be told.
pub(super) type Values = Cow<'static, [Span]>;

/// Settles values: as wished if there is a wish, and else by the dice.
pub(super) struct Script {
    pub(super) dice: Dice,
    /// The cells of this trial, in the order in which they were first needed.
    pub(super) cells: Vec<Cell>,
    /// The keys that the runs of this trial have asked for, in order.
    pub(super) reads: Vec<Key>,
    positions: FxHashMap<Key, usize>,
    wishes: FxHashMap<Key, Choice>,
    /// A solver names objects by numbers; pointers wished to be one number point to one object.
    numbered: FxHashMap<u64, Choice>,
    /// The scalars of memory that cannot hold every value of their type.
    limits: BTreeMap<Key, (Type, Values)>,
    /// The field that each pointer was read from.
    links: FxHashMap<Key, Name>,
    roots: Vec<Root>,
    sources: FxHashMap<Root, Source>,
}

impl Script {
    pub(super) fn new(dice: Dice) -> Script {
        Script {
            dice,
            cells: Vec::new(),
            reads: Vec::new(),
            positions: FxHashMap::default(),
            wishes: FxHashMap::default(),
            numbered: FxHashMap::default(),
            limits: BTreeMap::new(),
            links: FxHashMap::default(),
            roots: FIXED.into(),
            sources: FIXED.into_iter().zip((0..).map(Source)).collect(),
        }
    }

    /// Starts a new trial.
    pub(super) fn begin(&mut self, wishes: impl IntoIterator<Item = (Key, Choice)>) {
        self.cells.clear();
        self.reads.clear();
        self.positions.clear();
        self.numbered.clear();
        self.limits.clear();
        self.links.clear();
        self.wishes.clear();
        self.wishes.extend(wishes);
    }

    pub(super) fn source(&mut self, root: Root) -> Source {
        *self.sources.entry(root).or_insert_with_key(|root| {
            self.roots.push(root.clone());
            Source(self.roots.len() as u32 - 1)
        })
    }

    pub(super) fn root(&self, source: Source) -> &Root {
        &self.roots[source.0 as usize]
    }

    /// A pointer to an object that no other pointer has led to.
    pub(super) fn fresh(&mut self, key: Key) -> Choice {
        Choice::Address(Key { source: self.source(Root::Target(key)), offset: 0 })
    }

    pub(super) fn settled(&self, key: Key) -> Option<Cell> {
        self.positions.get(&key).map(|position| self.cells[*position])
    }

    fn settle(&mut self, cell: Cell) -> Cell {
        self.positions.insert(cell.key, self.cells.len());
        self.cells.push(cell);
        cell
    }

    /// The number at a key; `draw` chooses the bits if nothing else does.
    pub(super) fn number_by(
        &mut self,
        key: Key,
        ty: Type,
        range: Range,
        draw: impl FnOnce(&mut Dice, &[Cell]) -> u64,
    ) -> u64 {
        self.reads.push(key);
        let cell = self.settled(key).unwrap_or_else(|| {
            let bits = match self.wishes.get(&key) {
                Some(Choice::Number(bits)) => *bits,
                _ => draw(&mut self.dice, &self.cells),
            };
            let cell = Cell { key, ty, range, choice: Choice::Number(ty.wrap(bits)) };
            self.settle(cell.integer().map_or(cell, |number| cell.with_integer(number)))
        });
        match cell.choice {
            Choice::Number(bits) if cell.ty != ty => cell.ty.convert(bits, ty),
            Choice::Number(bits) => bits,
            Choice::Address(_) => 0,
        }
    }

    pub(super) fn number(&mut self, key: Key, ty: Type, range: Range) -> u64 {
        self.number_by(key, ty, range, |dice, earlier| dice.number(ty, range, earlier))
    }

    /// The number at a key, which is one of `values`. There must be some.
    pub(super) fn number_among(&mut self, key: Key, ty: Type, values: &[Span]) -> u64 {
        let ends = values.iter().map(|span| (span.least, span.most));
        let hull = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let count = self.cells.len();
        let drawn = ty.number(self.number_by(key, ty, hull, |dice, earlier| {
            let span = (values.len() > 1 && dice.unusual(40)).then(|| dice.pick(values)).flatten();
            match span {
                _ if hull.1 - hull.0 > 200 && ty.bytes() == 1 => dice.byte(),
                Some(span) => dice.number(ty, (span.least, span.most), earlier),
                None => dice.number(ty, hull, earlier),
            }
        }));
        let near = values.iter().map(|span| span.nearest(drawn));
        let number = near.min_by_key(|near| (near - drawn).abs()).unwrap_or(drawn);
        if let Some(cell) = self.cells.get_mut(count) {
            *cell = cell.with_integer(number);
        }
        ty.wrap(number as u64)
    }

    /// Keeps the scalar of memory at a key to these values, unless it has been read already.
    pub(super) fn limit(&mut self, key: Key, ty: Type, values: Values) {
        self.limits.insert(key, (ty, values));
    }

    /// Keeps the fields of a record that fills a source to what they can hold.
    pub(super) fn lay_out(&mut self, source: Source, record: &Record) {
        for field in record.fields {
            self.limit(Key { source, offset: field.offset }, field.ty, field.values.into());
        }
    }

    /// Settles the limited scalars that overlap these bytes, unless one has no value.
    fn settle_limited(&mut self, first: Key, size: u32) -> Option<()> {
        let from = Key { offset: first.offset.saturating_sub(CELL - 1), ..first };
        let near = self.limits.range(from..Key { offset: first.offset + size, ..first });
        let overlapping =
            near.filter(|(key, (ty, _))| key.offset + ty.bytes() as u32 > first.offset);
        for (key, (ty, values)) in
            overlapping.map(|(key, it)| (*key, it.clone())).collect::<Vec<_>>()
        {
            let (least, most) = (values.first()?.least, values.last()?.most);
            let choice = match ty {
                _ if self.covering(key).is_some() => continue,
                Type::Pointer if most == 0 => Choice::Number(0),
                Type::Pointer if least > 0 => self.fresh(key),
                Type::Pointer => continue,
                _ => {
                    self.number_among(key, ty, &values);
                    continue;
                }
            };
            self.settle(Cell { key, ty, range: (0, 0), choice });
        }
        Some(())
    }

    /// A choice between the ordinary and something that happens `percent` times in a hundred.
    pub(super) fn flag(&mut self, key: Key, percent: u8) -> bool {
        self.number_by(key, Type::BYTE, (0, 1), |dice, _| dice.unusual(percent).into()) != 0
    }

    /// Drops a wish that the pointer at `key` be anything but null or fresh.
    pub(super) fn forbid_alias(&mut self, key: Key) {
        if self.wishes.get(&key).is_some_and(|wish| *wish != Choice::Number(0)) {
            let fresh = self.fresh(key);
            self.wishes.insert(key, fresh);
        }
    }

    /// Wishes the pointer at a key to lead to an object of its own, and gives that object.
    pub(super) fn own_object(&mut self, key: Key) -> Source {
        let fresh = self.fresh(key);
        self.wishes.insert(key, fresh);
        self.source(Root::Target(key))
    }

    /// Notes that the pointer at a key is this field of a record.
    pub(super) fn follow(&mut self, key: Key, field: Name) {
        self.links.insert(key, field);
    }

    /// How often the field at a key was followed on the way to its own record, as in a list.
    fn rounds(&self, key: Key) -> usize {
        let holder =
            |key: &Key| if let Root::Target(it) = self.root(key.source) { Some(*it) } else { None };
        let Some(field) = self.links.get(&key) else { return 0 };
        std::iter::successors(holder(&key), holder)
            .filter(|it| self.links.get(it) == Some(field))
            .count()
    }

    /// The pointer at a key: usually fresh, sometimes null, sometimes one of `aliases`. Lists and
    /// trees end soon.
    pub(super) fn pointer(&mut self, key: Key, aliases: &[Choice]) -> Choice {
        self.reads.push(key);
        if let Some(cell) = self.settled(key) {
            return cell.choice;
        }
        let fresh = self.fresh(key);
        let choice = match self.wishes.get(&key) {
            Some(&Choice::Number(name)) if name != 0 => *self.numbered.entry(name).or_insert(fresh),
            Some(wish) => *wish,
            None if self.rounds(key) > 0 && !self.dice.unusual(35) => Choice::Number(0),
            None if self.dice.unusual(10) => Choice::Number(0),
            None if self.dice.unusual(30) => self.dice.pick(aliases).unwrap_or(fresh),
            None => fresh,
        };
        self.settle(Cell { key, ty: Type::Pointer, range: (0, 0), choice }).choice
    }

    /// What a read of memory gives. It has no value if it tears a pointer apart.
    pub(super) fn read(&mut self, key: Key, ty: Type) -> Option<Choice> {
        let size = ty.bytes() as u32;
        self.settle_limited(key, size)?;
        if let Some(cell) = self.settled(key).filter(|cell| cell.ty.bytes() == ty.bytes()) {
            self.reads.push(key);
            return Some(cell.choice);
        }
        let bytes = (key.offset..key.offset + size).map(|offset| Key { offset, ..key });
        let overlaps =
            self.covering(key).is_some() || bytes.clone().any(|k| self.settled(k).is_some());
        if !overlaps {
            return Some(match ty {
                Type::Pointer => self.pointer(key, &[]),
                _ if size == 1 => {
                    Choice::Number(self.number_by(key, ty, ty.range(), |d, _| d.byte()))
                }
                _ => Choice::Number(self.number(key, ty, ty.range())),
            });
        }
        bytes
            .rev()
            .try_fold(0, |bits, key| Some(bits << 8 | u64::from(self.byte(key)?)))
            .map(Choice::Number)
    }

    /// One byte of memory, unless it is part of an address.
    pub(super) fn byte(&mut self, key: Key) -> Option<u8> {
        self.settle_limited(key, 1)?;
        match self.covering(key) {
            Some(Cell { key: start, choice: Choice::Number(bits), .. }) => {
                Some(bits.to_le_bytes()[(key.offset - start.offset) as usize])
            }
            Some(_) => None,
            None => {
                Some(self.number_by(key, Type::BYTE, Type::BYTE.range(), |d, _| d.byte()) as u8)
            }
        }
    }

    fn covering(&self, key: Key) -> Option<Cell> {
        let starts = (key.offset.saturating_sub(CELL - 1)..=key.offset).rev();
        let mut cells = starts.filter_map(|offset| self.settled(Key { offset, ..key }));
        cells.next().filter(|cell| u64::from(key.offset - cell.key.offset) < cell.ty.bytes())
    }
}
