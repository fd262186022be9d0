//! The entry point.

use std::sync::Arc;

use instar_ir::{Both, Name, Program};
use instar_prove::StateMap;

use crate::judge::Judge;
use crate::roles::Version;
use crate::{Finding, Options};

/// Compares definitions of two versions. It may be shared between threads, each of which needs a
/// stack of [`Prover::STACK`] bytes. A finding does not depend on what was asked before.
pub struct Prover<'a> {
    versions: Both<Version<'a>>,
    options: Arc<Options>,
}

impl<'a> Prover<'a> {
    /// The stack that a thread needs to follow the deepest terms that the budgets allow.
    pub const STACK: usize = 1 << 30;

    /// A prover for these two versions.
    pub fn new(old: &'a dyn Program, new: &'a dyn Program, options: Options) -> Self {
        let options = Arc::new(options);
        let versions = Both { old, new }.map(|&program| Version::new(program, options.clone()));
        Prover { versions, options }
    }

    /// Judges a function that both versions define on its own change.
    pub fn function(&self, name: &Name) -> Finding {
        self.judge().function(name)
    }

    /// Judges all that is visible through a function, callees included.
    pub fn entry(&self, name: &Name) -> Finding {
        self.judge().entry(name)
    }

    /// Judges the type and initialiser of a global that both versions define.
    pub fn data(&self, name: &Name) -> Finding {
        self.judge().data(name)
    }

    /// Judges a W program and, if it is proved, maps the old version's states to the new one's.
    pub fn update(&self, name: &Name) -> (Finding, Option<StateMap>) {
        self.judge().update(name)
    }

    fn judge(&self) -> Judge<'_> {
        Judge { versions: &self.versions, options: &self.options }
    }
}
