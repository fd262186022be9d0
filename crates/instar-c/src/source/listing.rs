//! Which files a tree has, and where the bytes of each are kept.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use walkdir::{DirEntry, WalkDir};

use super::git::{Git, Mode};
use super::{Source, path};
use crate::{Error, Tree};

/// Where a file's bytes are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Stored {
    Disk(PathBuf),
    Blob(String),
}

impl Stored {
    pub(super) fn object(&self) -> Option<&str> {
        match self {
            Stored::Blob(object) => Some(object),
            Stored::Disk(_) => None,
        }
    }
}

/// The files of a tree.
#[derive(Debug, Default)]
pub(super) struct Listing {
    pub root: PathBuf,
    /// The tree object, for a revision.
    object: Option<String>,
    pub single: Option<Arc<str>>,
    pub files: BTreeMap<Arc<str>, Stored>,
    pub generated: FxHashSet<Arc<str>>,
    pub submodules: BTreeMap<String, String>,
    pub unlisted: Vec<(String, String)>,
}

impl Listing {
    /// Lists `tree`, which is to be compared with `other`.
    pub(super) fn of(tree: &Tree, other: &Tree) -> Result<Listing, Error> {
        let mut listing = Listing { root: tree.root(), ..Listing::default() };
        match tree {
            Tree::File(file) => {
                let name = existing(file)?.file_name().unwrap_or_default().to_string_lossy();
                listing.files.insert(name.as_ref().into(), Stored::Disk(file.clone()));
                listing.single = Some(name.into());
            }
            Tree::Directory(root) => {
                std::fs::read_dir(root)
                    .map_err(|source| Error::Read { path: root.clone(), source })?;
                listing.files = listing.walk().into_iter().collect();
                // Against a revision, what git ignores in the working tree is not "added".
                if matches!(other, Tree::Revision { .. })
                    && let Some(known) = Git::new(root).working_files(true)
                    && listing.files.keys().any(|file| known.contains(&**file))
                {
                    let ignored = listing.files.keys().filter(|file| !known.contains(&***file));
                    listing.generated = ignored.cloned().collect();
                }
            }
            Tree::Revision { repository, revision } => {
                let git = Git::new(existing(repository)?);
                listing.list_revision(&git, git.resolve(revision)?)?;
                listing.add_generated(&git);
            }
        }
        Ok(listing)
    }

    fn list_revision(&mut self, git: &Git, object: String) -> Result<(), Error> {
        let mut links = Vec::new();
        for listed in git.list(&object)? {
            match listed.mode {
                Mode::File => {
                    drop(self.files.insert(listed.path.into(), Stored::Blob(listed.object)))
                }
                Mode::Submodule => drop(self.submodules.insert(listed.path, listed.object)),
                Mode::Link => links.push(listed),
            }
        }
        let targets = git.read(&links.iter().map(|link| &*link.object).collect::<Vec<_>>())?;
        for (link, target) in links.iter().zip(targets) {
            let target = String::from_utf8_lossy(&target.unwrap_or_default()).into_owned();
            if let Some(stored) = self.files.get(&*path::join(path::folder(&link.path), &target)) {
                self.files.insert(link.path.as_str().into(), stored.clone());
            }
        }
        self.files.retain(|file, _| !file.split('/').any(is_hidden));
        self.object = Some(object);
        Ok(())
    }

    /// Lends a revision what a build left in the working tree.
    fn add_generated(&mut self, git: &Git) {
        let Some(tracked) = git.working_files(false) else { return };
        // A file of the revision that was moved or copied is not a build's work.
        let names: FxHashSet<_> =
            self.files.keys().map(|file| path::name(file).to_owned()).collect();
        for (file, stored) in self.walk() {
            let is_new = !names.contains(path::name(&file))
                || file.ends_with("config.h") && !self.files.contains_key(&file);
            if is_new && !tracked.contains(&*file) {
                self.generated.insert(file.clone());
                self.files.insert(file, stored);
            }
        }
        self.unlisted.clear();
    }

    /// The files on disk, but for hidden ones. Links to folders are not followed.
    fn walk(&mut self) -> Vec<(Arc<str>, Stored)> {
        let visible = |entry: &DirEntry| {
            entry.depth() == 0 || !is_hidden(&entry.file_name().to_string_lossy())
        };
        let relative = |full: &Path| path::of(full.strip_prefix(&self.root).unwrap_or(full));
        let mut files = Vec::new();
        for entry in WalkDir::new(&self.root).sort_by_file_name().into_iter().filter_entry(visible)
        {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry) if entry.path_is_symlink() && entry.path().is_dir() => {}
                Ok(entry) => {
                    files.push((relative(entry.path()).into(), Stored::Disk(entry.into_path())))
                }
                Err(error) => {
                    let reason = error.io_error().map_or_else(String::new, ToString::to_string);
                    self.unlisted.push((error.path().map(relative).unwrap_or_default(), reason));
                }
            }
        }
        files
    }

    /// Reads one file, listed or not.
    pub(super) fn read(&self, file: &str) -> Option<Source> {
        let git = Git::new(&self.root);
        match (self.files.get(file), &self.object) {
            (Some(Stored::Disk(path)), _) => Some(Source::from_disk(path)),
            (Some(Stored::Blob(object)), _) => {
                Some(Source::from_bytes(&git.read(&[object]).ok()?.pop()??))
            }
            (None, Some(tree)) => {
                let bytes = file.split('/').any(is_hidden).then(|| git.read_file(tree, file))?;
                Some(Source::from_bytes(&bytes.ok()??))
            }
            (None, None) => Some(self.root.join(file))
                .filter(|path| path.is_file())
                .map(|path| Source::from_disk(&path)),
        }
    }
}

/// Whether a file or folder belongs to a tool, and not to the project.
fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || name == "CMakeFiles"
}

/// `path`, if anything is there.
pub(super) fn existing(path: &Path) -> Result<&Path, Error> {
    std::fs::metadata(path).map_err(|source| Error::Read { path: path.to_owned(), source })?;
    Ok(path)
}
