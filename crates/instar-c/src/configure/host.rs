//! This machine: its data model, its system headers, and a preprocessor that is set up for both.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use rucc_base::Interner;
use rucc_diag::{SourceBytes, SourceMap};
use rucc_lex::{Keywords, Options};
use rucc_pp::{Context, GnucVersion, Predef, Preprocessor, Timestamp, Tok};
use rucc_session::{FileSystem, Preinclude, SearchPath, Std, runtime};
use rucc_target::{Arch, Env, Os, TargetInfo, Triple};

use super::Flags;
use crate::memo::Memo;
use crate::source::read_regular;

/// The compiler that headers are told they are read by.
const GCC: GnucVersion = GnucVersion { major: 12, minor: 2, patch: 0 };

/// The machine that instar runs on.
#[derive(Debug)]
pub(crate) struct Host {
    target: TargetInfo,
    /// Where a compiler looks for system headers.
    folders: Vec<PathBuf>,
    /// Where libraries such as libxml2 keep headers that only `pkg-config` points to.
    library_folders: Vec<PathBuf>,
    files: Memo<OsString, Option<SourceBytes>>,
}

/// A translation unit with its macros expanded.
pub(crate) struct Preprocessed {
    pub tokens: Vec<Tok>,
    pub interner: Interner,
    pub keywords: Keywords,
    pub sources: SourceMap,
    pub preprocessor: Preprocessor,
    pub target: TargetInfo,
    pub standard: Std,
}

impl Host {
    pub(crate) fn new() -> Host {
        const LINUX: Triple = Triple { arch: Arch::X86_64, os: Os::Linux, env: Env::Gnu };
        let target =
            Triple::host().map(TargetInfo::new).filter(|target| target.pointer_width == 64);
        let multiarch = format!("{}-linux-gnu", env::consts::ARCH);
        let usual = [
            "/usr/local/include",
            &format!("/usr/include/{multiarch}"),
            "/usr/include",
            "/opt/homebrew/include",
            "/Library/Developer/CommandLineTools/SDKs/MacOSX.sdk/usr/include",
        ];
        let folders: Vec<_> =
            usual.iter().map(PathBuf::from).filter(|folder| folder.is_dir()).collect();
        let versioned = |folder: &PathBuf| {
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            name.ends_with(|c: char| c.is_ascii_digit()) && folder.is_dir()
        };
        let entries = folders.iter().flat_map(fs::read_dir).flatten().flatten();
        let mut library_folders: Vec<_> =
            entries.map(|entry| entry.path()).filter(versioned).collect();
        library_folders.sort();
        let target = target.unwrap_or_else(|| TargetInfo::new(LINUX));
        Host { target, folders, library_folders, files: Memo::default() }
    }

    /// Adds the compiler's own headers and the system's.
    pub(super) fn extend_search(&self, search: &mut SearchPath) {
        search.push_system(runtime::DIR);
        self.folders.iter().for_each(|folder| search.push_system(folder));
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
        flags: &Flags,
    ) -> Result<Preprocessed, String> {
        let standard = flags.standard.unwrap_or(Std::C17);
        let mut target = self.target.clone();
        target.char_is_signed = flags.signed_char.unwrap_or(target.char_is_signed);
        let (mut interner, mut sources) = (Interner::with_capacity(1 << 14), SourceMap::new());
        let keywords = Keywords::new(&mut interner, standard, true);
        let main = sources.add(name, text).map_err(|full| full.to_string())?;
        let mut context = Context::new(&mut interner, &mut sources, files, search);
        context.lex = Options::for_dialect(standard, true, false);
        let forced = flags.forced.iter().map(|file| Preinclude {
            name: file.mounted().to_string_lossy().into_owned(),
            macros_only: false,
        });
        let (mut preprocessor, mut tokens) = (Preprocessor::new(), Vec::new());
        (preprocessor.predefine(&target, &predefined(flags, standard), &mut context))
            .and_then(|()| {
                preprocessor.preinclude(&forced.collect::<Vec<_>>(), &mut tokens, &mut context)
            })
            .map_err(|full| full.to_string())?;
        let mut own = preprocessor.run(main, &mut context);
        own.splice(..0, tokens);
        Ok(Preprocessed {
            tokens: own,
            interner,
            keywords,
            sources,
            preprocessor,
            target,
            standard,
        })
    }
}

fn predefined(flags: &Flags, standard: Std) -> Predef {
    // With these, glibc leaves `isdigit` a function, which has a model, and not a table look-up.
    let plain_library = ["__NO_CTYPE".to_owned()];
    Predef {
        std: standard,
        gnuc: GCC,
        gnuc_given: true,
        timestamp: Timestamp::from_unix(0),
        defines: plain_library.into_iter().chain(flags.defines.iter().cloned()).collect(),
        undefines: flags.undefines.clone(),
        ..Predef::new()
    }
}

impl FileSystem for Host {
    fn read(&self, path: &Path) -> io::Result<SourceBytes> {
        let bytes = self.files.get(path.into(), || read_regular(path).ok().map(SourceBytes::new));
        bytes.ok_or_else(|| io::ErrorKind::NotFound.into())
    }
}
