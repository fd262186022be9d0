//! `time.h`, in the time zone UTC.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, Timelike};

use super::call::{Library, Model, size};
use crate::Type;
use crate::run::{Stop, Value};

type Outcome = Result<Value, Stop>;

/// The size of `struct tm`, and the offsets of `tm_gmtoff` and `tm_zone` in it.
const TM_SIZE: u64 = 56;
const OFFSET_FIELD: u64 = 40;
const ZONE_FIELD: u64 = 48;
/// The conversions of `strftime` that chrono writes as glibc does, for years of four digits.
const CONVERSIONS: &[u8] = b"aAbBcCdDeFhHIjmMnpRStTuUwWyYz%";

pub(super) fn model(name: &str) -> Option<Model> {
    Some(match name {
        "gmtime" => |c| shared_record(c).and_then(|to| break_down(c, to, b"GMT\0")),
        "localtime" => |c| shared_record(c).and_then(|to| break_down(c, to, b"UTC\0")),
        "gmtime_r" => |c| break_down(c, c.argument(1), b"GMT\0"),
        "localtime_r" => |c| break_down(c, c.argument(1), b"UTC\0"),
        "ctime" => describe,
        "strftime" => format,
        "difftime" => |c| {
            let seconds = i128::from(c.number(0)? as i64) - i128::from(c.number(1)? as i64);
            Ok(Value::number(Type::Float(64), (seconds as f64).to_bits()))
        },
        _ => return None,
    })
}

fn shared_record(c: &mut Library<'_>) -> Outcome {
    Ok(c.variable("<broken-down time>", TM_SIZE))
}

/// The time that the first argument points to.
fn moment(c: &mut Library<'_>) -> Result<NaiveDateTime, Stop> {
    let address = c.argument(0);
    let seconds = c.access().load(address, Type::LONG).known().ok_or(Stop::MISSING)?;
    usual(DateTime::from_timestamp(seconds as i64, 0).map(|time| time.naive_utc()))
}

fn usual(time: Option<NaiveDateTime>) -> Result<NaiveDateTime, Stop> {
    time.filter(|time| (1000..=9999).contains(&time.year())).ok_or(Stop::UNMODELLED)
}

/// The integers of a `struct tm`, in order.
fn fields(time: NaiveDateTime) -> [i64; 9] {
    let [year, weekday] = [time.year() - 1900, time.weekday().num_days_from_sunday() as i32];
    let [second, minute, hour, day, month, ordinal] =
        [time.second(), time.minute(), time.hour(), time.day(), time.month0(), time.ordinal0()]
            .map(i64::from);
    [second, minute, hour, day, month, year.into(), weekday.into(), ordinal, 0]
}

fn break_down(c: &mut Library<'_>, to: Value, zone: &[u8]) -> Outcome {
    for (field, offset) in fields(moment(c)?).into_iter().zip((0..).step_by(4)) {
        c.access().store(to.plus(offset), Value::int(field))?;
    }
    let zone = c.host.text(&zone.into());
    c.access().store(to.plus(OFFSET_FIELD), Value::number(Type::LONG, 0))?;
    c.access().store(to.plus(ZONE_FIELD), zone).and(Ok(to))
}

fn describe(c: &mut Library<'_>) -> Outcome {
    shared_record(c).and_then(|to| break_down(c, to, b"UTC\0"))?;
    let (text, to) = (moment(c)?.format("%c\n").to_string(), c.variable("<time text>", 26));
    c.terminate(to, text.as_bytes(), 26).and(Ok(to))
}

/// The time in a `struct tm` whose fields agree with each other.
fn assemble(c: &mut Library<'_>, from: Value) -> Result<NaiveDateTime, Stop> {
    let mut given = [0; 9];
    for (field, offset) in given.iter_mut().zip((0..).step_by(4)) {
        let bits = c.access().load(from.plus(offset), Type::INT).known().ok_or(Stop::MISSING)?;
        *field = i64::from(bits as i32);
    }
    let [second, minute, hour, day, month, year, ..] = given;
    let date = NaiveDate::from_ymd_opt((year + 1900) as i32, (month + 1) as u32, day as u32);
    let time = date.and_then(|date| date.and_hms_opt(hour as u32, minute as u32, second as u32));
    let is_utc = c.access().load(from.plus(OFFSET_FIELD), Type::LONG).known() == Some(0);
    usual(time.filter(|&time| is_utc && fields(time) == given))
}

fn format(c: &mut Library<'_>) -> Outcome {
    let pattern = String::from_utf8(c.string(2)?).or(Err(Stop::UNMODELLED))?;
    let mut bytes = pattern.bytes();
    while bytes.any(|byte| byte == b'%') {
        bytes.next().filter(|letter| CONVERSIONS.contains(letter)).ok_or(Stop::UNMODELLED)?;
    }
    let text = assemble(c, c.argument(3))?.and_utc().format(&pattern).to_string();
    // What a buffer that is too short holds afterwards is not specified.
    let room = Some(c.number(1)?).filter(|&room| room > text.len() as u64);
    c.terminate(c.argument(0), text.as_bytes(), room.ok_or(Stop::MISSING)?)?;
    Ok(size(text.len()))
}
