//! Gathers what old clients never send.

use instar_ir::{Action, Fault, Language, Side, identifier};
use instar_prove::assumption::Unsent;
use instar_prove::{Assumption, Site};

use super::counts::ranges;
use super::senders::{is_no_input, warn};
use super::values::{cases, numbers, tests};
use super::words::{options, tables, words};
use crate::Class;
use crate::classes::proposal::Proposal;
use crate::classes::scope::Scope;

pub(in crate::classes) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    if scope.language() == Language::W {
        return inputs(scope);
    }
    let propose = |unsent: Unsent| {
        let (site, doubt) = (unsent.sites()[0].clone(), is_no_input(scope, &unsent));
        Proposal { doubt, ..Proposal::new(Class::Enum, unsent).at(&site).warned_by(warn) }
    };
    let is_meant = |it: &Unsent| Assumption::from(it.clone()).objection(scope.written()).is_none();
    let values = [cases, tests, ranges, numbers, words, options].map(|find| find(scope)).concat();
    let entries = tables(scope)
        .into_iter()
        .map(|(table, it)| propose(it).about(identifier(&table)).unrolled());
    values.into_iter().filter(is_meant).map(propose).chain(entries).collect()
}

/// An enumeration of W that is input has more labels.
fn inputs(scope: &Scope<'_>) -> Vec<Proposal> {
    let reads = |side| {
        scope.statements(side).filter_map(|(site, action)| match action {
            Action::Check(_, Fault::Label { enumeration, labels }) => {
                Some((site, enumeration, labels))
            }
            _ => None,
        })
    };
    let mut proposals: Vec<Proposal> = Vec::new();
    for (site, name, labels) in reads(Side::New) {
        let grown = Vec::from_iter(reads(Side::Old).filter(|(_, old_name, old)| {
            old.len() < labels.len() && (*old_name == name || labels.starts_with(old))
        }));
        if let Some((_, old_name, _)) = grown.first()
            && proposals.iter().all(|known| known.subject.as_ref() != Some(old_name))
        {
            let old: Vec<Site> = grown.iter().map(|&(site, ..)| site.clone()).collect();
            let proposal = Proposal::new(Class::Enum, Unsent::Labels { old, new: site.clone() });
            proposals.push(proposal.about(old_name).at(site));
        }
    }
    proposals
}
