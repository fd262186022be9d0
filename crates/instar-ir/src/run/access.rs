//! Reading and writing memory, with the world at hand to supply bytes that nobody has read yet.

use super::{Byte, Content, Extent, Kind, Memory, Object, Owner, Source, Stop, Value, World};
use crate::Type;

/// The most bytes that one operation may handle.
const BULK: u64 = 1 << 22;

/// A run's memory together with its world.
pub struct Access<'a> {
    /// The memory.
    pub memory: &'a mut Memory,
    /// The world.
    pub world: &'a mut dyn World,
}

impl Access<'_> {
    /// The object and offset of `size` accessible bytes.
    fn span(&self, address: Value, size: u64) -> Result<(&Object, u64), Stop> {
        match (self.memory.accessible(address, size), self.memory.locate(address)) {
            (Some(true), Some((object, offset))) => Ok((object, offset as u64)),
            (Some(false), _) => Err(Stop::Misuse),
            _ => Err(Stop::Undetermined("an access may lie outside its object")),
        }
    }

    fn span_mut(&mut self, address: Value, size: u64) -> Result<(&mut Object, u64), Stop> {
        let (_, offset) = self.span(address, size)?;
        self.memory.changes += 1;
        self.memory.latest = Some(Extent { address, size, ty: None });
        let object = self.memory.object_mut(address).filter(|object| object.writable);
        Ok((object.ok_or(Stop::Misuse)?, offset))
    }

    pub(super) fn charge(&mut self, size: u64) -> Result<usize, Stop> {
        if size > BULK {
            return Err(Stop::OutOfSteps);
        }
        self.memory.traffic += size;
        Ok(size as usize)
    }

    /// The value at an address; missing if it cannot be read.
    pub fn load(&mut self, address: Value, ty: Type) -> Value {
        let mut buffer = [Byte::Missing; 8];
        let bytes = &mut buffer[..ty.bytes() as usize];
        if let Ok((object, offset)) = self.span(address, ty.bytes()) {
            object.read(offset, bytes);
        }
        if let Byte::Supplied(source, start) = bytes[0]
            && bytes.iter().zip(start..).all(|(byte, at)| *byte == Byte::Supplied(source, at))
        {
            return self.world.supply(self.memory, source, start, ty);
        }
        let (mut bits, mut addresses) = (0, 0);
        for byte in bytes.iter().rev() {
            let part = match *byte {
                Byte::Number(part) => Some(part.into()),
                Byte::Address(part) => {
                    addresses += 1;
                    Some(part.into())
                }
                Byte::Supplied(source, at) => {
                    self.world.supply(self.memory, source, at, Type::BYTE).known()
                }
                Byte::Missing => None,
            };
            let Some(part) = part else { return Value::missing(ty) };
            bits = bits << 8 | part;
        }
        match addresses {
            0 => Value::number(ty, bits),
            8 if !ty.is_float() => Value { bits, ty, kind: Kind::Address },
            _ => Value::missing(ty),
        }
    }

    /// Writes a value. All NaNs are written alike, so that bytes can be compared.
    pub fn store(&mut self, address: Value, value: Value) -> Result<(), Stop> {
        let ty = value.ty;
        let bits = if ty.is_float() { ty.pattern(ty.real(value.bits)) } else { value.bits };
        let bytes = bits.to_le_bytes().map(|part| match value.kind {
            Kind::Number => Byte::Number(part),
            Kind::Address => Byte::Address(part),
            Kind::Missing => Byte::Missing,
        });
        self.write(address, &bytes[..ty.bytes() as usize])?;
        self.memory.latest = Some(Extent { address, size: ty.bytes(), ty: Some(ty) });
        Ok(())
    }

    fn write(&mut self, address: Value, bytes: &[Byte]) -> Result<(), Stop> {
        if !bytes.is_empty() {
            let (object, offset) = self.span_mut(address, bytes.len() as u64)?;
            object.write(offset, bytes);
        }
        Ok(())
    }

    /// Writes these numbers.
    pub(super) fn write_bytes(&mut self, address: Value, bytes: &[u8]) -> Result<(), Stop> {
        self.charge(bytes.len() as u64)?;
        self.write(address, &bytes.iter().map(|byte| Byte::Number(*byte)).collect::<Vec<_>>())
    }

    /// Overwrites `size` bytes with the first ones of a source.
    pub fn overwrite(&mut self, address: Value, size: u64, source: Source) -> Result<(), Stop> {
        let bytes = (0..self.charge(size)? as u32).map(|at| Byte::Supplied(source, at));
        self.write(address, &bytes.collect::<Vec<_>>())
    }

    pub(super) fn copy(&mut self, to: Value, from: Value, size: u64) -> Result<(), Stop> {
        if size == 0 {
            return Ok(());
        }
        self.span(from, size)?;
        let mut bytes = vec![Byte::Missing; self.charge(size)?];
        let (object, offset) = self.span(from, size)?;
        object.read(offset, &mut bytes);
        self.write(to, &bytes)
    }

    /// Repeats the eight bytes of `pattern`.
    pub(super) fn fill(&mut self, to: Value, pattern: u64, size: u64) -> Result<(), Stop> {
        if size == 0 {
            return Ok(());
        }
        let (object, _) = self.span_mut(to, size)?;
        if size == object.size && object.bounded && !matches!(object.owner, Owner::Global(_)) {
            object.reset(Content::Repeated(pattern));
            return Ok(());
        }
        let bytes = pattern.to_le_bytes().map(Byte::Number).into_iter().cycle();
        let bytes: Vec<Byte> = bytes.take(self.charge(size)?).collect();
        self.write(to, &bytes)
    }

    /// One byte, which must have a value.
    pub(super) fn byte(&mut self, address: Value) -> Result<u8, Stop> {
        self.span(address, 1)?;
        self.memory.traffic += 4;
        let byte = self.load(address, Type::BYTE).known();
        byte.map(|byte| byte as u8).ok_or(Stop::MISSING)
    }

    /// `size` bytes, which must all have values.
    pub fn bytes(&mut self, address: Value, size: u64) -> Result<Vec<u8>, Stop> {
        (0..size).map(|at| self.byte(address.plus(at))).collect()
    }

    /// The bytes before the next zero, or `limit` bytes if those are fewer.
    pub fn string(&mut self, address: Value, limit: u64) -> Result<Vec<u8>, Stop> {
        let bytes = (0..limit).map(|at| self.byte(address.plus(at)));
        bytes.take_while(|byte| *byte != Ok(0)).collect()
    }

    /// Makes a read-only object of these bytes.
    pub(super) fn constant(&mut self, bytes: &[u8]) -> Value {
        let mut object = Object::new(Owner::Constant, Some(bytes.len() as u64), Content::Missing);
        object.write(0, &bytes.iter().map(|byte| Byte::Number(*byte)).collect::<Vec<_>>());
        object.writable = false;
        self.memory.allocate(object)
    }
}
