//! Writing a report for people and for programs.
//!
//! `outline`, `wording` and `excerpt` decide what is said, and each format only how. Names, reasons
//! and source come from the code under review, so every format escapes them: they never act as
//! markup or as commands to a terminal.

mod alerts;
mod checklist;
mod excerpt;
mod finding;
mod html;
mod json;
mod log;
mod look;
mod markdown;
mod outline;
mod rows;
mod text;
mod wording;

pub use log::LogWriter;
pub use look::{Detail, Format, Look};

use crate::Report;
pub(crate) use json::json;

impl Report {
    /// The report in a format. The result is the same on every run.
    pub fn render(&self, format: Format, look: Look) -> String {
        match format {
            Format::Text => text::text(self, look),
            Format::Json => json(self),
            Format::Sarif => json(&alerts::sarif::log(self, look.detail)),
            Format::Markdown => markdown::Markdown { report: self, look }.to_string(),
            Format::Html => html::page(self),
            Format::Github => alerts::github::annotations(self),
            Format::Gitlab => json(&alerts::gitlab::code_quality(self)),
        }
    }

    /// One line that sums up the report.
    pub fn headline(&self) -> String {
        crate::printable(&format!("{}: {}", wording::overall(self), wording::counts(self)))
    }
}
