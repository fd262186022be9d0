//! The rule for labels: one whose number may be in memory keeps it.
//!
//! A macro counts as a label if it is both stored and looked for, as a state or a flag is. One
//! that is only stored, or only compared, is a quantity.

use std::collections::BTreeMap;
use std::rc::Rc;

use instar_ir::{BinaryOp, Both, Exit, Expr, Name, NamedKind, Side, identifier};

use super::accesses::{self, Access, Bodies};
use super::body::{Body, Sink, Step, indices};
use super::findings::Findings;
use super::homes::Homes;
use super::records::Records;
use super::subject::Versions;
use super::trace::Tracer;
use crate::HazardKind;
use crate::program::{Type, TypeId};

pub(super) fn judge(versions: &Versions<'_>, records: &Records<'_>, findings: &mut Findings) {
    let bodies = &Bodies::new(versions, records);
    let mut refuse = |holder: &str, label: &str, value: Both<i128>| {
        let reason = format!(
            "`{label}` changes from {} to {}, and `{holder}` may hold the old number; restart the process",
            value.old, value.new
        );
        findings.hazards.push(HazardKind::Layout.of(holder, reason));
    };
    let lasts = |record: &str| Homes::of(versions, records, record).last();
    let named = Both::from_fn(|side| constants(versions, side));
    for (key @ (kind, label), (old, users)) in &named.old {
        let Some(&(new, _)) = named.new.get(key).filter(|new| new.0 != *old) else { continue };
        let is_live = |it: &Access| {
            it.member.record().map_or_else(
                || {
                    versions
                        .code
                        .old
                        .global(it.member.name())
                        .known()
                        .is_none_or(|it| !it.read_only)
                },
                lasts,
            )
        };
        let users = Vec::from_iter(users.iter().filter_map(|user| bodies.get(Side::Old, user)));
        let stored = Vec::from_iter(users.iter().flat_map(|body| stores(bodies, body, label)));
        let mut sought = users.iter().flat_map(|body| searches(body, label));
        let held = match kind {
            NamedKind::Label => stored.into_iter().chain(sought).find(is_live),
            _ => sought
                .find(|it| stored.iter().any(|write| write.member == it.member) && is_live(it)),
        };
        held.inspect(|it| refuse(identifier(it.member.name()), label, Both { old: *old, new }));
    }

    // A label need not be named to be stored, if the memory has its type.
    let catalogue = &records.catalogues.old;
    let mut numbers = BTreeMap::<&Name, Vec<i64>>::new();
    for (_, ty) in versions.programs.new.types.all() {
        if let Type::Enumeration { labels, .. } = ty {
            labels.iter().for_each(|(label, value)| numbers.entry(label).or_default().push(*value));
        }
    }
    let moved = |ty: TypeId| {
        let Type::Enumeration { labels, .. } = catalogue.types.get(catalogue.innermost(ty, true))
        else {
            return None;
        };
        // The last label often only counts the others.
        labels.split_last()?.1.iter().find_map(|(label, old)| {
            let new = numbers.get(label).filter(|new| !new.contains(old))?[0];
            Some((label, Both { old: i128::from(*old), new: i128::from(new) }))
        })
    };
    for variable in versions.programs.old.variables.iter().filter(|it| it.is_writable) {
        moved(variable.ty).inspect(|(label, value)| refuse(&variable.name, label, *value));
    }
    for (record, field) in catalogue.fields() {
        let Some((label, value)) = moved(field.ty) else { continue };
        let holder = format!("{record}.{}", field.name.as_deref().unwrap_or_default());
        // A table that is never written gets its new numbers with the new program.
        let is_written = |body: Rc<Body>| {
            accesses::every(&body, accesses::writes).iter().any(|it| **it.member.name() == *holder)
        };
        if bodies.using(Side::Old, &holder).any(is_written) && lasts(record) {
            refuse(&holder, label, value);
        }
    }
}

/// The labels and macros in the changed functions of a version, with their values and users.
fn constants(
    versions: &Versions<'_>,
    side: Side,
) -> BTreeMap<(NamedKind, Name), (i128, Vec<Name>)> {
    let mut all = BTreeMap::<_, (_, Vec<_>)>::new();
    for function in versions.changed_functions().filter_map(|it| versions.function(side, &it.name))
    {
        function.visit(|expr, _| {
            if let Expr::Named(ty, named) = expr
                && matches!(named.kind, NamedKind::Label | NamedKind::Macro)
            {
                let key = (named.kind, named.name.clone());
                let (_, users) = all.entry(key).or_insert((ty.number(named.value), Vec::new()));
                users.extend((users.last() != Some(&function.name)).then(|| function.name.clone()));
            }
        });
    }
    all
}

fn names(expr: &Expr, label: &Name) -> bool {
    expr.contains(&|it| matches!(it, Expr::Named(_, named) if named.name == *label))
}

/// The writes whose value or index comes from a label.
fn stores(bodies: &Bodies<'_>, body: &Rc<Body>, label: &Name) -> Vec<Access> {
    let gives = |step: &Step| match &step.sink {
        Sink::Test => false,
        Sink::Memory(address, _) if indices(address).is_empty() && names(address, label) => true,
        _ => names(&step.value, label),
    };
    let steps = (0..body.steps.len()).filter(|step| gives(&body.steps[*step])).collect();
    let suspects = &bodies.versions.changed_functions().map(|it| it.name.clone()).collect();
    Tracer { bodies, side: Side::Old, suspects, is_allocator: &|_| false }
        .follow(body, steps)
        .writes
}

/// The reads whose values are tested for a label.
fn searches(body: &Rc<Body>, label: &Name) -> Vec<Access> {
    let seeks = |step: &Step| match step.site.exit() {
        Some(Exit::Switch(_, cases, _)) => cases.iter().any(|case| names(&case.value, label)),
        _ => step.value.contains(&|it| {
            matches!(it, Expr::Binary(BinaryOp::Eq | BinaryOp::Ne | BinaryOp::And, ..))
                && it
                    .operands()
                    .any(|operand| operand.constant().is_some() && names(operand, label))
        }),
    };
    let steps = (0..body.steps.len()).filter(|step| seeks(&body.steps[*step]));
    body.sources(steps).into_iter().flat_map(|step| accesses::reads(body, step)).collect()
}
