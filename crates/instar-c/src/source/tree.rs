//! What can be asked of a tree before it is listed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file::Source;
use super::git::Git;
use super::objects::Objects;
use super::path;
use crate::{Error, Tree};

impl Tree {
    /// The decoded text of a file at the root of the tree, such as `instar.toml`, if it is there.
    /// The root of a single file is its folder.
    pub fn read(&self, file: &str) -> Result<Option<String>, Error> {
        let (on_disk, git) = (self.root().join(file), Git::new(&self.root()));
        self.repository().map(existing).transpose()?;
        let from_git = |tree: &str| {
            let name = format!("{tree}:{}", path::join(&git.way_down()?, file));
            Source::from_git(&Arc::new(Objects::new(git.clone())), &name)
        };
        let source = match self {
            Tree::Revision { revision, .. } => from_git(&git.resolve(revision)?)?,
            // Listing the tree says what is wrong, if this is no repository.
            Tree::Staged(_) if git.way_down().is_err() => None,
            Tree::Staged(_) => from_git("")?,
            Tree::File(_) | Tree::Directory(_) => {
                on_disk.exists().then(|| Source::from_disk(&on_disk))
            }
        };
        match source.as_ref().and_then(|source| source.problem.clone()) {
            Some(reason) => Err(Error::Unreadable { path: on_disk, reason }),
            None => Ok(source.map(|source| source.text.to_string())),
        }
    }

    /// The top of the repository, if `folder` lies below that of one.
    pub fn repository_above(folder: &Path) -> Option<PathBuf> {
        let way_up = Git::new(folder).way_up().ok().filter(|way| !way.is_empty())?;
        Some(folder.join(way_up).components().collect())
    }

    /// The folder in a repository, if it is git that keeps this version.
    pub fn repository(&self) -> Option<&Path> {
        match self {
            Tree::Revision { repository, .. } | Tree::Staged(repository) => Some(repository),
            Tree::File(_) | Tree::Directory(_) => None,
        }
    }

    pub(super) fn root(&self) -> PathBuf {
        match self {
            Tree::File(file) => file.parent().unwrap_or(file).to_owned(),
            Tree::Directory(root) | Tree::Staged(root) => root.clone(),
            Tree::Revision { repository, .. } => repository.clone(),
        }
    }
}

/// `path`, if anything is there.
pub(super) fn existing(path: &Path) -> Result<&Path, Error> {
    std::fs::metadata(path).map_err(|source| Error::Read { path: path.to_owned(), source })?;
    Ok(path)
}
