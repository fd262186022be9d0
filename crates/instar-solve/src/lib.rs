//! The value graph and the solver. A mistake here is a false proof.
//!
//! A [`Graph`] holds the values of both versions as normalised [`Term`]s, and a [`Solver`] decides
//! what normalisation leaves open. Neither knows of functions, versions or assumptions.

mod graph;
mod solver;

pub use graph::{
    Graph, Op, Sort, Storage, Substitution, Term, inverse, mask, sign_bit, signed_value,
};
pub use solver::{Allowance, Model, Solver};
