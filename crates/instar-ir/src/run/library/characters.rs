//! `ctype.h`, both as functions and as the tables that glibc's macros index.

use super::call::{Library, Model};
use crate::Type;
use crate::run::{Content, Object, Owner, Stop, Value};

/// The classes, in the order of glibc's bits.
const CLASSES: [fn(&u8) -> bool; 12] = [
    u8::is_ascii_uppercase,
    u8::is_ascii_lowercase,
    u8::is_ascii_alphabetic,
    u8::is_ascii_digit,
    u8::is_ascii_hexdigit,
    is_space,
    |byte| matches!(byte, b' '..=b'~'),
    u8::is_ascii_graphic,
    |byte| matches!(byte, b' ' | b'\t'),
    u8::is_ascii_control,
    u8::is_ascii_punctuation,
    u8::is_ascii_alphanumeric,
];

pub(super) fn model(name: &str) -> Option<Model> {
    Some(match name {
        "isupper" => is::<0>,
        "islower" => is::<1>,
        "isalpha" => is::<2>,
        "isdigit" => is::<3>,
        "isxdigit" => is::<4>,
        "isspace" => is::<5>,
        "isprint" => is::<6>,
        "isgraph" => is::<7>,
        "isblank" => is::<8>,
        "iscntrl" => is::<9>,
        "ispunct" => is::<10>,
        "isalnum" => is::<11>,
        "isascii" => |c| Ok(Value::int((c.number(0)? < 128).into())),
        "toascii" => |c| Ok(Value::int(c.number(0)? as i64 & 127)),
        "tolower" => |c| Ok(Value::int(lower(character(c)?))),
        "toupper" => |c| Ok(Value::int(upper(character(c)?))),
        "__ctype_b_loc" => |c| table(c, "<classes>", 2, classes),
        "__ctype_tolower_loc" => |c| table(c, "<lower case>", 4, lower),
        "__ctype_toupper_loc" => |c| table(c, "<upper case>", 4, upper),
        _ => return None,
    })
}

pub(super) fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// The argument, which must be a value of `unsigned char` or `EOF`.
fn character(c: &Library<'_>) -> Result<i64, Stop> {
    Some(c.number(0)? as i64).filter(|code| (-1..256).contains(code)).ok_or(Stop::UNMODELLED)
}

fn is<const CLASS: u16>(c: &mut Library<'_>) -> Result<Value, Stop> {
    Ok(Value::int(classes(character(c)?) & i64::from((1u16 << CLASS).swap_bytes())))
}

fn classes(code: i64) -> i64 {
    let bits = CLASSES.iter().rev().fold(0, |bits, is| bits << 1 | u16::from(is(&(code as u8))));
    bits.swap_bytes().into()
}

fn lower(code: i64) -> i64 {
    if code == -1 { code } else { (code as u8).to_ascii_lowercase().into() }
}

fn upper(code: i64) -> i64 {
    if code == -1 { code } else { (code as u8).to_ascii_uppercase().into() }
}

/// The address of a pointer to entry 0 of a table for the codes from -128 to 255.
fn table(
    c: &mut Library<'_>,
    name: &str,
    each: usize,
    entry: fn(i64) -> i64,
) -> Result<Value, Stop> {
    Ok(c.host.own(name, &|access| {
        let entries = (-128..256).flat_map(|code| entry(code).to_le_bytes().into_iter().take(each));
        let zero = access.constant(&entries.collect::<Vec<u8>>()).plus(128 * each as u64);
        access.memory.traffic += 384 * each as u64;
        let cell = access.memory.allocate(Object::new(Owner::Constant, Some(8), Content::Missing));
        access.store(cell, zero).map_or(Value::missing(Type::Pointer), |()| cell)
    }))
}
