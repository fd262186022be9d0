//! Everything that a user can say about a check, which is also the content of `instar.toml`.

use std::collections::BTreeSet;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use instar_c::Tree;
use serde::{Deserialize, Deserializer};

use crate::text::read_text;
use crate::versions::{CONFIGURATION, folder_of};
use crate::{Class, Configuration, Error, Format, Versions};

/// What Linux logs with. Its own definitions of these are far too deep to show that they only log.
const KERNEL_LOGS: &str = "printk _printk _printk_deferred printk_deferred vprintk __warn_printk \
    print_hex_dump __dynamic_pr_debug __dynamic_dev_dbg __dynamic_netdev_dbg _dev_printk _dev_emerg \
    _dev_alert _dev_crit _dev_err _dev_warn _dev_notice _dev_info netdev_printk netdev_emerg \
    netdev_alert netdev_crit netdev_err netdev_warn netdev_notice netdev_info";

/// How to read, judge and report two versions. The default needs no knowledge of them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    /// Judge all that is visible through this C function, and nothing else. Commas part several.
    #[serde(deserialize_with = "one_or_several")]
    pub entry: Option<String>,
    /// The classes that may be assumed.
    pub allow: Allowed,
    /// Multiplies every budget of the search.
    pub effort: Option<NonZeroU32>,
    /// Count a change in code that this configuration does not compile as unproven.
    pub strict: bool,
    /// Count a proof that has a warning as unproven.
    pub deny_warnings: bool,
    /// Folders to search for headers, as `-I`.
    pub include: Vec<PathBuf>,
    /// Macros, as `-D`: `NAME` or `NAME=VALUE`.
    pub define: Vec<String>,
    /// If there are any, only changes in these files, folders or globs are judged.
    pub paths: Vec<String>,
    /// Files, folders or globs that are no part of the program.
    pub exclude: Vec<String>,
    /// Leave out the changes in tests, examples and fuzzers.
    pub product_only: bool,
    /// The files, folders or globs that hold a library's public headers; by default, inferred.
    pub public_headers: Option<Vec<String>>,
    /// The compilation database, if it is neither at the root nor in `build/`.
    pub compile_commands: Option<PathBuf>,
    /// The machine to compile for, as a triple or a processor's name, whatever a database says.
    pub target: Option<String>,
    /// If there are any, the configurations to check, each on top of the settings above.
    pub configuration: Vec<Configuration>,
    /// Leave a change in a branch that is off as skipped, and look for no macros that turn it on.
    pub no_off_branches: bool,
    /// The number of threads; by default, one for each core.
    pub jobs: Option<NonZeroUsize>,
    /// The format in which the command line reports.
    pub format: Format,
    /// What cannot be inferred about the program's helper functions.
    pub functions: Functions,
    /// Findings that a person has reviewed.
    pub accept: Vec<Acceptance>,
    /// A folder for programs that reproduce the C witnesses. No file can set it, since a tree
    /// under review must not choose where instar writes.
    #[serde(skip)]
    pub reproducer: Option<PathBuf>,
    /// The file that this was read from, as a user would name it.
    #[serde(skip)]
    pub origin: Option<String>,
}

/// The roles of helper functions, by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Functions {
    /// Their string arguments are text for people.
    pub message: BTreeSet<String>,
    /// Calls to them are logging.
    pub log: BTreeSet<String>,
    /// They never return.
    pub noreturn: BTreeSet<String>,
    /// They compare a command word with their string argument.
    pub compare: BTreeSet<String>,
}

/// A person's word that one finding is harmless. It holds for one exact change only.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Acceptance {
    /// The item's name.
    pub name: String,
    /// The item's file.
    pub file: String,
    /// The item's fingerprint when it was reviewed.
    pub fingerprint: String,
    /// Why the change is harmless.
    pub reason: String,
}

/// A set of classes that make assumptions; by default, all. It parses from `all`, `none` or a
/// list such as `config,enum`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Words")]
pub struct Allowed(pub BTreeSet<Class>);

impl Default for Allowed {
    fn default() -> Self {
        Allowed(Class::assuming().collect())
    }
}

impl FromStr for Allowed {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let class = |word: &str| {
            Class::assuming().find(|class| class.name() == word.trim()).ok_or_else(|| {
                let names = Class::assuming().map(Class::name).collect::<Vec<_>>().join(", ");
                format!("`{word}` is no class to assume; use `all`, `none`, or some of {names}")
            })
        };
        match list {
            "all" => Ok(Allowed::default()),
            "none" | "" => Ok(Allowed(BTreeSet::new())),
            _ => list.split(',').map(class).collect::<Result<_, _>>().map(Allowed),
        }
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a list of classes, \"all\" or \"none\"")]
enum Words {
    One(String),
    Many(Vec<String>),
}

impl TryFrom<Words> for Allowed {
    type Error = String;

    fn try_from(words: Words) -> Result<Self, String> {
        match words {
            Words::One(list) => list.parse(),
            Words::Many(words) => words.join(",").parse(),
        }
    }
}

fn one_or_several<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    match Words::deserialize(from) {
        Ok(Words::One(name)) => Ok(Some(name)),
        Ok(Words::Many(names)) => Ok(Some(names.join(","))),
        Err(_) => Err(serde::de::Error::custom("expected a function's name, or a list of names")),
    }
}

impl Config {
    /// The name under which a configuration is looked for.
    pub const FILE: &str = CONFIGURATION;

    /// The `instar.toml` at the root of the new version, or else the default. A revision that has
    /// none takes the working tree's, so that old releases can be configured.
    pub fn find(versions: &Versions) -> Result<Config, Error> {
        if versions.new.repository().is_some() {
            match versions.new.read(Config::FILE).map_err(Error::from) {
                Ok(Some(text)) => {
                    let name = match &versions.new {
                        Tree::Revision { revision, .. } => format!("{revision}:{}", Config::FILE),
                        _ => format!("the staged {}", Config::FILE),
                    };
                    return Config::parse(&text, name, versions.home());
                }
                // The check reports names that stand for nothing, in the order given.
                Ok(None) | Err(Error::NoVersion { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        let file = versions.home().join(Config::FILE);
        if file.exists() { Config::load(&file) } else { Ok(Config::default()) }
    }

    /// Reads a configuration file, which may be in UTF-8, UTF-16 or Latin-1.
    pub fn load(file: &Path) -> Result<Config, Error> {
        let name = file.strip_prefix(".").unwrap_or(file).display().to_string();
        Config::parse(&read_text(file)?, name, folder_of(file))
    }

    fn parse(text: &str, file: String, folder: &Path) -> Result<Config, Error> {
        let from_folder = |own: Configuration| Configuration {
            compile_commands: own.compile_commands.map(|path| folder.join(path)),
            ..own
        };
        match toml::from_str::<Config>(text) {
            Ok(config) => Ok(Config {
                compile_commands: config.compile_commands.map(|path| folder.join(path)),
                configuration: config.configuration.into_iter().map(from_folder).collect(),
                origin: Some(file),
                ..config
            }),
            Err(error) => Err(Error::Config { file, message: error.to_string() }),
        }
    }

    /// The names in `entry`.
    pub(crate) fn entries(&self) -> Vec<&str> {
        let names = self.entry.iter().flat_map(|list| list.split(',')).map(str::trim);
        names.filter(|name| !name.is_empty()).collect()
    }

    pub(crate) fn prover_options(&self) -> instar_judge::Options {
        let kernel_logs = KERNEL_LOGS.split_whitespace().map(str::to_owned);
        let allowed = instar_judge::Class::ASSUMING.into_iter();
        instar_judge::Options {
            allowed: allowed.filter(|&class| self.allow.0.contains(&class.into())).collect(),
            message_functions: self.functions.message.clone(),
            log_functions: self.functions.log.iter().cloned().chain(kernel_logs).collect(),
            noreturn_functions: self.functions.noreturn.clone(),
            compare_functions: self.functions.compare.clone(),
            release: None,
            effort: self.effort.map_or(1, NonZeroU32::get),
        }
    }

    fn c_settings(&self) -> instar_c::Settings {
        instar_c::Settings {
            include_dirs: self.include.clone(),
            defines: self.define.clone(),
            paths: self.paths.clone(),
            public_headers: self.public_headers.clone(),
            excludes: self.exclude.clone(),
            compile_commands: self.compile_commands.clone(),
            target: self.target.clone(),
            ..Default::default()
        }
    }

    /// The settings of each configuration, with its name if there are several.
    pub(crate) fn c_configurations(
        &self,
    ) -> Result<Vec<(Option<String>, instar_c::Settings)>, Error> {
        let mut names = BTreeSet::new();
        if let Some(odd) =
            self.configuration.iter().find(|it| it.name.is_empty() || !names.insert(&it.name))
        {
            let reason = "cannot name a configuration: each needs a name of its own".into();
            return Err(instar_c::Error::Setting { setting: odd.name.clone(), reason }.into());
        }
        let named =
            self.configuration.iter().map(|it| (Some(it.name.clone()), it.over(self.c_settings())));
        Ok(named.chain(names.is_empty().then(|| (None, self.c_settings()))).collect())
    }
}
