//! The files that the preprocessor sees while it reads one translation unit.
//!
//! The tree is mounted at [`TREE`]. Two more folders on the search path hold no files but answer
//! for any name: [`NEARBY`] finds a header elsewhere in the tree, and [`FALLBACK`] stands in for
//! what a build would have made.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rucc_diag::SourceBytes;
use rucc_session::{FileSystem, SearchPath};

use super::{Dialect, Flags, Folder, Preprocessed, Target, supplied};
use crate::digest::Digest;
use crate::project::Project;
use crate::source::{Source, TEMPLATES, path};
use crate::syntax::Outline;

const TREE: &str = "/<tree>/";
const NEARBY: &str = "/<nearby>/";
const FALLBACK: &str = "/<fallback>/";

/// Folders whose headers are for another kind of machine.
const FOREIGN: [&str; 12] = [
    "win", "msvc", "vms", "os2", "dos", "mac", "amiga", "netware", "os400", "symbian", "android",
    "visualc",
];

/// The path in its tree of a file that the preprocessor has read, if it is from there.
pub(crate) fn tree_path(mounted: &str) -> Option<String> {
    mounted.strip_prefix(TREE).map(|file| path::join("", file))
}

impl Folder {
    pub(super) fn mounted(&self) -> PathBuf {
        match self {
            Folder::Tree(folder) => format!("{TREE}{folder}").into(),
            Folder::Host(folder) => folder.clone(),
        }
    }
}

/// What happened while a unit was read.
#[derive(Debug, Default)]
pub(crate) struct Reading {
    /// The folders in which headers were found that no option led to.
    pub found_in: Vec<Folder>,
    /// The headers that were made up or borrowed, by name: how, and their text.
    pub stand_ins: BTreeMap<String, (&'static str, Arc<str>)>,
    /// The headers that a build left in the working tree.
    pub generated: BTreeSet<String>,
    /// The files of the tree that were read.
    pub files: BTreeSet<String>,
    /// The options that may matter and were not understood.
    pub unknown_options: Vec<String>,
    /// What it was read for, unless that is this machine.
    pub target: Option<Target>,
    /// Whether this machine has no headers of the target's system.
    pub lacks_system: bool,
    refusal: Option<String>,
    /// The paths that were asked for, but for the machine's own, each before a new line.
    asked: String,
    /// Stands for the answers.
    answers: Digest,
}

/// The file system of one translation unit.
#[derive(Debug)]
pub(crate) struct Headers<'a> {
    project: &'a Project,
    /// The other version, which may have a header that only it was configured to have.
    other: &'a Project,
    file: &'a str,
    reading: Mutex<Reading>,
}

impl<'a> Headers<'a> {
    /// Preprocesses `file` and then `trailer`.
    pub(crate) fn preprocess(
        [project, other]: [&'a Project; 2],
        file: &'a str,
        flags: &Flags,
        trailer: &str,
    ) -> Result<(Preprocessed, Reading), String> {
        let headers = Headers { project, other, file, reading: Mutex::default() };

        let Some(source) = headers.main() else {
            return Err(headers.reading().refusal.take().unwrap_or_else(|| "it is missing".into()));
        };
        let main = (&*format!("{TREE}{file}"), format!("{}\n{trailer}\n", source.text));
        let dialect = Dialect::of(flags)?;
        let search = headers.search(flags, &dialect);
        let preprocessed = project.host.preprocess(main, &headers, &search, (flags, dialect))?;
        let mut reading = std::mem::take(&mut *headers.reading());
        let dialect = &preprocessed.dialect;
        reading.unknown_options.clone_from(&dialect.unknown);
        reading.lacks_system =
            dialect.searches_system && project.host.system_folders(flags, dialect).is_empty();
        reading.target =
            Some(dialect.target).filter(|&target| target != Target::host() || reading.lacks_system);
        reading.refusal.take().map_or(Ok((preprocessed, reading)), Err)
    }

    /// Whether a version would answer all that an earlier reading of `file` asked in the same way.
    /// Under the same options it then gives the same tokens.
    pub(crate) fn repeat(
        [project, other]: [&'a Project; 2],
        file: &'a str,
        earlier: &Reading,
    ) -> bool {
        let headers = Headers { project, other, file, reading: Mutex::default() };
        headers.main();
        earlier.asked.lines().for_each(|path| drop(headers.read(Path::new(path))));
        let now = headers.reading();
        now.refusal.is_none()
            && (now.answers, &now.generated, &now.stand_ins)
                == (earlier.answers, &earlier.generated, &earlier.stand_ins)
    }

    /// The file that the unit starts at.
    fn main(&self) -> Option<Arc<Source>> {
        let source = self.admit(self.file)?;
        self.reading().answers = Digest::of(&*source.text);
        Some(source)
    }

    fn search(&self, flags: &Flags, dialect: &Dialect) -> SearchPath {
        let mut search = SearchPath::new();
        flags.quote.iter().for_each(|folder| search.push_quote(folder.mounted()));
        flags.bracket.iter().for_each(|folder| search.push_bracket(folder.mounted()));
        // With a database the search path is known, and a guess comes only after it has failed.
        match self.project.database {
            None => search.push_bracket(NEARBY),
            Some(_) => search.push_after(NEARBY),
        }
        flags.system.iter().for_each(|folder| search.push_system(folder.mounted()));
        self.project.host.extend_search(&mut search, flags, dialect);
        flags.after.iter().for_each(|folder| search.push_after(folder.mounted()));
        search.push_after(FALLBACK);
        // A folder that is named both ways keeps its place among the system's.
        search.remove_duplicates();
        search
    }

    fn reading(&self) -> MutexGuard<'_, Reading> {
        self.reading.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A file of the tree, unless it is no text.
    fn admit(&self, file: &str) -> Option<Arc<Source>> {
        let (source, mut reading) = (self.project.snapshot.get(file)?, self.reading());
        let real = self.project.snapshot.real(file);
        if self.project.snapshot.is_generated(&real) {
            reading.generated.insert(real.to_string());
        }
        reading.files.insert(real.into_owned());
        let Some(problem) = &source.problem else { return Some(source) };
        let whose = if file == self.file { String::new() } else { format!("it includes {file}: ") };
        reading.refusal.get_or_insert(whose + problem);
        None
    }

    /// The header of the tree that `name` most likely means, wherever it is.
    fn nearby(&self, name: &str) -> Option<SourceBytes> {
        let snapshot = &self.project.snapshot;
        let tail = path::join("", name);
        let candidates = snapshot
            .ending_in(name)
            .filter_map(|file| Some((file, path::strip_tail(file, &tail)?)));
        let around = |folder: &str| path::ancestors(self.file).any(|ancestor| ancestor == folder);
        let fits = |&(file, folder): &(&Arc<str>, &str)| {
            let usual =
                snapshot.is_generated(file) || matches!(path::name(folder), "include" | "src");
            let built = !usual && is_configuration(name) && self.project.guesser().makes(name);
            (around(folder) || !(built || is_foreign(folder))) && !self.hides_system(name, file)
        };
        let rank = |&(file, folder): &(&Arc<str>, &str)| {
            (
                path::closeness(self.file, file),
                !path::is_auxiliary(file),
                std::cmp::Reverse(folder.len()),
            )
        };
        let Some((file, folder)) = candidates.filter(fits).max_by_key(rank) else {
            // This machine may have the header that a build of another release made.
            let is_installed = is_configuration(name) && self.project.host.header(name).is_some();
            let is_own = is_installed && !name.contains('/') && self.template(name).is_some();
            return is_own.then(|| self.fallback(name))?;
        };
        Some(self.redirect(Folder::Tree(folder.to_owned()), &Folder::Tree(file.to_string())))
    }

    /// Whether `file` only shares its name with a system header. One with the same guard is the
    /// project's own header, of which this machine has an installed copy.
    fn hides_system(&self, name: &str, file: &str) -> bool {
        self.project.host.header(name).is_some_and(|installed| {
            let own = self.project.snapshot.get(file);
            let guard = own.as_ref().and_then(|source| source.outline().guard.as_ref());
            guard.is_none()
                || guard
                    != Outline::guard_of(&String::from_utf8_lossy(installed.as_slice())).as_ref()
        })
    }

    /// The file of the tree that a build's own header means by an absolute path.
    fn built_from(&self, absolute: &Path) -> Option<String> {
        let file = self.project.database.as_ref()?.within(absolute)?;
        self.project.snapshot.get(&file).map(|_| file)
    }

    fn redirect(&self, folder: Folder, file: &Folder) -> SourceBytes {
        let found_in = &mut self.reading().found_in;
        if !found_in.contains(&folder) {
            found_in.push(folder);
        }
        SourceBytes::new(format!("#include \"{}\"\n", file.mounted().display()))
    }

    /// Of the files of a version that end in `tail` and are `wanted`, the nearest to the unit.
    fn nearest(
        &self,
        project: &Project,
        tail: &str,
        wanted: &dyn Fn(&str) -> bool,
    ) -> Option<Arc<Source>> {
        let files = project.snapshot.ending_in(tail).filter(|file| wanted(file));
        project.snapshot.get(files.max_by_key(|file| path::closeness(self.file, file))?)
    }

    /// What a build for this kind of machine makes a header from.
    fn template(&self, name: &str) -> Option<Arc<Source>> {
        let is_native = |file: &str| {
            let folder = path::folder(file);
            !is_foreign(folder) || path::ancestors(self.file).any(|it| it == folder)
        };
        let tails = TEMPLATES.iter().map(|suffix| format!("{}{suffix}", path::name(name)));
        let mut customary = tails.filter_map(|tail| self.nearest(self.project, &tail, &is_native));
        let guess = self.project.guesser();
        let named = guess.template_of(name).and_then(|file| self.project.snapshot.get(file));
        named.or_else(|| customary.next())
    }

    fn fallback(&self, name: &str) -> Option<SourceBytes> {
        let Project { snapshot, host, .. } = self.project;
        let guess = self.project.guesser();
        let only_there = |file: &str| is_configuration(name) && snapshot.get(file).is_none();
        let (how, text) = if let Some(built) = self.nearest(self.other, name, &only_there) {
            ("taken from the other version", built.text.clone())
        } else if let Some(template) = self.template(name) {
            ("made from its template", guess.fill(&template.text))
        } else if let Some(written) = guess.written(name) {
            ("guessed from the configure script", written)
        } else if let Some(installed) = host.library_header(name) {
            let folder = path::strip_tail(&installed.to_string_lossy(), name)?.into();
            return Some(self.redirect(Folder::Host(folder), &Folder::Host(installed)));
        } else if is_configuration(name) && !name.starts_with("linux/") || guess.is_output(name) {
            ("guessed from this machine's headers", guess.header())
        } else {
            ("supplied by instar, after that of the BSDs", supplied::bsd_header(name)?.into())
        };
        let text = self.overruled(text);
        self.reading().stand_ins.insert(name.to_owned(), (how, text.clone()));
        Some(SourceBytes::new(Arc::<[u8]>::from(text)))
    }

    /// A configuration header without its word on the macros that the user has decided.
    fn overruled(&self, text: Arc<str>) -> Arc<str> {
        let withheld = &self.project.host.user.withheld;
        let is_overruled = |line: &str| {
            let mut words =
                line.trim_start().strip_prefix('#').unwrap_or_default().split_whitespace();
            matches!(words.next(), Some("define" | "undef"))
                && words.next().is_some_and(|name| withheld.iter().any(|known| known == name))
                && !line.ends_with('\\')
                && line.matches("/*").count() == line.matches("*/").count()
        };
        if withheld.is_empty() {
            return text;
        }
        let kept = text.lines().map(|line| if is_overruled(line) { "" } else { line });
        kept.flat_map(|line| [line, "\n"]).collect::<String>().into()
    }
}

/// Whether a folder is for another kind of machine.
fn is_foreign(folder: &str) -> bool {
    let names = |part: &str| FOREIGN.iter().any(|system| part.to_lowercase().starts_with(system));
    folder.split('/').any(names)
}

/// Whether this is what a configure script calls its output.
fn is_configuration(name: &str) -> bool {
    name.ends_with("config.h") || name.ends_with("autoconf.h")
}

impl FileSystem for Headers<'_> {
    fn read(&self, mounted: &Path) -> io::Result<SourceBytes> {
        let name = mounted.to_string_lossy();
        let bytes = if self.reading().refusal.is_some() {
            None
        } else if let Some(file) = tree_path(&name) {
            let text = self.admit(&file).map(|source| source.text.clone());
            let configured =
                |text| if is_configuration(&file) { self.overruled(text) } else { text };
            text.map(|text| SourceBytes::new(Arc::<[u8]>::from(configured(text))))
        } else if let Some(name) = name.strip_prefix(NEARBY) {
            self.nearby(name)
        } else if let Some(name) = name.strip_prefix(FALLBACK) {
            self.fallback(name)
        } else if let Some(text) = supplied::read(&name) {
            Some(SourceBytes::new(text))
        } else if let Some(file) = self.built_from(mounted) {
            Some(SourceBytes::new(format!("#include \"{TREE}{file}\"\n")))
        } else {
            // A relative path would start from wherever instar happens to be run.
            self.project.host.read(mounted).ok().filter(|_| mounted.has_root())
        };
        if name.starts_with("/<") || self.project.database.is_some() {
            let found = bytes.as_ref().map(|bytes| (bytes, self.identity(mounted)));
            let mut reading = self.reading();
            reading.asked.extend([&*name, "\n"]);
            reading.answers = found.map_or(reading.answers.with(""), |(bytes, identity)| {
                reading.answers.with(identity.as_os_str().as_encoded_bytes()).with(bytes.as_slice())
            });
        }
        Ok(bytes.ok_or(io::ErrorKind::NotFound)?)
    }

    fn identity(&self, mounted: &Path) -> PathBuf {
        match tree_path(&mounted.to_string_lossy()) {
            Some(file) => Folder::Tree(self.project.snapshot.real(&file).into()).mounted(),
            None => mounted.to_owned(),
        }
    }
}
