//! The compiler options that bear on what a file means.

use std::path::{Path, PathBuf};

use rucc_session::Std;

use crate::source::{Snapshot, path};
use crate::{Error, Settings};

/// A folder or file that an option names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Folder {
    /// One that each version has its own copy of.
    Tree(String),
    /// One on this machine.
    Host(PathBuf),
}

/// The options of one translation unit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flags {
    /// `-iquote`
    pub quote: Vec<Folder>,
    /// `-I` and `-isystem`
    pub bracket: Vec<Folder>,
    /// `-idirafter`
    pub after: Vec<Folder>,
    /// `-include`
    pub forced: Vec<Folder>,
    /// `-D`
    pub defines: Vec<String>,
    /// `-U`
    pub undefines: Vec<String>,
    /// `-std`
    pub standard: Option<Std>,
    /// `-funsigned-char` or `-fsigned-char`
    pub signed_char: Option<bool>,
    /// `-fshort-enums`
    pub short_enums: bool,
}

impl Flags {
    /// What the user asked for.
    pub(crate) fn of(settings: &Settings, snapshots: &[Snapshot; 2]) -> Result<Flags, Error> {
        let mut flags = Flags::default();
        for define in &settings.defines {
            let name = define.split(['=', '(']).next().unwrap_or_default();
            let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
                && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            if !is_name || define.contains('\n') {
                let reason = "is not a macro definition; write NAME or NAME=VALUE".into();
                return Err(Error::Setting { setting: define.clone(), reason });
            }
            flags.define(define);
        }
        for folder in &settings.include_dirs {
            flags.bracket.push(Folder::locate(folder, snapshots)?);
        }
        Ok(flags)
    }

    pub(crate) fn define(&mut self, definition: &str) {
        let name = |text: &str| text.split(['=', '(']).next().map(str::to_owned);
        self.undefines.retain(|undefined| name(undefined) != name(definition));
        self.defines.retain(|earlier| name(earlier) != name(definition));
        self.defines.push(definition.to_owned());
    }

    /// Reads a compiler's command line. `locate` says what a path in it stands for.
    pub(super) fn parse(arguments: &[String], locate: impl Fn(&str) -> Folder) -> Flags {
        let mut flags = Flags::default();
        let mut arguments = arguments.iter().map(String::as_str);
        while let Some(argument) = arguments.next() {
            let mut value = |option: &str| match argument.strip_prefix(option)? {
                "" => arguments.next(),
                attached => Some(attached),
            };
            if let Some(folder) = value("-I").or_else(|| value("-isystem")) {
                flags.bracket.push(locate(folder));
            } else if let Some(folder) = value("-iquote") {
                flags.quote.push(locate(folder));
            } else if let Some(folder) = value("-idirafter") {
                flags.after.push(locate(folder));
            } else if let Some(file) = value("-include").filter(|file| !file.starts_with('-')) {
                flags.forced.push(locate(file));
            } else if let Some(definition) = value("-D") {
                flags.define(definition);
            } else if let Some(name) = value("-U") {
                flags.undefines.push(name.to_owned());
            } else {
                flags.switch(argument);
            }
        }
        flags
    }

    fn switch(&mut self, option: &str) {
        match option {
            "-funsigned-char" | "-fno-signed-char" => self.signed_char = Some(false),
            "-fsigned-char" | "-fno-unsigned-char" => self.signed_char = Some(true),
            "-fshort-enums" => self.short_enums = true,
            _ => {
                let year = option
                    .strip_prefix("-std=")
                    .map(|name| name.trim_start_matches(char::is_alphabetic));
                self.standard = match year {
                    Some("89" | "90") => Some(Std::C89),
                    Some("99" | "9x") => Some(Std::C99),
                    Some("11" | "1x") => Some(Std::C11),
                    Some("17" | "18") => Some(Std::C17),
                    Some("23" | "2x" | "2y") => Some(Std::C23),
                    _ => self.standard,
                };
            }
        }
    }

    /// These options with the user's on top.
    pub(crate) fn under(mut self, user: &Flags) -> Flags {
        self.bracket.splice(..0, user.bracket.iter().cloned());
        user.defines.iter().for_each(|definition| self.define(definition));
        self
    }

    /// As a command line for a compiler that runs at the root of the tree.
    pub(crate) fn arguments(&self) -> Vec<String> {
        let lists = [
            ("-iquote", &self.quote),
            ("-I", &self.bracket),
            ("-idirafter", &self.after),
            ("-include", &self.forced),
        ];
        let folders = lists.into_iter().flat_map(|(option, folders)| {
            folders.iter().map(move |folder| match folder {
                Folder::Tree(path) => format!("{option}./{path}"),
                Folder::Host(path) => format!("{option}{}", path.display()),
            })
        });
        let defines = self.defines.iter().map(|definition| format!("-D{definition}"));
        let undefines = self.undefines.iter().map(|name| format!("-U{name}"));
        let signedness =
            self.signed_char.map(|signed| if signed { "-fsigned-char" } else { "-funsigned-char" });
        let switches = signedness.into_iter().chain(self.short_enums.then_some("-fshort-enums"));
        folders.chain(defines).chain(undefines).chain(switches.map(str::to_owned)).collect()
    }

    /// Whether they reach files of a version that its snapshot does not list.
    pub(crate) fn leave_tree(&self) -> bool {
        let mut folders = self.quote.iter().chain(&self.bracket).chain(&self.after);
        folders.any(|folder| matches!(folder, Folder::Tree(path) if path.starts_with('.')))
    }
}

impl Folder {
    /// A folder inside either tree stands for its like in each.
    fn locate(folder: &Path, snapshots: &[Snapshot; 2]) -> Result<Folder, Error> {
        let within = path::of(folder);
        let has = |snapshot: &Snapshot| {
            snapshot.has_folder(&within) || snapshot.root().join(folder).is_dir()
        };
        if folder.is_relative() && snapshots.iter().any(has) {
            return Ok(Folder::Tree(within));
        }
        let full =
            folder.canonicalize().map_err(|source| Error::Read { path: folder.into(), source })?;
        let inside =
            snapshots.iter().filter(|snapshot| snapshot.single().is_none()).find_map(|snapshot| {
                Some(path::of(full.strip_prefix(snapshot.root().canonicalize().ok()?).ok()?))
            });
        Ok(inside.map_or(Folder::Host(full), Folder::Tree))
    }
}
