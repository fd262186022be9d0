//! Writing a log piece by piece, so that each commit can be read as soon as it is checked.

use std::collections::{BTreeMap, BTreeSet};

use anstyle::Style;

use super::json::json;
use super::look::{Detail, Format, Look};
use super::markdown::prose;
use super::text::colour;
use super::wording::plural;
use crate::log::{Entry, History, Standing};
use crate::{Class, Error, Report, Verdict, printable};

/// Subjects are padded to this width at most.
const WIDEST_SUBJECT: usize = 60;
/// The most findings that a line names.
const NAMED: usize = 3;

/// Writes a log as text, Markdown or JSON. The pieces that it gives make one document.
#[derive(Debug)]
pub struct LogWriter {
    format: Format,
    look: Look,
    width: usize,
    merges: usize,
    sorts: BTreeMap<Sort, usize>,
    refuted: usize,
}

/// What a line says of its commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Sort {
    /// All that changed is in code that is not compiled.
    Skipped,
    Judged(Verdict),
    Unchecked,
}

impl Sort {
    fn of(entry: &Entry) -> Sort {
        let Some(report) = &entry.report else { return Sort::Unchecked };
        match report.summary.skipped > 0 && report.items.iter().all(|it| it.verdict.is_none()) {
            true => Sort::Skipped,
            false => Sort::Judged(report.outstanding),
        }
    }

    fn word(self) -> &'static str {
        match self {
            Sort::Skipped => "skipped",
            Sort::Judged(verdict) => verdict.name(),
            Sort::Unchecked => "unchecked",
        }
    }

    fn style(self) -> Style {
        colour(if let Sort::Judged(verdict) = self { verdict } else { Verdict::Unproven })
    }
}

impl LogWriter {
    /// With [`Detail::Brief`], people see only the commits that need eyes. With [`Detail::Full`],
    /// text has the report on each of those.
    pub fn new(history: &History, format: Format, look: Look) -> Result<LogWriter, Error> {
        if !LogWriter::FORMATS.contains(&format) {
            let other = "for the other formats, use `instar check` on the range or on one commit";
            return Err(Error::Usage(format!("a log is text, markdown or json; {other}")));
        }
        let widest = history.subjects().map(|subject| subject.chars().count()).max();
        let (width, merges) = (widest.unwrap_or(0).min(WIDEST_SUBJECT), history.merges());
        Ok(LogWriter { format, look, width, merges, sorts: BTreeMap::new(), refuted: 0 })
    }

    /// The formats that a log can have.
    pub const FORMATS: [Format; 3] = [Format::Text, Format::Markdown, Format::Json];

    /// What comes before the first commit.
    pub fn start(&self) -> &'static str {
        match self.format {
            Format::Json => "{\"commits\": [",
            Format::Markdown => {
                "| Commit | Verdict | Subject | Remarks |\n| --- | --- | --- | --- |\n"
            }
            _ => "",
        }
    }

    /// The next commit.
    pub fn entry(&mut self, entry: &Entry) -> String {
        let comma = if self.sorts.is_empty() { "" } else { "," };
        *self.sorts.entry(Sort::of(entry)).or_default() += 1;
        self.refuted += entry.claim.iter().filter(|it| it.standing == Standing::Refuted).count();
        match self.format {
            Format::Json => format!("{comma}\n{}", json(entry).trim_end()),
            _ if self.look.detail == Detail::Brief && !entry.needs_eyes() => String::new(),
            Format::Markdown => row(entry),
            _ => self.line(entry) + &self.report(entry).unwrap_or_default(),
        }
    }

    /// What comes after the last commit.
    pub fn finish(self) -> String {
        if self.format == Format::Json {
            return "\n]}\n".into();
        }
        let counts = self.sorts.iter().rev().map(|(&it, count)| format!("{count} {}", it.word()));
        let counts = Vec::from_iter(counts).join(", ");
        let mut text = match self.sorts.values().sum() {
            0 => "no commits".into(),
            total => format!("\n{}: {counts}", plural(total, "commit")),
        };
        if self.merges > 0 {
            text += &format!("; {} not checked", plural(self.merges, "merge"));
        }
        if self.refuted > 0 {
            text += &format!("; {} of no functional change", plural(self.refuted, "false claim"));
        }
        text + "\n"
    }

    fn line(&self, entry: &Entry) -> String {
        let paint = |style: Style, text: String| match self.look.colour {
            true => format!("{style}{text}{style:#}"),
            false => text,
        };
        let style = Sort::of(entry).style();
        let verdict = paint(style, format!("{:12}", Sort::of(entry).word()));
        let (subject, width) = (printable(&entry.subject), self.width);
        let remarks = printable(&remarks(entry));
        let mark = mark(entry).map(|it| paint(style.bold(), format!("  ← {it}")));
        let line = format!("{}  {verdict}  {subject:width$}  {remarks}", entry.short);
        format!("{}{}\n", line.trim_end(), mark.unwrap_or_default())
    }

    fn report(&self, entry: &Entry) -> Option<String> {
        let is_wanted = self.look.detail == Detail::Full && entry.needs_eyes();
        let look = Look { detail: Detail::Normal, ..self.look };
        let text = entry.report.as_ref().filter(|_| is_wanted)?.render(Format::Text, look);
        let lines = text.lines().map(|line| format!("{}\n", format!("    {line}").trim_end()));
        Some(format!("\n{}\n", String::from_iter(lines)))
    }
}

fn row(entry: &Entry) -> String {
    let mark = mark(entry).map(|mark| format!("**It {mark}.** ")).unwrap_or_default();
    let (subject, remarks) = (prose(&entry.subject), prose(&remarks(entry)));
    format!("| {} | {} | {subject} | {mark}{remarks} |\n", entry.short, Sort::of(entry).word())
}

/// What became of a claim, unless it is proved.
fn mark(entry: &Entry) -> Option<&'static str> {
    match entry.claim.as_ref()?.standing {
        Standing::Proved => None,
        Standing::Assumed => Some("claims no functional change, which needs assumptions"),
        Standing::Open => Some("claims no functional change, which is not proved"),
        Standing::Refuted => Some("claims no functional change, but has one"),
    }
}

/// The classes of a commit, and what there is to look at.
fn remarks(entry: &Entry) -> String {
    let Some(report) = &entry.report else {
        return Vec::from_iter(entry.error.iter().flat_map(|it| it.split_whitespace())).join(" ");
    };
    if report.items.is_empty() {
        return "no function or variable changed".into();
    }
    let assumptions = report.items.iter().flat_map(|item| item.assumptions());
    let classes = BTreeSet::from_iter(assumptions.map(|(class, _)| class));
    let count = |count, word| if count == 0 { String::new() } else { format!("{count} {word}") };
    let warnings = report.warnings.len();
    let parts = [
        Vec::from_iter(classes.into_iter().map(Class::name)).join(", "),
        findings(report),
        count(report.summary.accepted, "accepted"),
        count(report.summary.skipped, "skipped"),
        count(warnings, if warnings == 1 { "warning" } else { "warnings" }),
    ];
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("; ")
}

fn findings(report: &Report) -> String {
    let mut open = Vec::from_iter(report.items.iter().filter(|item| item.needs_review()));
    open.sort_by_key(|item| (std::cmp::Reverse(item.verdict), item.status));
    let names = Vec::from_iter(open.iter().take(NAMED).map(|item| &*item.name)).join(", ");
    match open.len() {
        0 => String::new(),
        1..=NAMED => format!("review {names}"),
        all => format!("review {names} and {} more", all - NAMED),
    }
}
