//! One version before anything is compiled: its files, their options, and who includes whom.
//!
//! Every answer here comes from skims and outlines, so it covers all `#if` branches and errs towards more.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use crate::configure::{Database, Flags, Folder, Guess, Guesser, Host, platform};
use crate::digest::Digest;
use crate::memo::Memo;
use crate::pasting::Expansions;
pub(crate) use crate::reach::Files;
use crate::reach::{Includes, Start};
use crate::recollection::Recollection;
use crate::source::{Snapshot, Source, path};
use crate::syntax::Role;
use crate::{Cache, Error, Settings, Tree, mentions};

/// One version of the sources.
#[derive(Debug)]
pub(crate) struct Project {
    pub snapshot: Arc<Snapshot>,
    /// The old and the new version, from which one guess is made.
    both: [Arc<Snapshot>; 2],
    pub database: Option<Database>,
    /// The name of a database that was found, but is of no use.
    pub ignored: Option<String>,
    pub host: Arc<Host>,
    pub recollection: Arc<Recollection>,
    pub guess: Arc<Guess>,
    user: Flags,
    includes: Includes,
    /// The surveyed files that may define each identifier, by their skims.
    definers: Memo<Digest, Arc<[Arc<str>]>>,
    mentioning: Memo<Digest, Files>,
    expansions: OnceLock<Expansions>,
}

impl Project {
    /// Reads the old and the new version. If only one has a database, it serves both.
    pub(crate) fn open_pair(
        old: &Tree,
        new: &Tree,
        settings: &Settings,
        cache: &Cache,
    ) -> Result<[Project; 2], Error> {
        let mut snapshots = Snapshot::open_pair(old, new, &cache.store)?;
        let user = Flags::of(settings, &snapshots)?;
        let find = |snapshot| Database::find(snapshot, settings);
        let found = [find(&snapshots[0])?, find(&snapshots[1])?];
        let is_useless = found.iter().flatten().all(Database::is_empty);
        let ignored =
            found.iter().flatten().next().filter(|_| is_useless).map(|it| it.name.clone());
        let [old, new] = found.map(|database| database.filter(|database| !database.is_empty()));
        let databases = [old.clone().or(new.clone()), new.or(old)];
        let start = start(&snapshots, &databases, &user);
        let [old, new] = &mut snapshots;
        let includes = [Includes::survey(old, &start)?, Includes::survey(new, &start)?];
        new.share_with(old);
        let (host, recollection) = cache.machine(&user)?;
        let guess = Arc::new(Guess::new(&snapshots));
        let (mut databases, mut includes) = (databases.into_iter(), includes.into_iter());
        let both = snapshots.map(Arc::new);
        Ok(both.clone().map(|snapshot| Project {
            snapshot,
            both: both.clone(),
            ignored: ignored.clone(),
            database: databases.next().flatten(),
            host: host.clone(),
            recollection: recollection.clone(),
            guess: guess.clone(),
            user: user.clone(),
            includes: includes.next().unwrap_or_default(),
            definers: Memo::default(),
            mentioning: Memo::default(),
            expansions: OnceLock::new(),
        }))
    }

    /// The options under which `file` is read.
    pub(crate) fn flags(&self, file: &str) -> Flags {
        let listed = self.database.as_ref().and_then(|database| database.flags(file));
        listed.cloned().unwrap_or_else(|| self.guessed_flags(file)).under(&self.user)
    }

    fn guessed_flags(&self, file: &str) -> Flags {
        // Only quoted names are looked for here: a project's `features.h` is not the system's.
        let around = || path::ancestors(file).filter(|_| self.snapshot.single().is_none());
        let own = around().take(1).map(|folder| Folder::Tree(folder.to_owned()));
        let outer = around().skip(1).map(|folder| Folder::Tree(folder.to_owned()));
        let public = around().map(|folder| path::join(folder, "include"));
        let mut flags = Flags {
            quote: own.chain(self.user.bracket.iter().cloned()).chain(outer).collect(),
            bracket: public
                .filter(|folder| self.snapshot.has_folder(folder))
                .map(Folder::Tree)
                .collect(),
            ..Flags::default()
        };
        self.guesser().define_for(file, &mut flags);
        flags
    }

    /// What stands in for a build.
    pub(crate) fn guesser(&self) -> Guesser<'_> {
        self.guess.on(&self.host, self.both.each_ref().map(|snapshot| &**snapshot))
    }

    /// Whether a build compiles `file`, as far as that is known.
    pub(crate) fn builds(&self, file: &str) -> bool {
        match &self.database {
            Some(database) => database.lists(file),
            None => !platform::is_alternative(&self.snapshot, file),
        }
    }

    /// Whether any file may include this one.
    pub(crate) fn is_included(&self, file: &str) -> bool {
        self.includes.is_included(file)
    }

    /// These files and all that may include one of them, however indirectly.
    pub(crate) fn with_includers(&self, files: impl IntoIterator<Item = Arc<str>>) -> Files {
        self.includes.with_includers(files)
    }

    /// These files and all that one of them may include, however indirectly.
    pub(crate) fn with_included<'a>(&'a self, files: &'a Files) -> FxHashSet<&'a Arc<str>> {
        self.includes.with_included(files)
    }

    /// Like [`Project::with_includers`], and also the files whose includes cannot be told.
    pub(crate) fn with_readers(&self, files: impl IntoIterator<Item = Arc<str>>) -> Files {
        let mut files = Vec::from_iter(files);
        if !files.is_empty() {
            let is_only_c = files.iter().all(|file| file.ends_with(".c"));
            files.extend(self.includes.open_ended(is_only_c).cloned());
        }
        self.with_includers(files)
    }

    /// The files that include one of which it is not known whether it changed.
    pub(crate) fn leaving(&self, only_c_changed: bool) -> impl Iterator<Item = &Arc<str>> {
        self.includes.leaving.iter().chain(self.includes.open_ended(only_c_changed))
    }

    /// The files that may define `identifier` in any way, at a glance.
    pub(crate) fn definers(&self, identifier: impl AsRef<[u8]>) -> Arc<[Arc<str>]> {
        let word = Digest::of(identifier);
        self.definers.get(word, || {
            let files = self.snapshot.surveyed.iter();
            let defining = files.filter(|(_, it)| it.skim().may_have(word, Role::Defined));
            defining.map(|(file, _)| file.clone()).collect()
        })
    }

    /// The files that may give `identifier` an external definition.
    pub(crate) fn exporters(&self, identifier: &str) -> Files {
        let exports = |file: &&Arc<str>| {
            let outline = self.snapshot.surveyed[*file].outline();
            outline.definitions.iter().any(|it| it.exported && *it.identifier == *identifier)
                || outline.generated.contains(&Digest::of(identifier))
        };
        self.definers(identifier).iter().filter(exports).cloned().collect()
    }

    /// The files that may define `identifier` by pasting a macro's argument to something.
    pub(crate) fn pasting_exporters(&self, identifier: &str) -> Files {
        let pasting = self.expansions().pasting_of(identifier);
        let invokes = |source: &Source| {
            let mut glimpsed =
                pasting.cuts.parts().filter(|&it| source.skim().may_have(it, Role::Invoked));
            glimpsed.any(|part| source.outline().generated.contains(&part))
        };
        let files = self.snapshot.surveyed.iter().filter(|(_, source)| source.skim().invokes);
        let able = files.filter(|(_, it)| pasting.seems_in(it) && invokes(it));
        able.filter(|(file, source)| pasting.may_be_in(file, source))
            .map(|(file, _)| file.clone())
            .collect()
    }

    pub(crate) fn expansions(&self) -> &Expansions {
        self.expansions.get_or_init(|| Expansions::of(&self.snapshot))
    }

    /// The files that may use `identifier`, themselves or through what they include.
    pub(crate) fn mentioning(&self, identifier: &str) -> Files {
        self.mentioning.get(Digest::of(identifier), || {
            self.with_readers(mentions::speakers(&self.snapshot, self.expansions(), identifier))
        })
    }
}

/// What both versions are surveyed from. With a database, files that it does not list are no part
/// of the program. They are left unread unless a header changed, which may be for them alone.
fn start(snapshots: &[Snapshot; 2], databases: &[Option<Database>; 2], user: &Flags) -> Start {
    let changed = Snapshot::changed(snapshots);
    let databases = Vec::from_iter(databases.iter().flatten());
    let is_narrow = !databases.is_empty() && changed.iter().all(|file| file.ends_with(".c"));
    let is_built = |file: &str| databases.iter().any(|database| database.lists(file));
    let [old, new] = snapshots;
    let added = changed.iter().filter(|file| !old.sources.contains_key(*file));
    let files = old.sources.keys().chain(added.filter(|file| new.sources.contains_key(*file)));
    let mut start = Start::default();
    for file in files.filter(|file| !is_narrow || is_built(file) || changed.contains(*file)) {
        start.files.push(file.clone());
        let databases = databases.iter().filter(|_| is_built(file) || changed.contains(file));
        let listed = databases.flat_map(|database| match database.ways(file) {
            [] => database.flags(file).map_or(&[][..], std::slice::from_ref),
            ways => ways,
        });
        for flags in listed.chain([user]) {
            start.defines.extend(flags.defines.iter().cloned());
            start.forced.extend(flags.forced.iter().filter_map(|forced| match forced {
                Folder::Tree(forced) => Some((file.clone(), forced.clone())),
                Folder::Host(_) => None,
            }));
        }
    }
    start
}
