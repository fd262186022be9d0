//! Decides whether one version of a program can replace another. It knows the IR only.

mod budget;
mod callees;
mod classes;
mod failure;
mod finding;
mod graph;
mod hint;
mod judge;
mod matching;
mod obstacle;
mod options;
mod prover;
mod search;
mod sides;
mod solver;
mod state_map;
mod summary;
pub mod witness;

pub use finding::{Change, Class, Finding, Parting, Verdict};
pub use options::Options;
pub use prover::Prover;
pub use state_map::{PointMap, Source, StateMap};
