//! Reading a repository through the `git` command.
//!
//! Only plumbing is used, so the working tree is never touched and no filter or hook runs. What
//! the user typed goes to git on standard input, where it cannot be taken for an option.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustc_hash::FxHashSet;

use super::path;
use crate::Error;

/// A folder inside a repository.
#[derive(Clone, Debug)]
pub(super) struct Git(PathBuf);

/// One line of a tree's listing.
pub(super) struct Listed {
    pub mode: Mode,
    pub object: String,
    pub path: String,
}

/// What a tree holds under a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    File,
    Link,
    Submodule,
}

impl Git {
    pub(super) fn new(folder: &Path) -> Git {
        Git(folder.to_owned())
    }

    /// The name of the tree object of a revision.
    pub(super) fn resolve(&self, revision: &str) -> Result<String, Error> {
        let (folder, named) = (self.0.clone(), revision.to_owned());
        let answer =
            match self.run(&["cat-file", "--batch-check"], &format!("{revision}^{{tree}}\n")) {
                Err(Error::Git { message, .. }) if message.contains("not a git repository") => {
                    return Err(Error::NoRepository { folder, revision: named });
                }
                answer => answer?,
            };
        match String::from_utf8_lossy(&answer).split_whitespace().collect::<Vec<_>>()[..] {
            [object, "tree", _] if object.bytes().all(|b| b.is_ascii_hexdigit()) => {
                Ok(object.into())
            }
            _ => Err(Error::UnknownRevision { repository: folder, revision: named }),
        }
    }

    /// The content of a file of a tree object, by its path from this folder.
    pub(super) fn read_file(&self, tree: &str, file: &str) -> Result<Option<Vec<u8>>, Error> {
        let object = format!("{tree}:{}", path::join(&self.locate("--show-prefix")?, file));
        Ok(self.read(&[&object])?.pop().flatten())
    }

    /// The way from this folder to the top of the repository.
    pub(super) fn way_up(&self) -> Result<String, Error> {
        self.locate("--show-cdup")
    }

    fn locate(&self, question: &str) -> Result<String, Error> {
        let answer = self.run(&["rev-parse", question], "")?;
        Ok(String::from_utf8_lossy(&answer).trim_end_matches('\n').to_owned())
    }

    /// The files of a tree object that lie under this folder.
    pub(super) fn list(&self, tree: &str) -> Result<Vec<Listed>, Error> {
        let listing = self.run(&["ls-tree", "-r", "-z", tree], "")?;
        let parse = |line: &str| {
            let (head, path) = line.split_once('\t')?;
            let mode = match &head[..6] {
                "120000" => Mode::Link,
                "160000" => Mode::Submodule,
                _ => Mode::File,
            };
            Some(Listed { mode, object: head.rsplit(' ').next()?.into(), path: path.into() })
        };
        Ok(String::from_utf8_lossy(&listing).split('\0').filter_map(parse).collect())
    }

    /// The content of each object, or `None` where git has no such file.
    pub(super) fn read(&self, objects: &[&str]) -> Result<Vec<Option<Vec<u8>>>, Error> {
        if objects.is_empty() {
            return Ok(Vec::new());
        }
        let output = self.run(&["cat-file", "--batch"], &(objects.join("\n") + "\n"))?;
        let mut rest = &output[..];
        let mut next = || {
            let (header, tail) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')? + 1);
            rest = tail;
            let header = String::from_utf8_lossy(header);
            let (object, size) = header.trim_end().rsplit_once(' ')?;
            let (content, tail) = rest.split_at_checked(size.parse().ok()?)?;
            rest = tail.get(1..)?;
            object.ends_with(" blob").then(|| content.to_vec())
        };
        Ok(objects.iter().map(|_| next()).collect())
    }

    /// The files of the working tree that git tracks and, if asked, those that it could be told to
    /// add. `None` if there is no working tree.
    pub(super) fn working_files(&self, untracked: bool) -> Option<FxHashSet<String>> {
        if self.run(&["rev-parse", "--is-inside-work-tree"], "").ok()? != b"true\n" {
            return None;
        }
        let arguments = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
        let listing = self.run(&arguments[..if untracked { 5 } else { 3 }], "").ok()?;
        Some(String::from_utf8_lossy(&listing).split('\0').map(str::to_owned).collect())
    }

    fn run(&self, arguments: &[&str], input: &str) -> Result<Vec<u8>, Error> {
        let failure = |message: String| Error::Git { repository: self.0.clone(), message };
        let mut child = Command::new("git")
            .current_dir(&self.0)
            // Either would run a command that the repository's own configuration names.
            .args(["-c", "core.fsmonitor=false"])
            .env("GIT_NO_LAZY_FETCH", "1")
            .env("LC_ALL", "C")
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| {
                failure(format!("it could not be started ({error}); is it installed?"))
            })?;
        let stdin = child.stdin.take();
        let output = std::thread::scope(|scope| {
            // If git stops reading, its exit status says why.
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input.as_bytes())));
            child.wait_with_output()
        });
        let output = output.map_err(|error| failure(error.to_string()))?;
        match output.status.success() {
            true => Ok(output.stdout),
            false => Err(failure(String::from_utf8_lossy(&output.stderr).trim().to_owned())),
        }
    }
}
