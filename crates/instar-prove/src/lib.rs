//! Proves two versions of a function alike. It knows the IR only. A mistake here is a false proof.

pub mod callees;
pub mod matching;
pub mod obstacle;
mod pointers;
mod state_map;
pub mod summary;

pub use state_map::{PointMap, Source, StateMap};
