//! Volatile and atomic accesses, as they turn out when no device or other thread does anything.

use super::{Machine, Owner, Stop, Value, World};
use crate::{BinaryOp, Type};

impl<W: World> Machine<'_, W> {
    /// Carries out an opaque operation that gives a value of type `ty`, if it is such an access. A
    /// loop that has one is no sure hang.
    pub(super) fn access_shared(
        &mut self,
        operation: &str,
        arguments: &[Value],
        ty: Option<Type>,
    ) -> Result<Option<Value>, Stop> {
        self.effects += 1;
        let mut words = operation.split(' ');
        match ([words.next(), words.next()].map(Option::unwrap_or_default), arguments, ty) {
            (["atomic", name], ..) => return self.access_atomic(name, arguments, ty),
            (["volatile", "load"], &[address, _], Some(ty)) => {
                return Ok(Some(self.access().load(address, ty)));
            }
            // A whole record is read into a temporary.
            (["volatile", "load"], &[to, from], None) => {
                let size = self.memory.locate(to).map_or(0, |(temporary, _)| temporary.size);
                self.access().copy(to, from, size)?;
            }
            (["volatile", "store"], &[address, value, _], _) => {
                match std::mem::take(&mut self.is_updating) {
                    true => self.update(address, value)?,
                    false => self.access().store(address, value)?,
                }
            }
            (["volatile", "copy"], &[to, from, size], _) => {
                self.access().copy(to, from, size.bits)?
            }
            _ if operation == "start of an atomic update" => self.is_updating = true,
            _ => return Err(Stop::UNMODELLED),
        }
        Ok(None)
    }

    fn access_atomic(
        &mut self,
        name: &str,
        arguments: &[Value],
        ty: Option<Type>,
    ) -> Result<Option<Value>, Stop> {
        Ok(match (name, arguments, ty) {
            ("fence" | "signal_fence", ..) => None,
            ("load", &[address], Some(ty)) => Some(self.access().load(address, ty)),
            ("load_into", &[from, to], _) => {
                let size = self.temporary_size(to)?;
                self.access().copy(to, from, size).map(|()| None)?
            }
            ("store", &[address, value], _) => {
                self.access().store(address, value).map(|()| None)?
            }
            ("exchange", &[address, value], _) => {
                Some(self.exchange(address, |_| value, value.ty)?)
            }
            ("exchange_into", &[address, value, to], _) => {
                let before = self.exchange(address, |_| value, value.ty)?;
                self.access().store(to, before).map(|()| None)?
            }
            ("compare_exchange", &[address, at, value], _) => {
                let expected = self.access().load(at, value.ty);
                let (before, is_swapped) = self.swap(address, expected, value)?;
                self.access().store(at, before)?;
                Some(Value::int(is_swapped.into()))
            }
            ("swap_value", &[address, expected, value], _) => {
                Some(self.swap(address, expected, value)?.0)
            }
            ("swap_bool", &[address, expected, value], _) => {
                Some(Value::int(self.swap(address, expected, value)?.1.into()))
            }
            (_, &[address, operand], Some(ty @ (Type::Signed(_) | Type::Unsigned(_)))) => {
                let (op, gives_earlier) = arithmetic(name).ok_or(Stop::UNMODELLED)?;
                let after = |before: Value| match before.known().zip(operand.cast(ty).known()) {
                    Some((a, b)) => Value::number(ty, op.apply(ty, a, b)),
                    None => Value::missing(ty),
                };
                let before = self.exchange(address, after, ty)?;
                Some(if gives_earlier { before } else { after(before) })
            }
            _ => return Err(Stop::UNMODELLED),
        })
    }

    /// The size of the temporary that a macro of `stdatomic.h` reads into.
    fn temporary_size(&self, address: Value) -> Result<u64, Stop> {
        match self.memory.locate(address) {
            Some((object, 0)) if matches!(&object.owner, Owner::Stack(name) if name.starts_with("__")) => {
                Ok(object.size)
            }
            _ => Err(Stop::UNMODELLED),
        }
    }

    /// The value at an address, and whether it was as `expected` and so has been replaced.
    fn swap(
        &mut self,
        address: Value,
        expected: Value,
        value: Value,
    ) -> Result<(Value, bool), Stop> {
        let before =
            self.exchange(address, |it| if it == expected { value } else { it }, value.ty)?;
        match [before, expected].map(|it| it == Value::missing(it.ty)) {
            [false, false] => Ok((before, before == expected)),
            _ => Err(Stop::MISSING),
        }
    }

    /// Gives the value at an address, and leaves there what `replace` makes of it.
    fn exchange(
        &mut self,
        address: Value,
        replace: impl FnOnce(Value) -> Value,
        ty: Type,
    ) -> Result<Value, Stop> {
        let before = self.access().load(address, ty);
        self.update(address, replace(before)).map(|()| before)
    }

    /// Other threads update such a place too, so the world is not told what this call leaves in it.
    fn update(&mut self, address: Value, value: Value) -> Result<(), Stop> {
        self.access().store(address, value)?;
        self.memory.latest = None;
        Ok(())
    }
}

/// The operator of `fetch_add` or `add_fetch`, and whether it gives the earlier value.
fn arithmetic(name: &str) -> Option<(BinaryOp, bool)> {
    let earlier = name.strip_prefix("fetch_");
    let op = match earlier.or(name.strip_suffix("_fetch"))? {
        "add" => BinaryOp::Add,
        "sub" => BinaryOp::Sub,
        "and" => BinaryOp::And,
        "or" => BinaryOp::Or,
        "xor" => BinaryOp::Xor,
        _ => return None,
    };
    Some((op, earlier.is_some()))
}
