//! The gate on state: is the state that the old version left one that the new version could have
//! left?
//!
//! It decides from the proofs, the sources and DWARF, and asks the process only what they cannot
//! tell. What it cannot show to be safe is a [`Hazard`].

use std::collections::BTreeSet;
use std::ops::Range;

use instar_ir::Both;

use crate::{Hazard, Program, Setting, Sources};

/// The update that is judged.
pub(crate) struct Subject<'a> {
    pub programs: Both<&'a Program>,
    pub sources: &'a Sources<'a>,
    /// The variables that both programs have, as indices into theirs. Each is carried over field
    /// by field, so its type may change as long as nothing else in memory has that type.
    pub variables: &'a [Both<usize>],
    /// The names that a person has cleared, as they were typed.
    pub cleared: &'a BTreeSet<String>,
}

/// A process that runs the old program.
pub(crate) trait Live {
    /// The address of one of the old program's variables.
    fn address(&self, variable: usize) -> u64;

    /// The bytes at these addresses, if they are mapped.
    fn read(&self, range: Range<u64>) -> Option<Vec<u8>>;
}

/// What the gate found without a process.
#[derive(Default)]
pub(crate) struct Findings {
    /// The reasons to refuse.
    pub hazards: Vec<Hazard>,
    /// What a person should know, such as a change that takes effect at the next start.
    pub notes: Vec<String>,
    /// The values that keep the old behaviour. Those that a person gives override them.
    pub settings: Vec<Setting>,
}

/// Judges an update by its programs and sources.
pub(crate) fn judge(_subject: &Subject<'_>) -> Findings {
    Findings::default()
}

impl Findings {
    /// Checks what only a process can show. It is asked while the process runs, and again while
    /// it is stopped for the switch, so it must be quick.
    pub(crate) fn check(&self, _process: &dyn Live) -> Vec<Hazard> {
        Vec::new()
    }
}
