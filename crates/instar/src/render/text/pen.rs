//! Lines for a terminal. All that is written here is made printable first.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};

use crate::render::excerpt::{Excerpt, Row};
use crate::render::wording::{self, Fact};
use crate::{Verdict, printable};

/// Prose is wrapped to this width, whatever the terminal's, so that a report is reproducible.
pub(super) const WIDTH: usize = 100;
/// One long name or path should not push a whole column aside.
const WIDEST_COLUMN: usize = 36;

pub(super) const BOLD: Style = Style::new().bold();
pub(super) const DIM: Style = Style::new().dimmed();
pub(super) const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub(super) const CLASS: Style = AnsiColor::Cyan.on_default();

pub(super) struct Pen {
    pub(super) written: String,
    has_colour: bool,
}

impl Pen {
    pub(super) fn new(has_colour: bool) -> Pen {
        Pen { written: String::new(), has_colour }
    }

    /// Writes one line of styled pieces.
    pub(super) fn line(&mut self, pieces: &[(Style, &dyn Display)]) {
        self.start(pieces);
        self.written.truncate(self.written.trim_end_matches(' ').len());
        self.written.push('\n');
    }

    /// Writes some pieces and then `text`, which goes on in its own column if it is long.
    pub(super) fn hang(&mut self, pieces: &[(Style, &dyn Display)], text: &str) {
        let mut column = self.start(pieces);
        let indent = column.min(WIDTH * 3 / 5);
        for (index, word) in printable(text).split(' ').enumerate() {
            let length = word.chars().count();
            if index > 0 && column + 1 + length > WIDTH {
                self.written += &format!("\n{:indent$}", "");
                column = indent;
            } else if index > 0 {
                self.written.push(' ');
                column += 1;
            }
            self.written += word;
            column += length;
        }
        self.line(&[]);
    }

    /// Returns how many columns the pieces take.
    fn start(&mut self, pieces: &[(Style, &dyn Display)]) -> usize {
        let mut columns = 0;
        for (style, text) in pieces {
            let text = printable(&text.to_string());
            columns += text.chars().count();
            match self.has_colour && !text.trim().is_empty() {
                true => self.written += &format!("{style}{text}{style:#}"),
                false => self.written += &text,
            }
        }
        columns
    }

    pub(super) fn heading(&mut self, heading: &str) {
        self.line(&[]);
        self.line(&[(BOLD, &heading)]);
    }

    pub(super) fn facts(&mut self, facts: &[Fact]) {
        facts.iter().for_each(|it| self.hang(&[(DIM, &format!("  {:8} ", it.label))], &it.text));
    }

    pub(super) fn excerpt(&mut self, excerpt: &Excerpt) {
        let lines = excerpt.rows().flat_map(|row| [&row.old, &row.new]).flatten();
        let digits = lines.map(|line| line.number.to_string().len()).fold(3, usize::max);
        for (index, hunk) in excerpt.hunks.iter().enumerate() {
            for (at, row) in hunk.iter().enumerate() {
                self.row(row, digits, if index > 0 && at == 0 { '┆' } else { '│' });
            }
        }
        if excerpt.hidden > 0 {
            let more = wording::plural(excerpt.hidden, "more changed line");
            self.line(&[(DIM, &format!("{:1$}┆ {more} (--verbose)", "", 2 * digits + 4))]);
        }
        for (place, text) in &excerpt.elsewhere {
            self.line(&[
                (DIM, &format!("  {place} │ ")),
                (Style::new(), text),
                (WARNING, &PARTING),
            ]);
        }
    }

    fn row(&mut self, row: &Row, digits: usize, bar: char) {
        let [old, new] = [&row.old, &row.new]
            .map(|line| line.as_ref().map(|line| line.number.to_string()).unwrap_or_default());
        let classes = Vec::from_iter(row.classes.iter().map(|class| class.name())).join(", ");
        self.line(&[
            (DIM, &format!("  {old:>digits$} {new:>digits$} {bar}")),
            (tint(row.sign()), &format!("{} {}", row.sign(), row.text()).trim_end()),
            (WARNING, &if row.is_parting { PARTING } else { "" }),
            (CLASS, &if classes.is_empty() { classes } else { format!("  ← {classes}") }),
        ]);
    }
}

const PARTING: &str = "  ← first difference";

/// The style of a line of a diff.
pub(super) fn tint(sign: char) -> Style {
    match sign {
        '-' => AnsiColor::Red.on_default(),
        '+' => AnsiColor::Green.on_default(),
        _ => Style::new(),
    }
}

pub(in crate::render) fn colour(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Equivalent => AnsiColor::Green.on_default(),
        Verdict::Compatible => CLASS,
        Verdict::Unproven => AnsiColor::Yellow.on_default(),
        Verdict::Incompatible => AnsiColor::Red.on_default(),
    }
}

/// The width of a column.
pub(super) fn width(cells: impl Iterator<Item = impl AsRef<str>>) -> usize {
    let widths = cells.map(|cell| cell.as_ref().chars().count());
    widths.filter(|&width| width <= WIDEST_COLUMN).max().unwrap_or(0)
}
