//! `enum`: new code is reached only by a new label, constant, flag or command word, which old
//! clients are assumed never to send.

mod counts;
mod values;
mod words;

use std::sync::Arc;

use instar_ir::{Action, Expr, Fault, Language, Name, Side};

use super::scope::{Scope, Site};
use super::view::{Edit, trust};
use super::{Class, Proposal};
use counts::ranges;
use values::{cases, numbers, tests};
pub(crate) use words::added_rows;
use words::{options, tables, words};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    match scope.language() {
        Language::W => inputs(scope),
        Language::C => [cases, tests, ranges, numbers, words, options, tables]
            .iter()
            .flat_map(|propose| propose(scope))
            .collect(),
    }
}

fn unsent<'a>(what: &str, site: &Site) -> Proposal<'a> {
    Proposal::new(Class::Enum, format!("old clients never send {what}")).at(site.side, &site.at)
}

/// An enumeration of W that is input has more labels.
fn inputs<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let reads = |side| {
        scope.statements(side).filter_map(|(site, _, action)| match action {
            Action::Check(_, Fault::Label { enumeration, labels }) => {
                Some((site, enumeration, labels))
            }
            _ => None,
        })
    };
    let mut proposals: Vec<Proposal<'a>> = Vec::new();
    for (new_site, name, labels) in reads(Side::New) {
        let grown = |(_, old_name, old): &(Site, &Name, &Arc<[Name]>)| {
            old.len() < labels.len() && (*old_name == name || labels.starts_with(old))
        };
        let sites: Vec<_> = reads(Side::Old).filter(grown).collect();
        let Some((_, old_name, old)) = sites.first() else { continue };
        if proposals.iter().all(|known| known.change.subject.as_ref() != Some(old_name)) {
            let added = labels
                .iter()
                .enumerate()
                .skip(old.len())
                .map(|(index, label)| format!("{} (`{label}`)", index + 1));
            let what = format!("{} as a `{name}`", added.collect::<Vec<_>>().join(" or "));
            proposals.push(
                unsent(&what, &new_site)
                    .about(old_name)
                    .with(sites.iter().map(|(site, ..)| Edit::amend(site, trust))),
            );
        }
    }
    proposals
}

/// Replaces an expression in the statement or exit at a site.
fn replace<'a>(site: &Site, from: Expr, to: Expr) -> Edit<'a> {
    let rewrite = move |operands: Vec<&mut Expr>| {
        for operand in operands {
            operand.rewrite(&mut |part| {
                if *part == from {
                    *part = to.clone()
                }
            });
        }
    };
    match site.is_exit {
        true => Edit::redirect(site, move |exit| rewrite(exit.operands_mut())),
        false => Edit::amend(site, move |action| rewrite(action.operands_mut())),
    }
}
