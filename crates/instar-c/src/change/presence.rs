//! When it matters that only one version has a definition, or a name for one, though no changed code
//! uses it.

use std::sync::Arc;

use instar_ir::{Module, Name};

use crate::program::{Found, Linker, Units, Version, is_hook};
use crate::source::path;
use crate::{Kind, Side};

/// Why it may matter to unchanged code that only one version has a definition.
pub(super) fn doubt(
    versions: &[Version; 2],
    name: &Name,
    found: &Found,
    side: Side,
) -> Option<Arc<str>> {
    let linker = &*versions[0].linker;
    let (identifier, other) = (&found.place.identifier, side.other());
    let version = if other == Side::Old { "old" } else { "new" };
    let counterpart = linker.units.get(other, &found.unit.label);
    let is_garbled = counterpart.is_some_and(|unit| {
        let has_errors = unit.leftovers.iter().any(|left| left.syntax)
            || unit.definitions.values().any(|d| d.malformed);
        unit.failure.is_some() || has_errors && is_spelled(&linker.units, other, found)
    });
    let in_product = || linker.external_in(other, identifier, is_in_product);
    let is_system_variable =
        found.kind == Kind::Data && found.symbol().is_some_and(|it| it.is_of_system);
    if found.malformed && side == Side::New {
        found.problem.clone()
    } else if is_garbled {
        Some(
            format!(
                "the {version} version of its file could not be read in full, and may define it"
            )
            .into(),
        )
    } else if let Some(role) = found.unnamed_role() {
        Some(format!("it {role}, so it has an effect without being named").into())
    } else if side == Side::Old
        && **identifier == *Module::MAIN
        && !path::is_auxiliary(&found.place.file)
    {
        Some("the program that starts here is gone".into())
    } else if found.place.exported && (is_hook(identifier) || is_system_variable) {
        Some(
            "the C library or another host uses this name, and gets the tree's definition if \
                there is one"
                .into(),
        )
    } else if let Some(file) =
        found.place.exported.then(|| linker.seeker(other, identifier)).flatten()
    {
        Some(format!("{file} names it in the {version} version, and gets another or none").into())
    } else if found.place.exported && in_product().iter().any(|it| it.is_weak()) {
        Some(format!("it overrides a weak `{identifier}`, which the {version} version uses").into())
    } else if found.place.exported && !name.contains(':') {
        let users = versions[other as usize].using(name);
        let user = users.iter().find(|user| user.body.is_some())?;
        Some(
            format!(
                "the {version} version uses `{identifier}` in `{}` but takes it from outside the \
             tree",
                user.place.identifier
            )
            .into(),
        )
    } else {
        None
    }
}

/// Why it may matter to unchanged code that a definition has an external name in one version only.
pub(super) fn rebinding(linker: &Linker, pair: [&Found; 2]) -> Option<Arc<str>> {
    fn symbol(found: &Found) -> Option<&Arc<str>> {
        found.place.exported.then_some(&found.place.identifier)
    }
    let lone = |side: Side| {
        let identifier = symbol(pair[side as usize])?;
        let other =
            Some(side.other()).filter(|&it| symbol(pair[it as usize]) != Some(identifier))?;
        let version = if other == Side::Old { "old" } else { "new" };
        let (units, rivals) = (&linker.units, linker.external_in(other, identifier, is_in_product));
        if rivals.iter().any(|it| it.is_weak()) {
            return Some(format!(
                "it overrides a weak `{identifier}`, which the {version} version uses"
            ));
        }
        let labels = rivals.is_empty().then(|| units.project(other).mentioning(identifier))?;
        let mut readers = units.among(other, labels).filter_map(|it| units.get(other, &it));
        let user = readers.find_map(|unit| {
            let users =
                unit.users(identifier, identifier).into_iter().map(|it| &unit.definitions[it]);
            let mut users =
                users.filter(|it| it.body.is_some() && !unit.definitions.contains_key(identifier));
            users.next().map(|user| user.place.identifier.clone())
        })?;
        Some(format!(
            "the {version} version uses `{identifier}` in `{user}` but takes it from outside the tree"
        ))
    };
    Side::BOTH.into_iter().find_map(lone).map(Into::into)
}

/// Each of a thousand tests may have a definition of one name.
fn is_in_product(file: &Arc<str>) -> bool {
    !path::is_test_or_example(file)
}

/// Whether the other version of a definition's file has its identifier anywhere.
fn is_spelled(units: &Units, side: Side, found: &Found) -> bool {
    let source = units.project(side).snapshot.get(units.file(side, &found.place.file));
    source.is_some_and(|source| source.text.contains(&*found.place.identifier))
}
