//! One real change, checked with no configuration, and the questions that are asked of its report.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use instar::report::{Item, Kind, Status};
use instar::{Config, Format, Look, Report, Verdict, Versions};

use super::clones;
use crate::account::{Difference, account, differences};

pub(super) struct Checked {
    pub(super) name: String,
    clone: PathBuf,
    revisions: [String; 2],
    report: Result<Report, instar::Error>,
    pub(super) time: Duration,
}

impl Checked {
    pub(super) fn new(name: String, clone: PathBuf, [old, new]: [String; 2]) -> Checked {
        let start = Instant::now();
        let report = instar::check(&Versions::revisions(&clone, &old, &new), &Config::default());
        let time = start.elapsed();
        let headline = report.as_ref().map_or_else(ToString::to_string, Report::headline);
        eprintln!("{name} in {time:.1?}: {headline}");
        Checked { name, clone, revisions: [old, new], report, time }
    }

    pub(super) fn items(&self) -> &[Item] {
        self.report.as_ref().map_or(&[], |report| &report.items)
    }

    /// The functions of both versions whose own text changed, in code that is compiled.
    pub(super) fn changed(&self) -> impl Iterator<Item = &Item> {
        self.items().iter().filter(|item| {
            (item.kind, item.status) == (Kind::Function, Status::Changed)
                && item.old.is_some()
                && item.new.is_some()
        })
    }

    /// The items outside tests and examples that are left open though their text is the same.
    pub(super) fn open_affected(&self) -> impl Iterator<Item = &Item> {
        let affected = self.items().iter().filter(|item| item.status == Status::Affected);
        affected.filter(|item| item.needs_review() && !clones::is_aside(&item.file))
    }

    pub(super) fn lines_of_text(&self) -> usize {
        let text = |report: &Report| report.render(Format::Text, Look::default());
        self.report.as_ref().map_or(0, |report| text(report).lines().count())
    }

    /// Why the change was not read, if some of it could not be or all of it was skipped.
    pub(super) fn unread(&self) -> Option<String> {
        let items = match &self.report {
            Ok(report) => &report.items,
            Err(error) => return Some(error.to_string()),
        };
        // The prover gives a class to all that it sees, if only `other`.
        let is_unread = |item: &&Item| {
            matches!(item.kind, Kind::File | Kind::Function)
                && item.verdict == Some(Verdict::Unproven)
                && item.changes.is_empty()
        };
        let judged = items.iter().any(|item| item.verdict.is_some());
        let skipped = items.iter().find(|item| !judged && item.status == Status::Skipped);
        items.iter().find(is_unread).or(skipped).map(describe)
    }

    /// Why the change is not proved as a whole, if it is not.
    pub(super) fn unproved(&self) -> Option<String> {
        let open = self.items().iter().filter(|item| item.needs_review());
        let first = open.clone().min_by_key(|item| item.status != Status::Changed);
        self.unread().or_else(|| Some(format!("{} (of {} open)", describe(first?), open.count())))
    }

    pub(super) fn function(&self, name: &str) -> Option<&Item> {
        let functions = self.items().iter().filter(|item| item.kind == Kind::Function);
        functions
            .filter(|item| item.name == name && item.verdict.is_some())
            .max_by_key(|it| it.verdict)
    }

    /// Why a regression is not refuted, if it is not. A function without a verdict of its own, such
    /// as a new helper, is refuted in its callers.
    pub(super) fn unrefuted(&self, function: &str) -> Option<String> {
        let is_refuted = |item: &Item| item.verdict == Some(Verdict::Incompatible);
        match self.function(function) {
            Some(item) => (!is_refuted(item)).then(|| describe(item)),
            None if self.items().iter().any(is_refuted) => None,
            None => Some(self.unproved().unwrap_or("it is proved".into())),
        }
    }

    /// What is said of a regression, if it is proved and nothing warns of it.
    pub(super) fn passed_in_silence(&self, function: &str) -> Option<String> {
        let warns = |item: &Item| item.changes.iter().any(|change| change.warning.is_some());
        match self.function(function) {
            Some(item) => (item.is_proved() && !warns(item)).then(|| {
                let assumptions = item.assumptions().into_iter().map(|(_, words)| words);
                format!("{}: {}", describe(item), assumptions.collect::<Vec<_>>().join("; "))
            }),
            None => (self.unproved().is_none() && !self.items().iter().any(warns))
                .then(|| format!("{function} has no verdict, and the rest is proved")),
        }
    }

    /// Why the open functions do not all have narrow conditions, if they do not. A condition is
    /// narrow if it is not `1`, or lies inside a branch.
    pub(super) fn not_narrow(&self) -> Option<String> {
        let broad = |item: &Item| match differences(item) {
            None => Some(format!("no differences: {}", describe(item))),
            Some(list) => {
                let broad =
                    list.iter().find(|it| it.when == "1" && !self.is_in_branch(item, it))?;
                Some(format!("{} differs whenever it reaches line {}", item.name, broad.line))
            }
        };
        let open = self.items().iter().filter(|item| item.needs_review());
        let mut open = open.filter(|item| item.kind == Kind::Function).peekable();
        if open.peek().is_none() { self.unproved() } else { open.find_map(broad) }
    }

    fn is_in_branch(&self, item: &Item, difference: &Difference) -> bool {
        let file = format!("{}:{}", self.revisions[difference.side()], difference.file);
        let source = clones::git(&self.clone, &["show", &file]).unwrap_or_default();
        let span = [&item.old, &item.new][difference.side()].as_ref();
        // A line of a helper is read from the start of its file.
        let own = span.filter(|span| span.file == difference.file);
        let own = own.filter(|span| (span.line..=span.last_line).contains(&difference.line));
        let before = source.lines().take(difference.line.saturating_sub(1) as usize);
        ends_in_branch(before.skip(own.map_or(0, |span| span.line as usize - 1)))
    }
}

pub(super) fn describe(item: &Item) -> String {
    let verdict = item.verdict.map_or(item.status.name(), Verdict::name);
    format!("{verdict} {}:{} {}", item.file, item.name, account(item))
}

/// Whether the statement after these lines of C is nested in another.
fn ends_in_branch<'t>(lines: impl Iterator<Item = &'t str>) -> bool {
    let text: Vec<_> = lines.filter(|line| !line.trim_start().starts_with('#')).collect();
    let code = without_comments_and_literals(&text.join("\n"));
    let depth = code.matches('{').count().saturating_sub(code.matches('}').count());
    depth > 1 || depth == 1 && [")", "else"].iter().any(|head| code.trim_end().ends_with(head))
}

fn without_comments_and_literals(text: &str) -> String {
    let text = text.replace("\\\\", "").replace("\\\"", "").replace("\\'", "");
    let (mut code, mut rest) = (String::new(), &*text);
    let brackets = [("/*", "*/"), ("//", "\n"), ("\"", "\""), ("'", "'")];
    let first = |rest: &str| {
        brackets.iter().filter_map(|&(open, close)| Some((rest.find(open)?, open, close))).min()
    };
    while let Some((start, open, close)) = first(rest) {
        code += &rest[..start];
        rest = rest[start + open.len()..].split_once(close).map_or("", |(_, after)| after);
    }
    code + rest
}

#[test]
fn a_branch_is_told_from_the_top_of_a_function() {
    let nested = |text: &str| ends_in_branch(text.lines());
    assert!(nested("int f(int a) {\n if (a) {\n g();"));
    assert!(nested("int f(int a) {\n if (a) /* why; */"));
    assert!(nested("int f(int a) {\n if (a) g();\n else"));
    assert!(!nested("int f(int a)"));
    assert!(!nested("int f(int a) {\n if (a) { g('{', \"\\\"{\"); } // {\n#if X(1)"));
}
