//! The kinds of assumption.

use std::fmt;

use instar_ir::Name;

use super::alike::Alike;
use super::callers::Callers;
use super::draft::{Meaning, Versions};
use super::faults::{NoCrash, NoDangling, NoMissingValue, NoOverflow, NoOverrun};
use super::holds::Holds;
use super::lost::{Early, Lost};
use super::relaid::Relaid;
use super::setting::Setting;
use super::unobserved::Unobserved;
use super::unsent::Unsent;
use super::version::Renumbered;

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident,)*) => {
        /// Something that is taken to be true of every execution. It is displayed as its words.
        #[derive(Clone, Debug, PartialEq)]
        pub enum Assumption {
            $($(#[$doc])* $kind($kind),)*
        }

        impl Assumption {
            pub(super) fn meaning(&self) -> &dyn Meaning {
                match self {
                    $(Assumption::$kind(kind) => kind,)*
                }
            }
        }

        $(impl From<$kind> for Assumption {
            fn from(kind: $kind) -> Assumption {
                Assumption::$kind(kind)
            }
        })*
    };
}

kinds! {
    /// A condition is true whenever a place is reached.
    Holds,
    /// A new label, number or word never arrives.
    Unsent,
    /// A new variable has one value.
    Setting,
    /// The old version does not crash at a place.
    NoCrash,
    /// It does not use a pointer that dangles.
    NoDangling,
    /// What it used after releasing it was still intact.
    Early,
    /// Its arithmetic does not overflow.
    NoOverflow,
    /// It stays within an array.
    NoOverrun,
    /// It does not use a value that was never given.
    NoMissingValue,
    /// What some calls print is not behaviour.
    Unobserved,
    /// Nothing uses what the new version releases.
    Lost,
    /// Two constants count as one where they leave the program.
    Alike,
    /// The two version numbers of the program count as one.
    Renumbered,
    /// A record has two layouts, or labels two numberings, and the whole program follows.
    Relaid,
    /// Only some functions call one.
    Callers,
}

impl Assumption {
    /// Whether it can make a difference to a summary of these functions.
    pub fn concerns(&self, functions: &[Name]) -> bool {
        functions.iter().any(|function| self.meaning().concerns(function))
    }

    /// What the rest of the program shows against it. No proof rests on one that has an objection.
    pub fn objection(&self, written: Versions<'_>) -> Option<String> {
        self.meaning().objection(written)
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.meaning().words())
    }
}
