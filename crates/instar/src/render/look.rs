//! What a user can choose about a written report.

use serde::Deserialize;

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
    /// The room for each of so many findings: the more there are, the less.
    pub(super) fn room(self, findings: usize) -> Room {
        self.rooms(findings)[0]
    }

    /// The same, and then ever less, for a report that would be too long.
    pub(super) fn rooms(self, findings: usize) -> &'static [Room] {
        match (self, findings) {
            (Detail::Full, _) => &[Room::FULL],
            (_, 0..=5) => &Room::STEPS,
            (_, 6..=MANY) => &Room::STEPS[1..],
            _ => &Room::STEPS[3..],
        }
    }
}

/// How much is said of one finding.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// Rows of source.
    pub(super) rows: usize,
    /// Unchanged rows on each side of an edit, if rows are left.
    pub(super) context: usize,
    pub(super) conditions: usize,
    /// The characters of a condition, a deed or the values of an example.
    pub(super) width: usize,
    /// The characters of a list of names.
    pub(super) names: usize,
    /// Whether to add what no decision needs: values of no matter, and where a proof failed.
    pub(super) has_asides: bool,
}

impl Room {
    /// The characters that fit on a line of text after a label.
    pub(super) const LINE: usize = 89;
    pub(super) const NORMAL: Room = Room::of(24, 6, 4);
    /// For a page, which can fold and scroll.
    pub(super) const PAGE: Room = Room { rows: 400, context: 3, has_asides: false, ..Room::FULL };
    const FULL: Room = Room {
        rows: usize::MAX,
        context: 1,
        conditions: usize::MAX,
        width: usize::MAX,
        names: usize::MAX,
        has_asides: true,
    };
    const STEPS: [Room; 6] = [
        Room::NORMAL,
        Room::of(12, 3, 3),
        Room::of(8, 3, 2),
        Room::of(6, 2, 2),
        Room::of(5, 2, 1),
        Room::of(4, 1, 1),
    ];

    /// A room whose texts take so many lines. Each break between words wastes a few characters.
    const fn of(rows: usize, conditions: usize, lines: usize) -> Room {
        let width = Room::LINE * lines - 12 * (lines - 1);
        Room { rows, context: 1, conditions, width, names: Room::LINE, has_asides: false }
    }

    /// Whether no text is cut or summed up.
    pub(super) fn is_full(self) -> bool {
        self.width == usize::MAX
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
