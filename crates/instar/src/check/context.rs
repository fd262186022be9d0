//! What a reader wants to know of an item besides its verdict: why it changed, who reaches it, and
//! which logged or printed text is another.

use std::collections::BTreeSet;

use instar_c::{Comparison, Difference, Side};
use instar_ir::identifier;

use super::{causes, texts};
use crate::Class;
use crate::report::{Item, Kind, Status};

pub(super) struct Context<'a> {
    comparison: &'a Comparison,
    source: instar_c::Context<'a>,
    edited: BTreeSet<&'a str>,
}

impl<'a> Context<'a> {
    pub(super) fn new(comparison: &'a Comparison) -> Self {
        let is_edited =
            |d: &&Difference| matches!(d.status.into(), Status::Changed | Status::Added);
        let edited = comparison.differences().iter().filter(is_edited).map(|d| &*d.name).collect();
        Context { comparison, source: instar_c::Context::new(comparison), edited }
    }

    /// Gives each change of class `logging` or `message` the text that its assumption leaves out.
    pub(super) fn add_texts(&self, item: &mut Item, difference: &Difference) {
        for change in &mut item.changes {
            change.edits = match (change.class, &change.subject) {
                (Class::Logging, Some((callee, _))) => {
                    texts::calls(self.comparison, &difference.name, callee, &change.at)
                }
                (Class::Message, _) if item.kind == Kind::Data => {
                    texts::lines(self.comparison, difference)
                }
                _ => Vec::new(),
            };
        }
    }

    pub(super) fn add_causes(&self, item: &mut Item, difference: &Difference) {
        let programs = Side::BOTH.map(|side| self.comparison.program(side));
        let is_affected = item.status == Status::Affected;
        let moved =
            if is_affected { causes::moved(programs, &difference.name) } else { Vec::new() };
        let names = Vec::from_iter(moved.iter().map(|it| it.name.clone()));
        let links = self.source.causes(difference, &names).into_iter();
        item.links = links.map(|(cause, role)| (cause.into(), role)).collect();
        if is_affected && item.needs_review() {
            let unnumbered = item.links.iter().map(|(cause, _)| cause).filter(|_| moved.is_empty());
            let phrases = moved.iter().map(ToString::to_string);
            item.causes = phrases.chain(unnumbered.map(ToString::to_string)).collect();
        }
    }

    pub(super) fn add_users(&self, item: &mut Item, difference: &Difference) {
        let callers = self.comparison.callers(&difference.name);
        let unchanged = callers.iter().filter(|(caller, _)| !self.edited.contains(&**caller));
        let ranked =
            unchanged.map(|(it, file)| (instar_c::is_test_or_example(file), identifier(it)));
        let names = BTreeSet::from_iter(ranked);
        let mut seen = BTreeSet::new();
        let names = names.into_iter().map(|(_, name)| name).filter(|name| seen.insert(*name));
        item.callers = names.map(String::from).collect();
        item.entries = self.source.entries(difference).into_iter().map(Into::into).collect();
    }
}
