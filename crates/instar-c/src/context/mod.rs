//! What surrounds a difference: what it comes from, and who reaches it.
//!
//! All of this is for a reader. Most is told from tokens, over all `#if` branches, so it may be
//! wrong where macros hide the truth. No verdict depends on it.

mod cause;
mod code;
mod declared;
mod edits;
mod entries;
mod uses;

pub use cause::{Cause, CauseKind, Role, Spelling};
pub use entries::Entry;

use instar_ir::Name;

use crate::program::Version;
use crate::{Comparison, Difference, Kind, Status};
use declared::Declarations;
use entries::Users;

/// Answers questions about the differences of one comparison.
pub struct Context<'a> {
    comparison: &'a Comparison,
    new: &'a Version,
    declarations: Declarations<'a>,
    users: Users,
}

impl<'a> Context<'a> {
    /// Nothing is read until it is asked for.
    pub fn new(comparison: &'a Comparison) -> Self {
        let new = comparison.version(crate::Side::New);
        let declarations = Declarations::new(&new.linker.units);
        Context { comparison, new, declarations, users: Users::default() }
    }

    /// The changes that a difference shares with others, each with the part that it has in it.
    /// `moved` names the records, labels and arrays whose offsets, values or sizes it sees change.
    pub fn causes(&self, difference: &Difference, moved: &[Name]) -> Vec<(Cause, Role)> {
        match (difference.status, difference.kind) {
            (Status::Affected, Kind::Function | Kind::Data) => {
                let causes = uses::causes(self.new, &self.declarations, difference, moved);
                causes.into_iter().map(|cause| (cause, Role::Follows)).collect()
            }
            (Status::Changed, Kind::Function) => {
                edits::causes(self.comparison, &self.declarations, difference).unwrap_or_default()
            }
            _ => Vec::new(),
        }
    }

    /// The commands and public functions that lead to a definition, nearest first.
    pub fn entries(&self, difference: &Difference) -> Vec<Entry> {
        let from = |place| self.users.entries(&self.new.linker, &self.declarations, place);
        difference.new.as_ref().map(from).unwrap_or_default()
    }
}
