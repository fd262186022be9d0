//! Changes that lie between units, where no function's code shows them: a symbol that the linker
//! no longer gets, and a declaration that no longer fits its definition.

use std::collections::BTreeMap;
use std::sync::Arc;

use instar_ir::Name;

use super::breach::Breach;
use super::pairs::Pairs;
use crate::interface::{CType, Symbol};
use crate::program::{Found, Linker};
use crate::unit::Unit;
use crate::{Clients, Place, Side};

/// The definitions of the new version that its other units can no longer use as they do, and why.
pub(super) fn faults(linker: &Linker, pairs: &Pairs) -> BTreeMap<Name, Arc<str>> {
    let mut faults = BTreeMap::new();
    for (name, pair) in pairs {
        if let [Some(old), Some(new)] = pair
            && old.place.exported
            && new.place.exported
        {
            let fault = unlinked(linker, [old, new]).or_else(|| outgrown(linker, name, [old, new]));
            faults.extend(fault.map(|fault| (name.clone(), fault.into())));
        }
    }
    for unit in linker.units.examined(Side::New) {
        let Some(before) = linker.units.get(Side::Old, &unit.label) else { continue };
        for (identifier, declared) in unit.symbols.iter() {
            let is_edited = before.symbols.get(identifier).is_some_and(|old| !agree(old, declared));
            let Some(fault) = is_edited.then(|| misdeclared(linker, &unit, identifier)).flatten()
            else {
                continue;
            };
            for user in unit.users(identifier, identifier) {
                faults.entry(user.clone()).or_insert_with(|| fault.as_str().into());
            }
        }
    }
    faults
}

/// Whether code that was compiled with the first declaration works with the second.
fn agree(declared: &Symbol, defined: &Symbol) -> bool {
    let fits = match (&declared.ty, &defined.ty) {
        (CType::Function(declared), CType::Function(defined)) if !declared.prototyped => {
            declared.result == CType::Void || declared.result.fits(&defined.result)
        }
        (declared, defined) => declared.fits(defined),
    };
    fits && (declared.is_of_system || declared.label == defined.label)
}

/// Why a function that is called has no symbol any more.
fn unlinked(linker: &Linker, [old, new]: [&Found; 2]) -> Option<String> {
    let is_called =
        || linker.units.examined(Side::New).any(|it| !it.users(&new.name, &new.name).is_empty());
    (is_inlined_away(linker, [old, new]) && is_called()).then(|| {
        "it is now `inline` with no external definition, so a call that is not inlined \
         does not link"
            .into()
    })
}

fn is_inlined_away(linker: &Linker, pair: [&Found; 2]) -> bool {
    let is_emitted = |side: Side| {
        let name = &pair[side as usize].name;
        let emits = |unit: &Unit| {
            unit.definitions.contains_key(name)
                && unit.symbols.get(name).is_none_or(|it| !it.is_inline_only)
        };
        emits(&pair[side as usize].unit) || linker.units.examined(side).any(|unit| emits(&unit))
    };
    !is_emitted(Side::New) && is_emitted(Side::Old)
}

/// Why some unit's declaration does not fit a definition that changed its type or its symbol.
fn outgrown(linker: &Linker, name: &Name, [old, new]: [&Found; 2]) -> Option<String> {
    let (before, after) = (old.symbol()?, new.symbol()?);
    if before.ty.fits(&after.ty) && before.label == after.label {
        return None;
    }
    let (units, identifier) = (&linker.units, &new.place.identifier);
    let labels = units.among(Side::New, units.project(Side::New).mentioning(identifier));
    let mut users = labels.filter_map(|label| units.get(Side::New, &label)).filter(|unit| {
        !unit.definitions.contains_key(identifier)
            && linker.link(Side::New, unit, identifier) == *name
    });
    users.find_map(|unit| {
        let declared = unit.symbols.get(identifier)?;
        // Without a prototype, nothing converts the arguments to the new parameters.
        let is_blind = matches!(&declared.ty, CType::Function(it) if !it.prototyped)
            && !before.ty.fits(&after.ty);
        (is_blind || !agree(declared, after)).then(|| misfit(identifier, declared, after))
    })
}

/// Why what `unit` declares of `identifier` does not fit the definition that it gets.
fn misdeclared(linker: &Linker, unit: &Unit, identifier: &Name) -> Option<String> {
    let declared = unit.symbols.get(identifier)?;
    let [found] = &linker.find(Side::New, &linker.link(Side::New, unit, identifier))[..] else {
        return None;
    };
    let defined = found.symbol().filter(|_| !unit.definitions.contains_key(identifier))?;
    (!agree(declared, defined)).then(|| misfit(identifier, declared, defined))
}

fn misfit(identifier: &str, declared: &Symbol, defined: &Symbol) -> String {
    format!(
        "`{identifier}` as {} declares it does not fit its definition at {}",
        declared.at, defined.at
    )
}

/// Whom it breaks that a public definition is now `static` or hidden.
pub(super) fn withdrawal(linker: &Linker, [old, new]: [&Found; 2]) -> Option<Clients> {
    (old.place.exported && (!new.place.exported || new.hidden)).then(|| {
        // A client that is rebuilt gets a copy of its own from a header.
        let is_offered = linker.library(Side::New).own.files.contains(&new.place.file);
        if is_offered { Clients::NotRebuilt } else { Clients::All }
    })
}

/// How else a public definition that is still there is lost to clients all the same.
pub(super) fn loss(linker: &Linker, [old, new]: [&Found; 2]) -> Option<Breach> {
    let certain = |clients, how: &str| {
        let reason = format!("{how}, so a client that uses it no longer links");
        Some(Breach { clients, ..Breach::certain(reason) })
    };
    if !old.place.exported {
        let is_lost = old.place.file != new.place.file
            && !linker.library(Side::New).own.name(&old.place.identifier);
        return is_lost.then(|| Breach::certain("it is no longer in a public header"));
    }
    if is_inlined_away(linker, [old, new]) {
        return certain(Clients::All, "it is now `inline` with no external definition");
    }
    let (before, after) = (old.symbol()?, new.symbol()?);
    let [was, is] = [(before, old), (after, new)]
        .map(|(it, found)| it.label.as_deref().unwrap_or(&found.place.identifier));
    if was != is && old.place.identifier == new.place.identifier {
        let is_told = linker.library(Side::New).own.files.contains(&after.at.file);
        let clients = if is_told { Clients::NotRebuilt } else { Clients::All };
        return certain(clients, &format!("its symbol is now `{is}`"));
    }
    (before.is_marked_visible && !after.is_marked_visible).then(|| {
        let reason = "it is no longer marked visible, so a library that is built with \
                      -fvisibility=hidden loses it";
        Breach::of(Clients::All, reason)
    })
}

/// The warning for a public definition whose value keeps its bits but changes its sign.
pub(super) fn sign_warning([old, new]: [&Found; 2]) -> Option<String> {
    let (before, after) = (old.symbol()?.ty.value(), new.symbol()?.ty.value());
    let sign = if after.is_signed()? { "signed" } else { "unsigned" };
    let Place { identifier, file, first_line, .. } = &new.place;
    before.flips_sign(after).then(|| {
        format!(
            "the value of `{identifier}` is now {sign} ({file}:{first_line}), so a client that is \
             rebuilt compares, divides and widens it otherwise"
        )
    })
}
