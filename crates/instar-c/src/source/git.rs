//! Asking a repository through the `git` command.
//!
//! Only plumbing is used, so the working tree is never touched and no filter or hook runs. What
//! the user typed goes to git on standard input, where it cannot be taken for an option.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use rustc_hash::FxHashSet;

use crate::Error;

/// What a hook is told of its own repository, and must not tell a submodule.
const LOCATORS: [&str; 3] = ["GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"];

/// A folder inside a repository.
#[derive(Clone, Debug)]
pub(super) struct Git {
    folder: PathBuf,
    is_submodule: bool,
}

/// One path of a tree or of the index.
#[derive(Debug)]
pub(super) struct Listed {
    pub mode: Mode,
    pub object: String,
    pub path: String,
    pub standing: Standing,
}

/// What a tree holds under a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    File,
    Link,
    Submodule,
}

/// What the index says of the copy on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// Git notices when it is edited.
    Watched,
    /// Git was told not to look at it.
    Unwatched,
    /// It need not be there, as in a sparse checkout.
    Optional,
    /// A merge left it with conflicts.
    Unmerged,
}

impl Git {
    pub(super) fn new(folder: &Path) -> Git {
        Git { folder: folder.to_owned(), is_submodule: false }
    }

    /// The repository of a submodule, if it is checked out.
    pub(super) fn submodule(&self, path: &str) -> Option<Git> {
        let folder = self.folder.join(path);
        folder.join(".git").exists().then_some(Git { folder, is_submodule: true })
    }

    /// The name of the tree object of a revision. `A...B` is where the two branches parted.
    pub(super) fn resolve(&self, revision: &str) -> Result<String, Error> {
        let unknown = match (self.peel(revision, "tree")?, revision.split_once("...")) {
            (Some(tree), _) => return Ok(tree),
            (None, None) => revision,
            (None, Some((a, b))) => match [self.peel(a, "commit")?, self.peel(b, "commit")?] {
                [None, _] => a,
                [_, None] => b,
                [Some(a), Some(b)] => match self.answer(&["merge-base", &a, &b]) {
                    Ok(base) => return self.resolve(&base),
                    Err(_) => revision,
                },
            },
        };
        let (repository, revision) = (self.folder.clone(), unknown.to_owned());
        Err(match &*self.answer(&["rev-parse", "--is-shallow-repository"])? {
            "true" => Error::ShallowClone { repository, revision },
            _ if revision.contains("...") => Error::NoMergeBase { revision },
            _ => Error::UnknownRevision { repository, revision },
        })
    }

    /// The object of a kind that a revision leads to.
    pub(super) fn peel(&self, revision: &str, kind: &str) -> Result<Option<String>, Error> {
        let question = format!("{revision}^{{{kind}}}\n");
        let answer = match self.run(&mut self.command(&["cat-file", "--batch-check"]), &question) {
            Err(Error::Git { repository, message }) if message.contains("not a git repository") => {
                return Err(Error::NoRepository { folder: repository, revision: revision.into() });
            }
            answer => answer?,
        };
        Ok(match answer.split_whitespace().collect::<Vec<_>>()[..] {
            [object, found, _] if found == kind => {
                object.bytes().all(|byte| byte.is_ascii_hexdigit()).then(|| object.into())
            }
            _ => None,
        })
    }

    /// The commits that one has and another lacks, oldest first, in a format of `git log`.
    pub(super) fn history(&self, old: &str, new: &str, format: &str) -> Result<String, Error> {
        let (format, range) = (format!("--format=%x00{format}"), format!("{old}..{new}"));
        let options = ["--reverse", "--topo-order", "--abbrev=12", "--encoding=UTF-8"];
        self.answer(&[&["rev-list", &format], &options[..], &[&range, "--"]].concat())
    }

    /// The way from this folder to the top of the repository.
    pub(super) fn way_up(&self) -> Result<String, Error> {
        self.answer(&["rev-parse", "--show-cdup"])
    }

    /// The way from the top of the repository to this folder.
    pub(super) fn way_down(&self) -> Result<String, Error> {
        self.answer(&["rev-parse", "--show-prefix"])
    }

    /// The files of a tree object that lie under this folder.
    pub(super) fn list(&self, tree: &str) -> Result<Vec<Listed>, Error> {
        let parse = |line: &str| {
            let (head, path) = line.split_once('\t')?;
            let object = head.rsplit(' ').next()?.into();
            Some(Listed {
                mode: mode(head),
                object,
                path: path.into(),
                standing: Standing::Watched,
            })
        };
        Ok(self.answer(&["ls-tree", "-r", "-z", tree])?.split('\0').filter_map(parse).collect())
    }

    /// The files of the index that lie under this folder. `None` if there is no working tree.
    pub(super) fn index(&self) -> Result<Option<Vec<Listed>>, Error> {
        if !self.answer(&["rev-parse", "--is-inside-work-tree"]).is_ok_and(|is| is == "true") {
            return Ok(None);
        }
        let parse = |line: &str| {
            let (head, path) = line.split_once('\t')?;
            let (tag, head) = head.split_once(' ')?;
            let standing = match tag {
                "H" => Standing::Watched,
                "S" | "s" => Standing::Optional,
                "M" | "m" => Standing::Unmerged,
                _ => Standing::Unwatched,
            };
            let object = head.split(' ').nth(1)?.into();
            Some(Listed { mode: mode(head), object, path: path.into(), standing })
        };
        let listing = self.answer(&["ls-files", "-z", "--stage", "-v"])?;
        Ok(Some(listing.split('\0').filter_map(parse).collect()))
    }

    /// The watched files whose copy on disk is not what the index has.
    pub(super) fn edited(&self) -> Result<FxHashSet<String>, Error> {
        // To compare a file, git would run its filter, which is a command of the repository's own.
        let keys = self.answer(&["config", "-z", "--name-only", "--get-regexp", r"^filter\."]);
        let mut git = self.command(&[]);
        for key in keys.iter().flat_map(|keys| keys.split_terminator('\0')) {
            git.arg(format!("--config-env={key}=INSTAR_NOTHING")).env("INSTAR_NOTHING", "");
        }
        Ok(paths(&self.run(git.args(["ls-files", "-z", "--modified"]), "")?))
    }

    /// Whether the index differs from the last commit.
    pub(super) fn has_staged_changes(&self) -> Result<bool, Error> {
        Ok(!self.answer(&["diff-index", "--cached", "--name-only", "HEAD", "--"])?.is_empty())
    }

    /// The files on disk that git neither tracks nor ignores.
    pub(super) fn untracked(&self) -> Result<FxHashSet<String>, Error> {
        Ok(paths(&self.answer(&["ls-files", "-z", "--others", "--exclude-standard"])?))
    }

    /// The tracked files in which git writes the name of their object after `$Id`.
    pub(super) fn stamped(&self) -> Result<FxHashSet<String>, Error> {
        let listing = self.run(
            self.command(&["ls-files", "-z", "--", ":(attr:ident)"])
                .env_remove("GIT_LITERAL_PATHSPECS"),
            "",
        );
        Ok(paths(&listing?))
    }

    /// Starts a process that answers each object's name with its content.
    pub(super) fn start_reader(&self) -> Result<Child, Error> {
        self.start(self.command(&["cat-file", "--batch"]).stderr(Stdio::null()))
    }

    pub(super) fn failure(&self, message: String) -> Error {
        Error::Git { repository: self.folder.clone(), message }
    }

    fn answer(&self, arguments: &[&str]) -> Result<String, Error> {
        let mut answer = self.run(&mut self.command(arguments), "")?;
        answer.truncate(answer.trim_end_matches('\n').len());
        Ok(answer)
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut git = Command::new("git");
        // Either would run a command that the repository's own configuration names.
        git.args(["-c", "core.fsmonitor=false"]).env("GIT_NO_LAZY_FETCH", "1");
        git.current_dir(&self.folder).env("LC_ALL", "C").args(arguments);
        for locator in LOCATORS.iter().filter(|_| self.is_submodule) {
            git.env_remove(locator);
        }
        git.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        git
    }

    fn start(&self, git: &mut Command) -> Result<Child, Error> {
        git.spawn().map_err(|error| {
            self.failure(format!("it could not be started ({error}); is it installed?"))
        })
    }

    /// What git prints when it is given a line or nothing.
    fn run(&self, git: &mut Command, input: &str) -> Result<String, Error> {
        let mut child = self.start(git)?;
        // If git stops reading, its exit status says why.
        _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
        let output = child.wait_with_output().map_err(|error| self.failure(error.to_string()))?;
        match output.status.success() {
            true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
            false => Err(self.failure(String::from_utf8_lossy(&output.stderr).trim().to_owned())),
        }
    }
}

fn mode(line: &str) -> Mode {
    match line.get(..6) {
        Some("120000") => Mode::Link,
        Some("160000") => Mode::Submodule,
        _ => Mode::File,
    }
}

fn paths(listing: &str) -> FxHashSet<String> {
    listing.split_terminator('\0').map(str::to_owned).collect()
}
