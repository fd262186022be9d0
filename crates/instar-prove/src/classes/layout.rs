//! `layout`: a record gains a field, or labels are renumbered. The old version is read as if it
//! had been compiled with the new numbers, and what goes into a new field is ignored.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{
    Action, BinaryOp, Callee, Expr, Function, Global, Language, Local, LocalId, Name, Named,
};
use instar_ir::{NamedKind, Origin, Program};

use super::scope::{Member, Scope};
use super::view::Edit;
use super::{Class, Proposal};
use crate::callees::{bare, transfers_bytes};
use crate::sides::Side;

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    // Records by name, and all labels under no name.
    let mut moved = BTreeMap::<&str, _>::new();
    let mut kept = BTreeSet::new();
    for (expr, at) in scope.expressions(Side::Old) {
        let Expr::Named(
            _,
            named @ Named { kind: NamedKind::Field | NamedKind::Size | NamedKind::Label, .. },
        ) = expr
        else {
            continue;
        };
        match scope.constant(Side::New, named.kind, &named.name) {
            Some(value) if value != named.value => {
                moved.entry(group(named)).or_insert((named, at));
            }
            // With no new place for it, it could come to lie on another.
            None if named.kind != NamedKind::Size => {
                kept.insert(group(named));
            }
            _ => {}
        }
    }
    if !moved.is_empty() {
        kept.extend(exposed(scope));
    }
    let new = scope.program(Side::New);
    let mut proposals = Vec::new();
    for (name, (named, at)) in moved.into_iter().filter(|(name, _)| !kept.contains(name)) {
        let assumption = match named.kind {
            NamedKind::Label => format!(
                "nothing outside the program sees the numbers of `{}` and its fellow labels",
                named.name
            ),
            _ => layout_is_private(name),
        };
        let (name, root): (Name, _) = (name.into(), scope.root(Side::New).name.clone());
        let edit = move |owner: &str, expr: &mut Expr| {
            if matches!(expr, Expr::Named(_, named) if group(named) == &*name) {
                relayout(new, &[owner, &root], expr);
            }
        };
        let (in_functions, in_globals) = (edit.clone(), edit);
        proposals.push(Proposal::new(Class::Layout, assumption).at(Side::Old, at).with([
            Edit::functions(Side::Old, move |function| {
                let owner = function.name.clone();
                function.rewrite(|expr| in_functions(&owner, expr));
            }),
            Edit::globals(Side::Old, move |global| {
                let owner = global.name.clone();
                global.rewrite(|expr| in_globals(&owner, expr));
            }),
        ]));
    }
    proposals.extend(new_fields(scope));
    proposals
}

fn layout_is_private(record: &str) -> String {
    format!("nothing outside the program sees the layout of `{record}`")
}

/// Gives a field, size or label the value that it has in `program`, as the first of `scopes`
/// that knows it sees it.
pub(crate) fn relayout(program: &dyn Program, scopes: &[&str], expr: &mut Expr) {
    if let Expr::Named(
        ty,
        named @ Named { kind: NamedKind::Field | NamedKind::Size | NamedKind::Label, .. },
    ) = expr
    {
        let value =
            scopes.iter().find_map(|scope| program.constant(scope, named.kind, &named.name));
        named.value = value.map_or(named.value, |value| ty.wrap(value));
    }
}

/// A global of the new version without the initial values of fields that `old` lacks.
pub(crate) fn without_new_fields(old: &dyn Program, global: &Global) -> Global {
    let is_new = |part: &Expr| matches!(part, Expr::Named(_, Named { kind: kind @ NamedKind::Field, name, .. }) if old.constant(&global.name, *kind, name).is_none());
    let mut global = global.clone();
    global.initial.retain(|initial| !initial.offset.contains(&is_new));
    global
}

fn group(named: &Named) -> &str {
    match named.kind {
        NamedKind::Field => named.name.rsplit_once('.').map_or(&named.name, |(record, _)| record),
        NamedKind::Label => "",
        _ => &named.name,
    }
}

/// The groups whose numbers plainly do leave the program, so that the assumption cannot hold.
fn exposed<'s>(scope: &'s Scope<'_>) -> Vec<&'s str> {
    let mut groups = Vec::new();
    let mut note = |expr: &'s Expr| {
        if let Expr::Named(_, named @ Named { kind: NamedKind::Size | NamedKind::Label, .. }) = expr
            && scope.constant(Side::New, named.kind, &named.name) != Some(named.value)
        {
            groups.push(group(named));
        }
    };
    for (_, _, call) in scope.calls(Side::Old) {
        for (index, argument) in call
            .arguments
            .iter()
            .enumerate()
            .filter(|(_, a)| matches!(bare(a), Expr::Named(..) | Expr::Binary(..)))
        {
            let version = &scope.versions.old;
            let transfers = matches!(&call.callee, Callee::Direct(name) if transfers_bytes(name));
            let is_named = matches!(
                bare(argument),
                Expr::Named(_, Named { kind: NamedKind::Label | NamedKind::Size, .. })
            );
            if transfers || is_named && version.shows(call, index) && version.logs(call).is_none() {
                argument.visit(&mut note);
            }
        }
    }
    for (_, function, operands) in scope.operands(Side::Old) {
        for operand in operands {
            operand.visit(&mut |expr| match expr {
                Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) if matches!(bare(b), Expr::Const(..)) => labels_in(function, a).for_each(&mut note),
                Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, ..) => {}
                // The program computes with the number of a label.
                Expr::Binary(..) | Expr::Unary(..) => expr.operands().flat_map(|part| labels_in(function, part)).for_each(&mut note),
                // A record is laid over a variable that does not grow with it.
                Expr::Accessible(place, size) => {
                    if matches!(**place, Expr::Slot(slot) if !function.slots[slot.0].size.contains(&|part| matches!(part, Expr::Named(_, named) if named.kind == NamedKind::Size))) {
                        note(size);
                    }
                }
                _ => {}
            });
        }
    }
    // The labels of W are read and written as their numbers.
    if scope.language() == Language::W {
        groups.push("");
    }
    groups
}

/// The labels that `expr` is, or as a local is assigned.
fn labels_in<'f>(function: &'f Function, expr: &'f Expr) -> impl Iterator<Item = &'f Expr> {
    let assigned =
        function.statements().filter_map(move |statement| match (&statement.action, bare(expr)) {
            (Action::Assign(target, value), Expr::Local(_, local)) if target == local => {
                Some(value)
            }
            _ => None,
        });
    let is_label =
        |expr: &&Expr| matches!(expr, Expr::Named(_, Named { kind: NamedKind::Label, .. }));
    assigned.chain([expr]).map(bare).filter(is_label)
}

/// No old code reads a new field, so writes to it are dropped; in return, a read gives any value.
fn new_fields<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let mut written = BTreeMap::<_, Vec<_>>::new();
    for (site, _, action) in scope.statements(Side::New) {
        if let Action::Store { address, .. } = action
            && let Some(member @ Member::Field(_)) = Member::at(address)
            && scope.is_new(&member)
        {
            written.entry(member).or_default().push(site);
        }
    }
    let propose = |(member, sites): (Member, Vec<super::scope::Site>)| {
        let record = member.name().rsplit_once('.')?.0.to_owned();
        let still_has_all = scope.expressions(Side::Old).into_iter().all(|(expr, _)| {
            !matches!(expr, Expr::Named(_, named) if named.kind == NamedKind::Field && group(named) == record && scope.constant(Side::New, named.kind, &named.name).is_none())
        });
        scope.constant(Side::Old, NamedKind::Size, &record).filter(|_| still_has_all)?;
        let proposal =
            Proposal::new(Class::Layout, layout_is_private(&record)).at(Side::New, &sites[0].at);
        let unknown_reads =
            Edit::functions(Side::New, move |function| forget_reads(function, &member));
        Some(proposal.with(sites.iter().map(Edit::delete)).with([unknown_reads]))
    };
    written.into_iter().filter_map(propose).collect()
}

/// Replaces each read of `member` by one of a temporary that is never assigned.
fn forget_reads(function: &mut Function, member: &Member) {
    let mut locals = std::mem::take(&mut function.locals);
    function.rewrite(|expr| match expr {
        Expr::Load(ty, address) if Member::at(address).as_ref() == Some(member) => {
            locals.push(temporary(*ty));
            *expr = Expr::Local(*ty, LocalId(locals.len() - 1));
        }
        _ => {}
    });
    function.locals = locals;
}

pub(super) fn temporary(ty: instar_ir::Type) -> Local {
    Local { name: Name::default(), ty, pointee: Origin::default(), record: Origin::default() }
}
