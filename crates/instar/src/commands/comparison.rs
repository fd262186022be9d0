//! The arguments that say what to compare and how, which `check`, `log` and `accept` share.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args};
use indicatif::{ProgressBar, ProgressStyle};
use instar::{Allowed, Config, Configuration, Progress, Report, Versions};

#[derive(Clone, clap::Args)]
pub(super) struct Comparison {
    /// The old version: a W file, a C file, a directory or a git revision; or a range, as in
    /// `git diff`
    #[arg(required_unless_present = "staged")]
    pub(super) old: Option<PathBuf>,
    /// The new version [default: the working tree]
    pub(super) new: Option<PathBuf>,
    /// Look for changes only in these files, folders or globs
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<String>,

    /// Take what is staged as the new version, and by default HEAD as the old one
    #[arg(long, alias = "cached", conflicts_with = "new")]
    staged: bool,
    /// The git repository of the revisions [default: here]
    #[arg(long, value_name = "DIR")]
    repo: Option<PathBuf>,
    /// Read settings from this file [default: instar.toml at the root of the new version]
    #[arg(long, value_name = "FILE")]
    pub(super) config: Option<PathBuf>,
    /// Use this many threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Judge all that is visible through these C functions, callees included, and nothing else
    #[arg(long, value_name = "FUNCTION,...|@FILE", value_parser = entries, help_heading = "Judging")]
    entry: Vec<String>,
    /// The classes that may be assumed; `instar explain` lists them [default: all]
    #[arg(long, value_name = "CLASS,...|none", help_heading = "Judging")]
    pub(super) allow: Vec<Allowed>,
    /// Multiply every budget of the search by N [default: 1]
    #[arg(long, value_name = "N", help_heading = "Judging")]
    pub(super) effort: Option<NonZeroU32>,
    /// Count a change in code that this configuration does not compile as unproven
    #[arg(long, help_heading = "Judging")]
    strict: bool,
    /// Count a proof that has a warning as unproven
    #[arg(long, help_heading = "Judging")]
    deny_warnings: bool,
    /// Leave out the changes in tests, examples and fuzzers
    #[arg(long, help_heading = "Judging")]
    product_only: bool,

    /// Search this folder for headers
    #[arg(short = 'I', long, value_name = "DIR", help_heading = "Reading C")]
    include: Vec<PathBuf>,
    /// Define a macro
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]", help_heading = "Reading C")]
    define: Vec<String>,
    /// Leave a file, folder or glob out of the program
    #[arg(long, value_name = "PATH", help_heading = "Reading C")]
    exclude: Vec<String>,
    /// Take this file, folder or glob for the public headers [default: those that are installed]
    #[arg(long, value_name = "PATH", help_heading = "Reading C")]
    public_headers: Vec<String>,
    /// Take flags from this database [default: compile_commands.json at the root or in build/]
    #[arg(long, value_name = "FILE", help_heading = "Reading C")]
    compile_commands: Vec<PathBuf>,
    /// Compile for this machine, such as i386, aarch64 or arm-none-eabi; repeat it for several
    #[arg(long, value_name = "TARGET", help_heading = "Reading C")]
    target: Vec<String>,
    /// Check with these options of a compiler; repeat it for several
    #[arg(long, value_name = "NAME=OPTIONS", help_heading = "Reading C")]
    configuration: Vec<Configuration>,
    /// Do not look for the macros that turn on a changed branch that is off
    #[arg(long, help_heading = "Reading C")]
    no_off_branches: bool,
}

impl Comparison {
    /// The versions, and the configuration file with the flags laid over it.
    pub(super) fn resolve(self) -> anyhow::Result<(Versions, Config)> {
        let versions = match self.old.as_deref() {
            Some(old) if !self.staged => {
                Versions::named(old, self.new.as_deref(), self.repo.as_deref())?
            }
            old => Versions::staged(old, self.repo.as_deref())?,
        };
        let config = match &self.config {
            Some(file) => Config::load(file)?,
            None => Config::find(&versions)?,
        };
        let config = self.overlay(&versions, config);
        Ok((versions, config))
    }

    /// A configuration with the flags laid over it.
    pub(super) fn overlay(self, versions: &Versions, mut config: Config) -> Config {
        if !self.entry.is_empty() {
            config.entry = Some(self.entry.join(","));
        }
        config.effort = self.effort.or(config.effort);
        config.jobs = self.jobs.or(config.jobs);
        config.no_off_branches |= self.no_off_branches;
        if !self.configuration.is_empty() {
            config.configuration = self.configuration;
        }
        choose_builds(&mut config, self.compile_commands, self.target);
        config.strict |= self.strict;
        config.deny_warnings |= self.deny_warnings;
        config.product_only |= self.product_only;
        // The first folder that has a header wins, and the last definition of a macro.
        config.include.splice(..0, self.include);
        config.define.extend(self.define);
        // As in git, a path that is typed in a folder of the tree starts from there.
        let here = folder_within(versions.home()).filter(|_| self.repo.is_none());
        let from_top =
            |path: String| here.as_ref().map_or(path.clone(), |here| format!("{here}/{path}"));
        config.exclude.extend(self.exclude.into_iter().map(from_top));
        if !self.public_headers.is_empty() {
            config.public_headers = Some(self.public_headers.into_iter().map(from_top).collect());
        }
        if !self.paths.is_empty() {
            config.paths = self.paths.into_iter().map(from_top).collect();
        }
        if !self.allow.is_empty() {
            config.allow = Allowed(self.allow.into_iter().flat_map(|allowed| allowed.0).collect());
        }
        config
    }
}

/// The names that an argument gives, with commas between them. In a file, `#` starts a comment and
/// `[` a heading, as in the lists of a kernel's stable symbols.
fn entries(argument: &str) -> Result<String, instar::Error> {
    let Some(file) = argument.strip_prefix('@') else { return Ok(argument.into()) };
    let text = instar::read_text(Path::new(file))?;
    let lines = text.lines().filter_map(|line| line.split(['#', '[']).next());
    match Vec::from_iter(lines.flat_map(str::split_whitespace)).join(",") {
        names if names.is_empty() => Err(instar::Error::Usage(format!("{file} names no function"))),
        names => Ok(names),
    }
}

/// One database or target is a setting. Several multiply the configurations.
fn choose_builds(config: &mut Config, mut databases: Vec<PathBuf>, mut targets: Vec<String>) {
    if databases.len() == 1 {
        config.compile_commands = databases.pop();
    }
    if targets.len() == 1 {
        config.target = targets.pop();
    }
    multiply(config, &databases, |own, database| {
        own.compile_commands.insert(database.clone()).display().to_string()
    });
    multiply(config, &targets, |own, target| own.target.insert(target.clone()).clone());
}

/// Makes a copy of each configuration for each choice. `choose` applies one, and names it.
fn multiply<T>(config: &mut Config, choices: &[T], choose: fn(&mut Configuration, &T) -> String) {
    if choices.is_empty() {
        return;
    }
    let mut earlier = std::mem::take(&mut config.configuration);
    earlier.resize_with(earlier.len().max(1), Configuration::default);
    for (mut own, choice) in
        earlier.iter().flat_map(|own| choices.iter().map(|it| (own.clone(), it)))
    {
        let name = choose(&mut own, choice);
        own.name = if own.name.is_empty() { name } else { format!("{}, {name}", own.name) };
        config.configuration.push(own);
    }
}

/// Those of the given arguments that say what is compared and how, to be given to another command.
pub(super) fn arguments(given: &ArgMatches) -> Vec<String> {
    let own = Comparison::augment_args(clap::Command::new("comparison"));
    let is_given = |arg: &&clap::Arg| {
        // A report is the same for any number of threads.
        arg.get_id() != "jobs"
            && given.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
    };
    let (mut words, mut paths) = (Vec::new(), Vec::new());
    for arg in own.get_arguments().filter(is_given) {
        let values = given.get_raw(arg.get_id().as_str()).into_iter().flatten();
        let values = values.map(|value| value.to_string_lossy().into_owned());
        match arg.get_long() {
            Some(name) if arg.get_action().takes_values() => {
                words.extend(values.flat_map(|value| [format!("--{name}"), value]));
            }
            Some(name) => words.push(format!("--{name}")),
            None if arg.is_last_set() => paths.extend(["--".into()].into_iter().chain(values)),
            None => words.extend(values),
        }
    }
    [words, paths].concat()
}

/// The path of the current folder in a tree, if it lies below the top.
fn folder_within(tree: &Path) -> Option<String> {
    let [here, top] = [Path::new("."), tree].map(|folder| folder.canonicalize().ok());
    let folder = here?.strip_prefix(top?).ok()?.to_str()?.to_owned();
    (!folder.is_empty()).then_some(folder)
}

/// Checks two versions, showing progress if standard error is a terminal.
pub(super) fn check(versions: &Versions, config: &Config) -> anyhow::Result<Report> {
    Ok(with_progress(|progress| instar::check_with_progress(versions, config, progress))??)
}

/// Does some work that checks, showing its progress if standard error is a terminal.
pub(super) fn with_progress<T>(
    work: impl FnOnce(&(dyn Fn(Progress<'_>) + Sync)) -> T,
) -> anyhow::Result<T> {
    let bar = ProgressBar::new_spinner().with_message("reading the sources");
    let judging = ProgressStyle::with_template("{spinner} judging {pos}/{len} {wide_msg}")?;
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    let result = work(&|step| match step {
        Progress::Read(differences) => {
            bar.set_length(bar.position() + differences as u64);
            bar.set_style(judging.clone());
        }
        Progress::Judging(name) => bar.set_message(instar::printable(name)),
        Progress::Judged => bar.inc(1),
    });
    bar.finish_and_clear();
    Ok(result)
}
