//! Says when two versions that are not proved alike differ.
//!
//! That the list is complete is proved by [`instar_prove::lockstep`]. Everything here only guesses,
//! chooses among true conditions, or explains, so a mistake makes a list longer or looser.

mod advice;
mod align;
mod deeds;
mod list;
mod rows;
mod sentences;

pub use list::Difference;
pub(crate) use list::{of_function, rule_out};
pub(crate) use rows::of_global;
