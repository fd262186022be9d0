//! Paths within a tree: relative to its root, with `/` between their parts and no `.` in them.

use std::path::Path;

use glob::{MatchOptions, Pattern};

use crate::Error;

/// `name` as seen from `folder`. It starts with `..` if it leaves the tree.
pub(crate) fn join(folder: &str, name: &str) -> String {
    let mut parts = Vec::new();
    for part in folder.split('/').chain(name.split(['/', '\\'])) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|&last| last != "..") => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

/// A relative path of the operating system as a path within a tree.
pub(crate) fn of(relative: &Path) -> String {
    join("", &relative.to_string_lossy())
}

/// The folder that holds `path`; empty at the root.
pub(crate) fn folder(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// The last part of `path`.
pub(crate) fn name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// The folders around `path`, from its own out to the root.
pub(crate) fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(folder(path)), |inner| (!inner.is_empty()).then(|| folder(inner)))
}

/// What is left of `path` without the whole parts `tail`, if it ends in them.
pub(crate) fn strip_tail<'a>(path: &'a str, tail: &str) -> Option<&'a str> {
    let head = path.strip_suffix(tail)?;
    if head.is_empty() { Some(head) } else { head.strip_suffix('/') }
}

/// How many leading folders two paths share.
pub(crate) fn closeness(a: &str, b: &str) -> usize {
    folder(a).split('/').zip(folder(b).split('/')).take_while(|(a, b)| a == b).count()
}

/// Whether a file is for trying or showing a project, and so is neither its program nor its API.
pub(crate) fn is_auxiliary(path: &str) -> bool {
    const WORDS: [&str; 11] = [
        "test", "regress", "example", "sample", "demo", "fuzz", "bench", "contrib", "doc", "tool",
        "script",
    ];
    let file = name(path).trim_end_matches(".c");
    folder(path).split('/').any(|part| WORDS.iter().any(|word| part.starts_with(word)))
        || ["test", "example", "demo", "fuzz", "bench"].iter().any(|word| file.starts_with(word))
        || file.ends_with("test")
}

/// Whether a file surely belongs to a project's tests, examples or fuzzers. Unlike
/// `is_auxiliary`, it spares tools and contributed code, which people do run.
pub fn is_test_or_example(path: &str) -> bool {
    const WORDS: &str = "test tests testing testsuite unittest unittests regress example examples \
                         sample samples demo demos fuzz fuzzer fuzzers fuzzing ossfuzz";
    let is_listed = |word: &str| WORDS.split(' ').any(|it| it.eq_ignore_ascii_case(word));
    let stem = name(path).split('.').next().unwrap_or_default();
    let mut in_stem = stem.split(['_', '-']).filter(|word| !word.starts_with("sample"));
    folder(path).split(['/', '_', '-']).any(is_listed)
        || path.starts_with("t/")
        || stem.starts_with("test")
        || in_stem.any(is_listed)
}

/// Files, folders and globs that the user named.
#[derive(Debug)]
pub(crate) struct Patterns(Vec<Pattern>);

impl Patterns {
    pub(crate) fn new(written: &[String]) -> Result<Patterns, Error> {
        let parse = |text: &String| {
            Pattern::new(&join("", text)).map_err(|error| Error::Setting {
                setting: text.clone(),
                reason: format!("is not a path or a glob: {}", error.msg),
            })
        };
        Ok(Patterns(written.iter().map(parse).collect::<Result<_, _>>()?))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a pattern names `path` or a folder around it. A `*` also matches `/`, as in git.
    pub(crate) fn matches(&self, path: &str) -> bool {
        let fits = |path| self.0.iter().any(|p| p.matches_with(path, MatchOptions::new()));
        fits(path) || ancestors(path).any(fits)
    }
}
