//! One pass over DWARF, for declarations, inlining, types and lines.
//!
//! An entry may take its name or type from another, which with link-time optimisation lies in
//! another unit. So the pass only collects entries, and they are resolved when it is over.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use gimli::{AttributeValue, DwAt, EndianSlice, LittleEndian, Operation, UnitRef};
use instar_ir::Name;
use object::{CompressionFormat, Object, ObjectSection};
use rustc_hash::{FxHashMap, FxHashSet};

use super::files::ElfFile;
use super::lines::{self, Statement};
use super::{Declaration, Field, Flaw, Inlined, Lines, Type, TypeId, Types};

type Reader<'a> = EndianSlice<'a, LittleEndian>;
type Die<'a> = gimli::DebuggingInformationEntry<Reader<'a>>;

/// What DWARF says of a program.
#[derive(Default)]
pub(super) struct Debug {
    /// By the address at which each starts.
    pub functions: FxHashMap<u64, (Arc<Declaration>, Vec<Inlined>)>,
    /// The variables at each address, with the form in which they are kept there.
    pub variables: FxHashMap<u64, Vec<(Arc<Declaration>, String)>>,
    pub definitions: Vec<Arc<Declaration>>,
    pub elided: Vec<Arc<Declaration>>,
    pub types: Types,
    pub lines: Lines,
}

/// A function or a variable, with only what its own entry says.
struct Entry {
    name: Option<Name>,
    file: Option<Name>,
    line: Option<u32>,
    ty: Option<TypeId>,
    origin: Option<usize>,
    scope: Option<usize>,
    unit: Name,
    is_external: bool,
}

/// What an entry hands down to its children.
#[derive(Clone, Copy, Default)]
struct Context {
    offset: usize,
    function: Option<usize>,
    /// The line of the outermost inlined call.
    call: Option<u32>,
    /// The array type that the next dimension belongs in.
    array: Option<TypeId>,
}

/// The origin of an inlined call, its line and its code.
type Inlining = (usize, u32, Vec<Range<u64>>);

#[derive(Default)]
struct Pass {
    debug: Debug,
    names: FxHashSet<Name>,
    entries: FxHashMap<usize, Entry>,
    /// The entry of each function with code, and where its parts start.
    compiled: Vec<(usize, Vec<Range<u64>>)>,
    /// For each such entry, what is inlined in it.
    inlined: FxHashMap<usize, Vec<Inlining>>,
    located: Vec<(usize, u64, String)>,
    defined: Vec<usize>,
    globals: Vec<usize>,
}

pub(super) fn read(file: &[u8]) -> Result<Debug, Flaw> {
    let file = ElfFile::parse(file)?;
    if [".gnu_debugaltlink", ".debug_sup"].iter().any(|s| file.section_by_name(s).is_some()) {
        return Err(Flaw::Unsupported("shares its DWARF with other files; do not run dwz".into()));
    }
    let sections = gimli::DwarfSections::load(|id| section(&file, id.name()))?;
    let dwarf = sections.borrow(|bytes| EndianSlice::new(bytes, LittleEndian));
    let (mut pass, mut headers) = (Pass::default(), dwarf.units());
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        if unit.dwo_id.is_some() || file.section_by_name(".debug_types").is_some() {
            let why = "has split DWARF; build it without -gsplit-dwarf and -fdebug-types-section";
            return Err(Flaw::Unsupported(why.into()));
        }
        pass.read_unit(unit.unit_ref(&dwarf))?;
    }
    Ok(pass.finish())
}

fn section<'a>(file: &ElfFile<'a>, name: &str) -> Result<Cow<'a, [u8]>, Flaw> {
    let Some(section) = file.section_by_name(name) else { return Ok(Cow::Borrowed(&[])) };
    let stored = section.compressed_data()?;
    match stored.format {
        CompressionFormat::None => Ok(stored.data.into()),
        CompressionFormat::Zlib => {
            let limit = stored.uncompressed_size as usize;
            let bytes = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(stored.data, limit);
            bytes.map(Cow::Owned).map_err(|_| Flaw::Damaged(format!("{name} does not inflate")))
        }
        _ => Err(Flaw::Unsupported("has DWARF that is not compressed with zlib".into())),
    }
}

/// One unit, with what its entries need to be read.
struct Unit<'u, 'a> {
    dwarf: UnitRef<'u, Reader<'a>>,
    name: Name,
    /// By their number in the line table.
    files: Vec<Option<Name>>,
}

impl Pass {
    fn read_unit(&mut self, dwarf: UnitRef<'_, Reader<'_>>) -> Result<(), Flaw> {
        let [folder, name] = [dwarf.comp_dir, dwarf.name]
            .map(|text| text.map_or(Cow::Borrowed(""), |text| text.to_string_lossy()));
        let mut unit = Unit { dwarf, name: lines::join(&[&folder, &name]), files: Vec::new() };
        self.read_lines(&mut unit, &folder)?;
        let (mut entries, mut path) = (dwarf.entries(), Vec::<Context>::new());
        while let Some(die) = entries.next_dfs()? {
            path.truncate(die.depth().max(0) as usize);
            let mut top = Context::default();
            let parent = path.last_mut().unwrap_or(&mut top);
            let offset = die.offset().to_unit_section_offset(&dwarf.header).0;
            let mut own = Context { offset, array: None, ..*parent };
            self.read_definition(&unit, die, &mut own)?;
            self.read_type(&unit, die, offset);
            self.read_member(&unit, die, offset, parent);
            path.push(own);
        }
        Ok(())
    }

    fn read_lines(&mut self, unit: &mut Unit<'_, '_>, folder: &str) -> Result<(), Flaw> {
        let Some(program) = unit.dwarf.line_program.clone() else { return Ok(()) };
        let header = program.header();
        let text = |value| Some(unit.dwarf.attr_string(value).ok()?.to_string_lossy());
        let path = |number| {
            let file = header.file(number)?;
            let within = file.directory(header).and_then(text).unwrap_or_default();
            Some(lines::join(&[folder, &within, &text(file.path_name())?]))
        };
        unit.files = (0..=header.file_names().len() as u64).map(path).collect();
        let lines = &mut self.debug.lines;
        lines.files.extend(unit.files.iter().flatten().cloned());
        let mut rows = program.rows();
        while let Some((_, row)) = rows.next_row()? {
            if let (Some(Some(file)), Some(line)) =
                (unit.files.get(row.file_index() as usize), row.line())
                && row.is_stmt()
                && !row.end_sequence()
            {
                let (address, line) = (row.address(), line.get() as u32);
                lines.statements.push(Statement { address, file: file.clone(), line });
            }
        }
        Ok(())
    }

    fn read_definition<'a>(
        &mut self,
        unit: &Unit<'_, 'a>,
        die: &Die<'a>,
        own: &mut Context,
    ) -> Result<(), Flaw> {
        let (offset, scope) = (own.offset, own.function);
        let origin = || {
            let mut links = [gimli::DW_AT_abstract_origin, gimli::DW_AT_specification].into_iter();
            links.find_map(|link| unit.link(die, link))
        };
        let is_defined = || die.attr_value(gimli::DW_AT_declaration).is_none();
        let ty = match die.tag() {
            gimli::DW_TAG_subprogram => {
                (own.function, own.call) = (Some(offset), None);
                self.defined.extend((is_defined() && origin().is_none()).then_some(offset));
                self.compiled.push((offset, unit.ranges(die)?));
                origin().is_none().then_some(TypeId(offset))
            }
            gimli::DW_TAG_variable => {
                let places = unit.places(die);
                self.located.extend(places.into_iter().map(|(at, form)| (offset, at, form)));
                self.globals.extend((scope.is_none() && is_defined()).then_some(offset));
                unit.link(die, gimli::DW_AT_type).map(TypeId)
            }
            gimli::DW_TAG_inlined_subroutine => {
                let line = number(die, gimli::DW_AT_call_line).unwrap_or(0) as u32;
                let line = *own.call.get_or_insert(line);
                if let (Some(host), Some(origin)) = (scope, origin()) {
                    self.inlined.entry(host).or_default().push((origin, line, unit.ranges(die)?));
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        let file = number(die, gimli::DW_AT_decl_file).and_then(|n| unit.files.get(n as usize));
        let entry = Entry {
            name: self.name(unit, die),
            file: file.cloned().flatten(),
            line: number(die, gimli::DW_AT_decl_line).map(|line| line as u32),
            ty,
            origin: origin(),
            scope,
            unit: unit.name.clone(),
            is_external: die.attr_value(gimli::DW_AT_external).is_some(),
        };
        self.entries.insert(offset, entry);
        Ok(())
    }

    fn read_type<'a>(&mut self, unit: &Unit<'_, 'a>, die: &Die<'a>, offset: usize) {
        let size = || number(die, gimli::DW_AT_byte_size).unwrap_or(0);
        let ty = match die.tag() {
            gimli::DW_TAG_base_type => {
                let float = Some(AttributeValue::Encoding(gimli::DW_ATE_float));
                let is_float = die.attr_value(gimli::DW_AT_encoding) == float;
                Type::Number {
                    name: self.name(unit, die).unwrap_or_default(),
                    size: size(),
                    is_float,
                }
            }
            gimli::DW_TAG_pointer_type => Type::Pointer(unit.ty(die)),
            gimli::DW_TAG_typedef
            | gimli::DW_TAG_const_type
            | gimli::DW_TAG_volatile_type
            | gimli::DW_TAG_restrict_type
            | gimli::DW_TAG_atomic_type => {
                Type::Alias { name: self.name(unit, die), of: unit.ty(die) }
            }
            gimli::DW_TAG_array_type => Type::Array { element: unit.ty(die), count: 0 },
            tag @ (gimli::DW_TAG_structure_type | gimli::DW_TAG_union_type) => {
                let (name, is_union) = (self.name(unit, die), tag == gimli::DW_TAG_union_type);
                Type::Record { name, size: size(), is_union, fields: Vec::new() }
            }
            gimli::DW_TAG_enumeration_type => {
                Type::Enumeration { name: self.name(unit, die), size: size(), labels: Vec::new() }
            }
            gimli::DW_TAG_subroutine_type | gimli::DW_TAG_subprogram => {
                Type::Function { result: unit.ty(die), parameters: Vec::new() }
            }
            _ => return,
        };
        self.debug.types.0.insert(TypeId(offset), ty);
    }

    /// Adds a field, a label, a parameter or a dimension to the type that it is a child of.
    fn read_member<'a>(&mut self, unit: &Unit<'_, 'a>, die: &Die<'a>, at: usize, of: &mut Context) {
        let is_named = matches!(die.tag(), gimli::DW_TAG_member | gimli::DW_TAG_enumerator);
        let name = is_named.then(|| self.name(unit, die)).flatten();
        let types = &mut self.debug.types.0;
        match (die.tag(), types.get_mut(&of.array.unwrap_or(TypeId(of.offset)))) {
            (gimli::DW_TAG_member, Some(Type::Record { fields, .. })) => {
                let bits = number(die, gimli::DW_AT_bit_size).map(|bits| bits.min(128));
                fields.push(Field { name, ty: unit.ty(die), start: first_bit(die), bits });
            }
            (gimli::DW_TAG_enumerator, Some(Type::Enumeration { labels, .. })) => {
                let value = signed(die, gimli::DW_AT_const_value).unwrap_or(0);
                labels.push((name.unwrap_or_default(), value));
            }
            (gimli::DW_TAG_formal_parameter, Some(Type::Function { parameters, .. })) => {
                parameters.push(unit.ty(die));
            }
            (gimli::DW_TAG_subrange_type, Some(Type::Array { element, count })) => {
                let last = number(die, gimli::DW_AT_upper_bound).map(|last| last.wrapping_add(1));
                let length = number(die, gimli::DW_AT_count).or(last).unwrap_or(0);
                if of.array.is_none() {
                    (*count, of.array) = (length, Some(TypeId(of.offset)));
                } else {
                    let element = std::mem::replace(element, TypeId(at));
                    types.insert(TypeId(at), Type::Array { element, count: length });
                    of.array = Some(TypeId(at));
                }
            }
            _ => {}
        }
    }

    fn name<'a>(&mut self, unit: &Unit<'_, 'a>, die: &Die<'a>) -> Option<Name> {
        let text = unit.dwarf.attr_string(die.attr_value(gimli::DW_AT_name)?).ok()?;
        let text = text.to_string_lossy();
        if !self.names.contains(&*text) {
            self.names.insert((*text).into());
        }
        self.names.get(&*text).cloned()
    }

    /// An entry, and those that it takes the rest from.
    fn lineage(&self, offset: usize) -> impl Iterator<Item = &Entry> {
        let origin = |entry: &&Entry| self.entries.get(&entry.origin?);
        std::iter::successors(self.entries.get(&offset), origin).take(8)
    }

    fn declaration(&self, offset: usize) -> Option<Arc<Declaration>> {
        let name = |offset| self.lineage(offset).find_map(|entry| entry.name.clone());
        let (all, root) = (|| self.lineage(offset), self.lineage(offset).last()?);
        let is_external = all().any(|entry| entry.is_external);
        Some(Arc::new(Declaration {
            name: name(offset)?,
            scope: root.scope.filter(|_| !is_external).and_then(name),
            file: all().find_map(|entry| entry.file.clone()).unwrap_or_default(),
            line: all().find_map(|entry| entry.line).unwrap_or(0),
            unit: root.unit.clone(),
            is_external,
            ty: all().find_map(|entry| entry.ty).unwrap_or(TypeId::VOID),
        }))
    }

    fn finish(mut self) -> Debug {
        let mut debug = std::mem::take(&mut self.debug);
        let mut inlined = std::mem::take(&mut self.inlined);
        for (offset, parts) in &self.compiled {
            let resolve = |(origin, line, ranges)| {
                Some(Inlined { declared: self.declaration(origin)?, line, ranges })
            };
            // Both compilers list the part with the entry point first.
            if let (Some(first), Some(declared)) = (parts.first(), self.declaration(*offset)) {
                let inlined = inlined.remove(offset).into_iter().flatten().filter_map(resolve);
                debug.functions.insert(first.start, (declared, inlined.collect()));
            }
        }
        let mut kept = FxHashSet::default();
        for (offset, address, form) in &self.located {
            if let Some(declared) = self.declaration(*offset) {
                let unit = (!declared.is_external).then(|| declared.unit.clone());
                kept.extend(declared.scope.is_none().then(|| (declared.name.clone(), unit)));
                debug.variables.entry(*address).or_default().push((declared, form.clone()));
            }
        }
        let globals = self.globals.iter().filter_map(|offset| self.declaration(*offset));
        let is_first = |d: &Arc<Declaration>| {
            d.scope.is_none()
                && kept.insert((d.name.clone(), (!d.is_external).then(|| d.unit.clone())))
        };
        debug.elided = globals.filter(is_first).collect();
        debug.definitions = self.defined.iter().filter_map(|at| self.declaration(*at)).collect();
        debug.lines.statements.sort_by_key(|statement| statement.address);
        debug
    }
}

impl<'a> Unit<'_, 'a> {
    /// The offset of the entry that an attribute refers to.
    fn link(&self, die: &Die<'a>, attribute: DwAt) -> Option<usize> {
        match die.attr_value(attribute)? {
            AttributeValue::UnitRef(offset) => self.dwarf.header.offset().0.checked_add(offset.0),
            AttributeValue::DebugInfoRef(offset) => Some(offset.0),
            _ => None,
        }
    }

    fn ty(&self, die: &Die<'a>) -> TypeId {
        self.link(die, gimli::DW_AT_type).map_or(TypeId::VOID, TypeId)
    }

    fn ranges(&self, die: &Die<'a>) -> Result<Vec<Range<u64>>, Flaw> {
        let (mut all, mut ranges) = (Vec::new(), self.dwarf.die_ranges(die)?);
        while let Some(range) = ranges.next()? {
            all.push(range.begin..range.end);
        }
        Ok(all)
    }

    /// The static addresses in a variable's location. Unless the variable is simply there, each
    /// comes with a text that tells its part in the whole expression.
    fn places(&self, die: &Die<'a>) -> Vec<(u64, String)> {
        let Some(AttributeValue::Exprloc(location)) = die.attr_value(gimli::DW_AT_location) else {
            return Vec::new();
        };
        let (mut addresses, mut rest) = (Vec::new(), Vec::new());
        let mut operations = location.operations(self.dwarf.encoding());
        while let Ok(Some(operation)) = operations.next() {
            match operation {
                Operation::Address { address } => addresses.push(address),
                Operation::AddressIndex { index } => addresses.extend(self.dwarf.address(index)),
                other => rest.push(other),
            }
        }
        // Then the address is the value of a local pointer, and not where it is kept.
        if rest.contains(&Operation::StackValue) && die.depth() > 1 && rest.len() < 3 {
            return Vec::new();
        }
        let form =
            |part| if rest.is_empty() { String::new() } else { format!("{part} of {rest:?}") };
        addresses.into_iter().enumerate().map(|(part, address)| (address, form(part))).collect()
    }
}

fn number(die: &Die<'_>, attribute: DwAt) -> Option<u64> {
    match die.attr_value(attribute)? {
        AttributeValue::FileIndex(index) => Some(index),
        other => other.udata_value(),
    }
}

fn signed(die: &Die<'_>, attribute: DwAt) -> Option<i64> {
    let value = die.attr_value(attribute)?;
    value.udata_value().map(|value| value as i64).or_else(|| value.sdata_value())
}

/// Where a field starts in its record. Before version 4, DWARF counts from the far end of a word.
fn first_bit(member: &Die<'_>) -> u64 {
    let value = |attribute| signed(member, attribute).unwrap_or(0) as i128;
    let within = match signed(member, gimli::DW_AT_bit_offset) {
        Some(far) => 8 * value(gimli::DW_AT_byte_size) - far as i128 - value(gimli::DW_AT_bit_size),
        None => value(gimli::DW_AT_data_bit_offset),
    };
    (8 * value(gimli::DW_AT_data_member_location) + within).clamp(0, 1 << 43) as u64
}
