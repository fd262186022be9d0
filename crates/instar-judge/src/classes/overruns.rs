//! `crash-fix`, where no check guards the end of an array: in calls of the C library, and in the
//! last member of a record. The old version is assumed never to have gone past it.

use instar_ir::libc::{Fact, Piece};
use instar_ir::{Action, Call, Expr, Side, bare, identifier};
use instar_prove::assumption::{Bound, NoOverrun, array_at, is_stretched};
use instar_prove::{Assumption, Member, Site};

use super::proposal::Proposal;
use super::scope::Scope;
use super::shape::exact_shape;
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let propose = |site: &Site| {
        let start = Bound::Index.start(site).or(Bound::Size.start(site))?;
        let array = array_at(&scope.versions.old, &site.function, start)?;
        let bound = site.call().map_or(Some(Bound::Index), |it| bound(scope, site, it, array.1))?;
        let assumption = NoOverrun::At { site: site.clone(), array, bound };
        Some(Proposal::new(Class::CrashFix, assumption).at(site).warned_by(warn))
    };
    scope.sites(Side::Old).filter_map(propose).collect()
}

/// How the new version keeps a call of the C library within an array of this size.
fn bound(scope: &Scope<'_>, site: &Site, call: &Call, size: u64) -> Option<Bound> {
    let row = scope.versions.old.row_of(call)?;
    if Bound::is_sized(row) {
        return call.arguments.get(2)?.constant().is_none().then_some(Bound::Size);
    }
    if !row.has(Fact::Composes)
        || least_length(row.format().is_some(), call.arguments.get(1)?) >= size
    {
        return None;
    }
    let start = exact_shape(&call.arguments[0]);
    let ends = scope.sites_of(Side::New, &site.function.name).any(|it| match it.action() {
        Some(Action::Store { address, value }) => {
            value.constant() == Some(0) && address.contains(&|part| exact_shape(part) == start)
        }
        _ => false,
    });
    let padded = [size - 1, size].map(|limit| Bound::Padded { limit, ends });
    let bounds = [Bound::Sibling, Bound::Formatted, padded[0], padded[1], Bound::Length];
    bounds.into_iter().find(|bound| {
        bound.call(row, call, size).is_some_and(|bounded| {
            scope.versions.new.row_of(&bounded).is_some()
                && scope.is_called_anew(&site.function, &bounded)
        })
    })
}

/// How many characters a string or a format makes, whatever the other arguments are.
fn least_length(is_format: bool, text: &Expr) -> u64 {
    let Expr::Text(text) = bare(text) else { return 0 };
    let length = match is_format {
        true => {
            Piece::split(text).map(|it| it.iter().filter(|p| matches!(p, Piece::Byte(_))).count())
        }
        false => text.iter().position(|&byte| byte == 0),
    };
    length.unwrap_or(0) as u64
}

/// To go past the end of an array is no crash where its record was allocated longer.
fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::NoOverrun(NoOverrun::At { site, bound, .. }) = assumption else { return None };
    let field = Member::at(bound.start(site)?)?;
    let at = is_stretched(scope.program(Side::Old), field.record()?)?;
    let array = identifier(field.name());
    Some(format!(
        "the record of `{array}` is allocated longer at {at}, so going past it may be meant"
    ))
}
