//! `compile_commands.json`. Its commands are read for their options and never run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{Flags, Folder};
use crate::Error;
use crate::source::{Snapshot, Source, path};

const NAME: &str = "compile_commands.json";

#[derive(Deserialize)]
struct Command {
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
    files: BTreeMap<String, Flags>,
}

impl Database {
    /// Reads the database at `given`, or else the one nearest to the root of the tree.
    pub(crate) fn find(
        snapshot: &Snapshot,
        given: Option<&Path>,
    ) -> Result<Option<Database>, Error> {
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
        let path = given.map_or_else(|| snapshot.root().join(&name), Path::to_owned);
        if let Some(reason) = source.problem.clone() {
            return Err(Error::Unreadable { path, reason });
        }
        let commands: Vec<Command> = serde_json::from_str(&source.text)
            .map_err(|error| Error::CompileCommands { path, reason: error.to_string() })?;
        let beside = if given.is_some() { "" } else { path::folder(&name) };
        Ok(Some(Database { files: read(&commands, beside, snapshot), name }))
    }

    /// Whether it compiles no file of the tree.
    pub(crate) fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub(crate) fn lists(&self, file: &str) -> bool {
        self.files.contains_key(file)
    }

    /// The options of `file`, or of its nearest neighbour if it is not listed.
    pub(crate) fn flags(&self, file: &str) -> Option<&Flags> {
        let nearest = || self.files.iter().max_by_key(|(other, _)| path::closeness(file, other));
        self.files.get(file).or_else(|| nearest().map(|(_, flags)| flags))
    }
}

/// Where relative directories are taken to start.
const HERE: &str = "/<here>";

fn read(commands: &[Command], beside: &str, snapshot: &Snapshot) -> BTreeMap<String, Flags> {
    let full = |command: &Command, name: &str| {
        let joined = Path::new(HERE).join(beside).join(&command.directory).join(name);
        path::of(&joined)
    };
    let Some(root) =
        build_root(commands.iter().map(|command| full(command, &command.file)), snapshot)
    else {
        return BTreeMap::new();
    };
    let locate = |full: String| match Path::new(&full).strip_prefix(&root) {
        Ok(within) => Folder::Tree(path::of(within)),
        Err(_) => Folder::Host(PathBuf::from("/").join(full)),
    };
    let mut files = BTreeMap::new();
    for command in commands {
        let Folder::Tree(file) = locate(full(command, &command.file)) else { continue };
        let arguments =
            command.arguments.clone().or_else(|| shlex::split(command.command.as_ref()?));
        let flags =
            Flags::parse(&arguments.unwrap_or_default(), |name| locate(full(command, name)));
        files.entry(file).or_insert(flags);
    }
    files
}

/// Where the tree stood when it was built, which may be another checkout or another machine: the
/// folder under which most of the compiled files are files of the tree.
fn build_root(compiled: impl Iterator<Item = String>, snapshot: &Snapshot) -> Option<String> {
    let mut votes = BTreeMap::<String, usize>::new();
    for full in compiled {
        for file in snapshot.ending_in(path::name(&full)) {
            if let Some(root) = path::strip_tail(&full, file) {
                *votes.entry(root.to_owned()).or_default() += 1;
            }
        }
    }
    votes.into_iter().rev().max_by_key(|&(_, count)| count).map(|(root, _)| root)
}
