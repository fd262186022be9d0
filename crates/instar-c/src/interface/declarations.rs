//! Every name that a client gets by including a header, in this configuration.

use std::collections::BTreeMap;
use std::ops::Range;

use instar_ir::Name;
use rucc_base::Symbol;
use rucc_lex::{Keyword, Punct};
use rucc_sema::{Checked, DeclId};
use rucc_types::{RecordId, RecordKind, TypeId};
use rustc_hash::FxHashMap;

use super::ctype::{CType, Reader};
use crate::Place;
use crate::configure::tree_path;
use crate::digest::Digest;
use crate::source::words;
use crate::syntax::Item;
use crate::unit::Stream;

/// A macro can share its name with a function or a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Space {
    Macros,
    Language,
}

/// The declarations of a header and of all that it includes. A record goes by `struct tag`.
#[derive(Debug, Default)]
pub(crate) struct Declarations(BTreeMap<(Space, Name), Declared>);

/// One name of a header.
#[derive(Debug)]
pub(crate) struct Declared {
    pub place: Place,
    /// Stands for the tokens that give it its meaning.
    pub text: Digest,
    /// The identifiers in its declaration, or in what it expands to.
    pub words: Vec<Digest>,
    pub meaning: Meaning,
}

#[derive(Debug)]
pub(crate) enum Meaning {
    Macro {
        /// Whether it takes no arguments and may well expand to a value.
        is_expression: bool,
    },
    Label {
        /// Whether it ends its enumeration, with a value that follows from the others.
        is_last: bool,
    },
    /// A function or a variable.
    Object {
        ty: CType,
        written: String,
        is_const: bool,
        /// Whether the header also defines it.
        is_defined: bool,
    },
    /// A `typedef` or a tag.
    Type { ty: CType, written: String, layout: Option<Layout> },
    /// Its declaration has an error.
    Unread,
}

/// How a record lies in memory.
#[derive(Debug)]
pub(crate) struct Layout {
    pub is_union: bool,
    pub bytes: u64,
    pub alignment: u64,
    /// Its fields in order, and after one whose type has no name, the fields of that.
    pub fields: Vec<Field>,
}

#[derive(Debug)]
pub(crate) struct Field {
    /// What follows the `.` in an access.
    pub path: String,
    pub ty: CType,
    pub written: String,
    /// Its offset in bits.
    pub offset: u128,
    /// Its width, if it is a bit-field.
    pub width: Option<u32>,
    pub is_const: bool,
}

impl Declarations {
    /// Reads a checked unit, of whose items those that `is_flawed` picks were left out.
    pub(crate) fn of(
        stream: &Stream,
        items: &[Item],
        checked: &Checked,
        is_flawed: impl Fn(usize) -> bool,
    ) -> Declarations {
        let (tast, types) = (&checked.tast, &checked.types);
        let complete = types.records().filter(|(_, info)| info.layout.is_some());
        let mut collector = Collector {
            stream,
            checked,
            reader: Reader::new(stream, checked),
            objects: tast.top_level().iter().filter_map(|&it| Some((tast[it].name?, it))).collect(),
            typedefs: types.aliases().iter().map(|alias| (alias.name, alias.of)).collect(),
            tags: complete.filter_map(|(record, info)| Some((info.tag?, record))).collect(),
            found: Declarations::default(),
        };
        stream.input.macros.names().iter().for_each(|name| collector.read_macro(name));
        for (index, item) in items.iter().enumerate() {
            collector.read_item(item, is_flawed(index));
        }
        collector.found
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Space, &Declared)> {
        self.0.iter().map(|((space, _), declared)| (*space, declared))
    }

    /// What a name means: in this space if it is there, and else in the other.
    pub(crate) fn get(&self, space: Space, name: &str) -> Option<&Declared> {
        let spaces = [space, Space::Macros, Space::Language];
        spaces.into_iter().find_map(|space| self.0.get(&(space, name.into())))
    }
}

struct Collector<'a> {
    stream: &'a Stream<'a>,
    checked: &'a Checked,
    reader: Reader<'a>,
    objects: FxHashMap<Symbol, DeclId>,
    typedefs: FxHashMap<Symbol, TypeId>,
    tags: FxHashMap<Symbol, RecordId>,
    found: Declarations,
}

impl Collector<'_> {
    fn read_macro(&mut self, name: &str) {
        let (sources, macros) = (&self.stream.input.sources, &self.stream.input.macros);
        let (Some(definition), body) = (macros.get(name), macros.body(name)) else { return };
        let Some(first) = sources.lookup(definition.span.lo) else { return };
        let last = definition.ends.and_then(|[_, last]| sources.lookup(last.lo));
        let file = &sources.file(first.file).name;
        let place = Place {
            identifier: name.into(),
            file: tree_path(file).unwrap_or_else(|| file.clone()).into(),
            first_line: first.line,
            last_line: last.map_or(first.line, |last| last.line),
            exported: true,
        };
        let head = (definition.takes_arguments, definition.arity, definition.is_variadic);
        let text = body.iter().fold(Digest::of(format!("{head:?}")), |text, token| match token {
            Ok(spelling) => text.with(spelling),
            Err(parameter) => text.with(parameter.to_le_bytes()),
        });
        let is_statement = body.iter().flatten().any(|it| matches!(&**it, ";" | "{" | "}"));
        let is_expression = !definition.takes_arguments && !body.is_empty() && !is_statement;
        let (key, meaning) =
            ((Space::Macros, place.identifier.clone()), Meaning::Macro { is_expression });
        let words =
            body.iter().flatten().filter(|it| it.chars().all(words::is_part)).map(Digest::of);
        self.found.0.insert(key, Declared { place, text, words: words.collect(), meaning });
    }

    fn read_item(&mut self, item: &Item, is_flawed: bool) {
        let (stream, head) = (self.stream, item.tokens.start..item.code);
        for declarator in &item.declarators {
            let meaning = match item.storage {
                _ if is_flawed => None,
                Some(Keyword::Typedef) => self.typedef(declarator.name),
                _ => self.object(declarator.name),
            };
            let name = stream.name(declarator.name).into();
            self.add(name, head.clone(), head.clone(), meaning.unwrap_or(Meaning::Unread));
        }
        let mut keyword = None;
        for at in head {
            if stream.tokens.is_tag_keyword(at) {
                keyword = Some(at);
            } else if let Some(keyword) = keyword.take_if(|_| stream.tokens.is(at, Punct::LBrace)) {
                match stream.tokens.keyword(keyword) {
                    Some(Keyword::Enum) => {
                        self.read_enumeration(keyword..item.code, at);
                        self.read_labels(at);
                    }
                    _ => self.read_record(keyword, at, is_flawed),
                }
            }
        }
    }

    /// The labels are compared one by one, so only the size is left to the tag.
    fn read_enumeration(&mut self, extent: Range<usize>, open: usize) {
        let (stream, tokens) = (self.stream, &self.stream.tokens);
        let Some(tag) = tokens.identifier(open - 1) else { return };
        let mut around = tokens
            .identifiers(extent.start..open)
            .chain(tokens.identifiers(tokens.after(open)..extent.end));
        let is_packed = around.any(|word| stream.name(word).trim_matches('_') == "packed");
        let written = String::from(if is_packed { "packed enum" } else { "enum" });
        let meaning = Meaning::Type { ty: CType::Other(written.clone()), written, layout: None };
        let head = extent.start..open;
        self.add(format!("enum {}", stream.name(tag)).into(), head.clone(), head, meaning);
    }

    fn read_labels(&mut self, open: usize) {
        let tokens = &self.stream.tokens;
        let Some(close) = tokens.closer(open) else { return };
        let mut at = open + 1;
        while at < close {
            let start = at;
            while at < close && !tokens.is(at, Punct::Comma) {
                at = tokens.after(at);
            }
            if let Some(name) = tokens.identifier(start) {
                // Its value may follow from any label before it.
                let is_literal =
                    at > start + 1 && tokens.identifiers(start + 1..at).next().is_none();
                let meaning = Meaning::Label { is_last: at + 1 >= close && !is_literal };
                self.add(self.stream.name(name).into(), start..at, open..at, meaning);
            }
            at += 1;
        }
    }

    fn read_record(&mut self, keyword: usize, open: usize, is_flawed: bool) {
        let tokens = &self.stream.tokens;
        let Some(tag) = tokens.identifier(open - 1) else { return };
        let word = tokens.word(keyword).map_or("", |word| self.stream.name(word));
        let name = format!("{word} {}", self.stream.name(tag));
        let meaning = match self.tags.get(&tag).filter(|_| !is_flawed) {
            Some(&record) => Meaning::Type {
                ty: CType::Record(self.reader.names(record)),
                written: name.clone(),
                layout: self.layout(record),
            },
            None => Meaning::Unread,
        };
        let extent = keyword..tokens.after(open);
        self.add(name.into(), extent.clone(), extent, meaning);
    }

    fn typedef(&self, name: Symbol) -> Option<Meaning> {
        let ty = *self.typedefs.get(&name)?;
        let record = self.reader.record(ty).or_else(|| self.reader.nameless_record(ty));
        let layout = record.and_then(|record| self.layout(record));
        Some(Meaning::Type { ty: self.reader.read(ty), written: self.reader.spell(ty), layout })
    }

    fn object(&self, name: Symbol) -> Option<Meaning> {
        let node = &self.checked.tast[*self.objects.get(&name)?];
        Some(Meaning::Object {
            ty: self.reader.read(node.ty),
            written: self.reader.spell(node.ty),
            is_const: self.reader.is_const(node.ty),
            is_defined: node.body.is_some() || node.init.is_some(),
        })
    }

    fn layout(&self, record: RecordId) -> Option<Layout> {
        let info = self.reader.types.record_info(record);
        let (whole, mut fields) = (info.layout?, Vec::new());
        self.list_fields(record, "", 0, &mut fields);
        let is_union = info.kind == RecordKind::Union;
        Some(Layout { is_union, bytes: whole.size, alignment: whole.align, fields })
    }

    fn list_fields(&self, record: RecordId, prefix: &str, start: u128, fields: &mut Vec<Field>) {
        for field in &self.reader.types.record_info(record).fields {
            let offset = start + field.bit_offset();
            let path = field.name.map(|name| format!("{prefix}{}", self.stream.name(name)));
            let inner = path.as_ref().map_or(prefix.into(), |path| format!("{path}."));
            let (ty, written) = (self.reader.read(field.ty), self.reader.spell(field.ty));
            let (width, is_const) = (field.bits, self.reader.is_const(field.ty));
            fields.extend(path.map(|path| Field { path, ty, written, offset, width, is_const }));
            if let Some(record) = self.reader.nameless_record(field.ty) {
                self.list_fields(record, &inner, offset, fields);
            }
        }
    }

    /// Of several declarations of a name, the first stands.
    fn add(&mut self, name: Name, extent: Range<usize>, text: Range<usize>, meaning: Meaning) {
        let first = self.stream.location(extent.start);
        let last = self.stream.location(extent.end.saturating_sub(1));
        let place = Place {
            identifier: name.clone(),
            first_line: first.line,
            last_line: if last.file == first.file { last.line } else { first.line },
            file: first.file,
            exported: true,
        };
        let words =
            self.stream.tokens.identifiers(extent).map(|it| Digest::of(self.stream.name(it)));
        let declared =
            Declared { place, text: self.stream.digest(text), words: words.collect(), meaning };
        self.found.0.entry((Space::Language, name)).or_insert(declared);
    }
}
