//! A built program, as far as an update needs to know it: its functions and variables, every
//! reference between them, and what DWARF says of their sources and types.
//!
//! All addresses are the linker's, and lie below [`Program::size`]. Whatever is in the file, reading
//! it gives a program or an error.

mod code;
mod dwarf;
mod elf;
mod files;
mod lines;
mod symbols;
mod types;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use instar_ir::Name;

pub(crate) use code::{Code, Reference, Use};
pub(crate) use elf::{Elf, Import, Pointer};
pub(crate) use files::Files;
pub(crate) use lines::{Lines, Statement};
pub(crate) use symbols::stem;
pub(crate) use types::{Field, Scalar, Type, TypeId, Types};

use crate::sources::is_same_file;
use crate::{Error, HazardKind};

/// A position-independent program for x86-64 Linux, with its debug information.
pub struct Program {
    pub(crate) files: Files,
    pub(crate) elf: Elf,
    /// By address.
    pub(crate) functions: Vec<Function>,
    /// By address, and without overlap.
    pub(crate) variables: Vec<Variable>,
    /// The code in no function: the stubs through which libraries are called.
    pub(crate) stubs: Code,
    /// Every function that the sources define, also those that were inlined away.
    pub(crate) definitions: Vec<Arc<Declaration>>,
    /// The static variables to which the compiler gave no memory.
    pub(crate) elided: Vec<Arc<Declaration>>,
    pub(crate) types: Types,
    pub(crate) lines: Lines,
    /// Unlike gcc, clang changes the parameters of a static function without renaming it.
    pub(crate) is_by_clang: bool,
    /// The start of each part of a function, with its end and the function's index.
    parts: BTreeMap<u64, (u64, usize)>,
    /// Every address that something refers to, which is where nameless data starts.
    targets: BTreeSet<u64>,
}

/// What the sources say of a function or a static variable.
#[derive(Debug)]
pub(crate) struct Declaration {
    pub name: Name,
    /// The function in which a variable is declared.
    pub scope: Option<Name>,
    /// The path of the file, as the compiler saw it.
    pub file: Name,
    pub line: u32,
    /// The path of the translation unit.
    pub unit: Name,
    pub is_external: bool,
    pub ty: TypeId,
}

/// A function in machine code. The compiler may have made several of one in the source.
pub(crate) struct Function {
    /// The symbol without the compiler's numbers, such as `parse.isra`.
    pub name: Name,
    /// The translation unit, as well as it is known.
    pub unit: Name,
    pub address: u64,
    /// The bytes from its address to whatever follows.
    pub room: u64,
    pub declared: Option<Arc<Declaration>>,
    pub inlined: Vec<Inlined>,
    /// Its main part, and then the cold one.
    pub code: Code,
    /// Whether a pointer to it can exist, in the program or in a library.
    pub is_pointed_to: bool,
}

/// A function whose body the compiler put into another.
pub(crate) struct Inlined {
    pub declared: Arc<Declaration>,
    /// The line of the host whose call brought it in, directly or not.
    pub line: u32,
    /// Its instructions.
    pub ranges: Vec<Range<u64>>,
}

/// A static variable or a named constant.
pub(crate) struct Variable {
    /// Its name in the source; `function::name` for a static local.
    pub name: Name,
    /// The translation unit, as well as it is known.
    pub unit: Name,
    /// Empty, unless the compiler has split or narrowed it. Then it tells how.
    pub form: String,
    /// Orders the variables that share a name and a unit.
    pub rank: u64,
    pub address: u64,
    pub size: u64,
    /// Void if it is not known, or does not describe the memory.
    pub ty: TypeId,
    pub is_writable: bool,
    pub declared: Option<Arc<Declaration>>,
}

/// What is wrong with a file.
enum Flaw {
    Damaged(String),
    /// A sentence that goes on from the name of the file.
    Unsupported(String),
}

impl<E: std::error::Error> From<E> for Flaw {
    fn from(error: E) -> Self {
        Flaw::Damaged(error.to_string())
    }
}

impl Program {
    /// Reads a program, and its debug information from wherever a debugger would.
    pub fn open(path: &Path) -> Result<Program, Error> {
        Program::parse(Files::open(path, path, Path::new("/"))?)
    }

    pub(crate) fn parse(files: Files) -> Result<Program, Error> {
        let file = files.name.clone();
        Program::of(files).map_err(|flaw| match flaw {
            Flaw::Damaged(reason) => Error::Damaged { file, reason },
            Flaw::Unsupported(why) => HazardKind::Build.of(&file, format!("{file} {why}")).into(),
        })
    }

    fn of(files: Files) -> Result<Program, Flaw> {
        let elf = Elf::parse(&files)?;
        let mut debug = dwarf::read(files.with_symbols())?;
        let variables = symbols::variables(&elf, &debug);
        let (mut functions, parts) = symbols::functions(&elf, &mut debug)?;
        let stubs = Code::decode(&elf, &elf.stubs)?;

        let code = functions.iter().map(|function| &function.code);
        let references = code.flat_map(|code| &code.references);
        let stored = elf.pointers.values().filter_map(Pointer::internal);
        let taken = references.clone().filter(|r| r.how == Use::Address).map(|r| r.target);
        let taken: BTreeSet<_> = taken.chain(stored).collect();
        let mut targets = taken.clone();
        targets.extend(references.filter(|r| r.how == Use::Access).map(|r| r.target));
        targets.extend(variables.iter().map(|variable| variable.address));
        for function in &mut functions {
            function.is_pointed_to =
                taken.contains(&function.address) || elf.exports.contains(&function.address);
        }
        let dwarf::Debug { definitions, elided, types, lines, .. } = debug;
        Ok(Program {
            is_by_clang: memchr::memmem::find(files.with_symbols(), b"clang version").is_some(),
            files,
            elf,
            functions,
            variables,
            stubs,
            definitions,
            elided,
            types,
            lines,
            parts,
            targets,
        })
    }

    /// The path by which it was opened.
    pub fn name(&self) -> &str {
        &self.files.name
    }

    /// The linker's hash of it, in hexadecimal.
    pub fn build_id(&self) -> &str {
        &self.elf.build_id
    }

    /// The paths of the sources and headers that went into it, as the compiler saw them.
    pub fn source_files(&self) -> impl Iterator<Item = &str> {
        self.lines.files.iter().map(|file| &**file)
    }

    /// Whether a file, named from the root of its tree, went into it.
    pub fn is_built_from(&self, file: &str) -> bool {
        // Of a unit without DWARF, only the symbols tell.
        let unknown = self.functions.iter().filter(|function| function.declared.is_none());
        self.source_files().any(|compiled| is_same_file(compiled, file))
            || unknown.map(|it| &it.unit).any(|unit| !unit.is_empty() && is_same_file(unit, file))
    }

    /// Whether it has a function or a variable of this name of which DWARF says nothing.
    pub fn has_undeclared(&self, name: &str) -> bool {
        self.functions.iter().any(|it| it.declared.is_none() && it.identifier() == name)
            || self.variables.iter().any(|it| it.declared.is_none() && it.identifier() == name)
    }

    /// The lines of a file, named from the root of its tree, from which it has code.
    pub fn compiled_lines(&self, file: &str) -> BTreeSet<u32> {
        let statements = self.lines.statements.iter().filter(|it| is_same_file(&it.file, file));
        statements.map(|statement| statement.line).collect()
    }

    /// The bytes of address space that it takes.
    pub(crate) fn size(&self) -> u64 {
        self.elf.size
    }

    /// The index of the function that has an instruction at this address.
    pub(crate) fn function_at(&self, address: u64) -> Option<usize> {
        let (_, &(end, function)) = self.parts.range(..=address).next_back()?;
        (address < end).then_some(function)
    }

    /// The index of the function that starts at this address.
    pub(crate) fn function_from(&self, address: u64) -> Option<usize> {
        self.function_at(address).filter(|&index| self.functions[index].address == address)
    }

    /// The statements from which a function's code came.
    pub(crate) fn statements(&self, function: &Function) -> impl Iterator<Item = &Statement> {
        function.code.ranges().flat_map(|range| self.lines.within(range))
    }

    /// The index of the variable that holds this address.
    pub(crate) fn variable_at(&self, address: u64) -> Option<usize> {
        let index = self.variables.partition_point(|v| v.address <= address).checked_sub(1)?;
        (address < self.variables[index].end()).then_some(index)
    }

    /// The import that the stub at this address jumps to, or that the slot there holds.
    pub(crate) fn import_at(&self, address: u64) -> Option<&Import> {
        let is_stub = self.elf.stubs.iter().any(|stubs| stubs.contains(&address));
        let references = &self.stubs.references;
        let jump = || references.get(references.partition_point(|r| r.site < address));
        self.elf.slots.get(&if is_stub { jump()?.target } else { address })
    }

    /// Where nameless data ends: with its string, or else where the next datum starts.
    pub(crate) fn extent(&self, address: u64) -> Range<u64> {
        let rest = self.elf.memory.get(address as usize..).unwrap_or_default();
        let is_text = |byte: &&u8| **byte >= b' ' || b"\t\n\r\x1b".contains(byte);
        let length = rest.iter().take_while(is_text).count();
        let is_string = length > 1 && rest.get(length) == Some(&0);
        if is_string && !self.elf.pointers.contains_key(&address) {
            return address..address + length as u64;
        }
        let next = self.targets.range(address.saturating_add(1)..).next().copied();
        let end = self.elf.section_end(address).min(next.unwrap_or(u64::MAX));
        let bytes = &rest[..rest.len().min((end - address) as usize)];
        let filled = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |at| at as u64 + 1);
        let pointer = self.elf.pointers.range(address..end).next_back().map(|(site, _)| site + 8);
        address..pointer.unwrap_or(0).max(address + filled)
    }
}

impl Function {
    /// Its name in the source.
    pub(crate) fn identifier(&self) -> &str {
        self.name.split('.').next().unwrap_or_default()
    }

    /// Whether the compiler made it from a function of the source, with parameters of its own.
    pub(crate) fn is_clone(&self) -> bool {
        self.name.contains('.')
    }

    /// The functions of the source whose code it holds.
    pub(crate) fn sources(&self) -> impl Iterator<Item = &Arc<Declaration>> {
        self.declared.iter().chain(self.inlined.iter().map(|inlined| &inlined.declared))
    }
}

impl Variable {
    pub(crate) fn end(&self) -> u64 {
        self.address + self.size
    }

    /// Its name without its function.
    pub(crate) fn identifier(&self) -> &str {
        self.name.rsplit(':').next().unwrap_or_default()
    }
}
