//! Proves two versions of a definition alike. It knows the IR only. A mistake here is a false proof.
//!
//! A [`Claim`] reads both versions under some [`Assumption`]s. An [`Attempt`] turns each into a
//! summary and lines the two up, and from the [`Match`] comes a [`Proof`], which no other crate can
//! make. Callers choose the assumptions and the plan; no choice of theirs can make a proof wrong.

pub mod assumption;
pub mod callees;
mod claim;
mod data;
mod identity;
pub mod lockstep;
mod matching;
pub mod obstacle;
mod pointers;
mod proof;
mod reach;
mod site;
mod state_map;
pub mod summary;

pub use assumption::Assumption;
pub use claim::{Attempt, Claim, Match, Mismatch};
pub use data::writer;
pub use matching::Leads;
pub use proof::Proof;
pub use reach::Reach;
pub use site::{Member, Site};
pub use state_map::{PointMap, Source, StateMap};
