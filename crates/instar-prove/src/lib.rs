//! Decides whether one version of a program can replace another. It knows the IR only.

mod finding;
mod options;
mod prover;
mod state_map;
pub mod witness;

pub use finding::{Change, Class, Finding, Parting, Verdict};
pub use options::Options;
pub use prover::Prover;
pub use state_map::{PointMap, Source, StateMap};
