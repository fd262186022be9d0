//! The report as a comment on a pull request, in GitHub's Markdown. What changes and what to confirm
//! stand open, and the long lists are folded.

use std::fmt::{self, Display, Formatter};

use super::checklist::Checklist;
use super::excerpt::Excerpt;
use super::finding::Finding;
use super::look::{Detail, Look, Room};
use super::outline::Outline;
use super::wording::{self, Fact};
use crate::report::Item;
use crate::{Report, printable};

/// The findings after this many get a row in a table instead of a section, so that even a large
/// release stays near the size that a comment may have.
const MOST_SECTIONS: usize = 25;

pub(super) struct Markdown<'a> {
    pub(super) report: &'a Report,
    pub(super) look: Look,
}

impl Display for Markdown<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (report, detail) = (self.report, self.look.detail);
        let outline = Outline::of(report, detail);
        writeln!(f, "## instar: {}\n", wording::overall(report))?;
        writeln!(f, "{}.", prose(&wording::counts(report)))?;
        for (heading, findings) in outline.overview() {
            writeln!(f, "\n### {heading}\n")?;
            for finding in findings.iter().take(MOST_SECTIONS) {
                let gist = rich(&finding.gist(2 * Room::LINE));
                writeln!(f, "- **{}** {gist}", prose(finding.name()))?;
            }
        }
        for warning in &outline.warnings {
            writeln!(f, "\n> **Warning:** {}", rich(warning))?;
        }
        checklist(f, &outline.checklist)?;

        let (sections, rest) = outline.findings.split_at(match detail {
            Detail::Brief => 0,
            Detail::Normal => outline.findings.len().min(MOST_SECTIONS),
            Detail::Full => outline.findings.len(),
        });
        sections.iter().try_for_each(|it| self.section(f, it, detail.room(sections.len())))?;
        let of_item = |item: &Item, comment: String| {
            [wording::sort(item).into(), item.name.clone(), item.place().to_string(), comment]
        };
        let rest = rest.iter().flat_map(Finding::items);
        table(f, "to review", rest.map(|item| of_item(item, wording::gist(item))))?;
        let accepted = outline.accepted.iter();
        table(
            f,
            "accepted",
            accepted.map(|it| of_item(it, it.accepted.clone().unwrap_or_default())),
        )?;
        let proved = outline.proved.iter().map(|row| {
            let [name, place] = row.title();
            [row.verdict().to_string(), name, place, row.comment(&outline.checklist)]
        });
        table(f, "proved", proved)?;
        let aside = outline.aside.iter().map(|item| {
            let gist = item.needs_review().then(|| wording::gist(item));
            let warnings = item.warnings().into_iter().map(|it| format!("warning: {it}"));
            of_item(item, Vec::from_iter(gist.into_iter().chain(warnings)).join("; "))
        });
        table(f, &format!("in {}", Outline::ASIDE.to_lowercase()), aside)?;

        let bullet = |line: &String| format!("- {}", rich(line));
        for listing in &outline.listings {
            folded(f, listing.heading, listing.by_file(detail).iter().map(bullet))?;
        }
        folded(f, "Notes", report.notes.iter().map(bullet))?;
        if !report.suggestions.is_empty() {
            writeln!(f, "\nIf these roles are right, adding them to instar.toml may prove more:")?;
            fenced(f, "toml", &wording::suggested_table(report))?;
        }
        Ok(())
    }
}

impl Markdown<'_> {
    fn section(&self, f: &mut Formatter<'_>, finding: &Finding, room: Room) -> fmt::Result {
        let place = finding.place().unwrap_or_else(|| finding.head.place()).to_string();
        let place = prose(&[vec![place], finding.remarks()].concat().join(", "));
        writeln!(f, "\n### {}: {} ({place})", wording::sort(finding.head), prose(finding.name()))?;
        let said = finding.facts(room);
        facts(f, &said.lead)?;
        let excerpt = Excerpt::of(self.report, finding.head, room);
        let mut lines = Vec::new();
        for hunk in &excerpt.hunks {
            let first = hunk[0].new.as_ref().or(hunk[0].old.as_ref());
            lines.extend(first.map(|line| format!("@@ line {} @@", line.number)));
            lines.extend(hunk.iter().map(|row| format!("{} {}", row.sign(), row.text())));
        }
        if excerpt.hidden > 0 {
            lines.push(format!("@@ {} @@", wording::plural(excerpt.hidden, "more changed line")));
        }
        for (place, text) in &excerpt.elsewhere {
            lines.extend([format!("@@ first difference at {place} @@"), format!("  {text}")]);
        }
        fenced(f, "diff", &lines)?;
        facts(f, &said.rest)
    }
}

fn facts(f: &mut Formatter<'_>, facts: &[Fact]) -> fmt::Result {
    if !facts.is_empty() {
        writeln!(f)?;
    }
    facts.iter().try_for_each(|fact| writeln!(f, "- **{}** {}", fact.label, rich(&fact.text)))
}

fn checklist(f: &mut Formatter<'_>, checklist: &Checklist) -> fmt::Result {
    if !checklist.entries.is_empty() {
        writeln!(f, "\n### Assumptions to confirm\n")?;
    }
    for (number, entry) in (1..).zip(&checklist.entries) {
        writeln!(f, "{number}. [ ] **{}** {}", entry.first.class, rich(&entry.text(Room::LINE)))?;
        for (sign, edit) in entry.edits() {
            let (word, at) = (if sign == '-' { "was" } else { "now" }, prose(&edit.at.to_string()));
            writeln!(f, "     - {word} <code>{}</code> ({at})", prose(&edit.text))?;
        }
    }
    Ok(())
}

fn table(
    f: &mut Formatter<'_>,
    title: &str,
    rows: impl Iterator<Item = [String; 4]>,
) -> fmt::Result {
    let rows =
        Vec::from_iter(rows.map(|cells| format!("| {} |", cells.map(|it| rich(&it)).join(" | "))));
    if rows.is_empty() {
        return Ok(());
    }
    let head = ["| Verdict | Name | Place | |", "| --- | --- | --- | --- |"].map(String::from);
    folded(f, &format!("{} {title}", rows.len()), head.into_iter().chain(rows))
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

/// Prose whose backticks mark code.
fn rich(text: &str) -> String {
    let spans = wording::spans(text).into_iter().map(prose).enumerate();
    spans
        .map(|(at, span)| if at % 2 == 1 { format!("<code>{span}</code>") } else { span })
        .collect()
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
