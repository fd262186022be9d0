//! The report for a reviewer at a terminal: a summary line, what needs attention, what was proved,
//! what has no verdict, and last the checklist of assumptions.

use std::fmt::{self, Display, Formatter};

use anstyle::{AnsiColor, Style};
use instar_c::Side;

use super::excerpt::{Excerpt, Row};
use super::look::{Detail, Look, MANY};
use super::wording::{self, Listing};
use crate::report::{Item, Kind, Status};
use crate::{Class, Report, Verdict, printable};

/// Prose is wrapped to this width, whatever the terminal's, so that a report is reproducible.
const WIDTH: usize = 100;
/// One long name or path should not push a whole column aside.
const WIDEST_COLUMN: usize = 36;

const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const CLASS: Style = AnsiColor::Cyan.on_default();

pub(super) struct Text<'a> {
    pub(super) report: &'a Report,
    pub(super) look: Look,
}

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.report;
        let style =
            if wording::is_unchecked(report) { WARNING } else { colour(report.outstanding) };
        let overall = self.paint(style.bold(), wording::overall(report));
        writeln!(f, "{overall}: {}", printable(&wording::counts(report)))?;
        self.warnings(f)?;

        self.findings(f)?;
        let accepted = wording::worst_first(report, |item| item.accepted.is_some());
        self.table(f, "Accepted", &accepted, |item| Vec::from_iter(item.accepted.clone()))?;
        let proved = wording::worst_first(report, Item::is_proved);
        self.table(f, "Proved", &proved, |item| wording::grounds(report, item))?;

        let listings = wording::listings(report, self.look.detail);
        listings.iter().try_for_each(|listing| self.listing(f, listing))?;
        self.notes(f)?;
        self.suggestions(f)?;
        self.checklist(f)
    }
}

impl Text<'_> {
    fn warnings(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.report.warnings.is_empty() {
            writeln!(f)?;
        }
        for warning in &wording::warnings(self.report) {
            write!(f, "{} ", self.paint(WARNING, "warning:"))?;
            wrapped(f, "warning: ".len(), warning)?;
        }
        Ok(())
    }

    /// What needs review. Where that is much, only edits get a card, and a map comes first.
    fn findings(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (open, detail) =
            (wording::worst_first(self.report, Item::needs_review), self.look.detail);
        if open.len() > MANY {
            self.heading(f, &format!("{} to review", wording::plural(open.len(), "finding")))?;
            let advice = "--brief gives each one line, and `-- PATH` at the end narrows the check";
            for (label, text) in [("where", &*wording::hot_spots(&open)), ("try", advice)] {
                self.fact(f, label, text)?;
            }
        }
        let (cards, lines): (Vec<_>, Vec<_>) =
            open.iter().copied().partition(|item| match detail {
                Detail::Brief => false,
                Detail::Normal => open.len() <= MANY || item.status != Status::Affected,
                Detail::Full => true,
            });
        cards.iter().try_for_each(|item| self.card(f, item, detail.room(cards.len())))?;
        let heading = match detail {
            Detail::Brief => "To review",
            _ => "Also to review: the text is the same, but something that it uses has changed",
        };
        self.table(f, heading, &lines, |item| vec![wording::gist(item)])
    }

    fn fact(&self, f: &mut Formatter<'_>, label: &str, text: &str) -> fmt::Result {
        write!(f, "  {} ", self.paint(DIM, format_args!("{label:8}")))?;
        wrapped(f, 11, text)
    }

    /// Everything about an item that needs a reviewer's eyes.
    fn card(&self, f: &mut Formatter<'_>, item: &Item, room: usize) -> fmt::Result {
        let style = item.verdict.map_or(BOLD, colour).bold();
        write!(f, "\n{} {}", self.paint(style, wording::sort(item)), self.paint(BOLD, &item.name))?;
        if !matches!(item.kind, Kind::Program | Kind::File | Kind::Header) {
            write!(f, "  {}", self.paint(DIM, item.place()))?;
        }
        let remarks = wording::remarks(item);
        if !remarks.is_empty() {
            write!(f, "  ({})", printable(&remarks.join(", ")))?;
        }
        writeln!(f)?;
        for fact in wording::facts(item, self.look.detail) {
            self.fact(f, fact.label, &fact.text)?;
        }
        self.excerpt(f, &Excerpt::of(self.report, item, room, 1))
    }

    fn excerpt(&self, f: &mut Formatter<'_>, excerpt: &Excerpt) -> fmt::Result {
        let lines = excerpt.rows().flat_map(|row| [&row.old, &row.new]).flatten();
        let digits = lines.map(|line| line.number.to_string().len()).fold(3, usize::max);
        let margin = " ".repeat(2 * digits + 9);
        for (index, hunk) in excerpt.hunks.iter().enumerate() {
            if index > 0 {
                writeln!(f, "{margin}{}", self.paint(DIM, "┆"))?;
            }
            hunk.iter().try_for_each(|row| self.row(f, row, digits))?;
        }
        if excerpt.hidden > 0 {
            let more = wording::plural(excerpt.hidden, "more changed line");
            writeln!(f, "{margin}{}", self.paint(DIM, format_args!("┆ {more} (--verbose)")))?;
        }
        for (side, place, text) in &excerpt.elsewhere {
            let at = self.paint(DIM, format_args!("{place} │"));
            writeln!(f, "  {} {at} {text}", self.paint(WARNING, pointer(&[*side])))?;
        }
        Ok(())
    }

    fn row(&self, f: &mut Formatter<'_>, row: &Row, digits: usize) -> fmt::Result {
        let [old, new] = [&row.old, &row.new]
            .map(|line| line.as_ref().map(|line| line.number.to_string()).unwrap_or_default());
        let style = match row.sign() {
            '-' => AnsiColor::Red.on_default(),
            '+' => AnsiColor::Green.on_default(),
            _ => Style::new(),
        };
        let pointer = self.paint(WARNING, pointer(&row.parting));
        let numbers = self.paint(DIM, format_args!("{old:>digits$} {new:>digits$} │"));
        let code = format!("{} {}", row.sign(), row.text());
        write!(f, "  {pointer} {numbers}{}", self.paint(style, code.trim_end()))?;
        let classes = row.classes.iter().filter(|&&class| class != Class::Other);
        let classes: Vec<_> = classes.map(|class| class.name()).collect();
        if !classes.is_empty() {
            write!(f, "{}", self.paint(CLASS, format_args!("  ← {}", classes.join(", "))))?;
        }
        writeln!(f)
    }

    /// One line for each item, in columns.
    fn table(
        &self,
        f: &mut Formatter<'_>,
        heading: &str,
        items: &[&Item],
        comments: impl Fn(&Item) -> Vec<String>,
    ) -> fmt::Result {
        if items.is_empty() {
            return Ok(());
        }
        self.heading(f, heading)?;
        let verdict = |item: &Item| item.verdict.map_or("", Verdict::name);
        let place = |item: &Item| match item.kind {
            Kind::Program => String::new(),
            _ => item.place().to_string(),
        };
        let verdicts = width(items.iter().map(|item| verdict(item)));
        let names = width(items.iter().map(|item| &item.name));
        let places = width(items.iter().map(|item| place(item)));
        for item in items {
            let style = item.verdict.map_or(BOLD, colour);
            let remarks = wording::remarks(item).into_iter().map(|remark| format!(" ({remark})"));
            let comment = comments(item).join(", ") + &remarks.collect::<String>();
            let places = if comment.is_empty() { 0 } else { places };
            let line = format!(
                "  {}  {:names$}  {}  {}",
                self.paint(style, format_args!("{:verdicts$}", verdict(item))),
                printable(&item.name),
                self.paint(DIM, format_args!("{:places$}", place(item))),
                printable(comment.trim_start()),
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }

    fn listing(&self, f: &mut Formatter<'_>, listing: &Listing<'_>) -> fmt::Result {
        self.heading(f, listing.heading)?;
        let files = width(listing.files.keys());
        for (file, names) in &listing.files {
            write!(f, "  {}  ", self.paint(DIM, format_args!("{file:files$}")))?;
            wrapped(f, files + 4, names)?;
        }
        Ok(())
    }

    fn notes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.report.notes.is_empty() {
            self.heading(f, "Notes")?;
        }
        self.report.notes.iter().try_for_each(|note| {
            write!(f, "  - ")?;
            wrapped(f, 4, note)
        })
    }

    fn suggestions(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.report.suggestions.is_empty() {
            return Ok(());
        }
        self.heading(f, "If these roles are right, adding them to instar.toml may prove more")?;
        let table = wording::suggested_table(self.report);
        table.iter().try_for_each(|line| writeln!(f, "  {}", printable(line)))
    }

    fn checklist(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let assumptions = &self.report.assumptions;
        if assumptions.is_empty() {
            return Ok(());
        }
        self.heading(f, "Assumptions to confirm (`instar explain CLASS` tells how each can fail)")?;
        let digits = assumptions.len().to_string().len();
        let classes = width(assumptions.iter().map(|entry| entry.class.name()));
        for (number, entry) in (1..).zip(assumptions) {
            let class = self.paint(CLASS, format_args!("{:classes$}", entry.class));
            write!(f, "  [ ] {number:digits$}. {class}  ")?;
            wrapped(f, digits + classes + 10, &entry.assumption)?;
        }
        Ok(())
    }

    fn heading(&self, f: &mut Formatter<'_>, heading: &str) -> fmt::Result {
        writeln!(f, "\n{}", self.paint(BOLD, heading))
    }

    /// Text made printable, and coloured if the report is.
    fn paint(&self, style: Style, text: impl Display) -> String {
        let text = printable(&text.to_string());
        if self.look.colour && !text.trim().is_empty() {
            return format!("{style}{text}{style:#}");
        }
        text
    }
}

/// The mark of a line at which these versions stand when they first part.
fn pointer(sides: &[Side]) -> &'static str {
    match sides {
        [] => "    ",
        [Side::Old] => "old>",
        [Side::New] => "new>",
        _ => "   >",
    }
}

fn colour(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Equivalent => AnsiColor::Green.on_default(),
        Verdict::Compatible => CLASS,
        Verdict::Unproven => AnsiColor::Yellow.on_default(),
        Verdict::Incompatible => AnsiColor::Red.on_default(),
    }
}

fn width(cells: impl Iterator<Item = impl AsRef<str>>) -> usize {
    cells.map(|cell| cell.as_ref().chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN)
}

/// Ends a line that has reached column `indent` with `text`, going on in that column if it is long.
fn wrapped(f: &mut Formatter<'_>, indent: usize, text: &str) -> fmt::Result {
    let mut column = indent;
    for (index, word) in printable(text).split(' ').enumerate() {
        let length = word.chars().count();
        if index > 0 && column + 1 + length > WIDTH {
            write!(f, "\n{:indent$}", "")?;
            column = indent;
        } else if index > 0 {
            f.write_str(" ")?;
            column += 1;
        }
        f.write_str(word)?;
        column += length;
    }
    writeln!(f)
}
