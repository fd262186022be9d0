//! `compile_commands.json`. Its commands are read for their options and never run.
//!
//! A build may reach the tree through files of its own: a precompiled header that includes the
//! real ones, or a unity file that includes several sources. Those are seen through here, so that
//! every path that leads into the tree leads into each version of it.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use serde::Deserialize;

use super::command::{self, Surroundings};
use super::{Flags, Folder};
use crate::source::{Snapshot, Source, path};
use crate::{Error, Settings};

const NAME: &str = "compile_commands.json";

/// Where relative directories are taken to start.
const HERE: &str = "/<here>";

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    directory: String,
    file: String,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// The options of each file that a build compiles.
#[derive(Clone, Debug)]
pub(crate) struct Database {
    /// Its file, as a report names it.
    pub name: String,
    /// Where the tree stood when it was built.
    root: String,
    /// The distinct ways in which each file is compiled.
    files: Arc<BTreeMap<String, Vec<Flags>>>,
    /// Which of them is meant, for a file that has so many.
    way: usize,
}

impl Database {
    /// Reads the database that the user gave, or else the one nearest to the root of the tree.
    pub(crate) fn find(
        snapshot: &Snapshot,
        settings: &Settings,
    ) -> Result<Option<Database>, Error> {
        let given = settings.compile_commands.as_deref();
        let (name, source) = match given {
            Some(given) => {
                let file = if given.is_dir() { given.join(NAME) } else { given.to_owned() };
                (file.display().to_string(), Source::from_disk(&file).into())
            }
            None => {
                let near = snapshot.ending_in(NAME).filter(|file| file.matches('/').count() <= 2);
                let built = near.filter(|file| !path::is_auxiliary(file));
                let Some(file) = built.min_by_key(|file| file.len()) else { return Ok(None) };
                let Some(source) = snapshot.get(file) else { return Ok(None) };
                (file.to_string(), source)
            }
        };
        let path = given.map_or_else(|| snapshot.root().join(&name), |_| name.clone().into());
        if let Some(reason) = source.problem.clone() {
            return Err(Error::Unreadable { path, reason });
        }
        let entries: Vec<Entry> = match serde_json::from_str(&source.text) {
            Ok(entries) => entries,
            Err(error) => return Err(Error::CompileCommands { path, reason: error.to_string() }),
        };
        let mut build = Build {
            snapshot,
            name: &name,
            folder: path.parent().unwrap_or(&path),
            beside: if given.is_some() { "" } else { path::folder(&name) },
            root: String::new(),
        };
        let files = Arc::new(build.read(&entries));
        Ok(Some(Database { root: build.root, files, way: settings.way, name }))
    }

    /// Whether it compiles no file of the tree.
    pub(crate) fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub(crate) fn lists(&self, file: &str) -> bool {
        self.files.contains_key(file)
    }

    /// The distinct sets of options with which `file` is compiled.
    pub(crate) fn ways(&self, file: &str) -> &[Flags] {
        self.files.get(file).map_or(&[], Vec::as_slice)
    }

    /// The options of `file`, or of its nearest neighbour if it is not listed.
    pub(crate) fn flags(&self, file: &str) -> Option<&Flags> {
        let nearest = || {
            let before = self.files.range::<str, _>((Unbounded, Excluded(file))).next_back();
            let after = self.files.range::<str, _>((Excluded(file), Unbounded)).next();
            let neighbours = before.into_iter().chain(after);
            neighbours.max_by_key(|(other, _)| path::closeness(file, other)).map(|(_, ways)| ways)
        };
        let ways = self.files.get(file).or_else(nearest)?;
        ways.get(self.way).or(ways.first())
    }

    /// The file of the tree that the build means by an absolute path.
    pub(super) fn within(&self, absolute: &Path) -> Option<String> {
        let full =
            Some(path::of(absolute)).filter(|_| absolute.has_root() && !self.root.is_empty())?;
        Some(path::of(Path::new(&full).strip_prefix(&self.root).ok()?))
    }
}

/// A database while it is read.
struct Build<'a> {
    snapshot: &'a Snapshot,
    name: &'a str,
    /// The folder of the database, on disk and within the tree.
    folder: &'a Path,
    beside: &'a str,
    root: String,
}

impl Build<'_> {
    fn read(&mut self, entries: &[Entry]) -> BTreeMap<String, Vec<Flags>> {
        let mut files = BTreeMap::<_, Vec<_>>::new();
        let sources: Vec<_> =
            entries.iter().map(|entry| Command { build: self, entry }.sources()).collect();
        let Some(root) = self.find_root(sources.iter().flatten()) else { return files };
        self.root = root;
        let units = (entries.par_iter().zip(sources))
            .filter_map(|(entry, sources)| Command { build: self, entry }.unit(&sources));
        for (file, flags) in units.collect::<Vec<_>>() {
            let ways = files.entry(file).or_default();
            if !ways.contains(&flags) {
                ways.push(flags);
            }
        }
        files
    }

    /// Where the tree stood when it was built, which may be another checkout or another machine:
    /// the folder under which most of the compiled files are files of the tree.
    fn find_root<'a>(&self, compiled: impl Iterator<Item = &'a String>) -> Option<String> {
        let mut votes = BTreeMap::<&str, usize>::new();
        for full in compiled {
            let files = self.snapshot.ending_in(path::name(full));
            for root in files.filter_map(|file| path::strip_tail(full, file)) {
                *votes.entry(root).or_default() += 1;
            }
        }
        votes.into_iter().rev().max_by_key(|&(_, count)| count).map(|(root, _)| root.to_owned())
    }

    fn place(&self, full: &str) -> Folder {
        match Path::new(full).strip_prefix(&self.root) {
            Ok(within) => Folder::Tree(path::of(within)),
            Err(_) => Folder::Host(PathBuf::from("/").join(full)),
        }
    }
}

/// One entry of a database.
struct Command<'a> {
    build: &'a Build<'a>,
    entry: &'a Entry,
}

impl Command<'_> {
    /// The path that `name` had in the build, without its first `/`.
    fn full(&self, name: &str) -> String {
        path::of(&Path::new(HERE).join(self.build.beside).join(&self.entry.directory).join(name))
    }

    /// What it compiles: its file or, if that is a unity file, those that it is made of.
    fn sources(&self) -> Vec<String> {
        let full = self.full(&self.entry.file);
        let snapshot = self.build.snapshot;
        let mut namesakes = snapshot.ending_in(path::name(&full));
        let is_written = namesakes
            .any(|file| path::strip_tail(&full, file).is_some() && snapshot.is_source(file));
        let members = if is_written { None } else { self.wrapped(&full) };
        let is_unity = |members: &Vec<String>| members.iter().all(|name| name.ends_with(".c"));
        match members.filter(is_unity) {
            Some(members) => members.iter().map(|name| self.beside(&full, name)).collect(),
            None => vec![full],
        }
    }

    fn beside(&self, full: &str, name: &str) -> String {
        path::join(if name.starts_with('/') { "" } else { path::folder(full) }, name)
    }

    /// What a file of the build includes, if it does nothing else. It may have moved with the
    /// database.
    fn wrapped(&self, full: &str) -> Option<Vec<String>> {
        let within = Path::new(full).strip_prefix(self.full("")).ok();
        let moved = within.map(|within| self.build.folder.join(within));
        let places = [Path::new("/").join(full)].into_iter().chain(moved);
        let source = places.map(|at| Source::from_disk(&at)).find(|read| read.problem.is_none())?;
        let (outline, skim) = (source.outline(), source.skim());
        let only_includes = outline.definitions.is_empty()
            && outline.defines.is_empty()
            && skim.tested().next().is_none()
            && !skim.computes_include
            && !source.text.contains(';');
        let names: Vec<_> = skim.includes.iter().map(|include| include.name.clone()).collect();
        Some(names).filter(|names| only_includes && !names.is_empty())
    }

    /// The file that stands for its translation unit, and the options of that. In a unity build
    /// it is the last member, and the others are included before it.
    fn unit(&self, sources: &[String]) -> Option<(String, Flags)> {
        let places = sources.iter().map(|full| self.build.place(full));
        let is_there = |place: &Folder| sources.len() == 1 || self.read(place).is_some();
        let mut members: Vec<_> = places.filter(is_there).collect();
        let last = members.iter().rposition(|member| matches!(member, Folder::Tree(_)))?;
        members.truncate(last + 1);
        let Some(Folder::Tree(file)) = members.pop() else { return None };
        let mut flags = self.flags().unwrap_or_else(|reason| {
            let refusal = format!("its command in {} cannot be used: {reason}", self.build.name);
            Flags { refusal: Some(refusal), ..Flags::default() }
        });
        flags.forced.extend(members);
        Some((file, flags))
    }

    fn flags(&self) -> Result<Flags, String> {
        let words = match (&self.entry.arguments, &self.entry.command) {
            (Some(words), _) => words.clone(),
            (None, Some(line)) => command::split(line)?,
            (None, None) => return Err("it has neither `command` nor `arguments`".into()),
        };
        self.refuse_odd_spaces(&words)?;
        let mut flags = command::parse(&words, self)?;
        for file in std::mem::take(&mut flags.forced) {
            let headers = self.headers_behind(&file).filter(|_| !flags.macros_only.contains(&file));
            flags.forced.extend(headers.unwrap_or_else(|| vec![file]));
        }
        Ok(flags)
    }

    /// A no-break space looks like the end of a word and is none, so no build ran such a command.
    fn refuse_odd_spaces(&self, words: &[String]) -> Result<(), String> {
        let is_odd = |c: &char| c.is_whitespace() && !c.is_ascii();
        let is_in_path =
            |c: &char| self.entry.directory.contains(*c) || self.entry.file.contains(*c);
        let outside_strings = words.iter().flat_map(|word| word.split('"').step_by(2));
        match outside_strings.flat_map(str::chars).find(|c| is_odd(c) && !is_in_path(c)) {
            Some(space) => Err(format!(
                "it has a no-break or other unusual space (U+{:04X}), which does not part options",
                u32::from(space)
            )),
            None => Ok(()),
        }
    }

    /// The headers that a build's precompiled header stands for.
    fn headers_behind(&self, forced: &Folder) -> Option<Vec<Folder>> {
        let snapshot = self.build.snapshot;
        let full = match forced {
            Folder::Tree(file) if snapshot.ending_in(file).any(|same| snapshot.is_source(same)) => {
                return None;
            }
            Folder::Tree(file) => path::join(&self.build.root, file),
            Folder::Host(file) => path::of(file),
        };
        let header = |name: &String| {
            let beside = self.build.place(&self.beside(&full, name));
            let is_found = name.starts_with('/') || self.read(&beside).is_some();
            if is_found { beside } else { Folder::Host(name.into()) }
        };
        Some(self.wrapped(&full)?.iter().map(header).collect())
    }
}

impl Surroundings for Command<'_> {
    fn locate(&self, name: &str) -> Folder {
        self.build.place(&self.full(name))
    }

    fn read(&self, file: &Folder) -> Option<String> {
        let snapshot = self.build.snapshot;
        let source = match file {
            // A revision does not list what a build keeps in folders of its own.
            Folder::Tree(file) if file.contains("CMakeFiles/") || file.ends_with(".rsp") => {
                snapshot
                    .get(file)
                    .unwrap_or_else(|| Source::from_disk(&snapshot.root().join(file)).into())
            }
            Folder::Tree(file) => snapshot.get(file)?,
            Folder::Host(file) => Source::from_disk(file).into(),
        };
        source.problem.is_none().then(|| source.text.to_string())
    }
}
