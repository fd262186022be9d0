//! Which line of the sources each statement in the machine code came from.

use std::collections::BTreeSet;
use std::ops::Range;

use instar_ir::Name;

/// The line tables of all units.
#[derive(Default)]
pub(crate) struct Lines {
    /// Every file that a unit names.
    pub files: BTreeSet<Name>,
    /// The start of each statement, by address.
    pub statements: Vec<Statement>,
}

pub(crate) struct Statement {
    pub address: u64,
    pub file: Name,
    pub line: u32,
}

impl Lines {
    /// The statements that start at these addresses.
    pub(crate) fn within(&self, range: Range<u64>) -> &[Statement] {
        let from = |address| self.statements.partition_point(|s| s.address < address);
        &self.statements[from(range.start)..from(range.end)]
    }
}

/// Joins paths as a shell would enter them, and resolves `.` and `..` by their spelling.
pub(super) fn join(paths: &[&str]) -> Name {
    let start = paths.iter().rposition(|path| path.starts_with('/')).unwrap_or(0);
    let mut parts = Vec::new();
    for part in paths[start..].iter().flat_map(|path| path.split('/')) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/").into()
}
