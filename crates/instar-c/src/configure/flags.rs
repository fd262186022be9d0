//! The compiler options that bear on what a file means.
//!
//! Two files with equal [`Flags`] are read alike. What has no bearing is not kept, so commands that
//! differ only in their warnings or their output are one configuration.

use std::path::{Path, PathBuf};

use rucc_session::Std;

use crate::Error;
use crate::source::{Snapshot, path};

/// A folder or file that an option names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Folder {
    /// One that each version has its own copy of.
    Tree(String),
    /// One on this machine. A relative one is a header that is searched for.
    Host(PathBuf),
}

/// The options of one translation unit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Flags {
    /// `-iquote`
    pub quote: Vec<Folder>,
    /// `-I`
    pub bracket: Vec<Folder>,
    /// `-isystem`
    pub system: Vec<Folder>,
    /// `-idirafter`
    pub after: Vec<Folder>,
    /// `-include` and `-imacros`
    pub forced: Vec<Folder>,
    /// Those of them that are `-imacros`.
    pub macros_only: Vec<Folder>,
    /// `-D`
    pub defines: Vec<String>,
    /// `-U`
    pub undefines: Vec<String>,
    /// Macros on which these options overrule a configuration header, as a compiler's do not.
    pub withheld: Vec<String>,
    /// `-std`
    pub standard: Option<Std>,
    /// `--target`, or the prefix of the compiler's name.
    pub target: Option<String>,
    /// `--sysroot`
    pub sysroot: Option<Folder>,
    pub compiler: Compiler,
    /// All other options that may matter, in order. [`Dialect`](super::Dialect) reads them.
    pub switches: Vec<String>,
    /// Why the options are not known, in which case the file is not read at all.
    pub refusal: Option<String>,
}

/// Whose macros a file sees, with the major version if the compiler's name gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Compiler {
    Gcc(Option<u32>),
    Clang(Option<u32>),
}

impl Default for Compiler {
    fn default() -> Compiler {
        Compiler::Gcc(None)
    }
}

/// The macro that the operand of `-D` defines.
pub(crate) fn macro_name(definition: &str) -> &str {
    definition.split(['=', '(']).next().unwrap_or_default()
}

impl Flags {
    pub(crate) fn define(&mut self, definition: &str) {
        let name = macro_name(definition);
        self.undefines.retain(|undefined| undefined != name);
        self.defines.retain(|earlier| macro_name(earlier) != name);
        self.defines.push(definition.to_owned());
    }

    pub(super) fn undefine(&mut self, name: &str) {
        self.defines.retain(|earlier| macro_name(earlier) != name);
        self.undefines.push(name.to_owned());
    }

    /// Whether an option says that this macro is defined, or that it is not.
    pub(crate) fn decides(&self, name: &str) -> bool {
        self.defines.iter().chain(&self.undefines).any(|option| macro_name(option) == name)
    }

    /// These options with the user's on top.
    pub(crate) fn under(mut self, user: &Flags) -> Flags {
        self.quote.splice(..0, user.quote.iter().cloned());
        self.bracket.splice(..0, user.bracket.iter().cloned());
        self.system.splice(..0, user.system.iter().cloned());
        self.after.extend_from_slice(&user.after);
        self.forced.extend_from_slice(&user.forced);
        self.macros_only.extend_from_slice(&user.macros_only);
        user.defines.iter().for_each(|definition| self.define(definition));
        user.undefines.iter().for_each(|name| self.undefine(name));
        self.withheld.extend_from_slice(&user.withheld);
        if user.target.is_some() {
            // What the build says of its own machine would undo the user's choice.
            self.switches.retain(|switch| !switch.starts_with("-m"));
            self.target.clone_from(&user.target);
        }
        self.switches.extend_from_slice(&user.switches);
        self.standard = user.standard.or(self.standard);
        self.sysroot = user.sysroot.clone().or(self.sysroot);
        self
    }

    /// As a command line for a compiler that runs at the root of the tree.
    pub(crate) fn arguments(&self) -> Vec<String> {
        let forced = self.forced.iter().filter(|file| !super::supplied::is_supplied(file));
        let (macros, included): (Vec<_>, Vec<_>) =
            forced.cloned().partition(|file| self.macros_only.contains(file));
        let lists = [
            ("--sysroot=", self.sysroot.as_slice()),
            ("-iquote", &self.quote),
            ("-I", &self.bracket),
            ("-isystem", &self.system),
            ("-idirafter", &self.after),
            ("-imacros", &macros),
            ("-include", &included),
        ];
        let folders = lists.into_iter().flat_map(|(option, folders)| {
            folders.iter().map(move |folder| match folder {
                Folder::Tree(path) => format!("{option}./{path}"),
                Folder::Host(path) => format!("{option}{}", path.display()),
            })
        });
        let defines = self.defines.iter().map(|definition| format!("-D{definition}"));
        let undefines = self.undefines.iter().map(|name| format!("-U{name}"));
        folders.chain(defines).chain(undefines).chain(super::dialect::portable(self)).collect()
    }

    /// Every option, for telling a reader how two sets of them differ.
    pub(crate) fn words(&self) -> Vec<String> {
        let compiler = match self.compiler {
            Compiler::Gcc(None) => None,
            Compiler::Gcc(Some(major)) => Some(format!("gcc-{major}")),
            Compiler::Clang(None) => Some("clang".into()),
            Compiler::Clang(Some(major)) => Some(format!("clang-{major}")),
        };
        let plain = Flags { switches: Vec::new(), ..self.clone() };
        let known = compiler.into_iter().chain(self.target.clone()).chain(plain.arguments());
        known.chain(self.switches.iter().cloned()).collect()
    }

    /// The folders that are searched for headers, in order.
    pub(crate) fn folders(&self) -> impl Iterator<Item = &Folder> {
        [&self.quote, &self.bracket, &self.system, &self.after].into_iter().flatten()
    }

    /// Whether they reach files of a version that its snapshot does not list.
    pub(crate) fn leave_tree(&self) -> bool {
        self.folders().any(|folder| matches!(folder, Folder::Tree(path) if path.starts_with('.')))
    }
}

impl Folder {
    /// What the user means by a path. One inside either tree stands for its like in each.
    pub(super) fn locate(given: &Path, snapshots: &[Snapshot; 2]) -> Result<Folder, Error> {
        let within = path::of(given);
        let has = |snapshot: &Snapshot| {
            snapshot.has_folder(&within)
                || snapshot.root().join(given).exists()
                || snapshot.get(&within).is_some()
        };
        if given.is_relative() && snapshots.iter().any(has) {
            return Ok(Folder::Tree(within));
        }
        let full =
            given.canonicalize().map_err(|source| Error::Read { path: given.into(), source })?;
        let inside =
            snapshots.iter().filter(|snapshot| snapshot.single().is_none()).find_map(|snapshot| {
                Some(path::of(full.strip_prefix(snapshot.root().canonicalize().ok()?).ok()?))
            });
        Ok(inside.map_or(Folder::Host(full), Folder::Tree))
    }

    /// The path `name` under this folder.
    pub(super) fn join(&self, name: &str) -> Folder {
        match self {
            Folder::Tree(folder) => Folder::Tree(path::join(folder, name)),
            Folder::Host(folder) => Folder::Host(folder.join(name.trim_start_matches('/'))),
        }
    }
}
