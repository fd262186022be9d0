//! One version's files by their paths.
//!
//! Two snapshots hold the very same [`Source`] for a path among their sources if, and only if, its
//! content did not change.

use std::borrow::{Borrow, Cow};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::disk::is_hidden;
use super::file::Source;
use super::listing::{Listing, Submodule};
use super::objects::BATCH;
use super::path;
use super::store::Store;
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
    let own = file.rsplit_once('.').map(|(_, own)| own).filter(|own| !matches!(*own, "c" | "h"));
    own.is_some_and(|own| extensions.split(' ').any(|it| it == own))
}

/// One version's files.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub tree: Tree,
    listing: Listing,
    /// The listed paths by their last part.
    by_name: FxHashMap<String, Vec<Arc<str>>>,
    /// The last parts of the links to folders.
    link_names: FxHashSet<String>,
    /// The C files, and all that a surveyed file may include.
    pub sources: BTreeMap<Arc<str>, Arc<Source>>,
    /// The sources that may be part of the program. They are skimmed; the rest may never be read.
    pub surveyed: BTreeMap<Arc<str>, Arc<Source>>,
    others: Memo<String, Option<Arc<Source>>>,
    foreign: OnceLock<Texts>,
    all_skimmed: OnceLock<()>,
}

impl Snapshot {
    /// Lists the old and the new version.
    pub(crate) fn open_pair(old: &Tree, new: &Tree, store: &Store) -> Result<[Snapshot; 2], Error> {
        let [before, after] = Listing::pair([old, new], store)?;
        if matches!(old, Tree::File(_)) != matches!(new, Tree::File(_)) {
            return Err(Error::FileAgainstTree);
        }
        let (old, mut new) =
            rayon::join(|| Snapshot::new(old, before), || Snapshot::new(new, after));
        // A commit may well bring the first C file of a project.
        let is_commit = matches!(new.tree, Tree::Staged(_));
        if let Some(empty) = [&old, &new].iter().find(|it| it.sources.is_empty() && !is_commit) {
            return Err(Error::NoSources { tree: empty.tree.to_string() });
        }
        new.share_with(&old);
        Ok([old, new])
    }

    fn new(tree: &Tree, listing: Listing) -> Snapshot {
        let mut by_name = FxHashMap::<_, Vec<_>>::default();
        for file in listing.files.keys() {
            by_name.entry(path::name(file).to_owned()).or_default().push(file.clone());
        }
        let link_names = listing.links.keys().map(|link| path::name(link).to_owned()).collect();
        let (tree, (sources, surveyed, others, foreign, all_skimmed)) =
            (tree.clone(), Default::default());
        let snapshot = Snapshot {
            tree,
            listing,
            by_name,
            link_names,
            sources,
            surveyed,
            others,
            foreign,
            all_skimmed,
        };
        let files = snapshot.listing.files.iter().filter(|(file, _)| snapshot.is_source(file));
        let sources = files.map(|(file, source)| (file.clone(), source.clone())).collect();
        Snapshot { sources, ..snapshot }
    }

    /// Takes from an earlier version each source that it has with the same content.
    pub(crate) fn share_with(&mut self, earlier: &Snapshot) {
        let both = self.sources.iter_mut().filter_map(|(file, after)| {
            Some((earlier.sources.get(file).filter(|&it| !Arc::ptr_eq(it, after))?, file, after))
        });
        let mut same = Vec::from_iter(both);
        same = same.into_par_iter().filter(|(before, _, after)| before.same_as(after)).collect();
        for (before, file, after) in same {
            *after = before.clone();
            self.surveyed.entry(file.clone()).and_modify(|source| *source = before.clone());
        }
    }

    /// The sources whose content is not the same in both versions.
    pub(crate) fn changed<S: Borrow<Snapshot>>(both: &[S; 2]) -> BTreeSet<Arc<str>> {
        let [mut old, mut new] = both.each_ref().map(|it| it.borrow().sources.iter().peekable());
        let mut changed = BTreeSet::new();
        for (file, before) in old.by_ref() {
            while let Some((added, _)) = new.next_if(|(other, _)| *other < file) {
                changed.insert(added.clone());
            }
            let after = new.next_if(|(other, _)| *other == file);
            if after.is_none_or(|(_, after)| !Arc::ptr_eq(before, after)) {
                changed.insert(file.clone());
            }
        }
        changed.extend(new.map(|(added, _)| added.clone()));
        changed
    }

    /// Whether a file whose name does not end in `.c` may differ in `other`.
    pub(crate) fn differs_beyond_c(&self, other: &Snapshot) -> bool {
        let is_shared = |file: &str, a: &Arc<Source>, b: &Arc<Source>| {
            let sources = || self.sources.get(file).zip(other.sources.get(file));
            Arc::ptr_eq(a, b) || sources().is_some_and(|(a, b)| Arc::ptr_eq(a, b))
        };
        let [mut own, mut others] = [self, other]
            .map(|it| it.listing.files.iter().filter(|(file, _)| !file.ends_with(".c")));
        own.any(|(file, a)| {
            others.next().is_none_or(|(it, b)| it != file || !is_shared(file, a, b))
        }) || others.next().is_some()
    }

    /// Skims those of the files that are listed and not yet surveyed, and says which they are.
    pub(crate) fn survey(&mut self, mut files: Vec<Arc<str>>) -> Result<Vec<Arc<str>>, Error> {
        files.retain(|file| {
            let listed = self.listing.files.get(file);
            listed.filter(|_| !self.surveyed.contains_key(file)).is_some_and(|listed| {
                let source = self.sources.entry(file.clone()).or_insert_with(|| listed.clone());
                self.surveyed.insert(file.clone(), source.clone()).is_none()
            })
        });
        let sources = Vec::from_iter(files.iter().map(|file| &*self.surveyed[file]));
        sources.par_chunks(BATCH).try_for_each(Source::skim_all)?;
        Ok(files)
    }

    /// Whether there is a file at this path, although none is listed.
    pub(crate) fn is_unlisted(&self, file: &str) -> bool {
        let file = self.listing.through_links(file, false);
        let is_beyond = self.single().is_some() || file.split('/').any(is_hidden);
        is_beyond && !self.listing.files.contains_key(&*file) && self.get(&file).is_some()
    }

    /// Lists a file if this version is a single one, whose folder is not walked.
    pub(crate) fn list_beside(&mut self, file: &str) -> bool {
        let Some(source) = self.single().and_then(|_| self.get(file)) else { return false };
        self.listing.files.insert(file.into(), source);
        self.by_name.entry(path::name(file).into()).or_default().push(file.into());
        true
    }

    /// The sources in other languages that this version has and `earlier` does not have as they are.
    pub(crate) fn changed_in_other_languages(&self, earlier: &Snapshot) -> Vec<&Arc<str>> {
        let changed = self.listing.files.iter().filter(|&(file, after)| {
            has_extension(file, OTHER_LANGUAGES)
                && !self.is_generated(file)
                && earlier.listing.files.get(file).is_none_or(|before| !before.same_as(after))
        });
        changed.map(|(file, _)| file).collect()
    }

    /// The sources in other languages, and the templates from which a build makes C.
    pub(crate) fn in_other_languages(&self) -> &Texts {
        let is_code = |file: &str| {
            has_extension(file, OTHER_LANGUAGES)
                || has_extension(file, NEIGHBOURS)
                || TEMPLATES
                    .iter()
                    .filter_map(|it| file.strip_suffix(it))
                    .any(|it| it.ends_with(".c"))
        };
        self.foreign.get_or_init(|| self.read_each(is_code))
    }

    /// The files of the tree's authors that are `wanted`. It uses one thread, so that a [`Memo`]
    /// may call it.
    pub(crate) fn read_each(&self, wanted: impl Fn(&str) -> bool) -> Texts {
        let files = self.listing.files.iter();
        let files = Vec::from_iter(files.filter(|(it, _)| wanted(it) && !self.is_generated(it)));
        Source::read_all(&Vec::from_iter(files.iter().map(|(_, source)| &***source)));
        files.into_iter().map(|(file, source)| (file.clone(), source.text.clone())).collect()
    }

    /// Skims sources that may not be surveyed, on one thread as [`Snapshot::read_each`] does.
    pub(crate) fn skim_each<'a>(&self, files: impl IntoIterator<Item = &'a Arc<str>>) {
        let sources = files.into_iter().filter_map(|file| self.sources.get(file));
        // What git fails on here is asked for again, and then counts as unreadable.
        _ = Source::skim_all(&Vec::from_iter(sources.map(|source| &**source)));
    }

    /// All sources, surveyed or not, once they are skimmed.
    pub(crate) fn all_skimmed(&self) -> &BTreeMap<Arc<str>, Arc<Source>> {
        self.all_skimmed.get_or_init(|| self.skim_each(self.sources.keys()));
        &self.sources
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

    /// The last parts of those paths.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.by_name.keys().map(String::as_str)
    }

    /// Whether any file lies under `folder`.
    pub(crate) fn has_folder(&self, folder: &str) -> bool {
        self.listing.has_folder(&self.listing.through_links(folder, true))
    }

    /// The state of each submodule.
    pub(crate) fn submodules(&self) -> &BTreeMap<String, Submodule> {
        &self.listing.submodules
    }

    /// The folders that could not be listed, each with the reason.
    pub(crate) fn unlisted(&self) -> &[(String, String)] {
        &self.listing.unlisted
    }

    /// The path of a file with no link to a folder in it, unless that leads to the machine's root.
    pub(crate) fn real<'a>(&self, file: &'a str) -> Cow<'a, str> {
        let real = self.listing.through_links(file, false);
        if real.starts_with('/') { file.into() } else { real }
    }

    /// Whether a path may lead to other content in `other`, although no listed file differs.
    pub(crate) fn links_differ(&self, other: &Snapshot) -> bool {
        let is_unlisted = |target: &String| target.split('/').any(is_hidden);
        self.listing.links != other.listing.links || self.listing.links.values().any(is_unlisted)
    }

    /// The files whose path ends in `tail`.
    pub(crate) fn ending_in(&self, tail: &str) -> impl Iterator<Item = &Arc<str>> + use<'_> {
        let name = tail.rsplit(['/', '\\']).next().unwrap_or_default();
        let named = self.by_name.get(name).map_or(&[][..], Vec::as_slice);
        let tail = if named.is_empty() { String::new() } else { path::join("", tail) };
        named
            .iter()
            .filter(move |it| path::strip_tail(it, tail.trim_start_matches("../")).is_some())
    }

    /// Every file that `#include "name"` may read under any search path.
    pub(crate) fn candidates(&self, name: &str) -> Vec<Arc<str>> {
        // What comes before a link tells nothing of where the file is.
        let parts = name.rsplit(['/', '\\']).enumerate();
        let known = parts.take_while(|&(nth, part)| nth == 0 || !self.link_names.contains(part));
        let length = known.map(|(_, part)| part.len() + 1).sum::<usize>() - 1;
        let templates = TEMPLATES.iter().map(|suffix| format!("{}{suffix}", path::name(name)));
        let templates = templates.flat_map(|template| self.ending_in(&template));
        self.ending_in(&name[name.len() - length..]).chain(templates).cloned().collect()
    }

    /// The file at a path, which may lead through links, out of the tree or into a hidden folder.
    pub(crate) fn get(&self, file: &str) -> Option<Arc<Source>> {
        let file = self.listing.through_links(file, false);
        let listed = self.sources.get(&*file).or_else(|| self.listing.files.get(&*file));
        let unlisted = || self.listing.unlisted_file(&file).map(Arc::new);
        listed.cloned().or_else(|| self.others.get(file.to_string(), unlisted))
    }
}
