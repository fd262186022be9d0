//! *Relaid*: a record has two layouts, or labels two numberings, and all of the program follows.

mod labels;
mod numbers;
mod records;

pub use numbers::{Relaid, relayout};
pub use records::is_stretched;
