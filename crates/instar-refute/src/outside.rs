//! Plays code outside the program. The script holds its answers under the callee's name and the
//! number of the call, so both versions get the same ones for as long as they make the same calls.

use std::hash::BuildHasher;

use instar_ir::libc::{self, Fact, Row};
use instar_ir::run::{Access, Memory, Outside, Owner, Stop, Value};
use instar_ir::{Holder, Name, Type};
use rustc_hash::FxBuildHasher;

use super::cell::{Choice, Key, RESULT, Root, WRITES};
use super::event::{Deed, LARGEST, Visit};
use super::history::sure_error;
use super::reply::Reply;
use super::request;
use super::stage::Stage;

/// The row of a function of the C library; none for other code. A run cannot go on past a function
/// of the library whose row does not say how to play it.
fn identify(callee: &str, arguments: &[Value]) -> Result<Option<&'static Row>, Stop> {
    match libc::row_for(callee, |position| request::integer(arguments, position)) {
        Some(row) if row.kin().is_some() || row.has(Fact::Asks) || row.has(Fact::Unseen) => {
            Ok(Some(row).filter(|row| request::fits(row, arguments)))
        }
        Some(row) if !request::fits(row, arguments) => Ok(None),
        _ if libc::is_name(callee) => Err(Stop::UNMODELLED),
        _ => Ok(None),
    }
}

impl Stage<'_> {
    pub(super) fn answer(&mut self, memory: &mut Memory, call: Outside<'_>) -> Result<Value, Stop> {
        let callee: Name = match memory.locate(call.callee).map(|(object, _)| &object.owner) {
            Some(Owner::Function(name)) => name.clone(),
            Some(Owner::Outside(source)) => format!("*{}", source.0).into(),
            _ => return Err(Stop::MISSING),
        };
        let row = identify(&callee, call.arguments)?;
        let arguments = match row {
            Some(row) => self.read_arguments(memory, row, call.arguments)?,
            None => call.arguments.iter().map(|a| self.setting.deep_shape(memory, *a)).collect(),
        };
        let meanings =
            row.map_or_else(|| arguments.clone(), |it| request::meanings(it, &arguments));
        let is_query = row.is_some_and(|row| row.kin().is_none());
        let occasion = if is_query {
            self.queries.insert(callee.clone());
            FxBuildHasher.hash_one(&meanings)
        } else {
            *self.occasions.entry(callee.clone()).and_modify(|count| *count += 1).or_default()
        };
        let answer = self.setting.script().source(Root::Answer(callee.clone(), occasion));
        let result = Value::missing(call.result.unwrap_or(Type::LONG));
        let mut visit = Visit {
            callee,
            row,
            arguments,
            meanings,
            answer,
            result,
            is_used: call.result.is_some(),
            errno: None,
            written: Vec::new(),
        };
        let outcome = match row {
            Some(row) => {
                Reply { stage: self, memory, row, arguments: call.arguments, visit: &mut visit }
                    .give()
            }
            None => self.improvise(memory, call, &mut visit),
        };
        let result = visit.result;
        if let Some(notes) = &mut self.notes {
            notes.visits.push((visit.clone(), call.arguments.into()));
        }
        if sure_error(&visit).is_some() {
            // It did nothing, so the next call is answered as if it had not been made.
            match occasion.checked_sub(1).filter(|_| !is_query) {
                Some(before) => self.occasions.insert(visit.callee, before),
                None => self.occasions.remove(&visit.callee),
            };
        } else {
            self.history.note(&visit);
            if !is_query {
                self.record(Deed::Call(visit), call.site);
            }
        }
        outcome.and(Ok(result))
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
                if self.setting.promises(Some(&visit.callee), |it| it == "returns_nonnull") {
                    self.setting.script().own_object(key);
                }
                visit.result = match self.setting.script().pointer(key, &[]) {
                    Choice::Address(target) => memory.outside(target.source),
                    Choice::Number(_) => Value::NULL,
                };
            }
            Some(ty)
                if let Some(labels) =
                    self.setting.labels_of(&Holder::Result(visit.callee.clone())) =>
            {
                visit.result =
                    Value::number(ty, self.setting.script().number_among(key, ty, &labels));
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
            let (size, percent) = match &object.owner {
                Owner::Stack(name) if self.setting.is_constant_local(name) => continue,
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

    /// Lets the script supply `size` bytes behind the argument at a position.
    pub(super) fn write_through(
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
