//! Which files a tree has. None of them is read for that.
//!
//! A file of the working tree that git finds unedited is its object. So it is the very file that
//! a revision has, whatever a checkout did to it or left out.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::disk::{Disk, is_hidden, link_target};
use super::file::{Source, Stored};
use super::git::{Git, Listed, Mode, Standing};
use super::path;
use super::store::{Repository, Store};
use super::tree::existing;
use crate::{Error, Tree};

/// How many links one path may lead through, as on Linux.
const LINKS_FOLLOWED: usize = 40;

/// The files of a tree.
#[derive(Debug, Default)]
pub(super) struct Listing {
    pub root: PathBuf,
    pub single: Option<Arc<str>>,
    pub files: BTreeMap<Arc<str>, Arc<Source>>,
    /// Where each link to a folder leads.
    pub links: BTreeMap<String, String>,
    pub generated: FxHashSet<Arc<str>>,
    pub submodules: BTreeMap<String, Submodule>,
    pub unlisted: Vec<(String, String)>,
    /// The repository and the tree object, unless the files are on disk. The index has no name.
    object: Option<(Arc<Repository>, String)>,
    way_down: OnceLock<Option<String>>,
}

/// The state of a submodule, whose files no revision holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Submodule {
    /// It is this commit.
    At(String),
    /// Its files were edited, or it is not checked out as it is staged.
    Unsettled,
}

impl Listing {
    /// Lists the old and the new version.
    pub(super) fn pair([old, new]: [&Tree; 2], store: &Store) -> Result<[Listing; 2], Error> {
        let asks_git = old.repository().or(new.repository()).is_some();
        let disk = |tree: &Tree| -> Result<Disk, Error> {
            let root = tree.root();
            if let Tree::File(file) = tree {
                return existing(file).map(|_| Disk::default());
            }
            std::fs::read_dir(&root)
                .map_err(|source| Error::Read { path: root.clone(), source })?;
            let index = if asks_git { Git::new(&root).index()? } else { None };
            let is_bare = tree.repository().is_some() && index.is_none();
            Ok(if is_bare { Disk::default() } else { Disk { index, ..Disk::walk(&root) } })
        };
        let first = disk(old)?;
        let is_shared = old.root() == new.root() && asks_git && !matches!(new, Tree::File(_));
        let second = if is_shared { None } else { Some(disk(new)?) };
        let (old, new) = rayon::join(
            || Listing::of([old, new], &first, store),
            || Listing::of([new, old], second.as_ref().unwrap_or(&first), store),
        );
        Ok([old?, new?])
    }

    fn of([tree, other]: [&Tree; 2], disk: &Disk, store: &Store) -> Result<Listing, Error> {
        let mut listing = Listing { root: tree.root(), ..Listing::default() };
        let repository = store.repository(&listing.root);
        match tree {
            Tree::File(file) => {
                let name: Arc<str> = file.file_name().unwrap_or_default().to_string_lossy().into();
                listing.files.insert(name.clone(), Source::from_disk(file).into());
                listing.single = Some(name);
            }
            Tree::Directory(_) => {
                (listing.files, listing.links) = (disk.files.clone(), disk.links.clone());
                listing.unlisted.clone_from(&disk.unlisted);
                if let Some(index) = &disk.index {
                    listing.heed_index(&repository, index)?;
                }
            }
            Tree::Revision { revision, .. } => {
                // Before the first commit, all that is staged is new.
                let may_be_unborn = matches!(other, Tree::Staged(_)) && revision == "HEAD";
                if may_be_unborn
                    && (disk.index.is_none() || repository.git.peel(revision, "tree")?.is_none())
                {
                    return Ok(listing);
                }
                let object = repository.git.resolve(revision)?;
                listing.add_objects(&repository, &repository.git.list(&object)?);
                listing.add_generated(disk, &repository.git);
                listing.object = Some((repository, object));
            }
            Tree::Staged(folder) => {
                let refuse = |reason| Error::NothingStaged { folder: folder.clone(), reason };
                let index = disk.index.as_ref();
                let index =
                    index.ok_or_else(|| refuse("it is in no working tree of git".into()))?;
                if let Some(file) = index.iter().find(|file| file.standing == Standing::Unmerged) {
                    return Err(refuse(format!("{} has conflicts; resolve them", file.path)));
                }
                listing.add_objects(&repository, index);
                listing.add_generated(disk, &repository.git);
                listing.object = Some((repository, String::new()));
            }
        }
        Ok(listing)
    }

    /// Adds files as git has them.
    fn add_objects<'a>(
        &mut self,
        repository: &Repository,
        all: impl IntoIterator<Item = &'a Listed>,
    ) {
        let (mut files, mut links) = (Vec::new(), Vec::new());
        for Listed { mode, object, path, .. } in all {
            match mode {
                Mode::File => files.push((Arc::from(&**path), repository.file(object))),
                Mode::Link => links.push((path, repository.file(object))),
                Mode::Submodule => {
                    self.submodules.insert(path.clone(), Submodule::At(object.clone()));
                }
            }
        }
        self.files.append(&mut files.into_iter().collect());
        for (link, target) in &links {
            let target = link_target(&self.root, link, Path::new(&*target.text));
            self.links.insert((*link).clone(), target);
        }
        // A link to a file is a copy of it: its own folder is where its includes are looked for.
        for (link, _) in links {
            let target = self.through_links(link, true).into_owned();
            let outside = Some(Path::new(&target)).filter(|it| it.has_root() && it.is_file());
            let outside = outside.map(|path| Source::from_disk(path).into());
            if let Some(source) = self.files.get(&*target).cloned().or(outside) {
                self.links.remove(link);
                self.files.insert(link.as_str().into(), source);
            }
        }
        self.files.retain(|file, _| !file.split('/').any(is_hidden));
    }

    /// Lends a revision what a build left in the working tree.
    fn add_generated(&mut self, disk: &Disk, git: &Git) {
        let tracked: FxHashSet<_> = disk.index.iter().flatten().map(|it| &*it.path).collect();
        // A file of the revision that was moved or copied is not a build's work, unless git ignores it.
        let names: FxHashSet<_> = self.files.keys().map(|file| path::name(file)).collect();
        let is_ignored = |file: &str| {
            let untracked = disk.untracked.get_or_init(|| git.untracked().ok());
            untracked.as_ref().is_some_and(|untracked| !untracked.contains(file))
        };
        let is_new = |file: &str| {
            !names.contains(path::name(file))
                || !self.files.contains_key(file)
                    && (file.ends_with("config.h") || file.ends_with(".h") && is_ignored(file))
        };
        let made =
            disk.files.iter().filter(|(file, _)| !tracked.contains(&***file) && is_new(file));
        for (file, source) in Vec::from_iter(made) {
            self.generated.insert(file.clone());
            self.files.insert(file.clone(), source.clone());
        }
        for (link, target) in disk.links.iter().filter(|(link, _)| !tracked.contains(&***link)) {
            if !self.has_folder(link) {
                self.links.entry(link.clone()).or_insert_with(|| target.clone());
            }
        }
    }

    /// Makes a working tree's files what git would take them for.
    fn heed_index(&mut self, repository: &Repository, index: &[Listed]) -> Result<(), Error> {
        let git = &repository.git;
        let (edited, untracked) = (git.edited()?, git.untracked()?);
        let tracked: FxHashSet<_> = index.iter().map(|listed| &*listed.path).collect();
        let is_known =
            |file: &&Arc<str>| tracked.contains(&***file) || untracked.contains(&***file);
        // Against a revision, what git ignores is not "added", unless it ignores the whole tree.
        if !index.is_empty() || self.files.keys().any(|file| is_known(&file)) {
            self.generated = self.files.keys().filter(|file| !is_known(file)).cloned().collect();
        }
        let is_as_staged = |listed: &&Listed| match listed.standing {
            _ if listed.mode == Mode::Submodule => true,
            Standing::Watched => listed.mode == Mode::File && !edited.contains(&listed.path),
            Standing::Optional => self.root.join(&listed.path).symlink_metadata().is_err(),
            Standing::Unwatched | Standing::Unmerged => false,
        };
        let (as_staged, on_disk): (Vec<_>, Vec<_>) = index.iter().partition(is_as_staged);
        if on_disk.iter().any(|listed| listed.mode == Mode::File) {
            for file in git.stamped()? {
                if let Some(source) = self.files.get_mut(&*file) {
                    *source = Source::new(Stored::Stamped(self.root.join(file))).into();
                }
            }
        }
        self.add_objects(repository, as_staged);
        for (folder, state) in &mut self.submodules {
            if let (Some(git), Submodule::At(staged)) = (git.submodule(folder), &*state)
                && !is_settled(&git, staged)?
            {
                *state = Submodule::Unsettled;
            }
        }
        Ok(())
    }

    /// Whether any file lies under `folder`.
    pub(super) fn has_folder(&self, folder: &str) -> bool {
        let start: Arc<str> = format!("{folder}/").into();
        let first = self.files.range(start.clone()..).next();
        first.is_some_and(|(file, _)| file.starts_with(&*start))
    }

    /// Where a path leads through links: those among its folders and, if asked, itself.
    pub(super) fn through_links<'a>(&self, path: &'a str, to_the_end: bool) -> Cow<'a, str> {
        let mut path = Cow::Borrowed(path);
        for _ in (0..LINKS_FOLLOWED).take_while(|_| !self.links.is_empty()) {
            let ends = path.match_indices('/').map(|(at, _)| at);
            let mut ends = ends.chain(to_the_end.then_some(path.len()));
            let Some((end, target)) = ends.find_map(|at| Some((at, self.links.get(&path[..at])?)))
            else {
                break;
            };
            let root = if target.starts_with('/') { "/" } else { "" };
            path = format!("{root}{}", path::join(target, &path[end..])).into();
        }
        path
    }

    /// A file that is not listed, as it is hidden or lies outside the tree.
    pub(super) fn unlisted_file(&self, file: &str) -> Option<Source> {
        match &self.object {
            Some((repository, tree)) if !file.starts_with('/') => {
                let is_beyond = file.split('/').any(is_hidden);
                let way_down = || self.way_down.get_or_init(|| repository.git.way_down().ok());
                let from_top = path::join(is_beyond.then(way_down)?.as_ref()?, file);
                // Git would take such a path to start from the current folder, or stop at it.
                let name =
                    Some(format!("{tree}:{from_top}")).filter(|_| !from_top.starts_with(".."));
                Source::from_git(&repository.objects, &name?).ok()?
            }
            _ => Some(self.root.join(file))
                .filter(|path| path.is_file())
                .map(|path| Source::from_disk(&path)),
        }
    }
}

/// Whether a submodule is checked out at a commit, and not edited.
fn is_settled(git: &Git, commit: &str) -> Result<bool, Error> {
    if git.peel("HEAD", "commit")?.as_deref() != Some(commit)
        || git.has_staged_changes()?
        || !git.edited()?.is_empty()
    {
        return Ok(false);
    }
    for inner in git.index()?.iter().flatten().filter(|listed| listed.mode == Mode::Submodule) {
        if let Some(git) = git.submodule(&inner.path)
            && !is_settled(&git, &inner.object)?
        {
            return Ok(false);
        }
    }
    Ok(true)
}
