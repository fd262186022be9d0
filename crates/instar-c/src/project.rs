//! One version before anything is compiled: its files, their options, and who includes whom.
//!
//! Every answer here comes from outlines, so it covers all `#if` branches and errs towards more.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use crate::configure::{Database, Flags, Folder, Guess, Guesser, Host, platform};
use crate::digest::Digest;
use crate::memo::Memo;
use crate::pasting::{self, Expansions};
use crate::source::{Snapshot, Source, path};
use crate::syntax::Macros;
use crate::{Error, Settings, Tree};

/// A set of paths in a tree.
pub(crate) type Files = BTreeSet<Arc<str>>;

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
    pub guess: Arc<Guess>,
    user: Flags,
    /// The files that may include each file directly.
    includers: FxHashMap<Arc<str>, Vec<Arc<str>>>,
    /// The files that may give each identifier an external definition.
    exporters: FxHashMap<Digest, Files>,
    macros: Macros,
    growth: Memo<String, f64>,
    expansions: OnceLock<Expansions>,
}

impl Project {
    /// Reads the old and the new version. If only one has a database, it serves both.
    pub(crate) fn open_pair(
        old: &Tree,
        new: &Tree,
        settings: &Settings,
    ) -> Result<[Project; 2], Error> {
        let snapshots = Snapshot::open_pair(old, new)?;
        let user = Flags::of(settings, &snapshots)?;
        let find = |snapshot| Database::find(snapshot, settings);
        let found = [find(&snapshots[0])?, find(&snapshots[1])?];
        let is_useless = found.iter().flatten().all(Database::is_empty);
        let ignored =
            found.iter().flatten().next().filter(|_| is_useless).map(|it| it.name.clone());
        let [old, new] = found.map(|database| database.filter(|database| !database.is_empty()));
        let mut databases = [old.clone().or(new.clone()), new.or(old)].into_iter();
        let (host, guess) = (Arc::new(Host::new(&user)?), Arc::new(Guess::new(&snapshots)));
        let both = snapshots.map(Arc::new);
        Ok(both.clone().map(|snapshot| {
            let mut project = Project {
                macros: Macros::of(snapshot.sources.values().map(|source| source.outline())),
                snapshot,
                both: both.clone(),
                database: databases.next().flatten(),
                ignored: ignored.clone(),
                host: host.clone(),
                guess: guess.clone(),
                user: user.clone(),
                includers: FxHashMap::default(),
                exporters: FxHashMap::default(),
                growth: Memo::default(),
                expansions: OnceLock::new(),
            };
            project.index();
            project
        }))
    }

    fn index(&mut self) {
        for (file, source) in &self.snapshot.sources {
            let outline = source.outline();
            for included in
                outline.includes.iter().flat_map(|include| self.snapshot.candidates(&include.name))
            {
                self.includers.entry(included.clone()).or_default().push(file.clone());
            }
            let exported = outline.definitions.iter().filter(|sketch| sketch.exported);
            let names = exported.map(|sketch| Digest::of(&*sketch.identifier));
            for name in names.chain(outline.generated.iter().copied()) {
                self.exporters.entry(name).or_default().insert(file.clone());
            }
        }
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

    /// About how many tokens the macros in a file add to it.
    pub(crate) fn growth(&self, file: &str, source: &Source) -> f64 {
        self.growth.get(file.to_owned(), || self.macros.growth(&source.text))
    }

    /// Whether any file may include this one.
    pub(crate) fn is_included(&self, file: &str) -> bool {
        self.includers.contains_key(file)
    }

    /// These files and all that may include one of them, however indirectly.
    pub(crate) fn with_includers(&self, files: impl IntoIterator<Item = Arc<str>>) -> Files {
        let (mut reached, mut pending) = (Files::new(), Vec::from_iter(files));
        while let Some(file) = pending.pop() {
            if reached.insert(file.clone()) {
                pending.extend(self.includers.get(&file).into_iter().flatten().cloned());
            }
        }
        reached
    }

    /// The files that may give `identifier` an external definition.
    pub(crate) fn exporters(&self, identifier: &str) -> impl Iterator<Item = &Arc<str>> {
        self.exporters.get(&Digest::of(identifier)).into_iter().flatten()
    }

    /// The files that may define `identifier` by pasting a macro's argument to something.
    pub(crate) fn pasting_exporters(&self, identifier: &str) -> Files {
        let parts = pasting::parts(identifier).map(Digest::of);
        let invoking = parts.flat_map(|part| {
            let files = self.exporters.get(&part).into_iter().flatten();
            files.filter(move |file| {
                self.snapshot.sources[*file].outline().generated.contains(&part)
            })
        });
        invoking.filter(|file| self.expansions().may_paste(file, identifier)).cloned().collect()
    }

    pub(crate) fn expansions(&self) -> &Expansions {
        self.expansions.get_or_init(|| Expansions::of(&self.snapshot))
    }

    /// The files that may use `identifier`, themselves or through what they include.
    pub(crate) fn mentioning(&self, identifier: &str) -> Files {
        let sources = self.snapshot.sources.iter();
        let direct = sources.filter(|(_, source)| source.outline().mentions(identifier));
        let pasting = self.expansions().pasters(identifier);
        self.with_includers(direct.map(|(file, _)| file).chain(pasting).cloned())
    }

    /// The files whose includes cannot all be told from their text.
    pub(crate) fn open_ended(&self) -> impl Iterator<Item = &Arc<str>> {
        self.snapshot.sources.iter().filter_map(|(file, source)| {
            let outline = source.outline();
            let unlisted =
                outline.includes.iter().filter(|include| !include.angled).any(|include| {
                    let beside = path::join(path::folder(file), &include.name);
                    !self.snapshot.sources.contains_key(&*beside)
                        && self.snapshot.get(&beside).is_some()
                });
            (outline.computes_include || unlisted).then_some(file)
        })
    }
}
