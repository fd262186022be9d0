//! The heap, `errno` and the ways to end.

use super::call::{Library, Model, NOTHING};
use super::format::describe_error;
use crate::Type;
use crate::run::{Content, Extent, Object, Owner, Stop, Value};

/// A request for more bytes than this might fail.
const CERTAIN: u64 = 1 << 30;
/// The flags with which `mmap` only allocates, and the unit in which it does.
const PRIVATE_AND_ANONYMOUS: u64 = 0x22;
const PAGE: u64 = 4096;

pub(super) fn model(name: &str) -> Option<Model> {
    Some(match name {
        "malloc" => |c| allocate(c, c.number(0)?, Content::Missing),
        "calloc" => {
            |c| allocate(c, c.number(0)?.saturating_mul(c.number(1)?), Content::Repeated(0))
        }
        "realloc" => |c| reallocate(c, c.number(1)?),
        "reallocarray" => |c| reallocate(c, c.number(1)?.saturating_mul(c.number(2)?)),
        "strdup" => |c| duplicate(c, u64::MAX),
        "strndup" => |c| duplicate(c, c.number(1)?),
        "mmap" | "mmap64" => |c| match (c.number(1)?, c.number(3)?) {
            (size @ 1.., PRIVATE_AND_ANONYMOUS) if c.argument(0).is_null() => {
                allocate(c, size.min(CERTAIN + 1).next_multiple_of(PAGE), Content::Repeated(0))
            }
            _ => Err(Stop::UNMODELLED),
        },
        "free" => |c| free(c).and(Ok(NOTHING)),
        "malloc_usable_size" => |c| Ok(usable_size(c)),
        "alloca" => |c| c.number(0).map(|size| c.host.alloca(size)),
        "exit" | "_exit" | "_Exit" => |c| Err(Stop::Exit(c.number(0)? as u8)),
        "abort" | "__assert_fail" => |_| Err(Stop::Abort),
        "__errno_location" => |c| Ok(c.errno()),
        "strerror" => |c| {
            let text = describe_error(c.number(0)? as i32) + "\0";
            Ok(c.host.text(&text.as_bytes().into()))
        },
        _ => return None,
    })
}

fn allocate(c: &mut Library<'_>, size: u64, content: Content) -> Result<Value, Stop> {
    if size > CERTAIN {
        return Err(Stop::Undetermined("an allocation may fail"));
    }
    let memory = c.access().memory;
    memory.changes += 1;
    Ok(memory.allocate(Object::new(Owner::Heap, Some(size), content)))
}

fn duplicate(c: &mut Library<'_>, limit: u64) -> Result<Value, Stop> {
    c.string_within(0, limit).and_then(|text| allocate_string(c, &text))
}

pub(super) fn allocate_string(c: &mut Library<'_>, text: &[u8]) -> Result<Value, Stop> {
    let copy = allocate(c, text.len() as u64 + 1, Content::Missing)?;
    c.terminate(copy, text, u64::MAX).and(Ok(copy))
}

/// The size of the object that the first argument lets go of; none for a null pointer.
fn released(c: &mut Library<'_>) -> Result<Option<u64>, Stop> {
    let address = c.argument(0);
    match c.access().memory.locate(address) {
        Some((Object { owner: Owner::Heap | Owner::Outside(_), live: true, size, .. }, 0)) => {
            Ok(Some(*size))
        }
        None if address.is_null() => Ok(None),
        Some((Object { owner: Owner::Outside(_), live: true, .. }, _)) | None => Err(Stop::MISSING),
        Some(_) => Err(Stop::Misuse),
    }
}

/// An allocator need give no more than it is asked for.
fn usable_size(c: &mut Library<'_>) -> Value {
    let address = c.argument(0);
    match c.access().memory.locate(address) {
        Some((Object { owner: Owner::Heap | Owner::Outside(_), live: true, size, .. }, 0)) => {
            Value::number(Type::SIZE, *size)
        }
        None if address.is_null() => Value::number(Type::SIZE, 0),
        _ => Value::missing(Type::SIZE),
    }
}

fn free(c: &mut Library<'_>) -> Result<(), Stop> {
    if released(c)?.is_some() {
        let address = c.argument(0);
        let memory = c.access().memory;
        memory.release(address);
        memory.latest = Some(Extent { address, size: 0, ty: None });
    }
    Ok(())
}

fn reallocate(c: &mut Library<'_>, size: u64) -> Result<Value, Stop> {
    let (from, before) = (c.argument(0), released(c)?);
    if size == 0 && before.is_some() {
        return free(c).and(Ok(Value::NULL));
    }
    let to = allocate(c, size, Content::Missing)?;
    c.access().copy(to, from, size.min(before.unwrap_or(0)))?;
    free(c).and(Ok(to))
}
