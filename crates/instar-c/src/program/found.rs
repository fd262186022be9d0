//! A handle on one definition.

use std::ops::Deref;
use std::sync::Arc;

use instar_ir::Name;

use crate::interface::Symbol;
use crate::unit::{Defined, Unit};

/// A definition and its unit.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub unit: Arc<Unit>,
    pub name: Name,
}

impl Deref for Found {
    type Target = Defined;

    fn deref(&self) -> &Defined {
        &self.unit.definitions[&self.name]
    }
}

impl Found {
    pub(super) fn within(unit: Arc<Unit>, name: &str) -> Option<Found> {
        let name = unit.definitions.get_key_value(name)?.0.clone();
        Some(Found { unit, name })
    }

    /// Whether it stands in the file that was compiled, and not in one that this includes.
    pub(crate) fn is_in_main_file(&self) -> bool {
        self.place.file == self.unit.file
    }

    /// Whether it has an effect although no code names it, as a constructor has.
    pub(crate) fn acts_unnamed(&self) -> bool {
        self.unnamed_role().is_some()
    }

    pub(crate) fn unnamed_role(&self) -> Option<&String> {
        self.traits.iter().find(|role| role.starts_with("runs") || role.starts_with("lies"))
    }

    /// How its unit declares it.
    pub(crate) fn symbol(&self) -> Option<&Symbol> {
        self.unit.symbols.get(&self.place.identifier).filter(|_| !self.nested)
    }

    /// Whether anything else in its unit refers to it.
    pub(crate) fn is_used_in_unit(&self) -> bool {
        self.unit.users(&self.name, &self.place.identifier).iter().any(|user| **user != self.name)
    }

    /// Every definition of a unit.
    pub(crate) fn all(unit: Arc<Unit>) -> Vec<Found> {
        unit.definitions
            .keys()
            .map(|name| Found { unit: unit.clone(), name: name.clone() })
            .collect()
    }
}
