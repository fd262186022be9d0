//! The options that the user gives, which go on top of a build's or a guess's.
//!
//! A build's options may be beyond repair, but these can be typed again: a fault in them is an error.

use std::path::Path;

use super::command::{self, Surroundings};
use super::flags::macro_name;
use super::{Flags, Folder};
use crate::source::{Snapshot, Source};
use crate::{Error, Settings};

impl Flags {
    /// What the user asked for.
    pub(crate) fn of(settings: &Settings, snapshots: &[Snapshot; 2]) -> Result<Flags, Error> {
        let refuse = |setting: &str, reason| Error::Setting { setting: setting.into(), reason };
        let mut flags = Flags::default();
        for define in &settings.defines {
            let name = macro_name(define);
            let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
                && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            if !is_name || define.contains('\n') {
                let reason = "is not a macro definition; write NAME or NAME=VALUE";
                return Err(refuse(define, reason.into()));
            }
            flags.define(define);
        }
        for folder in &settings.include_dirs {
            flags.bracket.push(Folder::locate(folder, snapshots)?);
        }
        flags.target.clone_from(&settings.target);
        let unusable = |reason| refuse(&settings.options, format!("cannot be used: {reason}"));
        let words = command::split(&settings.options).map_err(unusable)?;
        let options = command::options(words, &Trees(snapshots)).map_err(unusable)?;
        let mut flags = flags.under(&options);
        let decided = options.defines.iter().chain(&options.undefines);
        flags.withheld = decided.map(|option| macro_name(option).to_owned()).collect();
        Ok(flags)
    }
}

/// Paths start from the root of each tree, or else from the current directory.
struct Trees<'a>(&'a [Snapshot; 2]);

impl Surroundings for Trees<'_> {
    fn locate(&self, name: &str) -> Folder {
        Folder::locate(Path::new(name), self.0).unwrap_or_else(|_| Folder::Host(name.into()))
    }

    fn read(&self, file: &Folder) -> Option<String> {
        let text = |source: &Source| source.problem.is_none().then(|| source.text.to_string());
        match file {
            Folder::Tree(file) => text(&*self.0.iter().rev().find_map(|tree| tree.get(file))?),
            Folder::Host(file) => text(&Source::from_disk(file)),
        }
    }
}
