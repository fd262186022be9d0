//! `layout`: a record gains a field, or labels are renumbered. The old version is read as if it
//! had been compiled with the new numbers, and what goes into a new field is ignored.

use std::collections::BTreeMap;

use instar_ir::{Action, Expr, Function, Global, Language, Local, LocalId, Name, Named, NamedKind};
use instar_ir::{Program, Side, bare};

use super::labels::{numbers_matter, numeric_use};
use super::scope::{Member, Scope};
use super::view::Edit;
use super::{Class, Proposal};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    // Records by name, and all labels under no name.
    let mut moved = BTreeMap::<&str, _>::new();
    let mut lost = BTreeMap::new();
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
                lost.entry(group(named)).or_insert(&named.name);
            }
            _ => {}
        }
    }
    let kept = if moved.is_empty() { Vec::new() } else { exposed(scope) };
    let is_sent =
        |name: &str| !name.is_empty() && scope.versions.old.transfers_record(&name.into());
    let is_private = |name: &str| !kept.contains(&name) && !is_sent(name);
    let new = scope.program(Side::New);
    let mut proposals = Vec::new();
    for (name, (named, at)) in moved.into_iter().filter(|(name, _)| is_private(name)) {
        let assumption = match named.kind {
            NamedKind::Label => format!(
                "nothing outside the program sees the numbers of `{}` and its fellow labels",
                named.name
            ),
            _ => layout_is_private(name),
        };
        let doubt = match (lost.get(name), named.kind) {
            (Some(gone), _) => Some(format!("`{}` has moved, and `{gone}` is gone", named.name)),
            (None, NamedKind::Label) => numeric_use(scope).map(|at| {
                format!(
                    "`{}` is renumbered, and the numbers of its labels seem to matter at {at}",
                    named.name
                )
            }),
            _ => pun(scope, name),
        };
        let (name, root): (Name, _) = (name.into(), scope.root(Side::New).name.clone());
        let edit = move |owner: &str, expr: &mut Expr| {
            if matches!(expr, Expr::Named(_, named) if group(named) == &*name) {
                relayout(new, &[owner, &root], expr);
            }
        };
        let (in_functions, in_globals) = (edit.clone(), edit);
        let proposal = Proposal { doubt, ..Proposal::new(Class::Layout, assumption) };
        proposals.push(proposal.at(Side::Old, at).with([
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

/// Why a new layout may matter inside the program.
fn pun(scope: &Scope<'_>, record: &str) -> Option<String> {
    let at = Side::BOTH.into_iter().find_map(|side| scope.versions[side].pun_on(record))?;
    Some(format!("`{record}` is laid out anew, and is used as plain bytes at {at}"))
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

/// The groups whose numbers plainly do leave the program or decide what it does, so that the
/// assumption cannot hold.
fn exposed<'s>(scope: &'s Scope<'_>) -> Vec<&'s str> {
    let mut groups = colliding(scope);
    let mut note = |expr: &'s Expr| {
        if let Expr::Named(_, named @ Named { kind: NamedKind::Size, .. }) = expr {
            groups.push(group(named));
        }
    };
    let version = &scope.versions.old;
    for (_, _, call) in scope.calls(Side::Old) {
        for (index, argument) in call.arguments.iter().enumerate() {
            let is_shown = || version.shows(call, index) && version.logs(call).is_none();
            if matches!(bare(argument), Expr::Named(..)) && is_shown() {
                note(bare(argument));
            }
        }
    }
    // A record is laid over a variable that does not grow with it.
    let is_size =
        |part: &Expr| matches!(part, Expr::Named(_, named) if named.kind == NamedKind::Size);
    for function in &scope.functions.old {
        function.visit(|expr, _| {
            if let Expr::Accessible(place, size) = expr
                && matches!(**place, Expr::Slot(slot) if !function.slots[slot.0].size.contains(&is_size))
            {
                note(size);
            }
        });
    }
    // The labels of W are read and written as their numbers.
    groups.extend((scope.language() == Language::W || numbers_matter(scope)).then_some(""));
    groups
}

/// The groups in which two names come to have one number.
fn colliding<'s>(scope: &'s Scope<'_>) -> Vec<&'s str> {
    let mut owners = BTreeMap::new();
    let mut groups = Vec::new();
    for (expr, _) in scope.expressions(Side::Old) {
        if let Expr::Named(_, named @ Named { kind: NamedKind::Field | NamedKind::Label, .. }) =
            expr
            && let Some(now) = scope.constant(Side::New, named.kind, &named.name)
            && *owners.entry((group(named), family(named), now)).or_insert(named.value)
                != named.value
        {
            groups.push(group(named));
        }
    }
    groups
}

/// Labels of one enumeration mostly start with one word. Those of two may share a number.
fn family(named: &Named) -> &str {
    let first_word = named.name.split_once('_').map_or("", |(word, _)| word);
    if named.kind == NamedKind::Label { first_word } else { "" }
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
        let record = member.record()?.to_owned();
        let still_has_all = scope.expressions(Side::Old).into_iter().all(|(expr, _)| {
            !matches!(expr, Expr::Named(_, named) if named.kind == NamedKind::Field && group(named) == record && scope.constant(Side::New, named.kind, &named.name).is_none())
        });
        scope.constant(Side::Old, NamedKind::Size, &record).filter(|_| still_has_all)?;
        if scope.versions.new.transfers_record(&record.as_str().into()) {
            return None;
        }
        let proposal =
            Proposal::new(Class::Layout, layout_is_private(&record)).at(Side::New, &sites[0].at);
        let proposal = Proposal { doubt: pun(scope, &record), ..proposal };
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
    Local::new(Name::default(), ty)
}
