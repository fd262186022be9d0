//! Places and values as C would write them.

use std::collections::BTreeMap;

use instar_ir::libc::STREAMS;
use instar_ir::run::{Byte, Source};
use instar_ir::{Name, Named, NamedKind, Type, identifier};

use super::cell::{ARGUMENTS, Key, Root};
use super::evidence::Datum;
use super::leftovers::Leftover;
use super::setting::Setting;
use super::shape::{Pointee, Shape, is_text};

/// The most bytes of a text that are quoted.
const LONGEST: usize = 120;
/// From this many equal bytes on, a reader would rather not count them.
const LONG_RUN: usize = 12;

pub(super) struct Words<'a> {
    pub(super) setting: &'a Setting<'a>,
    /// The fields that were selected, with the starts of their records, outer ones first.
    pub(super) selections: Vec<(Key, Named)>,
    /// The names of the answers of outside code.
    pub(super) answers: BTreeMap<Source, String>,
}

/// How an object is reached.
enum Base {
    /// It has this name.
    Named(String),
    /// This points to it.
    Pointer(String),
}

impl Words<'_> {
    fn root(&self, source: Source) -> Root {
        self.setting.script().root(source).clone()
    }

    pub(super) fn parameter(&self, position: usize) -> String {
        let name = &self.setting.functions[1].locals[position].name;
        if name.is_empty() { format!("argument {}", position + 1) } else { name.to_string() }
    }

    /// The name of an outside function; for one behind a pointer, the place of the pointer.
    pub(super) fn callee(&self, name: &Name) -> String {
        match name.strip_prefix('*').and_then(|number| number.parse().ok()) {
            Some(source) => self.address(Key { source: Source(source), offset: 0 }),
            None => name.to_string(),
        }
    }

    fn answer(&self, source: Source) -> String {
        match (self.answers.get(&source), self.root(source)) {
            (Some(name), _) => name.clone(),
            (None, Root::Answer(callee, _)) => format!("{}()", self.callee(&callee)),
            _ => "the call".into(),
        }
    }

    fn base(&self, source: Source) -> Base {
        match self.root(source) {
            Root::Variable(name) => Base::Named(identifier(&name).into()),
            Root::Target(key) if key.source == ARGUMENTS => {
                let is_record = self.setting.functions[1].locals[key.position()].record.is_some();
                let name = self.parameter(key.position());
                if is_record { Base::Named(name) } else { Base::Pointer(name) }
            }
            Root::Target(key) => Base::Pointer(self.place(key, Type::Pointer)),
            Root::Written(answer, position) => {
                Base::Pointer(format!("(argument {} of {})", position + 1, self.answer(answer)))
            }
            Root::Answer(..) => Base::Named(self.answer(source)),
            _ => Base::Named("result".into()),
        }
    }

    /// The innermost field, among the first `limit` selections, that starts at or last before a key.
    fn field_at(
        &self,
        key: Key,
        limit: usize,
        wanted: impl Fn(&Named) -> bool,
    ) -> Option<(usize, u32)> {
        let selections = self.selections[..limit].iter().enumerate();
        let near =
            selections.filter(|(_, (record, field))| record.source == key.source && wanted(field));
        let starts = near.map(|(n, (record, field))| (record.offset + field.value as u32, n));
        starts
            .filter(|(start, _)| *start <= key.offset)
            .max()
            .map(|(start, n)| (n, key.offset - start))
    }

    /// The selection at this position, with all that leads to it.
    fn field(&self, position: usize) -> String {
        let (start, field) = &self.selections[position];
        let (record, name) = split(field);
        let first = self.selections.iter().position(|(at, f)| at == start && split(f).0 == record);
        match (
            self.field_at(*start, first.unwrap_or(position), |f| split(f).0 != record),
            self.base(start.source),
        ) {
            (Some((outer, 0)), _) => format!("{}.{name}", self.field(outer)),
            (Some((outer, distance)), _)
                if self.index(*start, record).is_none()
                    && let Some(size) = self.size(record)
                    && u64::from(distance).is_multiple_of(size) =>
            {
                format!("{}[{}].{name}", self.field(outer), u64::from(distance) / size)
            }
            (_, Base::Named(base)) if start.offset == 0 && self.element(start.source).is_none() => {
                format!("{base}.{name}")
            }
            (_, Base::Pointer(base)) if start.offset == 0 => format!("{}->{name}", operand(base)),
            (_, Base::Named(base) | Base::Pointer(base)) => match self.index(*start, record) {
                Some(index) => format!("{}[{index}].{name}", operand(base)),
                None => format!("({})->{name}", self.address(*start)),
            },
        }
    }

    /// The index of a record in an array of them that starts the object.
    fn index(&self, start: Key, record: &str) -> Option<u64> {
        let size = self.size(record).or_else(|| self.element(start.source))?;
        let is_element = self
            .selections
            .iter()
            .all(|(at, f)| at.source != start.source || at.offset > 0 || split(f).0 == record);
        u64::from(start.offset)
            .checked_div(size)
            .filter(|index| is_element && index * size == start.offset.into())
    }

    fn size(&self, record: &str) -> Option<u64> {
        let question = self.setting.question;
        question.assumed[1].constant(question.function, NamedKind::Size, record)
    }

    /// The size of an element, if a source is a global array.
    fn element(&self, source: Source) -> Option<u64> {
        let Root::Variable(name) = self.root(source) else { return None };
        self.setting.assumed[1].global(&name).known()?.element.as_ref()?.constant()
    }

    /// The place of a value of this type.
    pub(super) fn place(&self, key: Key, ty: Type) -> String {
        let size = ty.bytes() as u32;
        let (base, distance) = match self.field_at(key, self.selections.len(), |_| true) {
            Some((position, distance)) => (Base::Named(self.field(position)), distance),
            None => (self.base(key.source), key.offset),
        };
        let has_more = self
            .setting
            .script()
            .cells
            .iter()
            .any(|cell| cell.key.source == key.source && cell.key.offset > 0);
        let is_array = self.element(key.source).is_some();
        match base {
            Base::Named(name) if distance == 0 && (!is_array || name.contains(['.', '>'])) => name,
            Base::Pointer(name) if distance == 0 && !has_more => format!("*{name}"),
            Base::Named(name) if name == "result" => {
                format!("bytes {distance}..{} of the result", distance + size)
            }
            Base::Named(name) | Base::Pointer(name) if distance.is_multiple_of(size) => {
                format!("{}[{}]", operand(name), distance / size)
            }
            _ => format!("the {size} bytes at {}", self.address(key)),
        }
    }

    pub(super) fn leftover(&self, leftover: &Leftover) -> String {
        let field = leftover.field.as_ref().map(|field| format!("result.{field}"));
        field.unwrap_or_else(|| self.place(leftover.key, leftover.ty))
    }

    /// The place of an array of characters that starts at a key.
    pub(super) fn array(&self, key: Key) -> String {
        match (self.field_at(key, self.selections.len(), |_| true), self.base(key.source)) {
            (Some((position, 0)), _) => self.field(position),
            (_, Base::Named(name)) if key.offset == 0 => name,
            _ => self.address(key),
        }
    }

    /// A pointer to a key.
    pub(super) fn address(&self, key: Key) -> String {
        match (self.base(key.source), key.offset) {
            (Base::Pointer(name), 0) => name,
            (Base::Named(name), 0) if STREAMS.contains(&&*name) => name,
            (Base::Named(name), 0) => format!("&{name}"),
            (Base::Pointer(name), offset) => format!("(char *){name} + {offset}"),
            (Base::Named(name), offset) => format!("(char *)&{name} + {offset}"),
        }
    }

    /// A snapshot, with as much of what it points to as tells it from the `other`.
    pub(super) fn shape(&self, shape: &Shape, other: Option<&Shape>) -> String {
        match (shape, other) {
            (Shape::Unknown, _) => "_".into(),
            (Shape::Number(ty, bits), _) => number(*ty, *bits).to_string(),
            (Shape::Text(text), _) => quote_briefly(text),
            (Shape::Pointer(own), Some(Shape::Pointer(other))) => {
                let apart = own.is_apart_from(other);
                self.pointer(
                    own,
                    if apart { None } else { self.setting.first_unlike(own, other) },
                    other,
                )
            }
            (Shape::Pointer(own), _) => self.pointer(own, None, own),
        }
    }

    fn pointer(&self, own: &Pointee, unlike: Option<usize>, other: &Pointee) -> String {
        let resolve = |byte: &Byte| match byte {
            Byte::Supplied(..) if unlike.is_none() => None,
            _ => self.setting.resolve(*byte),
        };
        let text: Vec<u8> =
            own.bytes.iter().map_while(resolve).take_while(|b| is_text(*b)).collect();
        let is_string = own.bytes.get(text.len()).and_then(resolve) == Some(0)
            && unlike.map_or(!text.is_empty() || own.bytes.len() == 1, |at| at <= text.len());
        let name = own.identity.map(|key| self.address(key));
        match (name, unlike) {
            (Some(name), None) => name,
            _ if is_string => quote_briefly(&text),
            (name, Some(at)) => {
                let value = match own.pointer_at(at) {
                    Some(inner) => self.shape(inner, other.pointer_at(at)),
                    None => resolve(&own.bytes[at]).unwrap_or_default().to_string(),
                };
                format!("{} with {value} at byte {at}", name.unwrap_or("an object".into()))
            }
            (None, None) => "an object".into(),
        }
    }
}

/// A place as the operand of a postfix operator.
fn operand(place: String) -> String {
    if place.starts_with('*') { format!("({place})") } else { place }
}

/// A field's record and its own name.
fn split(field: &Named) -> (&str, &str) {
    field.name.rsplit_once('.').unwrap_or(("", &field.name))
}

pub(super) fn number(ty: Type, bits: u64) -> Datum {
    Datum::Other(match (ty, ty.real(bits)) {
        (Type::Signed(_) | Type::Unsigned(_), _) => return Datum::Integer(ty.number(bits)),
        (Type::Pointer, _) if bits == 0 => "NULL".into(),
        (Type::Pointer, _) => format!("(void *){}", bits as i64),
        (_, real) if real.is_nan() => "NAN".into(),
        (_, real) if real.is_infinite() => if real < 0.0 { "-INFINITY" } else { "INFINITY" }.into(),
        (Type::Float(32), real) => format!("{:?}", real as f32),
        (_, real) => format!("{real:?}"),
    })
}

/// A text for a reader: a long run of one byte at its end is counted, as in `"ab" + 120 × "\000"`.
pub(super) fn quote_briefly(text: &[u8]) -> String {
    let run = text.iter().rev().take_while(|&byte| Some(byte) == text.last()).count();
    match text.split_at(text.len() - run) {
        _ if run < LONG_RUN => quote(text),
        ([], tail) => format!("{run} × {}", quote(&tail[..1])),
        (head, tail) => format!("{} + {run} × {}", quote(head), quote(&tail[..1])),
    }
}

/// A string literal. Octal escapes keep control characters away from terminals.
pub(super) fn quote(text: &[u8]) -> String {
    let escaped = text.iter().take(LONGEST).map(|&byte| match byte {
        b'\'' => "'".to_string(),
        b'\n' | b'\r' | b'\t' | b' '..=b'~' => byte.escape_ascii().to_string(),
        _ => format!("\\{byte:03o}"),
    });
    let rest = if text.len() > LONGEST { "..." } else { "" };
    format!("\"{}\"{rest}", escaped.collect::<String>())
}
