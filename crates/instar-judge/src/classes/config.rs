//! `config`: new code depends on a new setting, which is assumed to have one value. A setting is a
//! new global or field that only start-up or configuration code writes, or a new variable of W that
//! nothing writes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::libc::{Operation, Row};
use instar_ir::{Action, bare, identifier};
use instar_ir::{Both, Expr, Language, Local, LocalId, Location, Named, NamedKind, Side, Type};
use instar_prove::assumption::{Setting, literal, quoted};
use instar_prove::{Assumption, Member, Site};

use super::proposal::Proposal;
use super::scope::Scope;
use super::shape::surplus;
use super::writes::Writes;
use crate::Class;

/// How many values are tried for one setting.
const MOST_VALUES: usize = 8;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    if scope.language() == Language::W {
        return variables(scope);
    }
    let mut read = BTreeMap::new();
    for (expr, at) in scope.expressions(Side::New) {
        if let Expr::Load(ty, address) = expr
            && let Some(member) = Member::at(address).filter(|it| !read.contains_key(it))
            && scope.is_new(&member)
        {
            read.insert(member, (*ty, at));
        }
    }
    read.iter().filter_map(|(it, &(ty, at))| member(scope, it, ty, at)).collect()
}

fn member(scope: &Scope<'_>, member: &Member, ty: Type, at: &Location) -> Option<Proposal> {
    let writes = Writes::of(scope.versions, member, &scope.root(Side::New).name)?;
    let is_read =
        |expr: &Expr| matches!(expr, Expr::Load(read, it) if *read == ty && member.is_at(it));
    let mut numbers = values(scope, ty, writes.default, is_read);
    numbers.retain(|value| writes.any_value || writes.constants.contains(value));
    let texts = if ty == Type::Pointer && writes.any_value { texts(scope) } else { Vec::new() };
    let initial = scope.program(Side::New).global(member.name()).known();
    let initial = initial.and_then(|global| Some(bare(&global.initial.first()?.value).clone()));
    let default = writes.default.map(|bits| Expr::Const(ty, bits)).or(initial);
    let show = |value: &Expr| match value {
        Expr::Text(text) => Some(quoted(text)),
        _ => value.constant().map(|bits| literal(ty, bits)),
    };
    let name = identifier(member.name());
    let values =
        numbers.into_iter().map(|it| Expr::Const(ty, it)).chain(texts.into_iter().map(Expr::Text));
    Proposal::one_of(values.map(|value| {
        let shown = default.as_ref().and_then(show).zip(show(&value));
        let warning =
            shown.filter(|(default, needed)| default != needed).map(|(default, needed)| {
                format!("`{name}` defaults to {default}, but the old behaviour needs {needed}")
            });
        let proposal = setting(Setting::Member(member.clone(), value.clone()), name, &value, at);
        Proposal { warning, ..proposal.warned_by(warn) }
    }))
}

fn setting(setting: Setting, name: &str, value: &Expr, at: &Location) -> Proposal {
    let value = value.constant().map(|bits| value.ty().number(bits) as i64);
    Proposal { value, ..Proposal::new(Class::Config, setting).about(name).on(Side::New, at) }
}

/// A new field has no value where its record is allocated and it is not set.
fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::Setting(Setting::Member(field, _)) = assumption else { return None };
    let (version, record) = (&scope.versions.new, field.record()?);
    let is_size = |it: &Expr| matches!(it, Expr::Named(_, named) if *named.name == *record);
    let allocates = |site: &Site| {
        let operation = site.call().and_then(|call| version.row_of(call)).and_then(Row::operation);
        operation == Some(Operation::Allocate) && site.mentions(is_size)
    };
    // Whatever else is given the size may clear the record, and whatever the program's own may set it up.
    let may_set = |site: &Site| {
        site.mentions(|it| field.is_at(it))
            || site.action().is_some_and(|it| !matches!(it, Action::Check(..)))
                && site.mentions(is_size)
            || site.callee().is_some_and(|it| version.program.users(field.name()).contains(it))
    };
    let stores = |site: Site| matches!(site.action(), Some(Action::Store { address, .. }) if field.is_at(address));
    let is_never_set =
        || !scope.users(Side::New, field.name()).any(|it| Site::all(Side::New, &it).any(stores));
    let site = scope.users(Side::New, record).find_map(|function| {
        let is_cleared = |site: Site| {
            site.mentions(is_size) && !matches!(site.action(), Some(Action::Check(..)))
        };
        if function.slots.iter().any(|slot| is_size(&slot.size))
            && !Site::all(Side::New, &function).any(is_cleared)
            && is_never_set()
        {
            return Some(Site::start(Side::New, &function));
        }
        let mut allocations = Site::all(Side::New, &function).filter(allocates);
        allocations.find(|site| !site.later(|_| false).iter().any(|it| it != site && may_set(it)))
    })?;
    Some(format!(
        "`{}` gets no value where its record is allocated, at {}",
        field.name(),
        site.at()
    ))
}

/// The string literals that the new version no longer spells out.
fn texts(scope: &Scope<'_>) -> Vec<Arc<[u8]>> {
    let texts = Both::from_fn(|side| {
        let expressions = scope.expressions(side).into_iter();
        expressions
            .filter_map(|(expr, _)| if let Expr::Text(text) = expr { Some(text) } else { None })
    });
    let gone = surplus(texts.old, texts.new).into_iter().filter(|&(_, count)| count < 0);
    let gone: BTreeSet<_> = gone.map(|(text, _)| text.clone()).collect();
    gone.into_iter().take(MOST_VALUES).collect()
}

/// The variables of a W program that are new, have no initial value and are never written.
fn variables(scope: &Scope<'_>) -> Vec<Proposal> {
    let (old, new) = (scope.root(Side::Old), scope.root(Side::New));
    let expressions = scope.expressions(Side::New);
    let propose = |(id, local): (LocalId, &Local)| {
        let is_new = !local.name.is_empty() && old.locals.iter().all(|it| it.name != local.name);
        if !is_new || scope.sites(Side::New).any(|site| site.writes(id)) {
            return None;
        }
        let read = Expr::Local(local.ty, id);
        let (_, at) = expressions.iter().rfind(|(expr, _)| **expr == read)?;
        Proposal::one_of(values(scope, local.ty, None, |it| *it == read).into_iter().map(|bits| {
            let value = Expr::Const(local.ty, bits);
            setting(Setting::Variable(new.clone(), id, value.clone()), &local.name, &value, at)
        }))
    };
    (0..).map(LocalId).zip(&new.locals).filter_map(propose).collect()
}

/// The values that may keep the old behaviour, likeliest first: the default, off and on, those
/// that the setting is compared with, and those that the new version no longer spells out.
fn values(
    scope: &Scope<'_>,
    ty: Type,
    default: Option<u64>,
    is_read: impl Fn(&Expr) -> bool,
) -> Vec<u64> {
    if ty == Type::Pointer {
        return vec![0];
    }
    let expressions = Both::from_fn(|side| scope.expressions(side));
    let literal = |expr: &Expr| match expr {
        Expr::Named(_, Named { kind: NamedKind::Field | NamedKind::Size, .. }) => None,
        Expr::Const(..) | Expr::Named(..) | Expr::Unary(..) => {
            Some(expr.ty().convert(expr.constant()?, ty))
        }
        _ => None,
    };
    let literals =
        expressions.map(|all| all.iter().filter_map(|(expr, _)| literal(expr)).collect::<Vec<_>>());
    let added = surplus(&literals.old, &literals.new);
    let compared = expressions.new.iter().filter_map(|(expr, _)| match expr {
        Expr::Binary(op, a, b) if op.is_comparison() && is_read(bare(a)) => literal(bare(b)),
        _ => None,
    });
    let switches = [0, 1].map(|value| Type::INT.convert(value, ty));
    let gone = literals.old.iter().copied().filter(|value| added[value] < 0);
    let limits = [ty.range().1, -1]
        .map(|value| ty.wrap(value as u64))
        .into_iter()
        .filter(|_| !ty.is_float());
    let mut values = Vec::new();
    for value in default.into_iter().chain(switches).chain(gone).chain(compared).chain(limits) {
        if !values.contains(&value) && values.len() < MOST_VALUES {
            values.push(value);
        }
    }
    values
}
