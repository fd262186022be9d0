//! Warnings for a proof that leans on something that a compiler does not promise.
//!
//! Proofs are about one reading of C, in which integers wrap and operands have an order. A new
//! version that is right only in that reading has added undefined behaviour, and gets a warning.
//! A warning never changes a verdict, and only what the old version lacked gets one.

mod alignment;
mod code;
mod constants;
mod order;
mod overflow;
mod overlap;
mod padding;
mod promises;
mod reads;
mod wipes;

use std::collections::BTreeSet;

use instar_ir::{Both, Language, Name};

use crate::roles::Version;
use crate::{Change, Class, Finding, Parting, Verdict};
use code::{Code, Hazard};
pub(crate) use overflow::Refute;

const HAZARDS: [fn(&Code<'_>) -> Option<Hazard>; 10] = [
    overflow::find,
    overlap::find,
    order::find,
    reads::find,
    promises::find,
    promises::find_lost_licence,
    wipes::find,
    padding::find,
    alignment::find,
    constants::find,
];

/// Adds warnings to the findings on two versions.
#[derive(Clone, Copy)]
pub(crate) struct Hazards<'a> {
    pub versions: &'a Both<Version<'a>>,
    pub refute: Refute,
}

impl Hazards<'_> {
    pub(crate) fn of_function(self, name: &Name, mut finding: Finding) -> Finding {
        if self.applies_to(&finding) {
            self.search(name, &mut finding);
        }
        finding
    }

    /// An entry has the hazards of all that it reaches.
    pub(crate) fn of_entry(self, name: &Name, mut finding: Finding) -> Finding {
        let (mut pending, mut seen) = (vec![name.clone()], BTreeSet::new());
        while let Some(name) = pending.pop().filter(|_| self.applies_to(&finding)) {
            if seen.insert(name.clone()) {
                pending.extend(code::mentioned(self.versions.new.program, &name));
                self.search(&name, &mut finding);
                finding = self.of_data(&name, finding);
            }
        }
        finding
    }

    pub(crate) fn of_data(self, name: &Name, mut finding: Finding) -> Finding {
        let globals = self.versions.map(|version| version.program.global(name).known()).both();
        if let Some(Both { old, new }) = globals.filter(|_| self.applies_to(&finding)) {
            finding.changes.extend(alignment::of_global(&old, &new).map(warning));
        }
        finding
    }

    fn applies_to(self, finding: &Finding) -> bool {
        finding.verdict <= Verdict::Compatible
            && self.versions.new.program.language() == Language::C
    }

    fn search(self, name: &Name, finding: &mut Finding) {
        let is_exact = finding.verdict == Verdict::Equivalent;
        let Some(code) = Code::new(self.versions, name, is_exact) else { return };
        let mut found: Vec<_> = HAZARDS.iter().filter_map(|find| find(&code)).collect();
        if found.is_empty() {
            found.extend(overflow::search(&code, self.refute));
        }
        for change in found.into_iter().map(warning) {
            finding.changes.extend((!finding.changes.contains(&change)).then_some(change));
        }
    }
}

fn warning(Hazard { danger, at }: Hazard) -> Change {
    let at = Parting { old: at.old, new: at.new };
    Change { warning: Some(danger), at, ..Change::of(Class::Equivalence) }
}
