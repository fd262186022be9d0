//! Plays code outside the program. The script holds its answers under the callee's name and the
//! number of the call, so both versions get the same ones for as long as they make the same calls.

use std::hash::BuildHasher;

use instar_ir::libc::scanned_widths;
use instar_ir::run::{Access, Memory, Outside, Owner, Stop, Value};
use instar_ir::{Name, Type};
use rustc_hash::FxBuildHasher;

use super::cell::{Choice, ERRNO, FAILED, Key, RESULT, Range, Root, WRITES};
use super::event::{Deed, Visit};
use super::libc::{self, Known, Reply, Role};
use super::shape::Shape;
use super::stage::Stage;

/// The most bytes that are written through one argument, or read from a buffer.
const LARGEST: u64 = 512;

impl Stage<'_> {
    pub(super) fn answer(&mut self, memory: &mut Memory, call: Outside<'_>) -> Result<Value, Stop> {
        let callee: Name = match memory.locate(call.callee).map(|(object, _)| &object.owner) {
            Some(Owner::Function(name)) => name.clone(),
            Some(Owner::Outside(source)) => format!("*{}", source.0).into(),
            _ => return Err(Stop::MISSING),
        };
        let known = libc::known(&callee);
        let arguments = match known {
            Some(known) => self.read_arguments(memory, known, call.arguments)?,
            None if libc::needs_model(&callee) => return Err(Stop::UNMODELLED),
            None => call.arguments.iter().map(|a| self.setting.deep_shape(memory, *a)).collect(),
        };
        let is_query = known.is_some_and(|known| known.family.is_none());
        let occasion = if is_query {
            self.queries.insert(callee.clone());
            FxBuildHasher.hash_one(&arguments)
        } else {
            *self.occasions.entry(callee.clone()).and_modify(|count| *count += 1).or_default()
        };
        let answer = self.setting.script().source(Root::Answer(callee.clone(), occasion));
        let result = Value::missing(call.result.unwrap_or(Type::LONG));
        let mut visit = Visit {
            callee,
            known,
            arguments,
            answer,
            result,
            is_used: call.result.is_some(),
            errno: None,
            written: Vec::new(),
        };
        let outcome = match known {
            Some(known) => self.play_library(memory, known, call.arguments, &mut visit),
            None => self.improvise(memory, call, &mut visit),
        };
        let result = visit.result;
        if let Some(notes) = &mut self.notes {
            notes.visits.push((visit.clone(), call.arguments.into()));
        }
        if !is_query {
            self.record(Deed::Call(visit), call.site);
        }
        outcome.and(Ok(result))
    }

    fn read_arguments(
        &mut self,
        memory: &mut Memory,
        known: Known,
        arguments: &[Value],
    ) -> Result<Vec<Shape>, Stop> {
        let setting = self.setting;
        let mut access = Access { memory, world: self };
        let mut shapes = Vec::new();
        for (position, &argument) in arguments.iter().enumerate() {
            let (role, rest) = (known.role(position), &arguments[position + 1..]);
            let next = rest.first().copied().unwrap_or(Value::missing(Type::SIZE));
            shapes.push(match role {
                _ if argument.is_null() => Shape::Number(argument.ty, 0),
                Role::Scalar => setting.shape(access.memory, argument, 0),
                Role::Record => setting.deep_shape(access.memory, argument),
                Role::String => Shape::Text(access.string(argument, u64::MAX)?),
                Role::Buffer => {
                    let size = next.known().filter(|size| *size <= 16 * LARGEST);
                    Shape::Text(access.bytes(argument, size.ok_or(Stop::UNMODELLED)?)?)
                }
                Role::Format => Shape::Text(access.format(argument, rest)?),
                Role::ListFormat => Shape::Text(access.format_list(argument, next)?),
                Role::Filled | Role::Line | Role::Result(_) => Shape::Unknown,
            });
            if matches!(role, Role::Format | Role::ListFormat) {
                break;
            }
        }
        Ok(shapes)
    }

    fn play_library(
        &mut self,
        memory: &mut Memory,
        known: Known,
        arguments: &[Value],
        visit: &mut Visit,
    ) -> Result<(), Stop> {
        let (setting, answer) = (self.setting, visit.answer);
        let (key, ty) = (Key::cell(answer, RESULT), visit.result.ty);
        let number =
            |range: Range| Value::number(ty, setting.script().number(key, Type::LONG, range));
        let fallible = !matches!(known.reply, Reply::Certain(..) | Reply::Never);
        if fallible && setting.script().flag(Key::cell(answer, FAILED), 12) {
            let errno = setting.script().number(Key::cell(answer, ERRNO), Type::INT, (1, 125));
            visit.errno = Some(errno);
            visit.result = Value::number(ty, if ty == Type::Pointer { 0 } else { u64::MAX });
            let address = self.errno;
            return Access { memory, world: self }.store(address, Value::number(Type::INT, errno));
        }
        let sized =
            known.roles.iter().position(|r| matches!(r, Role::Buffer | Role::Filled | Role::Line));
        let room = sized.and_then(|position| arguments.get(position + 1)?.known()).unwrap_or(0);
        visit.result = match known.reply {
            Reply::Never => return Err(Stop::Departure),
            Reply::Fallible(least, most) | Reply::Certain(least, most) => {
                number((least.into(), most.into()))
            }
            Reply::Count if known.roles.contains(&Role::Filled) => {
                number((0, room.min(LARGEST).into()))
            }
            Reply::Converted => return self.convert_input(memory, arguments, visit),
            Reply::Count => Value::number(ty, room),
            Reply::Pointer => memory.outside(setting.script().source(Root::Target(key))),
            Reply::First => arguments.first().copied().ok_or(Stop::MISSING)?,
        };
        for (position, &argument) in arguments.iter().enumerate().filter(|(_, a)| !a.is_null()) {
            let size = match known.role(position) {
                Role::Filled => visit.result.bits,
                Role::Line if (2..=i32::MAX as u64).contains(&room) => {
                    let length = number((1, (room - 1).min(LARGEST).into())).bits;
                    Access { memory, world: self }
                        .store(argument.plus(length), Value::number(Type::BYTE, 0))?;
                    length
                }
                // `time` stores what it returns.
                Role::Result(_) if matches!(known.reply, Reply::Certain(_, 1..)) => {
                    return Err(Stop::UNMODELLED);
                }
                Role::Result(size) => size.into(),
                Role::Line => return Err(Stop::UNMODELLED),
                _ => continue,
            };
            self.write_through(memory, visit, position, argument, size)?;
        }
        Ok(())
    }

    /// `scanf` of numbers. What a `%c` can read depends on the text before it, so that has no model.
    fn convert_input(
        &mut self,
        memory: &mut Memory,
        arguments: &[Value],
        visit: &mut Visit,
    ) -> Result<(), Stop> {
        let [Shape::Text(format), targets @ ..] = &mut visit.arguments[..] else {
            return Err(Stop::UNMODELLED);
        };
        targets.fill(Shape::Unknown);
        let widths = scanned_widths(format)
            .filter(|it| it.len() == targets.len() && !format.contains(&b'c'));
        let widths = widths.ok_or(Stop::UNMODELLED)?;
        let key = Key::cell(visit.answer, RESULT);
        let missed = self.setting.script().number(key, Type::LONG, (0, widths.len() as i128));
        // The other version may have settled this answer for a longer format.
        let count = widths.len().saturating_sub(missed as usize);
        visit.result = Value::number(visit.result.ty, count as u64);
        for (position, width) in (1..=count).zip(widths) {
            self.write_through(memory, visit, position, arguments[position], (width / 8).into())?;
        }
        Ok(())
    }

    /// Unknown code returns anything, and may overwrite what it is given a pointer to.
    fn improvise(
        &mut self,
        memory: &mut Memory,
        call: Outside<'_>,
        visit: &mut Visit,
    ) -> Result<(), Stop> {
        let key = Key::cell(visit.answer, RESULT);
        match call.result {
            Some(Type::Pointer) => {
                visit.result = match self.setting.script().pointer(key, &[]) {
                    Choice::Address(target) => memory.outside(target.source),
                    Choice::Number(_) => Value::NULL,
                };
            }
            Some(ty) => {
                let range = if ty == Type::BYTE { (0, 1) } else { ty.range() };
                let bits = self.setting.script().number_by(key, ty, range, |dice, earlier| {
                    if dice.unusual(65) { dice.number(ty, range, earlier) } else { 0 }
                });
                visit.result = Value::number(ty, bits);
            }
            None => {}
        }
        for (position, &argument) in call.arguments.iter().enumerate() {
            let Some((object, offset)) = memory.locate(argument) else { continue };
            let (size, percent) = match object.owner {
                Owner::Stack(_) | Owner::Heap => (object.size.saturating_sub(offset as u64), 65),
                Owner::Global(_) => (object.size.saturating_sub(offset as u64), 10),
                Owner::Outside(_) if offset % 8 == 0 => (8, 10),
                _ => continue,
            };
            let key = Key::cell(visit.answer, WRITES + position);
            if object.live && object.writable && self.setting.script().flag(key, percent) {
                self.write_through(memory, visit, position, argument, size.min(LARGEST))?;
            }
        }
        Ok(())
    }

    fn write_through(
        &mut self,
        memory: &mut Memory,
        visit: &mut Visit,
        position: usize,
        address: Value,
        size: u64,
    ) -> Result<(), Stop> {
        let source = self.setting.script().source(Root::Written(visit.answer, position));
        visit.written.push((position, size));
        Access { memory, world: self }.overwrite(address, size, source)
    }
}

impl Known {
    pub(super) fn role(self, position: usize) -> Role {
        self.roles.get(position).copied().unwrap_or(Role::Scalar)
    }
}
