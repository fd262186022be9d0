//! The program, the libraries and the annexes in a process. They are read from its memory, since
//! the files of a server that has run for long have often been replaced.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use object::elf::{self, FileHeader64, ProgramHeader64, Sym64, Verdaux, Verdef};
use object::read::elf::{FileHeader, ProgramHeader, Sym};
use object::{LittleEndian as LE, ReadRef};

use super::{Annex, Maps, Process, words};
use crate::ledger::{Memory, PAGE};

pub(crate) struct Modules {
    /// In order of address.
    pub all: Vec<Module>,
    /// The loader's records, in the order in which it searches them.
    pub links: Vec<Link>,
}

pub(crate) struct Module {
    pub range: Range<u64>,
    /// What the loader added to the linker's addresses.
    bias: u64,
    headers: Vec<ProgramHeader64<LE>>,
    pub is_annex: bool,
}

/// The public part of a `struct link_map`.
pub(crate) struct Link {
    pub address: u64,
    /// The address of its dynamic section.
    pub dynamic: u64,
}

/// What a name stands for in a process.
#[derive(Clone, Copy)]
pub(crate) struct Symbol {
    pub address: u64,
    /// The address is that of a function which returns the true one.
    pub is_indirect: bool,
}

/// The names that a module gives to others.
struct Exports {
    /// The segment that holds the tables, and its address.
    bytes: Vec<u8>,
    start: u64,
    bias: u64,
    tags: BTreeMap<i64, u64>,
}

/// The exports of all modules, in the order of the search.
pub(crate) struct Scope(Vec<Exports>);

impl Modules {
    pub(crate) fn of(process: &Process, maps: &Maps) -> Modules {
        // Other mappings may be of devices, which are better not read.
        let code = maps.0.iter().filter(|mapping| mapping.allows(libc::PROT_EXEC));
        let files =
            BTreeSet::from_iter(code.map(|mapping| &mapping.path).filter(|path| !path.is_empty()));
        let firsts = maps.0.iter().filter(|mapping| mapping.offset == 0).filter_map(|mapping| {
            let is_annex = mapping.path == Annex::path();
            (is_annex || files.contains(&mapping.path))
                .then(|| Module::at(process, mapping.range.start, is_annex))?
        });
        let mut all = Vec::from_iter(firsts);
        // Some linkers map the first page of a file more than once.
        all.dedup_by(|later, earlier| later.range.start < earlier.range.end);
        let mut modules = Modules { all, links: Vec::new() };
        modules.links = modules.read_links(process).unwrap_or_default();
        modules
    }

    fn read_links(&self, process: &Process) -> Option<Vec<Link>> {
        let program = &self.all[self.index(process.entry().ok()?)?];
        let debug = *program.tags(process)?.get(&elf::DT_DEBUG)?;
        let first = process.word(debug.checked_add(8)?);
        let chain = std::iter::successors(first, |link| process.word(link.checked_add(24)?));
        let link =
            |address: u64| Some(Link { address, dynamic: process.word(address.checked_add(16)?)? });
        Some(chain.take(1 << 16).map_while(link).collect())
    }

    /// The index of the module that holds an address.
    pub(crate) fn index(&self, address: u64) -> Option<usize> {
        let index =
            self.all.partition_point(|module| module.range.start <= address).checked_sub(1)?;
        self.all[index].range.contains(&address).then_some(index)
    }

    pub(crate) fn scope(&self, process: &Process) -> Scope {
        let linked =
            self.links.iter().filter_map(|link| Some(&self.all[self.index(link.dynamic)?]));
        // The kernel's module has no name for a library's clients, and answers to some of libc's.
        let exports =
            linked.filter(|module| !module.is_annex).filter_map(|module| module.exports(process));
        Scope(exports.filter(|exports| exports.name() != Some(b"linux-vdso.so.1")).collect())
    }

    /// So many bytes that are executable and that nothing uses: the rest of a segment's last page.
    pub(crate) fn slack(&self, maps: &Maps, size: u64) -> Option<u64> {
        let modules = self.all.iter().filter(|module| !module.is_annex);
        let mut ends = modules.flat_map(|module| {
            let code = module.segments(elf::PT_LOAD).filter(|(_, flags)| flags & elf::PF_X != 0);
            code.map(|(range, _)| range.end.next_multiple_of(16))
        });
        ends.find(|end| {
            end.next_multiple_of(PAGE) - end >= size
                && maps
                    .at(*end)
                    .is_some_and(|at| at.allows(libc::PROT_EXEC) && at.path.starts_with('/'))
        })
    }
}

impl Module {
    fn at(process: &Process, start: u64, is_annex: bool) -> Option<Module> {
        let page = process.read(start..start + PAGE)?;
        let headers = FileHeader64::<LE>::parse(&*page).ok()?.program_headers(LE, &*page).ok()?;
        let mut loaded = headers.iter().filter(|header| header.p_type(LE) == elf::PT_LOAD);
        let bias = start.wrapping_sub(loaded.next()?.p_vaddr(LE) / PAGE * PAGE);
        let mut module = Module { range: start..start, bias, headers: headers.into(), is_annex };
        module.range.end = module.segments(elf::PT_LOAD).last()?.0.end;
        Some(module)
    }

    /// The addresses and flags of its segments of one type.
    pub(super) fn segments(&self, kind: u32) -> impl Iterator<Item = (Range<u64>, u32)> {
        self.headers.iter().filter(move |header| header.p_type(LE) == kind).map(|header| {
            let start = self.bias.wrapping_add(header.p_vaddr(LE));
            (start..start.saturating_add(header.p_memsz(LE)), header.p_flags(LE))
        })
    }

    /// The loaded segment that holds an address.
    pub(super) fn segment(&self, address: u64) -> Option<Range<u64>> {
        self.segments(elf::PT_LOAD).map(|(range, _)| range).find(|range| range.contains(&address))
    }

    fn tags(&self, process: &Process) -> Option<BTreeMap<i64, u64>> {
        let words = Vec::from_iter(words(&process.read(self.segments(elf::PT_DYNAMIC).next()?.0)?));
        let entries = words.as_chunks().0.iter().map(|[tag, value]| (*tag as i64, *value));
        Some(entries.take_while(|(tag, _)| *tag != elf::DT_NULL).collect())
    }

    fn exports(&self, process: &Process) -> Option<Exports> {
        let mut tags = self.tags(process)?;
        // Which of these the loader has relocated in place depends on the loader.
        for tag in [
            elf::DT_SYMTAB,
            elf::DT_STRTAB,
            elf::DT_GNU_HASH,
            elf::DT_HASH,
            elf::DT_VERSYM,
            elf::DT_VERDEF,
        ] {
            let unrelocated = tags.get_mut(&tag).filter(|address| !self.range.contains(address));
            unrelocated.into_iter().for_each(|address| *address = address.wrapping_add(self.bias));
        }
        let segment = self.segment(*tags.get(&elf::DT_SYMTAB)?)?;
        Some(Exports { start: segment.start, bytes: process.read(segment)?, bias: self.bias, tags })
    }
}

impl Scope {
    /// What the loader would bind an import to.
    pub(crate) fn find(&self, name: &str, version: Option<&str>) -> Option<Symbol> {
        self.0.iter().find_map(|exports| exports.find(name.as_bytes(), version.map(str::as_bytes)))
    }

    pub(crate) fn has_library(&self, name: &str) -> bool {
        self.0.iter().any(|exports| exports.name() == Some(name.as_bytes()))
    }
}

impl Exports {
    /// The value at an offset from the start of a table.
    fn get<T: object::Pod>(&self, table: i64, offset: u64) -> Option<&T> {
        let start = self.tags.get(&table)?.checked_sub(self.start)?;
        self.bytes.as_slice().read_at(start.checked_add(offset)?).ok()
    }

    fn string(&self, offset: u64) -> Option<&[u8]> {
        let start = self.tags.get(&elf::DT_STRTAB)?.checked_sub(self.start)?.checked_add(offset)?;
        self.bytes.get(start as usize..)?.split(|byte| *byte == 0).next()
    }

    fn name(&self) -> Option<&[u8]> {
        self.string(*self.tags.get(&elf::DT_SONAME)?)
    }

    /// The indices of the symbols that may have a name.
    fn candidates(&self, name: &[u8]) -> Option<Range<u64>> {
        let word =
            |table, index: u64| Some(u64::from(u32::from_le_bytes(*self.get(table, 4 * index)?)));
        let gnu = |index| word(elf::DT_GNU_HASH, index);
        let Some(buckets) = gnu(0) else { return Some(0..word(elf::DT_HASH, 1)?) };
        let (unhashed, start) = (gnu(1)?, 4 + 2 * gnu(2)?);
        let first = gnu(start + u64::from(elf::gnu_hash(name)).checked_rem(buckets)?)?;
        let chain = start + buckets + first.checked_sub(unhashed)?;
        let length = (chain..).map_while(gnu).position(|hash| hash & 1 == 1)?;
        Some(first..first + length as u64 + 1)
    }

    fn version(&self, number: u16) -> Option<&[u8]> {
        let mut offset = 0;
        loop {
            let definition: &Verdef<LE> = self.get(elf::DT_VERDEF, offset)?;
            if definition.vd_ndx.get(LE) == number {
                let name: &Verdaux<LE> =
                    self.get(elf::DT_VERDEF, offset + u64::from(definition.vd_aux.get(LE)))?;
                return self.string(name.vda_name.get(LE).into());
            }
            offset += Some(u64::from(definition.vd_next.get(LE))).filter(|next| *next != 0)?;
        }
    }

    fn find(&self, name: &[u8], wanted: Option<&[u8]>) -> Option<Symbol> {
        self.candidates(name)?.find_map(|index| {
            let symbol: &Sym64<LE> = self.get(elf::DT_SYMTAB, 24 * index)?;
            let number =
                self.get(elf::DT_VERSYM, 2 * index).map_or(1, |bytes| u16::from_le_bytes(*bytes));
            let version =
                Some(number & elf::VERSYM_VERSION).filter(|n| *n > 1).and_then(|n| self.version(n));
            let fits = match wanted.zip(version) {
                Some((wanted, version)) => wanted == version,
                None => number & elf::VERSYM_HIDDEN == 0,
            };
            let is_it = fits
                && !symbol.is_undefined(LE)
                && self.string(symbol.st_name(LE).into()) == Some(name);
            let is_indirect = symbol.st_type() == elf::STT_GNU_IFUNC;
            is_it.then(|| Symbol {
                address: self.bias.wrapping_add(symbol.st_value(LE)),
                is_indirect,
            })
        })
    }
}
