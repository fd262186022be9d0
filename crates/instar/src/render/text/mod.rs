//! The report for a reviewer at a terminal. The first screen says what changes and what to confirm.
//! Then come the findings, what was proved, and what has no verdict.

mod pen;

use anstyle::Style;

use super::excerpt::Excerpt;
use super::finding::Finding;
use super::look::{Detail, Look, Room};
use super::outline::Outline;
use super::wording;
use crate::report::{Item, Kind, Status};
use crate::{Report, Verdict};
pub(super) use pen::colour;
use pen::{BOLD, CLASS, DIM, Pen, WARNING, WIDTH, tint, width};

/// The lines that a report may take for each edited function before its findings are cut shorter.
const LINES_FOR_EACH: usize = 19;
/// A report that has no more lines than this is never cut shorter.
const SCREENFUL: usize = 57;
/// How many findings of each verdict the first screen names.
const OVERVIEW: usize = 12;
/// How many changed calls or texts stand under one assumption.
const EDITS: usize = 8;

const PLAIN: Style = Style::new();

struct Text<'r> {
    report: &'r Report,
    outline: &'r Outline<'r>,
    detail: Detail,
    room: Room,
    pen: Pen,
}

/// The report with the most room for each finding that keeps it short as a whole.
pub(super) fn text(report: &Report, Look { detail, colour }: Look) -> String {
    let outline = Outline::of(report, detail);
    let write =
        |room| Text { report, outline: &outline, detail, room, pen: Pen::new(colour) }.all();
    let is_edit = |item: &&Item| {
        (item.kind, item.status, item.auxiliary) == (Kind::Function, Status::Changed, false)
    };
    let allowed = SCREENFUL.max(LINES_FOR_EACH * report.items.iter().filter(is_edit).count());
    let mut written = String::new();
    for room in detail.rooms(outline.findings.len()) {
        written = write(*room);
        if written.lines().count() <= allowed {
            break;
        }
    }
    written
}

impl Text<'_> {
    fn all(mut self) -> String {
        let Text { report, outline, .. } = self;
        let style =
            if wording::is_unchecked(report) { WARNING } else { colour(report.outstanding) };
        let counts = format!(": {}", wording::counts(report));
        self.pen.line(&[(style.bold(), &wording::overall(report)), (PLAIN, &counts)]);
        self.overview();
        self.warnings();
        self.checklist();
        let has_cards = self.detail != Detail::Brief;
        for finding in outline.findings.iter().filter(|_| has_cards) {
            self.card(finding);
            if self.detail == Detail::Full {
                finding.folded.iter().for_each(|item| self.card(&Finding::alone(item)));
            }
        }
        self.settled();
        self.aside();
        for listing in &outline.listings {
            self.pen.heading(listing.heading);
            self.pen.hang(&[(PLAIN, &"  ")], &listing.by_file(self.detail).join("; "));
        }
        self.notes();
        self.pen.written
    }

    fn overview(&mut self) {
        let is_brief = self.detail == Detail::Brief;
        // A finding that comes next is its own overview.
        let Outline { findings, checklist, .. } = self.outline;
        if findings.len() == 1 && checklist.entries.is_empty() && !is_brief {
            return;
        }
        let most = if self.detail == Detail::Normal { OVERVIEW } else { usize::MAX };
        let lots = self.outline.overview();
        let shown = lots.iter().flat_map(|(_, findings)| findings.iter().take(most));
        let names = width(shown.map(|finding| finding.name()));
        let is_roomy = findings.len() <= OVERVIEW / 2 && self.room.width > Room::LINE;
        for (heading, findings) in &lots {
            self.pen.heading(heading);
            for finding in findings.iter().take(most) {
                let name = format!("  {:names$}  ", finding.name());
                let left = WIDTH.saturating_sub(name.chars().count()).max(WIDTH / 3);
                let name = (finding.verdict().map_or(BOLD, colour), &name as _);
                match (is_brief, is_roomy) {
                    (true, _) => self.pen.line(&[name, (PLAIN, &finding.gist(usize::MAX))]),
                    (_, true) => self.pen.hang(&[name], &finding.gist(left * 7 / 4)),
                    _ => self.pen.line(&[name, (PLAIN, &finding.gist(left))]),
                }
            }
            if let Some(more @ 1..) = findings.len().checked_sub(most) {
                let advice = "--brief lists them all, and `-- PATH` narrows the check";
                self.pen.line(&[(DIM, &format!("  and {more} more below; {advice}"))]);
            }
        }
    }

    fn warnings(&mut self) {
        if !self.outline.warnings.is_empty() {
            self.pen.line(&[]);
        }
        self.outline.warnings.iter().for_each(|it| self.pen.hang(&[(WARNING, &"warning: ")], it));
    }

    fn checklist(&mut self) {
        let entries = &self.outline.checklist.entries;
        if !entries.is_empty() {
            self.pen
                .heading("Assumptions to confirm (`instar explain CLASS` tells how each can fail)");
        }
        let digits = entries.len().to_string().len();
        let classes = width(entries.iter().map(|entry| entry.first.class.name()));
        for (number, entry) in (1..).zip(entries) {
            let number = format!("  [ ] {number:digits$}. ");
            let class = format!("{:classes$}  ", entry.first.class);
            self.pen.hang(&[(PLAIN, &number), (CLASS, &class)], &entry.text(self.room.names / 2));
            let most = if self.room.is_full() { usize::MAX } else { EDITS };
            let texts = entry.texts(self.room.is_full());
            for ((sign, edit), text) in entry.edits().zip(texts).take(most) {
                let text = format!("{text} ({})", edit.at);
                self.pen.hang(&[(tint(sign), &format!("{sign:>0$} ", number.len() + 1))], &text);
            }
            if let Some(more @ 1..) = entry.edits().count().checked_sub(most) {
                self.pen
                    .line(&[(DIM, &format!("{:1$}and {more} more (--verbose)", "", number.len()))]);
            }
        }
    }

    /// Everything about a finding.
    fn card(&mut self, finding: &Finding) {
        let head = finding.head;
        let place = finding.place().map(|place| format!("  {place}")).unwrap_or_default();
        let remarks = finding.remarks().join(", ");
        self.pen.line(&[]);
        self.pen.line(&[
            (head.verdict.map_or(BOLD, colour).bold(), &wording::sort(head)),
            (BOLD, &format!(" {}", finding.name())),
            (DIM, &place),
            (PLAIN, &if remarks.is_empty() { remarks } else { format!("  ({remarks})") }),
        ]);
        let facts = finding.facts(self.room);
        self.pen.facts(&facts.lead);
        self.pen.excerpt(&Excerpt::of(self.report, head, self.room));
        self.pen.facts(&facts.rest);
    }

    /// What was accepted or proved.
    fn settled(&mut self) {
        let Outline { accepted, proved, checklist, .. } = self.outline;
        let accepted = accepted.iter().map(|item| {
            let title = [item.name.clone(), item.place().to_string()];
            (
                item.verdict.unwrap_or(Verdict::Unproven),
                title,
                item.accepted.clone().unwrap_or_default(),
            )
        });
        self.table("Accepted", accepted.collect());
        let proved = proved.iter().map(|row| (row.verdict(), row.title(), row.comment(checklist)));
        let heading = match checklist.entries.is_empty() {
            true => "Proved",
            false => "Proved (compatible: the same, if the numbered assumptions hold)",
        };
        self.table(heading, proved.collect());
    }

    fn table(&mut self, heading: &str, rows: Vec<(Verdict, [String; 2], String)>) {
        if !rows.is_empty() {
            self.pen.heading(heading);
        }
        let verdicts = width(rows.iter().map(|(verdict, ..)| verdict.name()));
        let [names, places] = [0, 1].map(|at| width(rows.iter().map(|(_, title, _)| &title[at])));
        for (verdict, [name, place], comment) in &rows {
            self.pen.line(&[
                (colour(*verdict), &format!("  {verdict:verdicts$}")),
                (PLAIN, &format!("  {name:names$}  ")),
                (
                    DIM,
                    &if comment.is_empty() { place.clone() } else { format!("{place:places$}  ") },
                ),
                (PLAIN, comment),
            ]);
        }
    }

    fn aside(&mut self) {
        let items = &self.outline.aside;
        if items.is_empty() {
            return;
        }
        let advice = "--verbose shows them, --product-only leaves them out";
        self.pen.heading(&format!("{} ({advice})", Outline::ASIDE));
        let (open, settled) = items.split_at(items.partition_point(|item| item.needs_review()));
        for alike in open.chunk_by(|a, b| a.verdict == b.verdict) {
            let names = Vec::from_iter(alike.iter().map(|it| format!("{} ({})", it.name, it.file)));
            let sort = format!("  {:12}  ", wording::sort(alike[0]));
            let style = alike[0].verdict.map_or(BOLD, colour);
            self.pen.hang(&[(style, &sort)], &wording::list(&names, self.room.width - 4));
        }
        if !settled.is_empty() {
            self.pen.hang(&[(PLAIN, &"  ")], &wording::tally_of(settled.iter().copied()));
        }
        for warning in wording::warnings(items.iter().copied()) {
            self.pen.hang(&[(WARNING, &"  warning: ")], &warning);
        }
    }

    fn notes(&mut self) {
        let report = self.report;
        if !report.notes.is_empty() {
            self.pen.heading("Notes");
        }
        report.notes.iter().for_each(|note| self.pen.hang(&[(PLAIN, &"  - ")], note));
        if !report.suggestions.is_empty() {
            self.pen.heading("If these roles are right, adding them to instar.toml may prove more");
            let table = wording::suggested_table(report);
            table.iter().for_each(|line| self.pen.line(&[(PLAIN, &"  "), (PLAIN, line)]));
        }
    }
}
