//! Checks each commit of a range against its parent.
//!
//! A commit gets the report that [`check`](crate::check) would give it alone. The commits share
//! what was read, and several are checked at once.

mod claim;
mod entry;
mod history;

pub use claim::claim_in;
pub use entry::{Claim, Entry, Standing};
pub use history::History;
