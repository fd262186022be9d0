//! The file of a program, and the one that holds its debug information if that was taken out.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use object::read::elf::ElfFile64;
use object::{LittleEndian, Object};

use crate::Error;

pub(super) type ElfFile<'a> = ElfFile64<'a, LittleEndian>;

/// The content of a program's files.
pub(crate) struct Files {
    pub name: String,
    pub program: Vec<u8>,
    /// Empty if there is no separate file.
    pub debug: Vec<u8>,
}

impl Files {
    /// Reads the program at `path`, which is installed as `name` under `root`.
    pub(crate) fn open(path: &Path, name: &Path, root: &Path) -> Result<Files, Error> {
        let file = name.display().to_string();
        let program = read(path).map_err(|cause| Error::Read { file: file.clone(), cause })?;
        let debug = find_debug(&program, name, root).unwrap_or_default();
        Ok(Files { name: file, program, debug })
    }

    /// The linker's hash of the program, or else one of ours.
    pub(crate) fn build_id(&self) -> String {
        let given = ElfFile::parse(&*self.program).ok().and_then(|elf| elf.build_id().ok()?);
        given.map(hexadecimal).unwrap_or_else(|| {
            let mut hasher = rustc_hash::FxHasher::default();
            hasher.write(&self.program);
            format!("{:016x}", hasher.finish())
        })
    }

    /// The file that has the symbols and DWARF.
    pub(super) fn with_symbols(&self) -> &[u8] {
        if self.debug.is_empty() { &self.program } else { &self.debug }
    }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    // A pipe or a device could go on for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Looks where gdb does, for a file with the program's build id.
fn find_debug(program: &[u8], name: &Path, root: &Path) -> Option<Vec<u8>> {
    let elf = ElfFile::parse(program).ok().filter(|elf| !elf.has_debug_symbols())?;
    let id = elf.build_id().ok()??;
    let (system, digits) = (Path::new("usr/lib/debug"), hexadecimal(id));
    let (head, tail) = digits.split_at_checked(2)?;
    let mut places = vec![system.join(format!(".build-id/{head}/{tail}.debug"))];
    if let Ok(Some((link, _))) = elf.gnu_debuglink() {
        let link = PathBuf::from(&*String::from_utf8_lossy(link));
        let whole = name.canonicalize().or_else(|_| std::path::absolute(name)).ok()?;
        let folder = whole.parent()?.strip_prefix("/").ok()?;
        let folders = [folder.into(), folder.join(".debug"), system.join(folder)];
        places.extend(folders.map(|folder: PathBuf| folder.join(&link)));
    }
    let is_ours = |bytes: &Vec<u8>| {
        let elf = ElfFile::parse(&**bytes);
        elf.is_ok_and(|elf| elf.has_debug_symbols() && elf.build_id() == Ok(Some(id)))
    };
    places.iter().filter_map(|place| read(&root.join(place)).ok()).find(is_ours)
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
