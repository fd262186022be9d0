//! Writing a report for people and for programs.
//!
//! `wording` and `excerpt` decide what is said, and each format only how. Names, reasons and source
//! come from the code under review, so every format escapes them: they never act as markup or as
//! commands to a terminal.

mod excerpt;
mod html;
mod markdown;
mod sarif;
mod text;
mod wording;

use std::fmt::Write;

use serde::{Deserialize, Serialize};

use crate::Report;
use crate::text::is_active;

/// With more findings than this, nobody reads a report from top to bottom.
const MANY: usize = 30;

/// The form of a written report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// For a reviewer at a terminal
    #[default]
    Text,
    /// For scripts; `instar schema` describes it
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// For a comment on a pull request
    Markdown,
    /// One self-contained page with the source side by side
    Html,
}

/// How much the text and Markdown formats say about an item that is not proved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Detail {
    /// One line.
    Brief,
    /// Its grounds, and the source nearest to where the versions part.
    #[default]
    Normal,
    /// Its grounds, every changed line and every caller.
    Full,
}

impl Detail {
    /// How many rows of source each of so many items gets: the more there are, the fewer.
    fn room(self, items: usize) -> usize {
        match (self, items) {
            (Detail::Full, _) => usize::MAX,
            (_, 0..=5) => 24,
            (_, 6..=MANY) => 12,
            _ => 6,
        }
    }
}

/// How a report for people looks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Look {
    /// How much is said.
    pub detail: Detail,
    /// Whether text has ANSI colours.
    pub colour: bool,
}

impl Report {
    /// The report in a format. The result is the same on every run.
    pub fn render(&self, format: Format, look: Look) -> String {
        match format {
            Format::Text => text::Text { report: self, look }.to_string(),
            Format::Json => json(self),
            Format::Sarif => json(&sarif::log(self)),
            Format::Markdown => markdown::Markdown { report: self, look }.to_string(),
            Format::Html => html::page(self),
        }
    }

    /// One line that sums up the report.
    pub fn headline(&self) -> String {
        crate::printable(&format!("{}: {}", wording::overall(self), wording::counts(self)))
    }
}

/// JSON must escape only ASCII's control characters. This escapes all that a terminal obeys.
fn json(value: &impl Serialize) -> String {
    let text = serde_json::to_string_pretty(value).expect("a report has only strings as keys");
    let mut safe = String::with_capacity(text.len() + 1);
    for character in text.chars().chain(['\n']) {
        if character != '\n' && is_active(character) {
            write!(safe, "\\u{:04x}", u32::from(character)).expect("a string grows");
        } else {
            safe.push(character);
        }
    }
    safe
}
