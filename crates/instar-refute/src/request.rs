//! What a call of the C library asks for: its arguments as they are shown, and what they mean.
//!
//! Two calls differ only if their meanings do, so `"rb+"` is `"r+b"`, and a mode that `open`
//! ignores is none.

use instar_ir::Type;
use instar_ir::libc::{Parameter, Row};
use instar_ir::run::{Access, Memory, Stop, Value};

use super::shape::Shape;
use super::stage::Stage;

/// The most bytes that are read from a buffer.
const LONGEST: u64 = 8192;
/// `O_CREAT` and `O_TMPFILE`, without which `open` makes no file.
const CREATES: u64 = 0o20_000_100;
const PERMISSIONS: u64 = 0o7777;

/// Whether a call can be one of the function in this row, and not of another with its name.
pub(super) fn fits(row: &Row, arguments: &[Value]) -> bool {
    use Parameter::{Creation, Format, Rest, ScanFormat};
    let is_variadic = matches!(row.parameters.last(), Some(Format | ScanFormat | Rest));
    let mut parameters = row.parameters.iter().enumerate();
    (is_variadic || arguments.len() <= row.parameters.len())
        && parameters.all(|(position, it)| match (it.is_pointer(), arguments.get(position)) {
            (None, _) => true,
            (_, None) => *it == Creation,
            (Some(true), Some(argument)) => argument.ty.bits() == 64 || argument.is_null(),
            (Some(false), Some(argument)) => argument.ty != Type::Pointer,
        })
}

/// An argument that is a known integer.
pub(super) fn integer(arguments: &[Value], position: usize) -> Option<i64> {
    Some(arguments.get(position)?.cast(Type::LONG).known()? as i64)
}

impl Stage<'_> {
    /// The arguments, with as much of what they point to as the function reads.
    pub(super) fn read_arguments(
        &mut self,
        memory: &mut Memory,
        row: &Row,
        arguments: &[Value],
    ) -> Result<Vec<Shape>, Stop> {
        use Parameter::*;
        let (setting, errno) = (self.setting, self.errno);
        let mut access = Access { memory, world: self };
        // The values of a format are part of its text.
        let count = row.format().map_or(arguments.len(), |format| format + 1);
        let read = |(position, &argument): (usize, &Value)| {
            let rest = &arguments[position + 1..];
            Ok(match row.parameter(position) {
                it if argument.is_null() && it.is_dereferenced() => return Err(Stop::Misuse),
                Path | Mode | Format | ListFormat if argument.is_null() => {
                    return Err(Stop::UNMODELLED);
                }
                _ if argument.is_null() => Shape::Number(argument.ty, 0),
                Lent => return Err(Stop::UNMODELLED),
                Format => Shape::Text(access.format(argument, rest, errno)?),
                ListFormat => Shape::Text(access.format_list(argument, rest[0], errno)?),
                it if it.is_text() || it == Edited => {
                    Shape::Text(access.string(argument, u64::MAX)?)
                }
                Bytes(count) => {
                    let size = arguments[count].known().filter(|&size| size <= LONGEST);
                    Shape::Text(access.bytes(argument, size.ok_or(Stop::UNMODELLED)?)?)
                }
                In | Watched => setting.deep_shape(access.memory, argument),
                it if it.is_written() || it == Rest => Shape::Unknown,
                _ => setting.shape(access.memory, argument, 0),
            })
        };
        arguments[..count].iter().enumerate().map(read).collect()
    }
}

/// The arguments in a form that is the same for all that mean the same.
pub(super) fn meanings(row: &Row, arguments: &[Shape]) -> Vec<Shape> {
    use Parameter::*;
    let long = |bits| Shape::Number(Type::LONG, bits);
    let mean = |(position, shape): (usize, &Shape)| match (row.parameter(position), shape) {
        (Ignored | Out(_) | Echo, _) => Shape::Unknown,
        (Path, Shape::Text(path)) => Shape::Text(plain_path(path)),
        (Mode, Shape::Text(mode)) => Shape::Text(plain_mode(mode)),
        (parameter, &Shape::Number(ty, bits)) if !ty.is_float() => {
            let number = ty.number(bits) as i64;
            match parameter {
                Truth => long((number != 0).into()),
                Bits(mask) => long(number as u64 & mask),
                Synonyms(all) if all.contains(&number) => long(all[0] as u64),
                Creation => match arguments[position - 1] {
                    Shape::Number(_, flags) if flags & CREATES != 0 => long(bits & PERMISSIONS),
                    _ => Shape::Unknown,
                },
                _ => long(number as u64),
            }
        }
        _ => shape.clone(),
    };
    arguments.iter().enumerate().map(mean).collect()
}

/// A path without `.` and repeated slashes.
fn plain_path(path: &[u8]) -> Vec<u8> {
    let parts = path.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']));
    let root = path.starts_with(b"/").then_some(&b""[..]);
    root.into_iter().chain(parts).collect::<Vec<_>>().join(&b'/')
}

/// The first letter of a mode, and then those that have an effect, in one order.
fn plain_mode(mode: &[u8]) -> Vec<u8> {
    mode.iter().take(1).chain(b"+ex".iter().filter(|flag| mode.contains(flag))).copied().collect()
}
