//! The entry point.

use instar_ir::{Name, Program};

use crate::{Finding, Options, Parting, StateMap, Verdict};

/// Compares definitions of two versions. It may be shared between threads, each of which needs a
/// stack of [`Prover::STACK`] bytes.
pub struct Prover<'a> {
    _versions: [&'a dyn Program; 2],
    _options: Options,
}

impl<'a> Prover<'a> {
    /// The stack that a thread needs to follow the deepest terms that the budgets allow.
    pub const STACK: usize = 1 << 30;

    /// A prover for these two versions.
    pub fn new(old: &'a dyn Program, new: &'a dyn Program, options: Options) -> Self {
        Prover { _versions: [old, new], _options: options }
    }

    /// Judges a function that both versions define on its own change.
    pub fn function(&self, _name: &Name) -> Finding {
        Finding {
            verdict: Verdict::Unproven,
            changes: Vec::new(),
            witness: None,
            reason: Some("no proof was attempted".into()),
            parting: Parting::default(),
            suggestions: Vec::new(),
        }
    }

    /// Judges all that is visible through a function, callees included.
    pub fn entry(&self, name: &Name) -> Finding {
        self.function(name)
    }

    /// Judges the type and initialiser of a global that both versions define.
    pub fn data(&self, name: &Name) -> Finding {
        self.function(name)
    }

    /// Judges a W program and, if it is proved, maps the old version's states to the new one's.
    pub fn update(&self, name: &Name) -> (Finding, Option<StateMap>) {
        (self.entry(name), None)
    }
}
