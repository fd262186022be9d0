//! `version`: the program's own version number changes, wherever it goes.

use std::sync::Arc;

use instar_ir::libc::{Gives, Parameter};
use instar_ir::{Action, Exit, Expr, Function, LocalId, Named, NamedKind, Release, Side, bare};
use instar_prove::Site;
use instar_prove::assumption::Renumbered;

use super::proposal::Proposal;
use super::scope::Scope;
use crate::{Class, Options};

/// Through how many locals and parameters the number is followed.
const DEPTH: u8 = 3;

/// The assumption for the globals and these functions, if the number changed.
pub(crate) fn renumbering(options: &Options, functions: Vec<Arc<Function>>) -> Option<Proposal> {
    let release = options.release.clone()?;
    Some(Proposal::new(Class::Version, Renumbered { release, functions }))
}

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let Some(release) = &scope.options.release else { return Vec::new() };
    let mentions = |site: &&Site| site.mentions(|part| holds_number(scope, release, part));
    let sites = Vec::from_iter(scope.sites(Side::New).filter(mentions));
    let mut functions = Vec::from_iter(sites.iter().map(|site| site.function.clone()));
    functions.dedup_by(|a, b| a.name == b.name);
    let (Some(first), Some(mut proposal)) = (sites.first(), renumbering(scope.options, functions))
    else {
        return Vec::new();
    };
    let is_number = |part: &Expr| {
        holds_number(scope, release, part)
            && !matches!(part, Expr::Named(_, Named { kind: NamedKind::Length, .. }))
    };
    for (site, is_settled) in sites.iter().flat_map(|it| comparisons(scope, it, &is_number, DEPTH))
    {
        let (said, what) = match is_settled {
            true => (&mut proposal.doubt, "chooses what to do by its version"),
            false => (&mut proposal.warning, "compares its version with another"),
        };
        said.get_or_insert(format!("the program {what} at {}", site.at()));
    }
    let path = sites.iter().find(|site| names_file(scope, site, &is_number));
    let moved = path.map(|it| format!("the version is part of a path at {}", it.at()));
    proposal.warning = proposal.warning.or(moved);
    vec![proposal.at(first)]
}

/// Whether the number is in the name of a file, which the next version will then not find.
fn names_file(scope: &Scope<'_>, site: &Site, is_number: &dyn Fn(&Expr) -> bool) -> bool {
    let row = site.call().and_then(|call| scope.versions.new.row_of(call));
    site.operands().into_iter().map(bare).enumerate().any(|(position, operand)| {
        is_number(operand)
            && (row.is_some_and(|row| row.parameter(position) == Parameter::Path)
                || matches!(operand, Expr::Text(text) if text.starts_with(b"/")))
    })
}

/// Whether an expression is the number, or names a constant that may hold it.
fn holds_number(scope: &Scope<'_>, release: &Release, expr: &Expr) -> bool {
    let Expr::Global(name) = expr else { return Renumbered::is_in(release, expr) };
    let globals = scope.versions.map(|version| version.program.global(name).known()).both();
    globals.is_some_and(|globals| {
        let mut values = globals.new.initial.iter().map(|initial| &initial.value);
        let bytes = Vec::from_iter(values.clone().filter_map(|it| Some(it.constant()? as u8)));
        globals.new.read_only
            && globals.old != globals.new
            && (release.names.contains(instar_ir::identifier(name))
                || release.restored(&bytes).is_some()
                || values.any(|it| it.contains(&|part| Renumbered::is_in(release, part))))
    })
}

/// The places where a number that `site` has is compared, each with whether the other side is a
/// constant too. There the number does not go out: it steers the program.
fn comparisons(
    scope: &Scope<'_>,
    site: &Site,
    is_number: &dyn Fn(&Expr) -> bool,
    depth: u8,
) -> Vec<(Site, bool)> {
    let version = &scope.versions.new;
    let has_number = |expr: &Expr| expr.contains(&is_number);
    let is_fixed = |expr: &Expr| expr.constant().is_some() || matches!(bare(expr), Expr::Text(_));
    let mut found = Vec::new();
    let mut compare = |a: &Expr, b: &Expr| {
        let other = [(a, b), (b, a)].into_iter().find(|(own, _)| has_number(own)).map(|it| it.1);
        // A test for null or zero comes out alike for any version.
        let other = other.filter(|other| other.constant() != Some(0));
        found.extend(other.map(|other| (site.clone(), is_fixed(other))));
    };
    for operand in site.operands() {
        operand.visit(&mut |part| match part {
            Expr::Binary(op, a, b) if op.is_comparison() => compare(a, b),
            _ => {}
        });
    }
    let orders =
        site.call().and_then(|it| version.row_of(it)).is_some_and(|it| it.gives == Gives::Order);
    match (site.exit(), &site.operands()[..]) {
        (Some(Exit::Switch(..)), [first, .., subject]) => compare(subject, first),
        (_, [a, b, ..]) if orders => compare(a, b),
        _ => {}
    }
    let is_integer = |expr: &Expr| expr.ty() != instar_ir::Type::Pointer && has_number(expr);
    let mut holders = Vec::new();
    match site.action().filter(|_| depth > 0) {
        Some(Action::Assign(local, value)) if has_number(value) => {
            holders.push((site.next(), *local))
        }
        Some(Action::Call(call)) => {
            let callee = site.callee().and_then(|name| version.program.function(name).known());
            for callee in callee.iter().filter(|it| version.model(&it.name).is_silent()) {
                let given = (0..callee.parameters)
                    .filter(|&it| call.arguments.get(it).is_some_and(is_integer));
                holders.extend(given.map(|it| (vec![Site::start(Side::New, callee)], LocalId(it))));
            }
        }
        _ => {}
    }
    for (start, local) in holders {
        let is_held = |part: &Expr| matches!(part, Expr::Local(_, id) if *id == local);
        for user in Site::reach(start, |it| it.writes(local)).iter().filter(|it| it.reads(local)) {
            found.extend(comparisons(scope, user, &is_held, depth - 1));
        }
    }
    found
}
