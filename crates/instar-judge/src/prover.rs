//! The entry point.

use std::sync::Arc;

use instar_ir::{Both, Location, Name, Program};
use instar_prove::StateMap;

use crate::hazards::Hazards;
use crate::judge::Judge;
use crate::roles::Version;
use crate::{Class, Finding, Options, stack};

/// Compares definitions of two versions. It may be shared between threads, each of which needs a
/// stack of [`stack::bytes`] bytes. A finding does not depend on what was asked before.
pub struct Prover<'a> {
    versions: Both<Version<'a>>,
    options: Arc<Options>,
}

impl<'a> Prover<'a> {
    /// A prover for these two versions.
    pub fn new(old: &'a dyn Program, new: &'a dyn Program, options: Options) -> Self {
        let options = Arc::new(options);
        let versions = Both { old, new }.map(|&program| Version::new(program, options.clone()));
        Prover { versions, options }
    }

    /// Judges a function that both versions define on its own change.
    pub fn function(&self, name: &Name) -> Finding {
        self.deeply(name, || self.hazards().of_function(name, self.judge().function(name)))
    }

    /// Judges all that is visible through a function, callees included.
    pub fn entry(&self, name: &Name) -> Finding {
        self.deeply(name, || self.hazards().of_entry(name, self.judge().entry(name)))
    }

    /// Judges the type and initialiser of a global that both versions define.
    pub fn data(&self, name: &Name) -> Finding {
        self.hazards().of_data(name, self.judge().data(name))
    }

    /// Judges a W program and, if it is proved, maps the old version's states to the new one's.
    pub fn update(&self, name: &Name) -> (Finding, Option<StateMap>) {
        self.judge().update(name)
    }

    fn deeply(&self, name: &Name, work: impl FnOnce() -> Finding) -> Finding {
        let versions = [&self.versions.old, &self.versions.new].into_iter();
        stack::fitting(versions.filter_map(|it| it.program.function(name).known()), work)
    }

    fn hazards(&self) -> Hazards<'_> {
        Hazards { versions: &self.versions, refute }
    }

    fn judge(&self) -> Judge<'_> {
        Judge { versions: &self.versions, options: &self.options }
    }
}

/// Looks for a run on which the old version does not crash and the new one differs from it.
fn refute(programs: Both<&dyn Program>, name: &Name) -> Option<Option<Location>> {
    let options = Options { allowed: [Class::CrashFix].into(), ..Options::default() };
    let finding = Prover::new(programs.old, programs.new, options).judge().function(name);
    finding.witness.map(|witness| witness.new_at)
}
