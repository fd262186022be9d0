//! Who may include whom, under any search path and in any branch.

mod computed;
mod includes;

pub(crate) use includes::{Files, Includes, Start};
