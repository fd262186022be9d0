//! What the user says: where the versions are, and how they are compiled.

use std::fmt;
use std::path::PathBuf;

/// Where one version of a program is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tree {
    /// One C file. Its headers are looked for beside it.
    File(PathBuf),
    /// All C files under a directory.
    Directory(PathBuf),
    /// A commit, read through `git` without touching the working tree.
    Revision {
        /// The repository, or the folder in it whose files are meant.
        repository: PathBuf,
        /// A tag, branch, commit or any other name that git resolves.
        revision: String,
    },
    /// What is staged for the next commit in a repository, or in this folder of one.
    Staged(PathBuf),
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tree::File(path) | Tree::Directory(path) => path.display().fmt(f),
            Tree::Revision { revision, .. } => match revision.split_once("...") {
                Some((a, b)) => write!(f, "the merge base of {a} and {b}"),
                None => revision.fmt(f),
            },
            Tree::Staged(_) => f.write_str("the index"),
        }
    }
}

/// How both versions are compiled, and which part of them is compared.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// As `-I`. A relative folder is looked for in each tree, and then in the current directory.
    pub include_dirs: Vec<PathBuf>,
    /// As `-D`: `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// If there are any, only differences in these files, folders or globs are listed.
    pub paths: Vec<String>,
    /// Files, folders or globs that are no part of the program. They can still be included.
    pub excludes: Vec<String>,
    /// The files, folders or globs that hold the public headers. By default they are inferred.
    pub public_headers: Option<Vec<String>>,
    /// The compilation database. By default it is looked for at the root and in `build/`.
    pub compile_commands: Option<PathBuf>,
    /// The machine to compile for, as a triple or a processor's name, whatever the database says.
    pub target: Option<String>,
    /// More options for the compiler, as a shell takes them.
    pub options: String,
    /// Which of the distinct commands that the database has for a file is meant, counted from 0.
    /// A file with fewer is read by its first.
    pub way: usize,
    /// If there are any, differences are looked for only in the units of these files.
    pub units: Vec<String>,
    /// Whether the users of a name are all looked for, however much must be compiled for that.
    pub reads_all_users: bool,
}
