//! The rule for settings: a new one gets the value under which the old behaviour was proved.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Expr, Side, bare, identifier};
use instar_prove::assumption::quoted;

use super::findings::Findings;
use super::homes::Homes;
use super::records::{Catalogue, Records};
use super::subject::Versions;
use crate::program::{Type, TypeId};
use crate::{Assumption, HazardKind, Setting};

/// No more elements of an array of records are given a setting.
const MOST_ELEMENTS: u64 = 4096;

/// Gives the names of the settings, as the sources have them.
pub(super) fn judge(
    versions: &Versions<'_>,
    records: &Records<'_>,
    findings: &mut Findings,
) -> BTreeSet<String> {
    let mut settings = BTreeMap::new();
    for change in &versions.sources.changes {
        for assumption in change.assumptions.iter().filter(|it| it.class == "config") {
            let Some(subject) = &assumption.subject else { continue };
            // What is proved has the first word, where a guess at an unproved function differs.
            let known = settings.entry(subject).or_insert((change, assumption));
            if change.proof < known.0.proof {
                *known = (change, assumption);
            }
        }
    }
    let mut settled = BTreeSet::new();
    for (subject, (change, assumption)) in settings {
        let fault = match subject.rsplit_once('.') {
            Some((record, field)) => {
                set_field(versions, records, (record, field), assumption, findings)
            }
            None => global_in(versions, &change.name, subject)
                .and_then(|it| set_global(versions, &it, assumption, findings)),
        };
        // No proof rests on a guess, so what cannot be set by one is new data like any other.
        if fault.is_some() && change.is_unproved() {
            continue;
        }
        settled.insert(subject.clone());
        findings.hazards.extend(fault.filter(|_| !versions.is_given(subject)).map(|why| {
            let reason = format!(
                "the old behaviour needs {}, but {why}; restart the process",
                assumption.text
            );
            HazardKind::Assumption.of(subject, reason)
        }));
    }
    settled
}

/// The full name of the new global that a function, or one that it calls, knows by an identifier.
fn global_in(versions: &Versions<'_>, function: &str, wanted: &str) -> Option<String> {
    let added = versions.sources.changes.iter().filter(|it| it.places.old.is_none());
    let named = added.map(|it| &*it.name).filter(|name| identifier(name) == wanted);
    let mut names = Vec::from_iter(named.map(String::from));
    versions.function(Side::New, function)?.visit(|expr, _| match expr {
        Expr::Global(name) if identifier(name) == wanted => names.push(name.to_string()),
        _ => {}
    });
    names.pop()
}

/// Says why a global cannot have its value, if it cannot.
fn set_global(
    versions: &Versions<'_>,
    name: &str,
    assumption: &Assumption,
    findings: &mut Findings,
) -> Option<String> {
    let global = versions.code.new.global(name).known()?;
    let initial = global.initial.first().map(|it| bare(&it.value));
    let Some(value) = assumption.value else {
        let is_so =
            matches!(initial, Some(Expr::Text(text)) if assumption.text.ends_with(&quoted(text)));
        return (!is_so).then(|| "a text cannot be set in a running process".into());
    };
    let is_so =
        initial.map_or(Some(0), Expr::constant) == global.scalar.map(|ty| ty.wrap(value as u64));
    let variable =
        versions.variable(Side::New, name).map(|it| &versions.programs.new.variables[it]);
    match variable.filter(|it| it.is_writable) {
        Some(_) if is_so && global.scalar.is_some_and(|ty| ty.is_float()) => {}
        Some(variable) => {
            let mut namesakes =
                versions.programs.new.variables.iter().filter(|it| it.name == variable.name);
            let file = name.split_once(':').filter(|_| namesakes.nth(1).is_some());
            let name = file
                .map_or(variable.name.to_string(), |(file, _)| format!("{file}:{}", variable.name));
            findings.settings.push(Setting { name, value: value.into() });
        }
        None if is_so => {}
        None => return Some("the compiler has built another value into the new program".into()),
    }
    None
}

/// Sets a field in each variable that has it. Says why others cannot have its value, if they cannot.
fn set_field(
    versions: &Versions<'_>,
    records: &Records<'_>,
    (record, field): (&str, &str),
    assumption: &Assumption,
    findings: &mut Findings,
) -> Option<String> {
    let Some(value) = assumption.value else {
        return Some("a text cannot be set in a running process".into());
    };
    let catalogue = &records.catalogues.new;
    let containers = catalogue.containers(record);
    let is_container = |ty| catalogue.name(ty).is_some_and(|it| containers.contains(it));
    for variable in
        versions.programs.new.variables.iter().filter(|it| it.is_writable && is_container(it.ty))
    {
        let mut paths = Vec::new();
        find(
            catalogue,
            (variable.ty, variable.name.to_string()),
            (record, &is_container),
            &mut paths,
        );
        let setting = |path| Setting { name: format!("{path}.{field}"), value: value.into() };
        findings.settings.extend(paths.into_iter().map(setting));
    }
    // That the field is zero there is for the rule on layouts to show.
    let elsewhere = Homes::of(versions, records, record).elsewhere().filter(|_| value != 0)?;
    Some(format!("the process may hold a record `{record}` that {elsewhere}"))
}

/// Adds the path to each `record` within a value.
fn find(
    catalogue: &Catalogue<'_>,
    (ty, path): (TypeId, String),
    wanted @ (record, is_container): (&str, &dyn Fn(TypeId) -> bool),
    paths: &mut Vec<String>,
) {
    match catalogue.types.plain(ty) {
        _ if !is_container(ty) || path.len() > 256 || paths.len() as u64 > MOST_ELEMENTS => {}
        Type::Array { element, count } => {
            let elements =
                (0..MOST_ELEMENTS.min(*count)).map(|index| (*element, format!("{path}[{index}]")));
            elements.for_each(|element| find(catalogue, element, wanted, paths));
        }
        _ if catalogue.name(ty).is_some_and(|it| **it == *record) => paths.push(path),
        Type::Record { fields, is_union: false, .. } => {
            let named = fields
                .iter()
                .filter_map(|it| Some((it.ty, format!("{path}.{}", it.name.as_ref()?))));
            named.for_each(|field| find(catalogue, field, wanted, paths));
        }
        _ => {}
    }
}
