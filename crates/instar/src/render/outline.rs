//! The parts of a report for people, which text, Markdown and HTML lay out each in its way.
//!
//! Every item is in just one part: a finding, the accepted, a row of proofs, a listing, or what is
//! set aside as tests.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::checklist::Checklist;
use super::finding::Finding;
use super::look::Detail;
use super::rows::{self, Row};
use super::wording;
use crate::report::{Cause, Item, Kind, Status};
use crate::{Report, Verdict};

/// Up to this many unedited items with no known cause are named one by one.
const FEW: usize = 3;

pub(super) struct Outline<'r> {
    pub(super) findings: Vec<Finding<'r>>,
    pub(super) warnings: Vec<String>,
    pub(super) checklist: Checklist<'r>,
    pub(super) accepted: Vec<&'r Item>,
    pub(super) proved: Vec<Proofs<'r>>,
    pub(super) listings: Vec<Listing<'r>>,
    /// The items of tests, examples and fuzzers that are in no finding of the product, worst first.
    pub(super) aside: Vec<&'r Item>,
}

/// One proved item, or several that change for one reason and have one verdict.
pub(super) struct Proofs<'r> {
    pub(super) items: Vec<&'r Item>,
    pub(super) cause: Option<&'r Cause>,
}

/// Items with no verdict, under a heading.
pub(super) struct Listing<'r> {
    pub(super) heading: &'static str,
    pub(super) items: Vec<&'r Item>,
    report: &'r Report,
}

impl<'r> Outline<'r> {
    /// The heading of what is set aside.
    pub(super) const ASIDE: &'static str = "Tests, examples and fuzzers";

    /// In full detail, nothing is set aside and no proofs share a row.
    pub(super) fn of(report: &'r Report, detail: Detail) -> Self {
        let is_short = detail != Detail::Full;
        // Whoever checks nothing but tests has come for them.
        let sets_aside = is_short && report.items.iter().any(|item| !item.auxiliary);
        let is_aside = |item: &Item| sets_aside && item.auxiliary;
        let (aside, mut findings): (Vec<_>, Vec<_>) =
            Finding::all(report).into_iter().partition(|finding| is_aside(finding.head));
        findings.sort_by_key(|finding| finding.head.auxiliary);
        let mut aside = Vec::from_iter(aside.iter().flat_map(Finding::items));
        aside.extend(report.items.iter().filter(|item| is_aside(item) && !item.needs_review()));
        aside.sort_by_key(|item| (!item.needs_review(), Reverse(item.verdict)));

        let mut kept = Vec::from_iter(report.items.iter().filter(|item| !is_aside(item)));
        kept.sort_by_key(|item| (item.auxiliary, Reverse(item.verdict), item.status));
        let those = |test: &dyn Fn(&Item) -> bool| {
            Vec::from_iter(kept.iter().copied().filter(|it| test(it)))
        };
        let proved = those(&Item::is_proved);
        let listing = |(status, heading)| Listing {
            heading,
            report,
            items: those(&|item| item.verdict.is_none() && item.status == status),
        };
        let listings = [
            (
                Status::Skipped,
                "Skipped, not checked: this configuration does not compile the change",
            ),
            (Status::Added, "Added: judged through the changed code that uses them"),
            (Status::Removed, "Removed: judged through the changed code that used them"),
        ];
        Outline {
            findings,
            warnings: wording::warnings(report.items.iter().filter(|item| !is_aside(item))),
            checklist: Checklist::of(report, &proved, is_short),
            accepted: those(&|item| item.accepted.is_some()),
            proved: Proofs::rows(report, &proved, is_short),
            listings: listings.map(listing).into_iter().filter(|it| !it.items.is_empty()).collect(),
            aside,
        }
    }

    /// The findings by verdict, each lot under a heading that says what the verdict means.
    pub(super) fn overview(&self) -> Vec<(&'static str, Vec<&Finding<'r>>)> {
        let lots = [
            (Verdict::Incompatible, "What changes for clients (incompatible: shown to differ)"),
            (
                Verdict::Unproven,
                "What may change (unproven: not shown to differ, nor to be the same)",
            ),
        ];
        let lot = |(verdict, heading)| {
            (
                heading,
                Vec::from_iter(self.findings.iter().filter(|it| it.verdict() == Some(verdict))),
            )
        };
        lots.map(lot).into_iter().filter(|(_, findings)| !findings.is_empty()).collect()
    }
}

impl<'r> Proofs<'r> {
    fn rows(report: &'r Report, proved: &[&'r Item], is_short: bool) -> Vec<Self> {
        let is_stray = |item: &Item| item.status == Status::Affected && item.group.is_none();
        let folds_strays = proved.iter().filter(|item| is_stray(item)).count() > FEW;
        let (mut rows, mut shared) = (Vec::<Proofs>::new(), BTreeMap::new());
        for &item in proved {
            let group = item.group.map(|at| &report.groups[at]).filter(|group| {
                group.lead.is_none_or(|lead| !std::ptr::eq(&report.items[lead], item))
            });
            let folds = is_short && (group.is_some() || folds_strays && is_stray(item));
            let own = rows.len();
            let at =
                if folds { *shared.entry((item.group, item.verdict)).or_insert(own) } else { own };
            match rows.get_mut(at) {
                Some(row) => row.items.push(item),
                None => {
                    rows.push(Proofs { items: vec![item], cause: group.map(|it| &it.causes[0]) })
                }
            }
        }
        rows
    }

    pub(super) fn verdict(&self) -> Verdict {
        self.items[0].verdict.unwrap_or(Verdict::Equivalent)
    }

    /// Its name, and where that lies.
    pub(super) fn title(&self) -> [String; 2] {
        match (&self.items[..], self.cause) {
            ([only], _) if only.kind == Kind::Program => [only.name.clone(), String::new()],
            ([only], _) => [only.name.clone(), only.place().to_string()],
            (_, Some(Cause { name, at, .. })) => {
                [name.clone(), at.new.iter().map(ToString::to_string).collect()]
            }
            (several, None) => [format!("{} not edited", several.len()), String::new()],
        }
    }

    /// What its proofs rest on, and what else there is to know of its items.
    pub(super) fn comment(&self, checklist: &Checklist) -> String {
        let names = Vec::from_iter(self.items.iter().map(|item| &item.name));
        let remark = match (&self.items[..], self.cause) {
            ([only], None) if only.status == Status::Affected => "not edited itself".into(),
            ([only], None) => wording::remarks(only).join(", "),
            ([_], Some(cause)) => cause.to_string(),
            (several, Some(cause)) => format!("{} users: {cause}", several.len()),
            (_, None) => wording::list(&names, 60),
        };
        let remark = if remark.is_empty() { remark } else { format!("— {remark}") };
        format!("{} {remark}", checklist.grounds(&self.items)).trim().into()
    }
}

impl Listing<'_> {
    /// Its names by file. An edit that was skipped is for the reader to check, so none is left out.
    pub(super) fn by_file(&self, detail: Detail) -> Vec<String> {
        let is_skipped = self.items[0].status == Status::Skipped;
        let width = if detail == Detail::Full || is_skipped { usize::MAX } else { 70 };
        let (mut named, mut unedited): (Vec<&Item>, Vec<_>) = self.items.iter().partition(|item| {
            !is_skipped || rows::of(self.report, item).iter().any(Row::is_changed)
        });
        if detail == Detail::Full || unedited.len() <= FEW {
            (named, unedited) = (self.items.clone(), Vec::new());
        }
        let file = |items: &[&Item]| {
            let names = Vec::from_iter(items.iter().map(|item| &item.name));
            format!("{}: {}", items[0].file, wording::list(&names, width))
        };
        let rest = (!unedited.is_empty()).then(|| {
            format!("{} that are not edited, but use what was (--verbose)", unedited.len())
        });
        named.chunk_by(|a, b| a.file == b.file).map(file).chain(rest).collect()
    }
}
