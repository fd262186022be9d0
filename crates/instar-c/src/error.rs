//! Why two versions could not be compared at all.

use std::io;
use std::path::PathBuf;

const DEEPEN: &str = "fetch more of its history, as with `git fetch --unshallow`";

/// Bad input. Trouble with one file of many is a [`Note`](crate::Note) instead.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file or directory could not be read.
    #[error("cannot read {}: {source}", path.display())]
    Read {
        /// What was being read.
        path: PathBuf,
        /// What the system answered.
        source: io::Error,
    },
    /// A file could not be written.
    #[error("cannot write {}: {source}", path.display())]
    Write {
        /// What was being written.
        path: PathBuf,
        /// What the system answered.
        source: io::Error,
    },
    /// `git` could not be run, or failed.
    #[error("git failed in {}: {message}", repository.display())]
    Git {
        /// Where it was run.
        repository: PathBuf,
        /// What it said.
        message: String,
    },
    /// A revision was asked of a folder that is in no git repository.
    #[error("{} is not in a git repository, so `{revision}` is no revision", folder.display())]
    NoRepository {
        /// The folder.
        folder: PathBuf,
        /// The name given.
        revision: String,
    },
    /// Git knows no such revision.
    #[error("{} has no revision `{revision}`; `git tag` and `git log` list them", repository.display())]
    UnknownRevision {
        /// The repository.
        repository: PathBuf,
        /// The name given.
        revision: String,
    },
    /// A revision may lie in the part of the history that was not fetched.
    #[error("{} is a shallow clone, without `{revision}`; {DEEPEN}", repository.display())]
    ShallowClone {
        /// The repository.
        repository: PathBuf,
        /// The name given.
        revision: String,
    },
    /// The two ends of `A...B` have no history in common.
    #[error("`{revision}` names no version, as the two have no commit in common")]
    NoMergeBase {
        /// The name given.
        revision: String,
    },
    /// The index holds no version.
    #[error("cannot read what is staged in {}: {reason}", folder.display())]
    NothingStaged {
        /// The folder.
        folder: PathBuf,
        /// Why not.
        reason: String,
    },
    /// A tree holds no C file.
    #[error("{tree} has no C sources (no file named *.c or *.h)")]
    NoSources {
        /// The tree as the user named it.
        tree: String,
    },
    /// One version is a file and the other a tree.
    #[error("a file cannot be compared with a whole tree; give two files or two trees")]
    FileAgainstTree,
    /// The one file that makes up a version is no C text.
    #[error("{}: {reason}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// The compilation database is malformed.
    #[error("{} is not a compilation database: {reason}", path.display())]
    CompileCommands {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// A path filter or a macro definition makes no sense.
    #[error("`{setting}` {reason}")]
    Setting {
        /// What the user wrote.
        setting: String,
        /// What is wrong with it.
        reason: String,
    },
    /// The machine that the user named is not one that instar models.
    #[error("{0}")]
    Target(String),
    /// The entry function is not in a version.
    #[error("{tree} defines no function `{name}`")]
    NoEntry {
        /// The tree as the user named it.
        tree: String,
        /// The name given.
        name: String,
    },
    /// Several functions answer to the name of the entry.
    #[error("several files define `{name}`; name one of {}", candidates.join(", "))]
    AmbiguousEntry {
        /// The name given.
        name: String,
        /// Each as `file:name`.
        candidates: Vec<String>,
    },
}
