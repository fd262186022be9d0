//! The report as a comment on a pull request, in GitHub's Markdown. What needs review stands open,
//! and the long lists are folded.

use std::fmt::{self, Display, Formatter};

use instar_c::Side;

use super::excerpt::Excerpt;
use super::{Detail, Look, wording};
use crate::report::Item;
use crate::{Report, printable};

/// The items after this many get a row in a table instead of a section, so that even a large
/// release stays near the size that a comment may have.
const MOST_SECTIONS: usize = 25;

pub(super) struct Markdown<'a> {
    pub(super) report: &'a Report,
    pub(super) look: Look,
}

impl Display for Markdown<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.report;
        writeln!(f, "## instar: {}\n", wording::overall(report))?;
        writeln!(f, "{}.", prose(&wording::counts(report)))?;
        for warning in &wording::warnings(report) {
            writeln!(f, "\n> **Warning:** {}", prose(warning))?;
        }

        let open = wording::worst_first(report, Item::needs_review);
        let (sections, rest) = open.split_at(match self.look.detail {
            Detail::Brief => 0,
            Detail::Normal => open.len().min(MOST_SECTIONS),
            Detail::Full => open.len(),
        });
        let room = self.look.detail.room(sections.len());
        sections.iter().try_for_each(|item| self.section(f, item, room))?;
        table(f, "to review", rest, wording::gist)?;
        let accepted = wording::worst_first(report, |item| item.accepted.is_some());
        table(f, "accepted", &accepted, |item| item.accepted.clone().unwrap_or_default())?;
        let proved = wording::worst_first(report, Item::is_proved);
        table(f, "proved", &proved, |item| wording::grounds(report, item).join(", "))?;

        for listing in wording::listings(report, self.look.detail) {
            let files = listing.files.iter();
            let lines = files.map(|(file, names)| prose(&format!("{file}: {names}")));
            folded(f, listing.heading, lines.map(|line| format!("- {line}")))?;
        }
        folded(f, "Notes", report.notes.iter().map(|note| format!("- {}", prose(note))))?;
        if !report.suggestions.is_empty() {
            writeln!(f, "\nIf these roles are right, adding them to instar.toml may prove more:")?;
            fenced(f, "toml", &wording::suggested_table(report))?;
        }
        self.checklist(f)
    }
}

impl Markdown<'_> {
    fn section(&self, f: &mut Formatter<'_>, item: &Item, room: usize) -> fmt::Result {
        let place = [vec![item.place().to_string()], wording::remarks(item)].concat().join(", ");
        writeln!(f, "\n### {}: {} ({})\n", wording::sort(item), prose(&item.name), prose(&place))?;
        for fact in wording::facts(item, self.look.detail) {
            writeln!(f, "- **{}** {}", fact.label, prose(&fact.text))?;
        }
        let excerpt = Excerpt::of(self.report, item, room, 1);
        let mut lines = Vec::new();
        for hunk in &excerpt.hunks {
            let first = hunk[0].new.as_ref().or(hunk[0].old.as_ref());
            lines.extend(first.map(|line| format!("@@ line {} @@", line.number)));
            lines.extend(hunk.iter().map(|row| format!("{} {}", row.sign(), row.text())));
        }
        if excerpt.hidden > 0 {
            lines.push(format!("@@ {} @@", wording::plural(excerpt.hidden, "more changed line")));
        }
        for (side, place, text) in &excerpt.elsewhere {
            let sign = if *side == Side::Old { '-' } else { '+' };
            lines.extend([format!("@@ {place} @@"), format!("{sign} {text}")]);
        }
        fenced(f, "diff", &lines)
    }

    fn checklist(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.report.assumptions.is_empty() {
            writeln!(f, "\n### Assumptions to confirm\n")?;
        }
        (1..).zip(&self.report.assumptions).try_for_each(|(number, entry)| {
            writeln!(f, "{number}. [ ] **{}** {}", entry.class, prose(&entry.assumption))
        })
    }
}

fn table(
    f: &mut Formatter<'_>,
    title: &str,
    items: &[&Item],
    comment: impl Fn(&Item) -> String,
) -> fmt::Result {
    if items.is_empty() {
        return Ok(());
    }
    let head = ["| Verdict | Name | Place | |", "| --- | --- | --- | --- |"].map(String::from);
    let rows = items.iter().map(|item| {
        let verdict = item.verdict.map(|verdict| verdict.to_string()).unwrap_or_default();
        let cells = [verdict, item.name.clone(), item.place().to_string(), comment(item)];
        format!("| {} |", cells.map(|cell| prose(&cell)).join(" | "))
    });
    folded(f, &format!("{} {title}", items.len()), head.into_iter().chain(rows))
}

fn folded(f: &mut Formatter<'_>, title: &str, lines: impl Iterator<Item = String>) -> fmt::Result {
    let lines: Vec<_> = lines.collect();
    if lines.is_empty() {
        return Ok(());
    }
    writeln!(f, "\n<details><summary>{title}</summary>\n\n{}\n\n</details>", lines.join("\n"))
}

/// A block of code, in a fence longer than any that the code could close it with.
fn fenced(f: &mut Formatter<'_>, language: &str, lines: &[String]) -> fmt::Result {
    if lines.is_empty() {
        return Ok(());
    }
    let code = lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n");
    let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    writeln!(f, "\n{fence}{language}\n{code}\n{fence}")
}

/// Text in which nothing is markup, a link or a mention of someone.
pub(super) fn prose(text: &str) -> String {
    let (text, mut escaped) = (printable(text), String::new());
    let is_word = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_alphanumeric);
    for (index, character) in text.char_indices() {
        match character {
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '&' => escaped.push_str("&amp;"),
            // A host finds mentions and references after it has read the escapes.
            '@' | '#' => escaped.extend(['\\', character, '\u{2060}']),
            ':' if text[index..].starts_with("://") => escaped.push_str(":\u{2060}"),
            '_' if index > 0 && is_word(index - 1) && is_word(index + 1) => escaped.push('_'),
            _ if "\\`*_[]|~$".contains(character) => escaped.extend(['\\', character]),
            _ => escaped.push(character),
        }
    }
    escaped
}
