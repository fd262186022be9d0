//! Sets of signals. Only the first word of a `sigset_t` is used.

use super::call::{Library, Model};
use crate::Type;
use crate::run::{Stop, Value};

/// All signals but the two that glibc keeps for itself.
const ALL: u64 = !(0b11 << 31);

pub(super) fn model(name: &str) -> Option<Model> {
    Some(match name {
        "sigemptyset" => |c| replace(c, 0),
        "sigfillset" => |c| replace(c, ALL),
        "sigaddset" => |c| members(c).and_then(|set| replace(c, set | signal(c)?)),
        "sigdelset" => |c| members(c).and_then(|set| replace(c, set & !signal(c)?)),
        "sigismember" => |c| Ok(Value::int((members(c)? & signal(c)? != 0).into())),
        _ => return None,
    })
}

/// The bit of the signal that is the second argument.
fn signal(c: &Library<'_>) -> Result<u64, Stop> {
    let bit = Some(c.number(1)?).filter(|number| (1..=64).contains(number)).map(|n| 1 << (n - 1));
    bit.filter(|bit| bit & ALL != 0).ok_or(Stop::UNMODELLED)
}

fn members(c: &mut Library<'_>) -> Result<u64, Stop> {
    let set = c.argument(0);
    c.access().load(set, Type::SIZE).known().ok_or(Stop::MISSING)
}

fn replace(c: &mut Library<'_>, members: u64) -> Result<Value, Stop> {
    let set = c.argument(0);
    c.access().store(set, Value::number(Type::SIZE, members)).and(Ok(Value::int(0)))
}
