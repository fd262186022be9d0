//! What the user can tell the prover.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::Release;

use crate::Class;

/// What may be assumed, and how hard to try.
#[derive(Clone, Debug)]
pub struct Options {
    /// The classes that may be assumed.
    pub allowed: BTreeSet<Class>,
    /// Functions whose string arguments are text for people.
    pub message_functions: BTreeSet<String>,
    /// Functions whose calls are logging.
    pub log_functions: BTreeSet<String>,
    /// Functions that never return.
    pub noreturn_functions: BTreeSet<String>,
    /// Functions that compare a command word with their string argument.
    pub compare_functions: BTreeSet<String>,
    /// How the program's own version number changed.
    pub release: Option<Arc<Release>>,
    /// Multiplies every budget. Budgets count steps and conflicts, never seconds.
    pub effort: u32,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            allowed: Class::ASSUMING.into(),
            message_functions: BTreeSet::new(),
            log_functions: BTreeSet::new(),
            noreturn_functions: BTreeSet::new(),
            compare_functions: BTreeSet::new(),
            release: None,
            effort: 1,
        }
    }
}
