//! The output functions of `stdio.h`.

use super::call::{Library, Model, NOTHING, size};
use super::process;
use crate::Type;
use crate::run::{Stop, Value};

type Outcome = Result<Value, Stop>;

/// Where a function of the `printf` family finds the values to convert.
#[derive(Clone, Copy)]
enum Values {
    /// They follow the format.
    Following,
    /// A `va_list` follows the format.
    Listed,
}

pub(super) fn model(name: &str) -> Option<Model> {
    use Values::*;
    Some(match name {
        "printf" => |c| to_stream(c, None, Following),
        "vprintf" => |c| to_stream(c, None, Listed),
        "fprintf" => |c| to_stream(c, Some(0), Following),
        "vfprintf" => |c| to_stream(c, Some(0), Listed),
        "sprintf" => |c| to_buffer(c, u64::MAX, 1, Following),
        "vsprintf" => |c| to_buffer(c, u64::MAX, 1, Listed),
        "snprintf" => |c| to_buffer(c, c.number(1)?, 2, Following),
        "vsnprintf" => |c| to_buffer(c, c.number(1)?, 2, Listed),
        "asprintf" => |c| to_heap(c, Following),
        "vasprintf" => |c| to_heap(c, Listed),
        "puts" => |c| c.string(0).and_then(|text| print(c, None, &[&text[..], b"\n"].concat())),
        "fputs" => |c| c.string(0).and_then(|text| print(c, Some(1), &text)).and(Ok(Value::int(1))),
        "putchar" | "putchar_unlocked" => |c| put(c, None),
        "putc" | "fputc" | "putc_unlocked" => |c| put(c, Some(1)),
        "fwrite" => write_items,
        "perror" => report_error,
        _ => return None,
    })
}

fn standard(c: &mut Library<'_>, name: &str) -> Value {
    let variable = c.host.global(&name.into());
    c.access().load(variable, Type::Pointer)
}

/// Writes to the stream that is the argument at `position`, or else to standard output.
fn print(c: &mut Library<'_>, position: Option<usize>, bytes: &[u8]) -> Outcome {
    let stream = match position {
        Some(position) => c.argument(position),
        None => standard(c, "stdout"),
    };
    c.access().charge(bytes.len() as u64)?;
    c.host.print(stream, bytes).and(Ok(Value::int(bytes.len() as i64)))
}

fn put(c: &mut Library<'_>, stream: Option<usize>) -> Outcome {
    let byte = c.number(0)? as u8;
    print(c, stream, &[byte]).and(Ok(Value::int(byte.into())))
}

fn write_items(c: &mut Library<'_>) -> Outcome {
    let (from, each, count) = (c.argument(0), c.number(1)?, c.number(2)?);
    let bytes = c.access().bytes(from, each.saturating_mul(count))?;
    print(c, Some(3), &bytes).and(Ok(size(if each == 0 { 0 } else { count as usize })))
}

fn report_error(c: &mut Library<'_>) -> Outcome {
    let mut line = if c.argument(0).is_null() { Vec::new() } else { c.string(0)? };
    if !line.is_empty() {
        line.extend(b": ");
    }
    let errno = c.errno();
    line.extend((c.access().last_error(errno)? + "\n").bytes());
    let stream = standard(c, "stderr");
    c.host.print(stream, &line).and(Ok(NOTHING))
}

fn render(c: &mut Library<'_>, position: usize, values: Values) -> Result<Vec<u8>, Stop> {
    let (format, list) = (c.argument(position), c.argument(position + 1));
    let errno = c.errno();
    let following = c.arguments.get(position + 1..).unwrap_or_default();
    match values {
        Values::Following => c.access().format(format, following, errno),
        Values::Listed => c.access().format_list(format, list, errno),
    }
}

fn to_stream(c: &mut Library<'_>, stream: Option<usize>, values: Values) -> Outcome {
    let text = render(c, stream.map_or(0, |position| position + 1), values)?;
    print(c, stream, &text)
}

fn to_heap(c: &mut Library<'_>, values: Values) -> Outcome {
    let (to, text) = (c.argument(0), render(c, 1, values)?);
    let copy = process::allocate_string(c, &text)?;
    c.access().store(to, copy).and(Ok(Value::int(text.len() as i64)))
}

fn to_buffer(c: &mut Library<'_>, room: u64, format: usize, values: Values) -> Outcome {
    let text = render(c, format, values)?;
    c.terminate(c.argument(0), &text, room).and(Ok(Value::int(text.len() as i64)))
}
