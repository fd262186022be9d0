//! `layout`: a record gains a field, or labels are renumbered, and nothing outside sees it.

use std::collections::BTreeMap;

use instar_ir::{Action, Both, Expr, Language, Named, NamedKind, Packing, Side, bare};
use instar_prove::assumption::{Relaid, packings};
use instar_prove::{Assumption, Member, Site};

use super::labels::numbers_matter;
use super::proposal::Proposal;
use super::scope::Scope;
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    [moved_numbers(scope), new_fields(scope)].concat()
}

/// A proposal for each record, and one for all labels, whose old numbers could be followed.
pub(crate) fn moved_numbers(scope: &Scope<'_>) -> Vec<Proposal> {
    if !scope.options.allowed.contains(&Class::Layout) {
        return Vec::new();
    }
    let mut moved = BTreeMap::new();
    for (expr, at) in scope.expressions(Side::Old) {
        if let Expr::Named(_, named) = expr
            && let Some(group) = Relaid::group(named)
            && let Some(now) = scope.constant(Side::New, named.kind, &named.name)
            && (now != named.value || bits(scope, named).is_some_and(|it| it.old != it.new))
        {
            moved.entry(group).or_insert((named, at));
        }
    }
    let kept = if moved.is_empty() { Vec::new() } else { exposed(scope) };
    let is_sent =
        |name: &str| !name.is_empty() && scope.versions.old.transfers_record(&name.into());
    moved.retain(|name, _| !kept.contains(name) && !is_sent(name));
    let relaid = moved.into_iter().map(|(name, (named, at))| {
        let assumption = match named.kind {
            NamedKind::Label => Relaid::Labels(named.name.clone(), scope.functions.old.clone()),
            _ => Relaid::Record(name.into(), scope.functions.old.clone()),
        };
        Proposal::new(Class::Layout, assumption).on(Side::Old, at).warned_by(warn)
    });
    relaid.collect()
}

/// Signs that the numbers do leave the program: labels in a record that is sent, or a record that
/// is packed, as only one that matches bytes from elsewhere needs to be.
fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::Relaid(relaid) = assumption else { return None };
    let is_sent = |field: &&Member| {
        field.record().is_some_and(|record| scope.versions.old.transfers_record(&record.into()))
    };
    if let Some(field) = relaid.holders(scope.written()).iter().find(is_sent) {
        return Some(format!(
            "`{}` holds such a label, and its record is sent as bytes",
            field.name()
        ));
    }
    let Relaid::Record(record, _) = relaid else { return None };
    let is_packed = |address: &Expr, bytes: u64| {
        matches!(address, Expr::Binary(_, _, offset) if matches!(&**offset,
            Expr::Named(_, it) if Relaid::group(it) == Some(record) && it.value % bytes != 0))
    };
    let has_packed = |site: &&Site| {
        matches!(site.action(), Some(Action::Store { address, value }) if is_packed(address, value.ty().bytes()))
            || site.mentions(
                |it| matches!(it, Expr::Load(ty, address) if is_packed(address, ty.bytes())),
            )
    };
    let site = scope.sites(Side::Old).chain(scope.sites(Side::New)).find(has_packed)?;
    Some(format!("`{record}` is packed at {}, as a format of bytes would be", site.at()))
}

/// How a field is packed, if it is in both versions.
fn bits(scope: &Scope<'_>, named: &Named) -> Option<Both<Packing>> {
    let scopes = || Vec::from_iter(scope.functions.old.iter().map(|it| &*it.name));
    (named.kind == NamedKind::Field)
        .then(|| packings(scope.written(), &scopes(), &named.name))?
        .both()
}

fn group(named: &Named) -> &str {
    Relaid::group(named).unwrap_or_default()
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
    for (_, call) in scope.calls(Side::Old) {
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
            && let first = bits(scope, named).map_or(Both::default(), |it| it.map(|it| it.first()))
            && let (was, now) = ((named.value, first.old), (now, first.new))
            && *owners.entry((group(named), family(named), now)).or_insert(was) != was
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

/// No old code reads a new field, so what is written to it does not matter.
fn new_fields(scope: &Scope<'_>) -> Vec<Proposal> {
    let mut written = BTreeMap::<_, Vec<_>>::new();
    for (site, action) in scope.statements(Side::New) {
        if let Action::Store { address, .. } = action
            && let Some(member @ Member::Field(_)) = Member::at(address)
            && scope.is_new(&member)
        {
            written.entry(member).or_default().push(site.clone());
        }
    }
    let propose = |(field, stores): (Member, Vec<Site>)| {
        let record = field.record()?;
        let has_lost_one = scope.expressions(Side::Old).into_iter().any(|(expr, _)| {
            matches!(expr, Expr::Named(_, it @ Named { kind: kind @ NamedKind::Field, name, .. })
                if group(it) == record && scope.constant(Side::New, *kind, name).is_none())
        });
        scope.constant(Side::Old, NamedKind::Size, record).filter(|_| !has_lost_one)?;
        let (is_sent, first) =
            (scope.versions.new.transfers_record(&record.into()), stores[0].clone());
        (!is_sent).then(|| Proposal::new(Class::Layout, Relaid::NewField(field, stores)).at(&first))
    };
    written.into_iter().filter_map(propose).collect()
}
