//! The files of one version, wherever they are kept.
//!
//! A [`Snapshot`] holds every C file of its tree and whatever those include. Two snapshots hold
//! the very same [`Source`] for a path if, and only if, its content did not change.

mod file;
mod git;
mod listing;
pub(crate) mod path;
mod text;
pub(crate) mod words;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use file::{Source, read_regular};
use git::Git;
use listing::{Listing, Stored};

use crate::memo::Memo;
use crate::{Error, Tree};

/// What a build turns into the header of the same name.
pub(crate) const TEMPLATES: [&str; 7] =
    [".in", ".cmake", ".cmake.in", ".cmakein", ".meson", ".generic", ".prebuilt"];

/// What else a C program is commonly made of.
const OTHER_LANGUAGES: &str =
    "s S sx asm nasm y yy ypp l ll lex rl re gperf cc cpp cxx c++ C cu m mm";

/// What else can name a C function: the headers of C++, its other neighbours, and linker scripts.
const NEIGHBOURS: &str = "hh hpp hxx ipp inl tcc rs go zig f f90 F F90 pyx xs ld lds";

/// Files with their texts.
pub(crate) type Texts = Vec<(Arc<str>, Arc<str>)>;

fn has_extension(file: &str, extensions: &str) -> bool {
    file.rsplit_once('.').is_some_and(|(_, own)| extensions.split(' ').any(|it| it == own))
}

/// One version's files.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub tree: Tree,
    listing: Listing,
    /// The listed paths by their last part.
    by_name: FxHashMap<String, Vec<Arc<str>>>,
    /// The C files and all that they may include.
    pub sources: BTreeMap<Arc<str>, Arc<Source>>,
    others: Memo<String, Option<Arc<Source>>>,
    foreign: OnceLock<Texts>,
}

impl Snapshot {
    /// Reads the old and the new version.
    pub(crate) fn open_pair(old: &Tree, new: &Tree) -> Result<[Snapshot; 2], Error> {
        let listings = [Listing::of(old, new)?, Listing::of(new, old)?];
        if matches!(old, Tree::File(_)) != matches!(new, Tree::File(_)) {
            return Err(Error::FileAgainstTree);
        }
        let [old_listing, new_listing] = listings;
        let old = Snapshot::load(old, old_listing, None)?;
        let new = Snapshot::load(new, new_listing, Some(&old))?;
        Ok([old, new])
    }

    fn load(tree: &Tree, listing: Listing, earlier: Option<&Snapshot>) -> Result<Snapshot, Error> {
        let mut by_name = FxHashMap::<_, Vec<_>>::default();
        for file in listing.files.keys() {
            by_name.entry(path::name(file).to_owned()).or_default().push(file.clone());
        }
        let (sources, others, foreign) = Default::default();
        let mut snapshot =
            Snapshot { tree: tree.clone(), listing, by_name, sources, others, foreign };
        let mut wanted: Vec<_> = snapshot
            .listing
            .files
            .keys()
            .filter(|file| snapshot.is_source(file))
            .cloned()
            .collect();
        if wanted.is_empty() {
            return Err(Error::NoSources { tree: tree.to_string() });
        }
        while !wanted.is_empty() {
            let loaded = snapshot.read_all(&wanted, earlier)?;
            loaded.par_iter().for_each(|source| _ = source.outline());
            snapshot.sources.extend(wanted.iter().cloned().zip(loaded));
            wanted = snapshot.included_by(&wanted);
        }
        Ok(snapshot)
    }

    /// The files that `files` may include and that are not loaded yet.
    fn included_by(&mut self, files: &[Arc<str>]) -> Vec<Arc<str>> {
        let mut found = FxHashSet::default();
        for file in files {
            for include in &self.sources[file].outline().includes {
                found.extend(self.candidates(&include.name).cloned());
                let beside = path::join(path::folder(file), &include.name);
                if self.single().is_some() && self.listing.root.join(&beside).is_file() {
                    let stored = Stored::Disk(self.listing.root.join(&beside));
                    self.listing.files.insert(beside.as_str().into(), stored);
                    self.by_name
                        .entry(path::name(&beside).into())
                        .or_default()
                        .push(beside.as_str().into());
                    found.insert(beside.into());
                }
            }
        }
        found.into_iter().filter(|file| !self.sources.contains_key(file)).collect()
    }

    fn read_all(
        &self,
        files: &[Arc<str>],
        earlier: Option<&Snapshot>,
    ) -> Result<Vec<Arc<Source>>, Error> {
        let before = |file: &str| earlier.and_then(|earlier| earlier.sources.get(file));
        let known = |file: &str| {
            let stored = &self.listing.files[file];
            before(file).filter(|_| earlier.and_then(|e| e.listing.files.get(file)) == Some(stored))
        };
        let objects: Vec<_> = (files.iter().filter(|file| known(file).is_none()))
            .filter_map(|file| self.listing.files[file].object())
            .collect();
        let blobs = Git::new(&self.listing.root).read(&objects)?;
        let blobs: FxHashMap<_, _> = objects.into_iter().zip(blobs).collect();
        let read = |file: &Arc<str>| {
            if let Some(source) = known(file).filter(|source| source.problem.is_none()) {
                return source.clone();
            }
            let source = match &self.listing.files[file] {
                Stored::Disk(path) => Source::from_disk(path),
                Stored::Blob(object) => match (blobs.get(object.as_str()), known(file)) {
                    (_, Some(source)) => return source.clone(),
                    (Some(Some(bytes)), _) => Source::from_bytes(bytes),
                    _ => Source::unreadable("this partial clone has not fetched it".into(), None),
                },
            };
            before(file)
                .filter(|old| old.same_as(&source))
                .cloned()
                .unwrap_or_else(|| source.into())
        };
        Ok(files.par_iter().map(read).collect())
    }

    /// The sources in other languages that are new or changed since `earlier`.
    pub(crate) fn changed_in_other_languages(
        &self,
        earlier: &Snapshot,
    ) -> Result<Vec<Arc<str>>, Error> {
        let is_code = |file: &str| has_extension(file, OTHER_LANGUAGES);
        let stored =
            self.listing.files.iter().filter(|(file, _)| is_code(file) && !self.is_generated(file));
        let (mut both, added): (Vec<_>, Vec<_>) = (stored
            .filter(|&(file, stored)| earlier.listing.files.get(file) != Some(stored)))
        .map(|(file, _)| file.clone())
        .partition(|file| earlier.listing.files.contains_key(file));
        let mut contents =
            self.read_all(&both, None)?.into_iter().zip(earlier.read_all(&both, None)?);
        both.retain(|_| contents.next().is_some_and(|(after, before)| !after.same_as(&before)));
        Ok([both, added].concat())
    }

    /// The sources in other languages, and the templates from which a build makes C.
    pub(crate) fn in_other_languages(&self) -> &Texts {
        let is_code = |file: &str| {
            has_extension(file, OTHER_LANGUAGES)
                || has_extension(file, NEIGHBOURS)
                || TEMPLATES
                    .iter()
                    .any(|it| file.strip_suffix(it).is_some_and(|it| it.ends_with(".c")))
        };
        self.foreign.get_or_init(|| self.read_each(is_code))
    }

    /// The readable files of the tree's authors that are `wanted`. It uses one thread, so that a
    /// [`Memo`] may call it.
    pub(crate) fn read_each(&self, wanted: impl Fn(&str) -> bool) -> Texts {
        let files = self.listing.files.iter();
        let files: Vec<_> =
            files.filter(|(file, _)| wanted(file) && !self.is_generated(file)).collect();
        let objects: Vec<_> = files.iter().filter_map(|(_, stored)| stored.object()).collect();
        let mut blobs = Git::new(&self.listing.root).read(&objects).unwrap_or_default().into_iter();
        let read = |(file, stored): (&Arc<str>, &Stored)| {
            let source = match stored {
                Stored::Disk(path) => Source::from_disk(path),
                Stored::Blob(_) => Source::from_bytes(&blobs.next()??),
            };
            Some((file.clone(), source.text))
        };
        files.into_iter().filter_map(read).collect()
    }

    /// The folder on disk that the tree's paths start from.
    pub(crate) fn root(&self) -> &PathBuf {
        &self.listing.root
    }

    /// The name of the file, if this version is a single one.
    pub(crate) fn single(&self) -> Option<&Arc<str>> {
        self.listing.single.as_ref()
    }

    /// Whether `file` is C that the tree's authors wrote.
    pub(crate) fn is_source(&self, file: &str) -> bool {
        match self.single() {
            Some(single) => **single == *file,
            None => (file.ends_with(".c") || file.ends_with(".h")) && !self.is_generated(file),
        }
    }

    /// Whether a build, and not version control, put `file` in the working tree.
    pub(crate) fn is_generated(&self, file: &str) -> bool {
        self.listing.generated.contains(file)
    }

    /// Every path of the tree, C or not.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Arc<str>> {
        self.listing.files.keys()
    }

    /// Whether any file lies under `folder`.
    pub(crate) fn has_folder(&self, folder: &str) -> bool {
        let start: Arc<str> = format!("{folder}/").into();
        let first = self.listing.files.range(start.clone()..).next();
        first.is_some_and(|(file, _)| file.starts_with(&*start))
    }

    /// The commit of each submodule, whose files a revision does not hold.
    pub(crate) fn submodules(&self) -> &BTreeMap<String, String> {
        &self.listing.submodules
    }

    /// The folders that could not be listed, each with the reason.
    pub(crate) fn unlisted(&self) -> &[(String, String)] {
        &self.listing.unlisted
    }

    /// The files whose path ends in `tail`.
    pub(crate) fn ending_in(&self, tail: &str) -> impl Iterator<Item = &Arc<str>> + use<'_> {
        let tail = path::join("", tail).trim_start_matches("../").to_owned();
        let named = self.by_name.get(path::name(&tail)).into_iter().flatten();
        named.filter(move |file| path::strip_tail(file, &tail).is_some())
    }

    /// Every file that `#include "name"` may read under any search path.
    pub(crate) fn candidates<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Arc<str>> {
        let templates = TEMPLATES.iter().map(move |suffix| format!("{}{suffix}", path::name(name)));
        self.ending_in(name).chain(templates.flat_map(|template| self.ending_in(&template)))
    }

    /// The file at a path, which may lead out of the tree or into a hidden folder.
    pub(crate) fn get(&self, file: &str) -> Option<Arc<Source>> {
        if let Some(source) = self.sources.get(file) {
            return Some(source.clone());
        }
        self.others.get(file.to_owned(), || self.listing.read(file).map(Arc::new))
    }
}

impl Tree {
    /// The decoded text of a file at the root of the tree, such as `instar.toml`, if it is there.
    /// The root of a single file is its folder.
    pub fn read(&self, file: &str) -> Result<Option<String>, Error> {
        let source = match self {
            Tree::Revision { repository, revision } => {
                let git = Git::new(listing::existing(repository)?);
                git.read_file(&git.resolve(revision)?, file)?
                    .map(|bytes| Source::from_bytes(&bytes))
            }
            _ => Some(self.root().join(file))
                .filter(|path| path.exists())
                .map(|path| Source::from_disk(&path)),
        };
        match source {
            Some(Source { problem: Some(reason), .. }) => {
                Err(Error::Unreadable { path: self.root().join(file), reason })
            }
            source => Ok(source.map(|source| source.text.to_string())),
        }
    }

    /// The top of the repository, if `folder` lies below that of one.
    pub fn repository_above(folder: &Path) -> Option<PathBuf> {
        let way_up = Git::new(folder).way_up().ok().filter(|way| !way.is_empty())?;
        Some(folder.join(way_up).components().collect())
    }

    fn root(&self) -> PathBuf {
        match self {
            Tree::File(file) => file.parent().unwrap_or(file).to_owned(),
            Tree::Directory(root) | Tree::Revision { repository: root, .. } => root.clone(),
        }
    }
}
