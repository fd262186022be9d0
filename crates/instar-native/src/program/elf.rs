//! What the loader and the linker know of a program: segments, relocations and symbols.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use instar_ir::Name;
use object::read::elf::{FileHeader, ProgramHeader, Rela, SectionHeader, Sym};
use object::{LittleEndian as LE, Object, ObjectSection, ObjectSymbol, SymbolIndex, elf};
use serde::{Deserialize, Serialize};

use super::files::ElfFile;
use super::{Files, Flaw};

/// Two images must lie within reach of one 32-bit displacement.
const LARGEST: u64 = 1 << 30;

/// A program file without its DWARF.
#[derive(Default)]
pub(crate) struct Elf {
    pub build_id: String,
    pub entry: u64,
    pub size: u64,
    /// The file's bytes at their addresses, unrelocated. What lies past the end is zero.
    pub memory: Vec<u8>,
    pub segments: Vec<Segment>,
    /// What the loader makes read-only once it has relocated it.
    pub sealed: Range<u64>,
    pub sections: Vec<Section>,
    /// The sections of stubs for calls to libraries.
    pub stubs: Vec<Range<u64>>,
    /// The words of data that hold an address.
    pub pointers: BTreeMap<u64, Pointer>,
    /// The words of the global offset table that the loader fills.
    pub slots: BTreeMap<u64, Import>,
    /// The variables of libraries that were copied into the program.
    pub copies: BTreeMap<u64, Import>,
    pub libraries: Vec<Name>,
    /// The addresses that libraries can look up by name.
    pub exports: BTreeSet<u64>,
    pub symbols: Vec<Symbol>,
    /// The size and the initial bytes of each thread's variables.
    pub thread_local: (u64, Vec<u8>),
}

#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub range: Range<u64>,
    pub is_writable: bool,
    pub is_code: bool,
}

pub(crate) struct Section {
    pub name: String,
    pub range: Range<u64>,
    pub is_code: bool,
}

/// The initial value of a word that holds an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Pointer {
    Internal(u64),
    External(Import),
}

/// Something that the loader finds by name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Import {
    pub name: Name,
    pub version: Option<Name>,
    pub addend: i64,
    /// The type of the relocation.
    pub relocation: u32,
    pub is_weak: bool,
}

pub(crate) struct Symbol {
    pub name: String,
    /// The object's source file, for a local symbol.
    pub file: Name,
    pub address: u64,
    pub size: u64,
    /// One of ELF's `STT_` constants.
    pub kind: u8,
    pub is_local: bool,
}

impl Pointer {
    pub(crate) fn internal(&self) -> Option<u64> {
        match self {
            Pointer::Internal(address) => Some(*address),
            Pointer::External(_) => None,
        }
    }
}

impl Elf {
    pub(super) fn parse(files: &Files) -> Result<Elf, Flaw> {
        let file = ElfFile::parse(&*files.program)?;
        let unsupported = |why: &str| Err(Flaw::Unsupported(why.into()));
        if file.elf_header().e_machine(LE) != elf::EM_X86_64 {
            return unsupported("is not a program for x86-64");
        }
        match file.elf_header().e_type(LE) {
            elf::ET_DYN => {}
            elf::ET_EXEC => {
                return unsupported("is not position-independent (PIE); build it with -fPIE -pie");
            }
            _ => return Err(Flaw::Damaged("it is not linked".into())),
        }
        if !file.elf_program_headers().iter().any(|h| h.p_type(LE) == elf::PT_INTERP) {
            return unsupported("is a library or is linked statically; link it dynamically");
        }
        let mut parsed = Elf { entry: file.entry(), ..Elf::default() };
        parsed.build_id = files.build_id();
        parsed.read_segments(&file)?;
        parsed.read_sections(&file)?;
        parsed.read_relocations(&file)?;
        parsed.read_symbols(&ElfFile::parse(files.with_symbols())?)?;
        let defined = file.dynamic_symbols().filter(|symbol| symbol.is_definition());
        parsed.exports = defined.map(|symbol| symbol.address()).collect();
        let dynamic = file.elf_section_table().dynamic_table(LE, file.data())?;
        for entry in dynamic.iter().filter(|entry| entry.tag == elf::DT_NEEDED) {
            parsed.libraries.push(name(dynamic.string(entry)?));
        }
        Ok(parsed)
    }

    fn read_segments(&mut self, file: &ElfFile<'_>) -> Result<(), Flaw> {
        for header in file.elf_program_headers() {
            let range = || span(header.p_vaddr(LE), header.p_memsz(LE), LARGEST);
            let cut = |()| Flaw::Damaged("a segment is cut short".into());
            let bytes = || header.data(LE, file.data()).map_err(cut);
            match header.p_type(LE) {
                elf::PT_LOAD => {
                    let (range, bytes, flags) = (range()?, bytes()?, header.p_flags(LE));
                    if range.start < self.size || bytes.len() as u64 > header.p_memsz(LE) {
                        return Err(Flaw::Damaged("its segments overlap".into()));
                    }
                    self.memory.resize(range.start as usize, 0);
                    self.memory.extend(bytes);
                    self.size = range.end;
                    let (is_writable, is_code) = (flags & elf::PF_W != 0, flags & elf::PF_X != 0);
                    self.segments.push(Segment { range, is_writable, is_code });
                }
                elf::PT_GNU_RELRO => self.sealed = range()?,
                elf::PT_TLS => self.thread_local = (header.p_memsz(LE), bytes()?.to_vec()),
                _ => {}
            }
        }
        Ok(())
    }

    fn read_sections(&mut self, file: &ElfFile<'_>) -> Result<(), Flaw> {
        for section in file.sections() {
            let flags = section.elf_section_header().sh_flags(LE) as u32;
            if flags & elf::SHF_ALLOC == 0 || flags & elf::SHF_TLS != 0 {
                continue;
            }
            let (name, range) =
                (section.name()?, span(section.address(), section.size(), self.size)?);
            if name.starts_with(".plt") || name == ".iplt" {
                self.stubs.push(range.clone());
            }
            let is_code = flags & elf::SHF_EXECINSTR != 0;
            self.sections.push(Section { name: name.into(), range, is_code });
        }
        Ok(())
    }

    fn read_relocations(&mut self, file: &ElfFile<'_>) -> Result<(), Flaw> {
        let (sections, data) = (file.elf_section_table(), file.data());
        let symbols = file.elf_dynamic_symbol_table();
        let versions = sections.versions(LE, data)?.unwrap_or_default();
        for section in sections.iter().filter(|s| s.sh_flags(LE) as u32 & elf::SHF_ALLOC != 0) {
            for site in section.relr(LE, data)?.into_iter().flatten() {
                let word = self.bytes(span(site, 8, self.size)?);
                let target = u64::from_le_bytes(word.try_into().unwrap_or_default());
                self.add_pointer(site, Pointer::Internal(target))?;
            }
            for entry in section.rela(LE, data)?.map(|(entries, _)| entries).unwrap_or_default() {
                let (site, addend) = (entry.r_offset(LE), entry.r_addend(LE));
                let index = SymbolIndex(entry.r_sym(LE, false) as usize);
                let symbol = (index.0 != 0).then(|| symbols.symbol(index)).transpose()?;
                let spelled = symbol.map(|symbol| symbols.symbol_name(LE, symbol)).transpose()?;
                let version = versions.version(versions.version_index(LE, index))?;
                let import = Import {
                    name: name(spelled.unwrap_or_default()),
                    version: version.map(|version| name(version.name())),
                    addend,
                    relocation: entry.r_type(LE, false),
                    is_weak: symbol.is_some_and(Sym::is_weak),
                };
                let own = symbol.filter(|s| !s.is_undefined(LE)).map(|s| s.st_value(LE));
                self.relocate(site, import, own)?;
            }
        }
        Ok(())
    }

    /// Files one relocation. `own` is the address of its symbol, if the program defines that.
    fn relocate(&mut self, site: u64, import: Import, own: Option<u64>) -> Result<(), Flaw> {
        span(site, 1, self.size)?;
        let internal = |base: u64| Pointer::Internal(base.wrapping_add_signed(import.addend));
        match (import.relocation, own) {
            (elf::R_X86_64_NONE, _) => {}
            (elf::R_X86_64_RELATIVE, _) => self.add_pointer(site, internal(0))?,
            (elf::R_X86_64_64 | elf::R_X86_64_GLOB_DAT, Some(address)) => {
                self.add_pointer(site, internal(address))?;
            }
            (elf::R_X86_64_64, None) => self.add_pointer(site, Pointer::External(import))?,
            (elf::R_X86_64_COPY, _) => drop(self.copies.insert(site, import)),
            (elf::R_X86_64_GLOB_DAT | elf::R_X86_64_JUMP_SLOT, None)
            | (elf::R_X86_64_TPOFF64, _) => drop(self.slots.insert(site, import)),
            (elf::R_X86_64_IRELATIVE, _) => {
                return Err(Flaw::Unsupported("has an `ifunc`, which is not handled".into()));
            }
            (other, _) => {
                let why = format!("has a relocation of type {other}, which is not handled");
                return Err(Flaw::Unsupported(why));
            }
        }
        Ok(())
    }

    fn add_pointer(&mut self, site: u64, pointer: Pointer) -> Result<(), Flaw> {
        span(site, 8, self.memory.len() as u64)?;
        if !self.segment(site).is_some_and(|segment| segment.is_writable) {
            return Err(Flaw::Unsupported("has text relocations; build it with -fPIE".into()));
        }
        // The linker leaves its own idea of the value there, which is no part of the content.
        self.memory[site as usize..][..8].fill(0);
        self.pointers.insert(site, pointer);
        Ok(())
    }

    fn read_symbols(&mut self, file: &ElfFile<'_>) -> Result<(), Flaw> {
        let table = file.elf_symbol_table();
        if table.is_empty() || !file.has_debug_symbols() {
            return Err(Flaw::Unsupported(
                "has no symbols or no DWARF; build it with -g and do not strip it, or install its \
                 debug file"
                    .into(),
            ));
        }
        let mut source = Name::from("");
        for symbol in table.iter().filter(|symbol| !symbol.is_undefined(LE)) {
            let spelled = String::from_utf8_lossy(table.symbol_name(LE, symbol)?);
            let (address, size, kind) = (symbol.st_value(LE), symbol.st_size(LE), symbol.st_type());
            if kind == elf::STT_FILE {
                source = spelled.into();
            } else if matches!(kind, elf::STT_FUNC | elf::STT_OBJECT | elf::STT_TLS)
                && symbol.st_shndx(LE) != elf::SHN_ABS
            {
                span(address, size, if kind == elf::STT_TLS { LARGEST } else { self.size })?;
                let is_local = symbol.is_local();
                let file = if is_local { source.clone() } else { "".into() };
                let name = spelled.split('@').next().unwrap_or_default().into();
                self.symbols.push(Symbol { name, file, address, size, kind, is_local });
            }
        }
        // Of the names for one address, the same one comes first in every build.
        self.symbols.sort_by(|a, b| {
            let order = |s: &Symbol| (s.address, s.size == 0, s.is_local, s.name.len());
            order(a).cmp(&order(b)).then_with(|| a.name.cmp(&b.name))
        });
        Ok(())
    }

    /// The initial bytes at these addresses, with zero for each pointer.
    pub(crate) fn bytes(&self, range: Range<u64>) -> Vec<u8> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let stored = self.memory.get(range.start as usize..).unwrap_or_default();
        let length = bytes.len().min(stored.len());
        bytes[..length].copy_from_slice(&stored[..length]);
        bytes
    }

    pub(crate) fn segment(&self, address: u64) -> Option<&Segment> {
        self.segments.iter().find(|segment| segment.range.contains(&address))
    }

    /// Whether the program can write here once it runs.
    pub(crate) fn is_writable(&self, address: u64) -> bool {
        let is_constant = self.sealed.contains(&address)
            || self.section(".data.rel.ro").is_some_and(|range| range.contains(&address));
        !is_constant && self.segment(address).is_some_and(|segment| segment.is_writable)
    }

    pub(crate) fn section(&self, name: &str) -> Option<Range<u64>> {
        self.sections.iter().find(|section| section.name == name).map(|s| s.range.clone())
    }

    /// The end of the section that holds an address, or the address if none does.
    pub(super) fn section_end(&self, address: u64) -> u64 {
        let section = self.sections.iter().find(|section| section.range.contains(&address));
        section.map_or(address, |section| section.range.end)
    }
}

fn span(start: u64, size: u64, limit: u64) -> Result<Range<u64>, Flaw> {
    let end = start.checked_add(size).filter(|&end| end <= limit);
    let outside = || Flaw::Damaged(format!("the {size} bytes at {start:#x} lie out of bounds"));
    Ok(start..end.ok_or_else(outside)?)
}

fn name(bytes: &[u8]) -> Name {
    String::from_utf8_lossy(bytes).into()
}
