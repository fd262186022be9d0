//! Decides whether one version of a program can replace another: what to assume, what to attempt,
//! and how hard to try. A mistake here loses a proof or gives a poor label.

mod budget;
mod classes;
mod differences;
mod failure;
mod finding;
mod hazards;
mod hint;
mod judge;
mod options;
mod prover;
mod roles;
mod search;
pub mod stack;

pub use differences::Difference;
pub use finding::{Change, Class, Finding, Parting, Verdict};
pub use options::Options;
pub use prover::Prover;
