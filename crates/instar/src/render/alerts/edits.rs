//! The edited lines of one file, and the names that each edit is about.
//!
//! Names are read from the text and its indentation, so they are a guess.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};
use similar::{Algorithm, DiffTag};

use crate::report::Span;

/// Words that many unrelated declarations have.
const COMMON: &str = "char const double enum extern float inline int long short signed sizeof \
                      size_t static struct typedef union unsigned void volatile NULL";

pub(super) type Words<'t> = BTreeSet<&'t str>;

pub(super) struct File {
    /// The lines of each version, without comments or the text of literals.
    old: Vec<String>,
    new: Vec<String>,
    pub(super) hunks: Vec<Hunk>,
}

/// Lines that give way to others, counted from 0. Either run may be empty.
pub(super) struct Hunk {
    pub(super) old: Range<usize>,
    pub(super) new: Range<usize>,
}

/// What an edit outside functions changes.
pub(super) enum Subject<'t> {
    Macro(&'t str),
    /// The words of the edited line, and of the two ends of its declaration.
    Declaration(Words<'t>),
}

impl File {
    pub(super) fn new(old: &str, new: &str) -> Self {
        let [before, after] = [old, new].map(|text| Vec::from_iter(text.lines()));
        let steps = similar::capture_diff_slices(Algorithm::Myers, &before, &after);
        let steps = steps.iter().map(|step| step.as_tag_tuple());
        let edits = steps.filter(|(tag, ..)| *tag != DiffTag::Equal);
        let hunks = edits.map(|(_, old, new)| Hunk { old, new }).collect();
        File { old: code(old), new: code(new), hunks }
    }

    /// The numbers of the lines that a hunk adds. If it only deletes, that of the line after it.
    pub(super) fn lines(&self, hunk: &Hunk) -> impl Iterator<Item = u32> + use<> {
        let first = (hunk.new.start + 1).min(self.new.len().max(1));
        first as u32..=hunk.new.end.max(first) as u32
    }

    pub(super) fn is_code(&self, line: u32) -> bool {
        self.new.get(line as usize - 1).is_some_and(|text| !text.trim().is_empty())
    }

    /// The words of a definition in the new version.
    pub(super) fn words_in(&self, span: &Span) -> impl Iterator<Item = &str> {
        let lines = self.new.iter().take(span.last_line as usize);
        lines.skip(span.line.max(1) as usize - 1).flat_map(|line| words(line))
    }

    /// What one of a hunk's [lines](File::lines) changes, if that is more than a comment.
    pub(super) fn subject(&self, hunk: &Hunk, line: u32) -> Option<Subject<'_>> {
        let (lines, mut edited) = match hunk.new.is_empty() {
            true => (&self.old, hunk.old.clone()),
            false => (&self.new, line as usize - 1..line as usize),
        };
        let index = edited.find(|&index| !lines[index].trim().is_empty())?;
        let continued = lines[..index].iter().rev().take_while(|it| is_continued(it)).count();
        if let Some(directive) = lines[index - continued].trim_start().strip_prefix('#') {
            return defined(directive).map(Subject::Macro);
        }
        let is_outer =
            |text: &&String| text.starts_with(|it: char| it != '#' && !it.is_whitespace());
        let head = lines[..=index].iter().rfind(|it| is_outer(it) && words(it).next().is_some());
        let foot = lines[index..].iter().find(is_outer).filter(|it| it.starts_with('}'));
        let texts = [Some(&lines[index]), head, foot].into_iter().flatten();
        Some(Subject::Declaration(texts.flat_map(|text| words(text)).collect()))
    }

    /// The words that each macro of the new version stands for.
    pub(super) fn macros(&self) -> BTreeMap<&str, Vec<&str>> {
        let mut macros = BTreeMap::<_, Vec<_>>::new();
        for lines in self.new.chunk_by(|line, _| is_continued(line)) {
            if let Some(name) = lines[0].trim_start().strip_prefix('#').and_then(defined) {
                macros.entry(name).or_default().extend(lines.iter().flat_map(|line| words(line)));
            }
        }
        macros
    }
}

impl Hunk {
    pub(super) fn adds(&self, line: u32) -> bool {
        line.checked_sub(1).is_some_and(|index| self.new.contains(&(index as usize)))
    }

    /// Whether it adds a line of a definition, or deletes between two of them.
    pub(super) fn is_in(&self, span: &Span) -> bool {
        self.new.start < span.last_line as usize && self.new.end >= span.line as usize
    }
}

/// The lines of a text, with comments gone and each literal cut to `0`.
fn code(text: &str) -> Vec<String> {
    static PROSE: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r#"(?s)/\*.*?\*/|//[^\n]*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"#;
        Regex::new(pattern).expect("it is well-formed")
    });
    let code = PROSE.replace_all(text, |found: &Captures| {
        let stand_in = if found[0].starts_with('/') { " " } else { "0" };
        stand_in.to_owned() + &"\n ".repeat(found[0].matches('\n').count())
    });
    code.lines().map(String::from).collect()
}

fn is_continued(line: &str) -> bool {
    line.trim_end().ends_with('\\')
}

/// The macro that a directive defines.
fn defined(directive: &str) -> Option<&str> {
    words(directive.trim_start().strip_prefix("define")?).next()
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    let parts = text.split(|character: char| !character.is_alphanumeric() && character != '_');
    let names = parts.filter(|part| part.starts_with(|first: char| !first.is_numeric()));
    names.filter(|name| !COMMON.split(' ').any(|common| common == *name))
}
