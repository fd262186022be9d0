//! `string.h` and `strings.h`.

use super::call::{Library, Model, NOTHING, size};
use crate::run::{Probe, Stop, Value};

type Outcome = Result<Value, Stop>;

pub(super) fn model(name: &str) -> Option<Model> {
    Some(match name {
        "memcpy" | "memmove" => |c| copy(c, 0, 1),
        "mempcpy" => |c| Ok(copy(c, 0, 1)?.plus(c.number(2)?)),
        "bcopy" => |c| copy(c, 1, 0).and(Ok(NOTHING)),
        "memset" => |c| set(c, c.number(1)? as u8, c.number(2)?),
        "bzero" | "explicit_bzero" => |c| set(c, 0, c.number(1)?).and(Ok(NOTHING)),
        "memcmp" | "bcmp" => |c| compare(c, c.number(2)?, false, |byte| *byte),
        "strcmp" | "strcoll" => |c| compare(c, u64::MAX, true, |byte| *byte),
        "strncmp" => |c| compare(c, c.number(2)?, true, |byte| *byte),
        "strcasecmp" => |c| compare(c, u64::MAX, true, u8::to_ascii_lowercase),
        "strncasecmp" => |c| compare(c, c.number(2)?, true, u8::to_ascii_lowercase),
        "strlen" => |c| Ok(size(c.string(0)?.len())),
        "strnlen" => |c| Ok(size(c.string_within(0, c.number(1)?)?.len())),
        "strcpy" => |c| append(c, 0, u64::MAX).and(Ok(c.argument(0))),
        "stpcpy" => |c| append(c, 0, u64::MAX),
        "strcat" => |c| concatenate(c, u64::MAX),
        "strncat" => |c| concatenate(c, c.number(2)?),
        "strncpy" => pad,
        "strlcpy" => |c| bounded_append(c, 0),
        "strlcat" => |c| c.string_within(0, c.number(2)?).and_then(|s| bounded_append(c, s.len())),
        "memchr" => find_byte,
        "strchr" | "index" => |c| find_character(c, |text, b| text.iter().position(|t| *t == b)),
        "strrchr" | "rindex" => |c| find_character(c, |text, b| text.iter().rposition(|t| *t == b)),
        "strchrnul" => {
            |c| find_character(c, |text, b| text.iter().position(|t| *t == b || *t == 0))
        }
        "strstr" => |c| find_string(c, <[u8]>::to_vec),
        "strcasestr" => |c| find_string(c, <[u8]>::to_ascii_lowercase),
        "memrchr" => |c| {
            let (bytes, wanted) = (buffer(c, 0, 2)?, c.number(1)? as u8);
            Ok(found(c, bytes.iter().rposition(|byte| *byte == wanted)))
        },
        "memmem" => |c| {
            let (bytes, part) = (buffer(c, 0, 1)?, buffer(c, 2, 3)?);
            Ok(found(c, position(&bytes, &part)))
        },
        "strpbrk" => |c| {
            let (length, whole) = (span(c, false)?, c.string(0)?.len());
            Ok(found(c, (length < whole).then_some(length)))
        },
        "gettext" => |c| Ok(c.argument(0)),
        "dgettext" | "dcgettext" => |c| Ok(c.argument(1)),
        "ngettext" => |c| Ok(c.argument(usize::from(c.number(2)? != 1))),
        "strspn" => |c| span(c, true).map(size),
        "strcspn" => |c| span(c, false).map(size),
        _ => return None,
    })
}

fn copy(c: &mut Library<'_>, to: usize, from: usize) -> Outcome {
    let (to, from, count) = (c.argument(to), c.argument(from), c.number(2)?);
    c.access().copy(to, from, count).and(Ok(to))
}

fn set(c: &mut Library<'_>, byte: u8, count: u64) -> Outcome {
    let to = c.argument(0);
    c.access().fill(to, u64::from_le_bytes([byte; 8]), count).and(Ok(to))
}

fn compare(c: &mut Library<'_>, limit: u64, strings: bool, fold: fn(&u8) -> u8) -> Outcome {
    let (left, right) = (c.argument(0), c.argument(1));
    c.host.probe(Probe::Texts([left, right], limit));
    for at in 0..limit {
        let a = fold(&c.access().byte(left.plus(at))?);
        let b = fold(&c.access().byte(right.plus(at))?);
        c.host.compared(a, b, at);
        if a != b || (strings && a == 0) {
            return Ok(Value::int(i64::from(a) - i64::from(b)));
        }
    }
    Ok(Value::int(0))
}

/// Writes the second argument this far into the first, and gives the address of the terminator.
fn append(c: &mut Library<'_>, start: usize, limit: u64) -> Outcome {
    let (to, text) = (c.argument(0).plus(start as u64), c.string_within(1, limit)?);
    c.terminate(to, &text, u64::MAX).and(Ok(to.plus(text.len() as u64)))
}

fn concatenate(c: &mut Library<'_>, limit: u64) -> Outcome {
    let start = c.string(0)?.len();
    append(c, start, limit).and(Ok(c.argument(0)))
}

fn bounded_append(c: &mut Library<'_>, start: usize) -> Outcome {
    let (to, text, room) = (c.argument(0).plus(start as u64), c.string(1)?, c.number(2)?);
    c.terminate(to, &text, room - start as u64).and(Ok(size(start + text.len())))
}

fn pad(c: &mut Library<'_>) -> Outcome {
    let (to, count) = (c.argument(0), c.number(2)?);
    let mut text = c.string_within(1, count)?;
    text.resize(c.access().charge(count)?, 0);
    c.access().write_bytes(to, &text).and(Ok(to))
}

fn found(c: &Library<'_>, position: Option<usize>) -> Value {
    position.map_or(Value::NULL, |at| c.argument(0).plus(at as u64))
}

/// The bytes that one argument points to and another counts.
fn buffer(c: &mut Library<'_>, start: usize, count: usize) -> Result<Vec<u8>, Stop> {
    let (start, count) = (c.argument(start), c.number(count)?);
    c.access().bytes(start, count)
}

fn position(text: &[u8], part: &[u8]) -> Option<usize> {
    (0..=text.len()).find(|at| text[*at..].starts_with(part))
}

fn find_string(c: &mut Library<'_>, fold: fn(&[u8]) -> Vec<u8>) -> Outcome {
    c.host.probe(Probe::Texts([c.argument(0), c.argument(1)], u64::MAX));
    let (text, part) = (fold(&c.string(0)?), fold(&c.string(1)?));
    Ok(found(c, position(&text, &part)))
}

fn find_byte(c: &mut Library<'_>) -> Outcome {
    let (start, wanted) = (c.argument(0), c.number(1)? as u8);
    for at in 0..c.number(2)? {
        if c.access().byte(start.plus(at))? == wanted {
            return Ok(start.plus(at));
        }
    }
    Ok(Value::NULL)
}

fn find_character(c: &mut Library<'_>, search: fn(&[u8], u8) -> Option<usize>) -> Outcome {
    let (mut text, wanted) = (c.string(0)?, c.number(1)? as u8);
    text.push(0);
    c.host.compared(text[0], wanted, 0);
    Ok(found(c, search(&text, wanted)))
}

/// How many of the first bytes of the first argument are `inside` the second, or not.
fn span(c: &mut Library<'_>, inside: bool) -> Result<usize, Stop> {
    let (text, set) = (c.string(0)?, c.string(1)?);
    Ok(text.iter().take_while(|byte| set.contains(byte) == inside).count())
}
