//! Taking strings apart: `sscanf`, for integers and words, and the tokenisers.

use super::call::{Library, Model};
use super::characters::is_space;
use super::numbers;
use crate::Type;
use crate::run::{Stop, Value};

type Outcome = Result<Value, Stop>;

pub(super) fn model(name: &str) -> Option<Model> {
    Some(match name.strip_prefix("__isoc99_").unwrap_or(name) {
        "sscanf" => scan,
        "strsep" => separate,
        "strtok" => |c| {
            let rest = c.variable("<strtok>", 8);
            tokenise(c, rest)
        },
        "strtok_r" => |c| tokenise(c, c.argument(2)),
        _ => return None,
    })
}

/// Ends the string at `start` at its first delimiter, and gives the address after that.
fn cut(c: &mut Library<'_>, start: Value, text: &[u8]) -> Result<Option<Value>, Stop> {
    let delimiters = c.string(1)?;
    let Some(length) = text.iter().position(|byte| delimiters.contains(byte)) else {
        return Ok(None);
    };
    let end = start.plus(length as u64);
    c.access().write_bytes(end, &[0]).and(Ok(Some(end.plus(1))))
}

fn separate(c: &mut Library<'_>) -> Outcome {
    let cursor = c.argument(0);
    let start = c.access().load(cursor, Type::Pointer);
    if !start.is_null() {
        let text = c.access().string(start, u64::MAX)?;
        let next = cut(c, start, &text)?;
        c.access().store(cursor, next.unwrap_or(Value::NULL))?;
    }
    Ok(start)
}

fn tokenise(c: &mut Library<'_>, rest: Value) -> Outcome {
    let given = c.argument(0);
    let from = if given.is_null() { c.access().load(rest, Type::Pointer) } else { given };
    let (text, delimiters) = (c.access().string(from, u64::MAX)?, c.string(1)?);
    let skipped = text.iter().take_while(|byte| delimiters.contains(byte)).count();
    let start = from.plus(skipped as u64);
    let next = cut(c, start, &text[skipped..])?.unwrap_or(from.plus(text.len() as u64));
    c.access().store(rest, next)?;
    Ok(if skipped < text.len() { start } else { Value::NULL })
}

/// What follows a `%` in a format.
struct Conversion {
    is_stored: bool,
    width: Option<usize>,
    /// The width in bits of an integer.
    bits: u8,
    letter: u8,
}

impl Conversion {
    fn take(format: &mut &[u8]) -> Option<Conversion> {
        let is_stored = take_while(format, |byte| *byte == b'*').is_empty();
        let width = str::from_utf8(take_while(format, u8::is_ascii_digit)).ok()?.parse().ok();
        let size = take_while(format, |byte| b"hljzt".contains(byte));
        let letter = *format.split_off_first()?;
        let bits = match (size, letter) {
            (b"", _) => 32,
            (_, b's' | b'c') => return None,
            (b"hh", _) => 8,
            (b"h", _) => 16,
            _ => 64,
        };
        Some(Conversion { is_stored, width: width.filter(|&width| width > 0), bits, letter })
    }

    /// Converts the start of `text`, which is not empty, and says how many bytes that took.
    fn apply(&self, c: &mut Library<'_>, text: &[u8], to: Value) -> Result<usize, Stop> {
        let limit = self.width.unwrap_or(if self.letter == b'c' { 1 } else { usize::MAX });
        let mut field = &text[..limit.min(text.len())];
        let (base, ty) = match self.letter {
            b'd' => (10, Type::Signed(self.bits)),
            b'i' => (0, Type::Signed(self.bits)),
            b'u' => (10, Type::Unsigned(self.bits)),
            b'o' => (8, Type::Unsigned(self.bits)),
            b'x' | b'X' => (16, Type::Unsigned(self.bits)),
            b's' => {
                let word = take_while(&mut field, |byte| !is_space(byte));
                return self.store(c, to, &[word, &[0]].concat()).and(Ok(word.len()));
            }
            b'c' if field.len() == limit => return self.store(c, to, field).and(Ok(limit)),
            _ => return Err(Stop::UNMODELLED),
        };
        let ((number, length), (least, greatest)) = (numbers::parse(field, base), ty.range());
        // Libraries differ on a bare `0x`, and a number that does not fit is undefined.
        if matches!(field.get(length), Some(b'x' | b'X')) && base != 10
            || !(least..=greatest).contains(&number)
        {
            return Err(Stop::UNMODELLED);
        }
        if length > 0 && self.is_stored {
            c.access().store(to, Value::number(ty, number as u64))?;
        }
        Ok(length)
    }

    fn store(&self, c: &mut Library<'_>, to: Value, bytes: &[u8]) -> Result<(), Stop> {
        if self.is_stored { c.access().write_bytes(to, bytes) } else { Ok(()) }
    }
}

fn take_while<'t>(text: &mut &'t [u8], wanted: impl Fn(&u8) -> bool) -> &'t [u8] {
    let taken;
    (taken, *text) = text.split_at(text.iter().take_while(|byte| wanted(byte)).count());
    taken
}

fn scan(c: &mut Library<'_>) -> Outcome {
    let (text, format) = (c.string(0)?, c.string(1)?);
    let (mut text, mut format, mut stored) = (&text[..], &format[..], 0);
    while let Some(&directive) = format.split_off_first() {
        let conversion = (directive == b'%').then(|| Conversion::take(&mut format));
        let conversion = conversion.map(|known| known.ok_or(Stop::UNMODELLED)).transpose()?;
        if is_space(&directive) || conversion.as_ref().is_some_and(|it| it.letter != b'c') {
            take_while(&mut text, is_space);
        }
        let length = match conversion {
            None if is_space(&directive) => continue,
            Some(Conversion { letter: b'n', .. }) => return Err(Stop::UNMODELLED),
            _ if text.is_empty() => return Ok(Value::int(if stored == 0 { -1 } else { stored })),
            None => usize::from(text[0] == directive),
            Some(conversion) => {
                let length = conversion.apply(c, text, c.argument(2 + stored as usize))?;
                stored += i64::from(length > 0 && conversion.is_stored);
                length
            }
        };
        if length == 0 {
            break;
        }
        text = &text[length..];
    }
    Ok(Value::int(stored))
}
