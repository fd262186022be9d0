//! The public headers of a version.
//!
//! The user's word settles it. Else the install rules do, and without any, the layout of the tree.
//! A library whose headers are still unknown is *open*: all that it exports counts as public.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use glob::{MatchOptions, Pattern};
use rustc_hash::FxHashSet;

use super::build::{Build, Variables, is_build_file};
use crate::digest::Digest;
use crate::pasting::Cuts;
use crate::project::Files;
use crate::source::path::{self, Patterns};
use crate::source::{Snapshot, Source, TEMPLATES};
use crate::syntax::{Lexed, Role};

/// Folders that hold copies of other projects.
const BORROWED: [&str; 10] = [
    "3rdparty",
    "bundled",
    "deps",
    "extern",
    "external",
    "subprojects",
    "third-party",
    "third_party",
    "thirdparty",
    "vendor",
];

/// What clients can build against.
#[derive(Debug)]
pub(crate) struct Library {
    /// The headers that the project offers.
    pub own: Headers,
    /// Those of the libraries that it carries along, in `deps/`, `contrib/` and the like.
    pub carried: Headers,
    /// Whether it is a library whose headers are not known.
    pub is_open: bool,
    /// Whether it has a `main`, and no `pkg-config` file.
    pub is_program: bool,
}

/// Some headers and all that they include.
#[derive(Debug)]
pub(crate) struct Headers {
    pub files: Files,
    /// Those that are offered by name.
    named: Files,
    sources: Vec<Arc<Source>>,
    /// The words of each of the sources, once they are asked for.
    words: Vec<OnceLock<FxHashSet<Digest>>>,
}

impl Library {
    /// A header that an `earlier` version offered is public for as long as it is there.
    pub(crate) fn of(
        snapshot: &Snapshot,
        named: Option<&Patterns>,
        has_main: bool,
        earlier: Option<&Library>,
    ) -> Library {
        let mut evidence = Evidence::gather(snapshot);
        let has_package = evidence.packages.iter().any(|file| is_own(file));
        let mut own: Files = match named {
            Some(named) => headers(snapshot).filter(|file| named.matches(file)).cloned().collect(),
            None if !evidence.own.is_empty() => std::mem::take(&mut evidence.own),
            None => evidence.by_layout(snapshot, has_main && !has_package),
        };
        let kept = earlier.iter().flat_map(|earlier| &earlier.own.files);
        own.extend(kept.filter(|file| snapshot.sources.contains_key(*file)).cloned());
        Library {
            is_open: named.is_none() && own.is_empty() && (has_package || !has_main),
            is_program: has_main && evidence.packages.is_empty(),
            own: Headers::of(snapshot, own),
            carried: Headers::of(snapshot, evidence.carried),
        }
    }
}

impl Headers {
    fn of(snapshot: &Snapshot, named: Files) -> Headers {
        snapshot.skim_each(&named);
        let files = reach(snapshot, &named);
        let sources = Vec::from_iter(files.iter().map(|file| snapshot.sources[file].clone()));
        Headers { files, named, words: vec![OnceLock::new(); sources.len()], sources }
    }

    /// The fewest of those that are wanted that include the rest of them.
    pub(crate) fn roots(
        &self,
        snapshot: &Snapshot,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Vec<Arc<str>> {
        let wanted = self.named.iter().filter(|file| is_wanted(file));
        let mut widest: Vec<_> = wanted.map(|file| (file, reach(snapshot, [file]))).collect();
        widest.sort_by_key(|(_, reach)| std::cmp::Reverse(reach.len()));
        let (mut files, mut roots) = (Files::new(), Vec::new());
        for (file, reach) in widest {
            if !files.contains(file) {
                roots.push(file.clone());
                files.extend(reach);
            }
        }
        roots
    }

    /// Whether they may declare `identifier`, under any configuration.
    pub(crate) fn name(&self, identifier: &str) -> bool {
        let words = |source: &Source| {
            let lexed = Lexed::of(&source.text);
            lexed.tokens.iter().filter_map(|it| lexed.word(it)).map(Digest::of).collect()
        };
        let has = |word| {
            self.sources.iter().zip(&self.words).any(|(source, known)| {
                source.skim().may_have(word, Role::Spelled)
                    && known.get_or_init(|| words(source)).contains(&word)
            })
        };
        let mut macros = self.sources.iter().flat_map(|source| &source.skim().rewrites);
        has(Digest::of(identifier))
            || macros.any(|it| it.pastes) && Cuts::of(identifier, |_| false).are_made_of(has)
    }
}

/// Some headers and those of the tree that they include, however indirectly.
fn reach<'a>(snapshot: &'a Snapshot, headers: impl IntoIterator<Item = &'a Arc<str>>) -> Files {
    let (mut reached, mut pending) = (Files::new(), Vec::from_iter(headers));
    while let Some(file) = pending.pop() {
        if !reached.insert(file.clone()) {
            continue;
        }
        for include in &snapshot.sources[file].skim().includes {
            // `<stdio.h>` does not mean a `compat/stdio.h`, but `<lib/types.h>` is the library's.
            let folders = path::ancestors(file).take(if include.angled { 2 } else { 3 });
            let paths = folders.map(|folder| path::join(folder, &include.name));
            let mut found = paths.filter_map(|path| snapshot.sources.get_key_value(&*path));
            pending
                .extend(found.next().map(|(file, _)| file).filter(|it| !snapshot.is_generated(it)));
        }
    }
    reached
}

/// What the files of a tree say, other than its C.
#[derive(Default)]
struct Evidence {
    /// The headers that its own build installs, and those that others do.
    own: Files,
    carried: Files,
    /// The templates of its `pkg-config` files.
    packages: Vec<Arc<str>>,
    /// The names of its own libraries.
    names: BTreeSet<String>,
    has_build: bool,
    builds_library: bool,
}

impl Evidence {
    fn gather(snapshot: &Snapshot) -> Evidence {
        let mut evidence = Evidence::default();
        for file in snapshot.paths() {
            if let Some((name, "in" | "cmake" | "cmakein")) = path::name(file).split_once(".pc.") {
                evidence.names.extend(is_own(file).then(|| name.into()));
                evidence.packages.push(file.clone());
            }
        }
        // What Automake makes of a `Makefile.am` says no more than that does.
        let is_made = |file: &str| {
            let source = format!("{}.am", file.trim_end_matches(".in"));
            snapshot.ending_in(&source).any(|other| **other == *source)
        };
        let files = snapshot.read_each(|file| is_build_file(file) && !is_made(file));
        let mut variables = Variables::default();
        let builds: Vec<_> =
            files.iter().map(|(file, text)| Build::read(file, text, &mut variables)).collect();
        for ((file, _), build) in files.iter().zip(builds) {
            let installed = build.installed(file, &variables);
            for header in installed.iter().flat_map(|word| resolve(snapshot, file, word)) {
                let is_own = is_own(file) && !is_borrowed(&header);
                if is_own { &mut evidence.own } else { &mut evidence.carried }.insert(header);
            }
            if is_own(file) {
                evidence.has_build = true;
                evidence.builds_library |= build.has_library;
                evidence.names.extend(build.shared);
            }
        }
        evidence
    }

    /// The headers in `include/`, or else those that are called as a library is.
    fn by_layout(&self, snapshot: &Snapshot, seems_program: bool) -> Files {
        if seems_program && self.has_build && !self.builds_library {
            return Files::new();
        }
        let homes = self.packages.iter().filter(|file| is_own(file)).map(|it| path::folder(it));
        let folders: Vec<_> = homes.chain([""]).map(|it| path::join(it, "include") + "/").collect();
        let is_private = |file: &str| ["internal", "priv"].iter().any(|word| file.contains(word));
        let included = headers(snapshot)
            .filter(|file| folders.iter().any(|it| file.starts_with(it)) && !is_private(file));
        let included: Files = included.cloned().collect();
        let is_namesake = |file: &&Arc<str>| {
            let stem = path::name(file).trim_end_matches(".h").trim_start_matches("lib");
            is_own(file) && self.names.iter().any(|name| name.trim_start_matches("lib") == stem)
        };
        if included.is_empty() {
            headers(snapshot).filter(is_namesake).cloned().collect()
        } else {
            included
        }
    }
}

/// The headers that the tree's authors wrote, and their templates.
fn headers(snapshot: &Snapshot) -> impl Iterator<Item = &Arc<str>> {
    snapshot.sources.keys().filter(|file| made_from(file).is_some() && !snapshot.is_generated(file))
}

/// The header that a file is, or is the template of.
fn made_from(file: &str) -> Option<&str> {
    let made = TEMPLATES.iter().filter_map(|suffix| file.strip_suffix(suffix));
    made.chain([file]).find(|header| header.ends_with(".h"))
}

/// The headers that a word of the build file `build` stands for.
fn resolve(snapshot: &Snapshot, build: &str, word: &str) -> Vec<Arc<str>> {
    let is_file = word.ends_with(".h");
    if path::join("", word).is_empty()
        || !is_file && word.contains(['.', '*']) && !word.contains('/')
    {
        return Vec::new();
    }
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let matching = |glob: String| {
        let pattern = Pattern::new(&glob).ok()?;
        let fits =
            |file: &&Arc<str>| made_from(file).is_some_and(|it| pattern.matches_with(it, options));
        Some(headers(snapshot).filter(fits).cloned().collect::<Vec<_>>())
            .filter(|all| !all.is_empty())
    };
    let within = |folder| match path::join(folder, word) {
        path if is_file || word.ends_with('*') => matching(path),
        path if snapshot.has_folder(&path) => matching(path + "/**/*"),
        _ => None,
    };
    // A recipe may have changed its folder, and a variable that is not known may stand for one.
    let by_name = || {
        let name = Some(path::name(word)).filter(|name| is_file && !name.contains('*'))?;
        let found = matching(path::join(path::folder(build), &format!("**/{name}")))?;
        let found: Vec<_> = found.into_iter().filter(|it| is_own(it) == is_own(build)).collect();
        Some(found).filter(|found| found.len() == 1)
    };
    let mut found = path::ancestors(build).find_map(within).or_else(by_name).unwrap_or_default();
    // A header that is there is not made from its template.
    let all = found.clone();
    found.retain(|file| {
        made_from(file).is_some_and(|it| it == &**file || !all.contains(&it.into()))
    });
    found
}

fn is_borrowed(file: &str) -> bool {
    path::folder(file).split('/').any(|part| BORROWED.contains(&part))
}

fn is_own(file: &str) -> bool {
    !is_borrowed(file) && !path::is_auxiliary(&format!("{}/", path::folder(file)))
}
