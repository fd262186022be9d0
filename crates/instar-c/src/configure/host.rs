//! This machine: its system headers, and a preprocessor that is set up to read them.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use rucc_base::Interner;
use rucc_diag::{SourceBytes, SourceMap};
use rucc_lex::Keywords;
use rucc_session::{FileSystem, Preinclude, SearchPath, Std, runtime};
use rucc_target::TargetInfo;

use super::probes::Probes;
use super::{Dialect, Flags, Folder, Target};
use crate::Error;
use crate::memo::Memo;
use crate::preprocess::{Expanded, Fault, Lexicon, Macros, Setup, Token};
use crate::source::read_regular;

/// Lines for the end of glibc's `features.h`. With them its functions stay calls, which have
/// models, where an optimising or fortifying build would see inline code.
const PLAIN_LIBRARY: &str =
    "#undef __USE_EXTERN_INLINES\n#undef __USE_FORTIFY_LEVEL\n#define __USE_FORTIFY_LEVEL 0\n";

/// The machine that instar runs on.
#[derive(Debug)]
pub(crate) struct Host {
    /// The user's options, by which a guess is made.
    pub(super) user: Flags,
    pub(super) dialect: Dialect,
    /// Where a compiler looks for system headers under those options.
    folders: Vec<PathBuf>,
    /// Where libraries such as libxml2 keep headers that only `pkg-config` points to.
    library_folders: Vec<PathBuf>,
    installed: Memo<Target, Vec<PathBuf>>,
    files: Memo<OsString, Option<SourceBytes>>,
    lexicon: Arc<Lexicon>,
    pub(super) probes: Probes,
}

/// A translation unit with its macros expanded.
pub(crate) struct Preprocessed {
    pub tokens: Vec<Token>,
    pub interner: Interner,
    pub keywords: Keywords,
    pub sources: SourceMap,
    pub macros: Macros,
    pub faults: Vec<Fault>,
    pub stems: BTreeMap<usize, String>,
    pub target: TargetInfo,
    pub standard: Std,
    pub dialect: Dialect,
}

impl Host {
    pub(crate) fn new(user: &Flags, lexicon: Arc<Lexicon>) -> Result<Host, Error> {
        let mut host = Host {
            user: user.clone(),
            dialect: Dialect::of(user).map_err(Error::Target)?,
            folders: Vec::new(),
            library_folders: Vec::new(),
            installed: Memo::default(),
            files: Memo::default(),
            lexicon,
            probes: Probes::default(),
        };
        host.folders = host.system_folders(user, &host.dialect);
        let versioned = |folder: &PathBuf| {
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            name.ends_with(|c: char| c.is_ascii_digit()) && folder.is_dir()
        };
        let entries = host.folders.iter().flat_map(fs::read_dir).flatten().flatten();
        host.library_folders = entries.map(|entry| entry.path()).filter(versioned).collect();
        host.library_folders.sort();
        Ok(host)
    }

    /// The options that the user gave.
    pub(crate) fn user(&self) -> &Flags {
        &self.user
    }

    /// Where a compiler with these options looks for the system's headers.
    pub(super) fn system_folders(&self, flags: &Flags, dialect: &Dialect) -> Vec<PathBuf> {
        let target = dialect.target;
        match &flags.sysroot {
            _ if !dialect.searches_system => Vec::new(),
            Some(sysroot) => {
                let folders = target.within_sysroot().into_iter();
                let mounted = folders.map(|folder| sysroot.join(&folder).mounted());
                mounted
                    .filter(|folder| matches!(sysroot, Folder::Tree(_)) || folder.is_dir())
                    .collect()
            }
            None => self.installed.get(target, || target.installed_headers()),
        }
    }

    /// Adds the compiler's own headers and the system's.
    pub(super) fn extend_search(&self, search: &mut SearchPath, flags: &Flags, dialect: &Dialect) {
        search.push_system(runtime::DIR);
        self.system_folders(flags, dialect).iter().for_each(|folder| search.push_system(folder));
    }

    /// What `#include <name>` reads on this machine.
    pub(super) fn header(&self, name: &str) -> Option<SourceBytes> {
        let installed =
            || self.folders.iter().find_map(|folder| self.read(&folder.join(name)).ok());
        runtime::header(name).map(SourceBytes::new).or_else(installed)
    }

    /// A header that a library has installed in a folder of its own.
    pub(super) fn library_header(&self, name: &str) -> Option<PathBuf> {
        let stem = name.get(..3)?.to_ascii_lowercase();
        let related =
            |folder: &&PathBuf| name.contains('/') || folder.to_string_lossy().contains(&stem);
        let mut paths = self.library_folders.iter().filter(related).map(|folder| folder.join(name));
        paths.rfind(|path| self.read(path).is_ok())
    }

    /// Whether a library has a folder of headers under this name.
    pub(super) fn has_folder(&self, name: &str) -> bool {
        self.folders.iter().chain(&self.library_folders).any(|folder| folder.join(name).is_dir())
    }

    /// Preprocesses `text`, which stands at the path `name`.
    pub(crate) fn preprocess(
        &self,
        (name, text): (&str, String),
        files: &dyn FileSystem,
        search: &SearchPath,
        (flags, dialect): (&Flags, Dialect),
    ) -> Result<Preprocessed, String> {
        let (standard, target) = (dialect.predefined.std, dialect.model.clone());
        let forced = dialect.prelude().into_iter().chain(flags.forced.iter().cloned());
        let forced = forced.map(|file| Preinclude {
            name: file.mounted().to_string_lossy().into_owned(),
            macros_only: flags.macros_only.contains(&file),
        });
        let setup = Setup {
            lexicon: &self.lexicon,
            files,
            search,
            target: &target,
            predefined: &dialect.predefined,
            lexing: dialect.lexing(),
            forced: &forced.collect::<Vec<_>>(),
        };
        let Expanded { tokens, mut interner, sources, macros, faults, stems } =
            setup.preprocess(name, SourceBytes::new(text));
        let keywords = dialect.keywords(&mut interner, standard);
        Ok(Preprocessed {
            tokens,
            interner,
            keywords,
            sources,
            macros,
            faults,
            stems,
            target,
            standard,
            dialect,
        })
    }
}

impl FileSystem for Host {
    fn read(&self, path: &Path) -> io::Result<SourceBytes> {
        let bytes = self.files.get(path.into(), || {
            let mut bytes = read_regular(path).ok()?;
            let guard_end = bytes.windows(7).rposition(|line| line == b"\n#endif");
            if let Some(end) = guard_end.filter(|_| path.ends_with("features.h")) {
                bytes.splice(end + 1..end + 1, PLAIN_LIBRARY.bytes());
            }
            Some(SourceBytes::new(bytes))
        });
        bytes.ok_or_else(|| io::ErrorKind::NotFound.into())
    }
}
