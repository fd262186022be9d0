//! Parsing numbers, and the functions on numbers whose types are mixed.

use super::call::{Library, Model};
use super::characters::is_space;
use crate::Type;
use crate::libc::ERANGE;
use crate::run::{Stop, Value};

const DOUBLE: Type = Type::Float(64);

pub(super) fn model(name: &str) -> Option<Model> {
    Some(match name.strip_prefix("__isoc23_").unwrap_or(name) {
        "atoi" => |c| decimal(c, Type::INT),
        "atol" | "atoll" => |c| decimal(c, Type::LONG),
        "strtol" | "strtoll" | "strtoimax" => |c| convert(c, Type::LONG),
        "strtoul" | "strtoull" | "strtoumax" => |c| convert(c, Type::SIZE),
        "atof" => |c| Ok(double(parse_real(&c.string(0)?)?.0)),
        "strtod" => |c| {
            let (real, length) = parse_real(&c.string(0)?)?;
            note_end(c, length).and(Ok(double(real)))
        },
        "isnan" | "__isnan" | "__isnanf" => |c| Ok(Value::int(real(c)?.is_nan().into())),
        "isfinite" | "finite" => |c| Ok(Value::int(real(c)?.is_finite().into())),
        "isinf" | "isinf_sign" => |c| {
            let real = real(c)?;
            Ok(Value::int(if real.is_infinite() { real.signum() as i64 } else { 0 }))
        },
        "lround" | "llround" => |c| Ok(double(real(c)?.round()).cast(Type::LONG)),
        "lrint" | "llrint" => |c| Ok(double(real(c)?.round_ties_even()).cast(Type::LONG)),
        "ldexp" | "scalbn" => |c| match c.number(1)? as i32 {
            power @ -1022..=1023 => {
                let result = double(real(c)? * 2f64.powi(power));
                c.report_range(result).and(Ok(result))
            }
            _ => Err(Stop::UNMODELLED),
        },
        "frexp" => |c| {
            let ((fraction, exponent), to) = (split(real(c)?), c.argument(1));
            c.access().store(to, Value::int(exponent)).and(Ok(double(fraction)))
        },
        "modf" => |c| {
            let (real, to) = (real(c)?, c.argument(1));
            let fraction = if real.is_infinite() { 0.0 } else { real.fract() }.copysign(real);
            c.access().store(to, double(real.trunc())).and(Ok(double(fraction)))
        },
        _ => return None,
    })
}

fn real(c: &Library<'_>) -> Result<f64, Stop> {
    c.argument(0).cast(DOUBLE).known().map(f64::from_bits).ok_or(Stop::MISSING)
}

fn double(real: f64) -> Value {
    Value::number(DOUBLE, DOUBLE.pattern(real))
}

/// A fraction in [0.5, 1) and the power of two that scales it to `real`.
fn split(real: f64) -> (f64, i64) {
    const EXPONENT: u64 = 0x7ff << 52;
    if real.is_subnormal() {
        let (fraction, exponent) = split(real * 2f64.powi(64));
        return (fraction, exponent - 64);
    }
    if !real.is_normal() {
        return (real, 0);
    }
    let bits = real.to_bits();
    (f64::from_bits(bits & !EXPONENT | 1022 << 52), ((bits & EXPONENT) >> 52) as i64 - 1022)
}

/// The number at the start of `text`, saturated far beyond 64 bits, and how many bytes it takes.
pub(super) fn parse(text: &[u8], base: u32) -> (i128, usize) {
    let mut at = text.iter().take_while(|byte| is_space(byte)).count();
    let negative = text.get(at) == Some(&b'-');
    at += usize::from(matches!(text.get(at), Some(b'-' | b'+')));
    let (base, prefix) = match (base, &text[at..]) {
        (0 | 16, [b'0', b'x' | b'X', next, ..]) if next.is_ascii_hexdigit() => (16, 2),
        (0, [b'0', ..]) => (8, 0),
        (0, _) => (10, 0),
        _ => (base, 0),
    };
    let digits = text[at + prefix..].iter().map_while(|byte| char::from(*byte).to_digit(base));
    let (magnitude, end) = digits.zip(at + prefix + 1..).fold((0, 0), |(sum, _), (digit, end)| {
        ((sum * i128::from(base) + i128::from(digit)).min(1 << 80), end)
    });
    (if negative { -magnitude } else { magnitude }, end)
}

/// The decimal fraction at the start of `text`, and how many bytes it takes. Hexadecimal, the
/// special values and the ends of the range are not modelled.
fn parse_real(text: &[u8]) -> Result<(f64, usize), Stop> {
    let start = text.iter().take_while(|byte| is_space(byte)).count();
    let longest = text[start..].iter().take_while(|byte| b"0123456789+-.eE".contains(byte)).count();
    let prefix = |end| Some((str::from_utf8(&text[start..end]).ok()?.parse::<f64>().ok()?, end));
    let (real, end) = (start..=start + longest).rev().find_map(prefix).unwrap_or((0.0, 0));
    let is_special = text.get(start + longest).is_some_and(|next| b"xXiInN".contains(next));
    let is_zero = !text[..end].iter().any(|byte| matches!(byte, b'1'..=b'9'));
    (!is_special && (real.is_normal() || is_zero)).then_some((real, end)).ok_or(Stop::UNMODELLED)
}

/// Tells the caller where a number of this length ends, if it asks.
fn note_end(c: &mut Library<'_>, length: usize) -> Result<(), Stop> {
    let (end, rest) = (c.argument(1), c.argument(0).plus(length as u64));
    if end.is_null() { Ok(()) } else { c.access().store(end, rest) }
}

fn decimal(c: &mut Library<'_>, ty: Type) -> Result<Value, Stop> {
    let ((number, _), (least, greatest)) = (parse(&c.string(0)?, 10), ty.range());
    if number as i64 as i128 != number {
        c.set_errno(Value::int(ERANGE))?;
    }
    let fits = (least..=greatest).contains(&number);
    Ok(if fits { Value::number(ty, number as u64) } else { Value::missing(ty) })
}

fn convert(c: &mut Library<'_>, ty: Type) -> Result<Value, Stop> {
    let base @ (0 | 2..=36) = c.number(2)? else { return Err(Stop::UNMODELLED) };
    let (number, length) = parse(&c.string(0)?, base as u32);
    note_end(c, length)?;
    let (least, greatest) = ty.range();
    let limited = match ty.is_signed() {
        true => number.clamp(least, greatest),
        false if number.abs() > greatest => greatest,
        false => number,
    };
    if limited != number {
        c.set_errno(Value::int(ERANGE))?;
    }
    Ok(Value::number(ty, limited as u64))
}
