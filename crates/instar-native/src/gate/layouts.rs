//! The rule for records: one that the process may hold keeps its layout.
//!
//! The plan carries variables over field by field, and a frame can be waited for. Nothing can find
//! the records on the heap, so those may only gain a field in bits that are shown to be zero.

use instar_ir::{Action, Expr, Side, identifier};
use instar_prove::{Member, Site};

use super::findings::{Findings, Untouched};
use super::homes::Homes;
use super::records::{Records, Relaid, Relayout};
use super::subject::Versions;
use crate::HazardKind;

pub(super) fn judge(versions: &Versions<'_>, records: &Records<'_>, findings: &mut Findings) {
    for Relaid { record, field, change } in &records.relaid {
        let homes = Homes::of(versions, records, record);
        let (what, why) = match change {
            Relayout::Breaks(how) => (how.as_str(), homes.elsewhere()),
            Relayout::Spare if !is_read(versions, field) => continue,
            Relayout::Spare => {
                let why = homes.elsewhere().and_then(|_| not_zero(versions, &homes, field));
                if why.is_none() && !homes.allocations.is_empty() {
                    findings.notes.push(format!(
                        "`{field}` is new, and is zero in each `{record}` that exists"
                    ));
                }
                ("is new, in bits that were spare", why)
            }
        };
        let hazard = |why: &str| {
            let reason = format!(
                "`{field}` {what}. The process may hold a record `{record}` that {why}; restart it"
            );
            HazardKind::Layout.of(field, reason)
        };
        findings.hazards.extend(why.as_deref().map(hazard));
        for function in &homes.frames {
            let hazard = hazard(&format!("is a local of `{function}`"));
            match &**function {
                "main" => findings.hazards.push(hazard),
                _ => _ = findings.frames.insert(function.clone(), hazard),
            }
        }
    }
    for (variable, how) in &records.retargeted {
        let name = &versions.programs.old.variables[*variable].name;
        let reason =
            format!("`{name}` {how}, and what it points to keeps the old one; restart the process");
        let memory = Untouched::of(versions.programs.old, *variable, None);
        findings.refuse_unless(memory, HazardKind::Layout.of(name, reason));
    }
}

/// Whether the new version does more with a field than store to it.
fn is_read(versions: &Versions<'_>, field: &str) -> bool {
    let member = Member::Field(field.into());
    let uses = |site: Site| {
        site.mentions(|it| member.is_at(it))
            && !matches!(site.action(), Some(Action::Store { address, .. }) if member.is_at(address))
    };
    versions.users(Side::New, field).iter().any(|user| match versions.function(Side::New, user) {
        Some(function) => Site::all(Side::New, &function).any(uses),
        None => versions.code.new.global(user).known().is_none(),
    })
}

/// Why zero may not be in a new field, or may not be what a record of the new version starts with.
fn not_zero(versions: &Versions<'_>, homes: &Homes, field: &str) -> Option<String> {
    let member = Member::Field(field.into());
    let makers = homes
        .allocations
        .iter()
        .filter_map(|site| versions.function(Side::New, &site.function.name));
    let mut makers = Vec::from_iter(makers);
    // A maker may leave the first values to a function that nothing else calls.
    let is_helper = |name: &&instar_ir::Name| {
        versions.users(Side::New, name).iter().all(|user| makers.iter().any(|it| it.name == *user))
    };
    let writers = versions.users(Side::New, field);
    let helpers =
        writers.iter().filter(|it| makers.iter().any(|maker| maker.callees().any(|c| c == *it)));
    let helpers =
        Vec::from_iter(helpers.filter(is_helper).filter_map(|it| versions.function(Side::New, it)));
    makers.extend(helpers);
    // A bit-field is stored with its neighbours, which are loaded from the same place.
    let mut neighbours =
        |leaf: &Expr| matches!(leaf, Expr::Load(_, from) if member.is_at(from)).then_some(0);
    let mut sets = |site: &Site| {
        matches!(site.action(), Some(Action::Store { address, value })
            if member.is_at(address) && value.evaluate(&mut neighbours) != Some(0))
    };
    let set = makers.iter().flat_map(|it| Site::all(Side::New, it)).find(|site| sets(site));
    let set = set.map(|site| {
        format!(
            "lacks the first value that `{}` gives it at {}",
            identifier(&site.function.name),
            site.at()
        )
    });
    homes.dirt(versions).or(set)
}
