//! One of several ways in which the user wants both versions compiled.

use std::path::PathBuf;
use std::str::FromStr;

use instar_c::Settings;
use serde::Deserialize;

/// A named set of options, on top of those that all configurations share. It parses from
/// `NAME=OPTIONS`, such as `small=-DSMALL -m32`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Configuration {
    /// What the report calls it.
    pub name: String,
    /// The machine to compile for, as a triple or a processor's name.
    pub target: Option<String>,
    /// Its own compilation database.
    pub compile_commands: Option<PathBuf>,
    /// Folders to search for headers, as `-I`.
    pub include: Vec<PathBuf>,
    /// Macros, as `-D`: `NAME` or `NAME=VALUE`.
    pub define: Vec<String>,
    /// Any options of a compiler, as a shell takes them. A `-D` or `-U` here overrules a `config.h`.
    pub options: String,
}

impl FromStr for Configuration {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named =
            text.split_once('=').filter(|(name, _)| !name.is_empty() && !name.starts_with('-'));
        let (name, options) = named.ok_or("write NAME=OPTIONS, such as `small=-DSMALL -m32`")?;
        Ok(Configuration { name: name.into(), options: options.into(), ..Configuration::default() })
    }
}

impl Configuration {
    pub(crate) fn over(&self, mut shared: Settings) -> Settings {
        shared.include_dirs.splice(..0, self.include.iter().cloned());
        shared.defines.extend_from_slice(&self.define);
        Settings {
            target: self.target.clone().or(shared.target),
            compile_commands: self.compile_commands.clone().or(shared.compile_commands),
            options: self.options.clone(),
            ..shared
        }
    }
}
