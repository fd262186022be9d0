//! Two versions in a temporary folder, and what a comparison says of them in few words.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use instar_c::{Comparison, Difference, Error, Note, Settings, Tree};
use tempfile::TempDir;

pub(crate) type Files<'a> = &'a [(&'a str, &'a str)];

/// A folder that lasts as long as a test.
pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Sandbox {
        Sandbox(tempfile::Builder::new().prefix("instar ").tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    pub(crate) fn tree(&self, folder: &str, files: Files) -> Tree {
        files.iter().for_each(|(name, text)| drop(self.write(&format!("{folder}/{name}"), text)));
        Tree::Directory(self.path(folder))
    }

    /// Commits `files` to the repository `repo` and tags them.
    pub(crate) fn commit(&self, tag: &str, files: Files) -> Tree {
        self.tree("repo", files);
        let repository = self.path("repo");
        for command in [&["init", "-q"][..], &["add", "-A"], &["commit", "-qm", tag], &["tag", tag]]
        {
            git(&repository, command);
        }
        Tree::Revision { repository, revision: tag.into() }
    }
}

pub(crate) fn git(repository: &Path, arguments: &[&str]) {
    let identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
    let mut git = Command::new("git");
    git.current_dir(repository)
        .env("GIT_CONFIG_GLOBAL", "/dev/null")
        .args(identity)
        .args(arguments);
    assert!(git.status().unwrap().success());
}

pub(crate) fn open(old: &Tree, new: &Tree) -> Comparison {
    Comparison::open(old, new, &Settings::default()).unwrap()
}

pub(crate) fn try_files(old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> Result<Comparison, Error> {
    let sandbox = Sandbox::new();
    let (old, new) = (sandbox.write("old.c", old), sandbox.write("new.c", new));
    Comparison::open(&Tree::File(old), &Tree::File(new), &Settings::default())
}

/// Compares `old.c` with `new.c`.
pub(crate) fn files(old: &str, new: &str) -> Comparison {
    try_files(old, new).unwrap()
}

/// Compares two folders: one with `files`, and one in which `changes` replace or join them.
pub(crate) fn trees_with(files: Files, changes: Files, settings: &Settings) -> Comparison {
    let sandbox = Sandbox::new();
    let (old, new) = (sandbox.tree("old", files), sandbox.tree("new", &[files, changes].concat()));
    Comparison::open(&old, &new, settings).unwrap()
}

pub(crate) fn trees(files: Files, changes: Files) -> Comparison {
    trees_with(files, changes, &Settings::default())
}

/// Each difference as its status and name, with `?` after a problem and `!` after a broken API.
pub(crate) fn summary(comparison: &Comparison) -> Vec<String> {
    let line = |d: &Difference| {
        let marks = [(d.problem.is_some(), "?"), (d.breaks_clients, "!")]
            .map(|(is, mark)| if is { mark } else { "" });
        format!("{:?} {}{}", d.status, d.name, marks.concat()).to_lowercase()
    };
    comparison.differences().iter().map(line).collect()
}

/// The problem of the first difference that has one.
pub(crate) fn problem(comparison: &Comparison) -> &str {
    comparison.differences().iter().find_map(|d| d.problem.as_deref()).expect("a problem")
}

/// Each unreadable part as `file: reason`.
pub(crate) fn unreadable(comparison: &Comparison) -> Vec<String> {
    let line = |note: &Note| match note {
        Note::Unreadable { file, reason, .. } => Some(format!("{file}: {reason}")),
        Note::Configuration(_) => None,
    };
    comparison.notes().iter().filter_map(line).collect()
}

pub(crate) fn is_noted(comparison: &Comparison, words: &str) -> bool {
    comparison
        .notes()
        .iter()
        .any(|note| matches!(note, Note::Configuration(text) if text.contains(words)))
}

pub(crate) const NOTHING: [&str; 0] = [];
