//! Objects and their bytes.
//!
//! An address is an object's number and an offset, so no arithmetic leads from one object into
//! another. An object stores only the pages that were written, so its size costs nothing.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::value::{Kind, OFFSET_BITS, Value};
use crate::{Name, Type};

/// A [`World`](super::World)'s name for bytes that it supplies when they are first read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Source(pub u32);

/// One byte of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Byte {
    /// Part of a number.
    Number(u8),
    /// Part of an address.
    Address(u8),
    /// No value.
    Missing,
    /// Whatever a source has at an offset. It stays so when it is copied, since only the access
    /// that uses it tells its type.
    Supplied(Source, u32),
}

/// What an object holds until it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// These eight bytes, over and over.
    Repeated(u64),
    /// No values.
    Missing,
    /// The bytes of a source.
    Supplied(Source),
}

/// Where an object came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Owner {
    /// A slot of a call, with its name.
    Stack(Name),
    /// `malloc`.
    Heap,
    /// A string literal or a table of the C library.
    Constant,
    /// A global variable.
    Global(Name),
    /// A function, which has no bytes.
    Function(Name),
    /// `stdin`, `stdout` or `stderr`.
    Stream(Name),
    /// The world. How far the object really extends is not known.
    Outside(Source),
}

/// The bytes that one operation wrote.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The first.
    pub address: Value,
    /// Their number.
    pub size: u64,
    /// Their type, if they were written as a scalar.
    pub ty: Option<Type>,
}

const PAGE: u64 = 32;

/// A block of memory.
#[derive(Clone, Debug)]
pub struct Object {
    /// Where it came from.
    pub owner: Owner,
    /// Its size in bytes.
    pub size: u64,
    /// Whether it still exists.
    pub live: bool,
    /// Whether it may be written.
    pub writable: bool,
    /// Whether `size` is its true size, so that an access beyond is a crash.
    pub bounded: bool,
    content: Content,
    pages: BTreeMap<u64, Box<[Byte; PAGE as usize]>>,
}

impl Content {
    fn byte(self, offset: u64) -> Byte {
        match self {
            Content::Repeated(bytes) => Byte::Number(bytes.to_le_bytes()[offset as usize % 8]),
            Content::Missing => Byte::Missing,
            Content::Supplied(source) => Byte::Supplied(source, offset as u32),
        }
    }
}

impl Object {
    /// The size given to an object whose true size is not known.
    pub const UNKNOWN_SIZE: u64 = 1 << 16;

    /// A live, writable object. Without a size, or with an enormous one, it is not bounded.
    pub fn new(owner: Owner, size: Option<u64>, content: Content) -> Object {
        let size = size.filter(|&size| size <= u32::MAX.into());
        let (bounded, size) = (size.is_some(), size.unwrap_or(Object::UNKNOWN_SIZE));
        Object { owner, size, live: true, writable: true, bounded, content, pages: BTreeMap::new() }
    }

    /// What the bytes that were never written hold.
    pub fn content(&self) -> Content {
        self.content
    }

    /// The byte at an offset.
    pub fn byte(&self, offset: u64) -> Byte {
        match self.pages.get(&(offset / PAGE)) {
            Some(page) => page[(offset % PAGE) as usize],
            None => self.content.byte(offset),
        }
    }

    /// In order, the offsets of all bytes that may differ from [`Object::content`].
    pub fn touched(&self) -> impl Iterator<Item = u64> {
        self.pages.keys().flat_map(|page| page * PAGE..self.size.min((page + 1) * PAGE))
    }

    pub(super) fn read(&self, offset: u64, bytes: &mut [Byte]) {
        let start = (offset % PAGE) as usize;
        match self.pages.get(&(offset / PAGE)).and_then(|p| p.get(start..start + bytes.len())) {
            Some(stored) => bytes.copy_from_slice(stored),
            None => bytes.iter_mut().zip(offset..).for_each(|(byte, at)| *byte = self.byte(at)),
        }
    }

    pub(super) fn write(&mut self, mut offset: u64, mut bytes: &[Byte]) {
        while !bytes.is_empty() {
            let (number, start) = (offset / PAGE, (offset % PAGE) as usize);
            let content = self.content;
            let blank =
                || Box::new(std::array::from_fn(|n| content.byte(number * PAGE + n as u64)));
            let (here, rest) = bytes.split_at(bytes.len().min(PAGE as usize - start));
            let page = self.pages.entry(number).or_insert_with(blank);
            page[start..start + here.len()].copy_from_slice(here);
            (offset, bytes) = (offset + here.len() as u64, rest);
        }
    }

    pub(super) fn reset(&mut self, content: Content) {
        self.content = content;
        self.pages.clear();
    }
}

/// All objects of one run.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    objects: Vec<Object>,
    outside: FxHashMap<Source, Value>,
    /// How often anything has been written or freed.
    pub(super) changes: u64,
    /// The latest write, until the machine has reported it.
    pub(super) latest: Option<Extent>,
    /// How many bytes bulk operations have handled, which counts against the budget.
    pub(super) traffic: u64,
}

impl Memory {
    fn base(index: usize) -> Value {
        Value { bits: (index as u64) << OFFSET_BITS, ty: Type::Pointer, kind: Kind::Address }
    }

    /// Adds an object and gives its address.
    pub fn allocate(&mut self, object: Object) -> Value {
        self.objects.push(object);
        Memory::base(self.objects.len())
    }

    /// The address of the one outside object that holds the bytes of `source`.
    pub fn outside(&mut self, source: Source) -> Value {
        if let Some(address) = self.outside.get(&source) {
            return *address;
        }
        let object = Object::new(Owner::Outside(source), None, Content::Supplied(source));
        let address = self.allocate(object);
        self.outside.insert(source, address);
        address
    }

    /// The object that an address is in or near, and the offset from its start.
    pub fn locate(&self, address: Value) -> Option<(&Object, i64)> {
        let index = address.object();
        let object = self.objects.get(index.checked_sub(1)?)?;
        let offset = address.bits.wrapping_sub(Memory::base(index).bits) as i64;
        (address.kind == Kind::Address).then_some((object, offset))
    }

    pub(super) fn object_mut(&mut self, address: Value) -> Option<&mut Object> {
        self.objects.get_mut(address.object().checked_sub(1)?)
    }

    /// Every object with its address, oldest first.
    pub fn objects(&self) -> impl Iterator<Item = (Value, &Object)> {
        self.objects.iter().enumerate().map(|(n, object)| (Memory::base(n + 1), object))
    }

    /// Whether `size` bytes at an address belong to a live object, if that can be told.
    pub fn accessible(&self, address: Value, size: u64) -> Option<bool> {
        /// No system maps the first page.
        const GUARD: u64 = 4096;
        let Some((object, offset)) = self.locate(address) else {
            return address.known().filter(|&bits| bits < GUARD).map(|_| false);
        };
        let end = u64::try_from(offset).ok().and_then(|offset| offset.checked_add(size));
        let inside = end.is_some_and(|end| end <= object.size);
        (inside || object.bounded).then_some(inside && object.live)
    }

    pub(super) fn release(&mut self, address: Value) {
        self.changes += 1;
        if let Some(object) = self.object_mut(address) {
            object.live = false;
            object.reset(Content::Missing);
        }
    }
}
