//! What a user can choose about a written report.

use serde::Deserialize;

/// With more findings than this, nobody reads a report from top to bottom.
pub(super) const MANY: usize = 30;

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
    /// Annotations for a job of GitHub Actions
    Github,
    /// A Code Quality report for GitLab
    Gitlab,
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
    pub(super) fn room(self, items: usize) -> usize {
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
