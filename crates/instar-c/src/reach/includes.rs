//! The survey of a version: from the files that are compiled, through all that they may include.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::computed::{Computed, Names};
use crate::Error;
use crate::source::{Snapshot, path};

/// A set of paths in a tree.
pub(crate) type Files = BTreeSet<Arc<str>>;

/// What a survey starts from.
#[derive(Default)]
pub(crate) struct Start {
    pub files: Vec<Arc<str>>,
    /// Each unit with a file that its options include.
    pub forced: Vec<(Arc<str>, String)>,
    /// Every `-D` of any unit.
    pub defines: BTreeSet<String>,
}

/// The includes of the surveyed files. They are kept by name, since many files ask for one name,
/// and many may answer to it.
#[derive(Debug, Default)]
pub(crate) struct Includes {
    numbers: FxHashMap<Box<str>, usize>,
    asking: Relation,
    answering: Relation,
    /// The files that may include any header, and whether any `.c` file too.
    open_ended: BTreeMap<Arc<str>, bool>,
    /// The files that include one which is not listed, as it is hidden or outside the tree.
    pub leaving: Files,
}

/// Files and the numbers of names, both ways round.
#[derive(Debug, Default)]
struct Relation {
    names: FxHashMap<Arc<str>, Vec<usize>>,
    files: Vec<Vec<Arc<str>>>,
}

impl Relation {
    fn add(&mut self, file: &Arc<str>, name: usize) {
        self.files.resize(self.files.len().max(name + 1), Vec::new());
        self.files[name].push(file.clone());
        self.names.entry(file.clone()).or_default().push(name);
    }

    /// All that is reached from some files by their names here and those names' files in `other`.
    fn closure<'a>(
        &'a self,
        other: &'a Relation,
        mut pending: Vec<&'a Arc<str>>,
    ) -> FxHashSet<&'a Arc<str>> {
        let (mut reached, mut met) = (FxHashSet::default(), FxHashSet::default());
        while let Some(file) = pending.pop() {
            let names = reached.insert(file).then(|| self.names.get(file)).flatten();
            let fresh = names.into_iter().flatten().filter(|&&name| met.insert(name));
            pending.extend(fresh.filter_map(|&name| other.files.get(name)).flatten());
        }
        reached
    }
}

impl Includes {
    pub(crate) fn survey(snapshot: &mut Snapshot, start: &Start) -> Result<Includes, Error> {
        let (mut includes, mut wanted) = (Includes::default(), start.files.clone());
        wanted.retain(|file| snapshot.sources.contains_key(file));
        for (unit, file) in &start.forced {
            includes.ask(snapshot, unit, file, &mut wanted);
            includes.leaving.extend(snapshot.is_unlisted(file).then(|| unit.clone()));
        }
        let mut computed = Computed::new(&start.defines);
        while !wanted.is_empty() {
            for file in snapshot.survey(std::mem::take(&mut wanted))? {
                includes.read(snapshot, &file, &mut wanted);
            }
            // What a macro names depends on all files, so it is worked out when no other is left.
            if wanted.is_empty() {
                for (file, Names { known, any_header, any_c }) in computed.names(snapshot) {
                    includes.open_ended.extend(any_header.then(|| (file.clone(), any_c)));
                    for name in &known {
                        includes.follow(snapshot, &file, name, &mut wanted);
                    }
                }
            }
        }
        Ok(includes)
    }

    fn read(&mut self, snapshot: &mut Snapshot, file: &Arc<str>, wanted: &mut Vec<Arc<str>>) {
        let source = snapshot.surveyed[file].clone();
        for include in &source.skim().includes {
            match include.angled && snapshot.single().is_none() {
                true => self.ask(snapshot, file, &include.name, wanted),
                false => self.follow(snapshot, file, &include.name, wanted),
            }
        }
    }

    /// Notes a name that is looked for beside its file first.
    fn follow(
        &mut self,
        snapshot: &mut Snapshot,
        file: &Arc<str>,
        name: &str,
        wanted: &mut Vec<Arc<str>>,
    ) {
        let beside = path::join(path::folder(file), name);
        if snapshot.is_unlisted(&beside) && !snapshot.list_beside(&beside) {
            self.leaving.insert(file.clone());
        }
        // Beside a single file, one name can come to stand for more files.
        self.ask(snapshot, file, if snapshot.single().is_some() { &beside } else { name }, wanted);
    }

    fn ask(
        &mut self,
        snapshot: &Snapshot,
        file: &Arc<str>,
        name: &str,
        wanted: &mut Vec<Arc<str>>,
    ) {
        let number = self.numbers.get(name).copied().unwrap_or_else(|| {
            let (number, candidates) = (self.numbers.len(), snapshot.candidates(name));
            candidates.iter().for_each(|candidate| self.answering.add(candidate, number));
            wanted.extend(candidates);
            self.numbers.insert(name.into(), number);
            number
        });
        self.asking.add(file, number);
    }

    /// The files that may include one which they are not known to name: any, or a `.c` file.
    pub(crate) fn open_ended(&self, only_c: bool) -> impl Iterator<Item = &Arc<str>> {
        self.open_ended.iter().filter(move |&(_, &any_c)| any_c || !only_c).map(|(file, _)| file)
    }

    /// Whether any file names this one.
    pub(crate) fn is_included(&self, file: &str) -> bool {
        self.answering.names.contains_key(file)
    }

    /// These files and all that name one of them, however indirectly.
    pub(crate) fn with_includers(&self, files: impl IntoIterator<Item = Arc<str>>) -> Files {
        let files = Vec::from_iter(files);
        self.answering.closure(&self.asking, files.iter().collect()).into_iter().cloned().collect()
    }

    /// These files and all that one of them names, however indirectly.
    pub(crate) fn with_included<'a>(&'a self, files: &'a Files) -> FxHashSet<&'a Arc<str>> {
        self.asking.closure(&self.answering, files.iter().collect())
    }
}
