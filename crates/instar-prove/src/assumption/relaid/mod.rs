//! *Relaid*: a record has two layouts, or labels two numberings, and all of the program follows.

mod bits;
mod labels;
mod layouts;
mod numbers;
mod records;
mod successors;

pub use bits::packings;
pub(crate) use layouts::Layouts;
pub use numbers::{Relaid, relayout};
pub use records::is_stretched;
