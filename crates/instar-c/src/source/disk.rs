//! The files under a folder as they are now, and what git's index knows of them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;
use walkdir::{DirEntry, WalkDir};

use super::file::Source;
use super::git::Listed;
use super::path;

/// A folder, but for what is hidden in it.
#[derive(Debug, Default)]
pub(super) struct Disk {
    pub files: BTreeMap<Arc<str>, Arc<Source>>,
    /// Where each link to a folder leads.
    pub links: BTreeMap<String, String>,
    /// The folders that could not be listed, each with the reason.
    pub unlisted: Vec<(String, String)>,
    /// What git tracks here, if it was asked and this is a working tree.
    pub index: Option<Vec<Listed>>,
    /// What git neither tracks nor ignores, once that is asked.
    pub untracked: OnceLock<Option<FxHashSet<String>>>,
}

impl Disk {
    pub(super) fn walk(root: &Path) -> Disk {
        let visible = |entry: &DirEntry| {
            entry.depth() == 0 || !is_hidden(&entry.file_name().to_string_lossy())
        };
        let relative = |full: &Path| path::of(full.strip_prefix(root).unwrap_or(full));
        let (mut disk, mut files) = (Disk::default(), Vec::new());
        for entry in WalkDir::new(root).min_depth(1).into_iter().filter_entry(visible) {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry) if entry.path_is_symlink() && entry.path().is_dir() => {
                    let link = relative(entry.path());
                    let target = fs::read_link(entry.path()).unwrap_or_default();
                    disk.links.insert(link.clone(), link_target(root, &link, &target));
                }
                Ok(entry) => {
                    let source = Arc::new(Source::from_disk(entry.path()));
                    files.push((relative(entry.path()).into(), source));
                }
                Err(error) => {
                    let reason = error.io_error().map_or_else(String::new, ToString::to_string);
                    disk.unlisted.push((error.path().map(relative).unwrap_or_default(), reason));
                }
            }
        }
        disk.unlisted.sort();
        Disk { files: files.into_iter().collect(), ..disk }
    }
}

/// Where the link at a path of the tree leads: a path of the tree, or one that starts with `/`.
pub(super) fn link_target(root: &Path, link: &str, target: &Path) -> String {
    if target.is_relative() {
        return path::join(path::folder(link), &target.to_string_lossy());
    }
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| PathBuf::from(path));
    match real(target).strip_prefix(real(root)) {
        Ok(within) => path::of(within),
        Err(_) => target.to_string_lossy().into_owned(),
    }
}

/// Whether a file or folder belongs to a tool, and not to the project.
pub(super) fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || name == "CMakeFiles"
}
