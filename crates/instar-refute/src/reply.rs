//! What a call of the C library answers. The script chooses, but only among the results that the
//! function's row allows for these arguments, after the calls that came before.

use std::hash::BuildHasher;

use instar_ir::Type;
use instar_ir::libc::{
    self, ERRORS, Fact, Failure, Gives, Indicator, Parameter, Row, Span, WNOHANG, scanned_widths,
};
use instar_ir::run::{Access, Memory, Owner, Stop, Value};
use rustc_hash::FxBuildHasher;

use super::cell::{BROKEN, ERRNO, FAILED, Key, RESULT, Root};
use super::event::{LARGEST, Visit};
use super::history::sure_error;
use super::request::integer;
use super::shape::Shape;
use super::stage::{Stage, Stream};

const NEWLINE: i128 = b'\n' as i128;
const WITHIN_LINE: &[Span] = &[Span::new(0, NEWLINE - 1), Span::new(NEWLINE + 1, 255)];

/// One call that is being answered.
pub(super) struct Reply<'r, 'a> {
    pub(super) stage: &'r mut Stage<'a>,
    pub(super) memory: &'r mut Memory,
    pub(super) row: &'static Row,
    pub(super) arguments: &'r [Value],
    pub(super) visit: &'r mut Visit,
}

impl Reply<'_, '_> {
    /// Settles the result, `errno` and what is written through the arguments.
    pub(super) fn give(mut self) -> Result<(), Stop> {
        if self.stage.history.decides(self.stage.setting, self.visit) {
            let mut written = self.row.positions(Parameter::is_written);
            let writes = written.any(|position| !self.arguments[position].is_null());
            return if writes { Err(Stop::UNMODELLED) } else { Ok(()) };
        }
        match self.row.failure {
            Failure::End => {
                if let Some(indicator) = self.end_of_input() {
                    let error = (indicator == Indicator::Error).then(|| self.any_error());
                    return self.fail(error);
                }
            }
            _ if let Some(error) = sure_error(self.visit) => return self.fail(Some(error as u64)),
            Failure::Never | Failure::Errno | Failure::Short => {}
            _ if self.row.has(Fact::Sure) || !self.happens_to_fail() => {}
            Failure::NotFound => return self.fail(None),
            _ => {
                let error = self.any_error();
                return self.fail(Some(error));
            }
        }
        self.visit.result = self.result()?;
        self.stage.history.settle_descriptor(self.visit);
        self.fill_arguments()
    }

    fn cell(&self, position: usize) -> Key {
        Key::cell(self.visit.answer, position)
    }

    fn integer(&self, position: usize) -> Result<i64, Stop> {
        integer(self.arguments, position).ok_or(Stop::MISSING)
    }

    fn access(&mut self) -> Access<'_> {
        Access { memory: self.memory, world: self.stage }
    }

    fn happens_to_fail(&self) -> bool {
        self.stage.setting.script().flag(self.cell(FAILED), 12)
    }

    fn any_error(&self) -> u64 {
        self.stage.setting.script().number_among(self.cell(ERRNO), Type::INT, ERRORS)
    }

    fn fail(&mut self, error: Option<u64>) -> Result<(), Stop> {
        let ty = self.visit.result.ty;
        let (bits, errno) = match self.row.failure {
            Failure::ErrorNumber => (error.unwrap_or_default(), None),
            Failure::Null | Failure::NotFound | Failure::Errno => (0, error),
            Failure::End if ty == Type::Pointer => (0, error),
            _ => (u64::MAX, error),
        };
        (self.visit.result, self.visit.errno) = (Value::number(ty, bits), errno);
        let address = self.stage.errno;
        errno.map_or(Ok(()), |it| self.access().store(address, Value::number(Type::INT, it)))
    }

    /// The state of the stream or directory that the call is about; `stdin` if it names none.
    fn stream(&mut self) -> &mut Stream {
        let setting = self.stage.setting;
        let named = self.row.stream().or(self.row.positions(Parameter::is_dereferenced).next());
        let key = match named.map(|position| &self.visit.arguments[position]) {
            Some(Shape::Pointer(stream)) => stream.identity,
            Some(_) => None,
            None => Some(Key::cell(setting.variable(&"stdin".into()), 0)),
        };
        self.stage.streams.entry(key).or_insert_with(|| {
            let mut script = setting.script();
            let start = script.source(Root::Answer("(stream)".into(), FxBuildHasher.hash_one(key)));
            match script.flag(Key::cell(start, FAILED), 4) {
                true => Stream::Stopped(Indicator::End),
                false => Stream::Flowing,
            }
        })
    }

    /// Why a read gives nothing, if it does not. A stream that has stopped stays so.
    fn end_of_input(&mut self) -> Option<Indicator> {
        if !matches!(self.stream(), Stream::Stopped(_)) && self.happens_to_fail() {
            let is_error = self.stage.setting.script().flag(self.cell(BROKEN), 30);
            *self.stream() =
                Stream::Stopped(if is_error { Indicator::Error } else { Indicator::End });
        }
        if let Stream::Stopped(indicator) = *self.stream() { Some(indicator) } else { None }
    }

    fn number(&self, values: &[Span]) -> Value {
        let bits = self.stage.setting.script().number_among(self.cell(RESULT), Type::LONG, values);
        Value::number(self.visit.result.ty, bits)
    }

    fn number_of(&self, gives: Gives, others: &[Span]) -> Value {
        let Gives::Among(values) = gives else { return self.visit.result };
        self.number(&[others, values].concat())
    }

    fn result(&mut self) -> Result<Value, Stop> {
        let (row, unknown) = (self.row, self.visit.result);
        let exactly = |number: u64| Value::number(unknown.ty, number);
        let only_looks = row.has(Fact::Asks) || row.failure == Failure::End;
        if !only_looks && (row.stream().is_some() || row.kin() == Some(libc::Kin::List)) {
            *self.stream() = Stream::Disturbed;
        }
        Ok(match row.gives {
            Gives::Never | Gives::Elsewhere => return Err(Stop::Departure),
            Gives::Nothing | Gives::Value | Gives::Order => unknown,
            Gives::Among(values) => self.number(values),
            Gives::Argument(position) => self.arguments[position].cast(unknown.ty),
            Gives::Count => match row.parameters.iter().find(|it| it.count().is_some()) {
                Some(&Parameter::Filled(count)) => {
                    self.number(&[Span::new(0, (self.integer(count)? as u64).min(LARGEST).into())])
                }
                Some(&Parameter::Bytes(count)) => exactly(self.integer(count)? as u64),
                _ => unknown,
            },
            Gives::Length => match self.visit.arguments.last() {
                Some(Shape::Text(text)) => exactly(text.len() as u64),
                _ => unknown,
            },
            Gives::Converted => exactly(self.convert_input()?),
            Gives::Object(record) => {
                let mut script = self.stage.setting.script();
                let object = script.source(Root::Target(self.cell(RESULT)));
                script.lay_out(object, record);
                self.memory.outside(object)
            }
            Gives::Child(options) => {
                let none = [Span::only(0)];
                let none = &none[..usize::from(self.integer(options)? as u64 & WNOHANG != 0)];
                match self.integer(0)? {
                    child @ 1.. => self.number(&[none, &[Span::only(child.into())]].concat()),
                    _ => self.number_of(Gives::PID, none),
                }
            }
            Gives::Ready => exactly(self.count_watched()?),
            Gives::Flag(indicator) => match *self.stream() {
                Stream::Disturbed => unknown,
                state => exactly((state == Stream::Stopped(indicator)).into()),
            },
            Gives::Underlying => {
                match self.memory.locate(self.arguments[0]).map(|it| &it.0.owner) {
                    Some(Owner::Stream(name)) => {
                        let descriptor = libc::STREAMS.iter().position(|it| *it == &**name);
                        descriptor.map_or(unknown, |descriptor| exactly(descriptor as u64))
                    }
                    _ => self.number_of(Gives::FD, &[]),
                }
            }
        })
    }

    /// All descriptors that `select` watches are ready, so that their sets stay as they are.
    fn count_watched(&mut self) -> Result<u64, Stop> {
        let count @ 0..=1024 = self.integer(0)? as u64 else { return Err(Stop::UNMODELLED) };
        let (arguments, mut ready) = (self.arguments, 0);
        let sets = self.row.positions(|it| it == Parameter::Watched).map(|it| arguments[it]);
        for set in sets.filter(|set| !set.is_null()) {
            let bytes = self.access().bytes(set, count.div_ceil(8))?;
            ready += (0..count).filter(|n| bytes[*n as usize / 8] >> (n % 8) & 1 == 1).count();
        }
        Ok(ready as u64)
    }

    /// `scanf` of numbers. What a `%c` can read depends on the text before it, so that has no model.
    fn convert_input(&mut self) -> Result<u64, Stop> {
        let [Shape::Text(format), targets @ ..] = &self.visit.arguments[..] else {
            return Err(Stop::UNMODELLED);
        };
        let widths = scanned_widths(format)
            .filter(|it| it.len() == targets.len() && !format.contains(&b'c'))
            .ok_or(Stop::UNMODELLED)?;
        let missed = self.number(&[Span::new(0, widths.len() as i128)]).bits;
        let count = widths.len().saturating_sub(missed as usize);
        for (position, width) in (1..=count).zip(widths) {
            self.write(position, (width / 8).into())?;
        }
        Ok(count as u64)
    }

    fn fill_arguments(&mut self) -> Result<(), Stop> {
        let (setting, result) = (self.stage.setting, self.visit.result);
        if matches!(self.row.gives, Gives::Child(_)) && result.is_null() {
            return Ok(());
        }
        let arguments = self.arguments;
        for position in (0..arguments.len()).filter(|&position| !arguments[position].is_null()) {
            let start = || {
                Key::cell(setting.script().source(Root::Written(self.visit.answer, position)), 0)
            };
            let size = match self.row.parameter(position) {
                Parameter::Filled(_) => result.bits,
                Parameter::Line(count) => self.end_line(start(), arguments[position], count)?,
                Parameter::Out(record) => {
                    let source = start().source;
                    setting.script().lay_out(source, record);
                    record.size.into()
                }
                Parameter::Echo => {
                    let (key, same) = (start(), vec![Span::only(result.bits.into())]);
                    setting.script().limit(key, Type::LONG, same.into());
                    Type::LONG.bytes()
                }
                _ => continue,
            };
            self.write(position, size)?;
        }
        Ok(())
    }

    /// Chooses the length of a line, and writes its terminator. Only its last byte may be a newline,
    /// and if that is none, the buffer is full or the stream at its end.
    fn end_line(&mut self, start: Key, buffer: Value, count: usize) -> Result<u64, Stop> {
        let room @ 2.. = self.integer(count)? else { return Err(Stop::UNMODELLED) };
        let (setting, most) = (self.stage.setting, room as u64 - 1);
        let lengths = [Span::new(1, most.min(LARGEST).into())];
        let length = setting.script().number_among(self.cell(RESULT), Type::LONG, &lengths);
        let last = Key { offset: length as u32 - 1, ..start };
        for offset in 0..last.offset {
            setting.script().limit(Key { offset, ..start }, Type::BYTE, WITHIN_LINE.into());
        }
        let ending = setting.script().number_by(last, Type::BYTE, Type::BYTE.range(), |dice, _| {
            if dice.unusual(30) { dice.byte() } else { NEWLINE as u64 }
        });
        if ending != NEWLINE as u64 && length < most {
            *self.stream() = Stream::Stopped(Indicator::End);
        }
        self.access().store(buffer.plus(length), Value::number(Type::BYTE, 0)).and(Ok(length))
    }

    fn write(&mut self, position: usize, size: u64) -> Result<(), Stop> {
        self.stage.write_through(self.memory, self.visit, position, self.arguments[position], size)
    }
}
