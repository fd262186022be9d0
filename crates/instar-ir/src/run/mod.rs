//! The concrete interpreter.
//!
//! It never guesses. A value that depends on missing memory, on where an object happens to lie, or
//! on an operation that is not modelled is [`Kind::Missing`], and a run whose course depends on one
//! stops as [`Stop::Undetermined`]. So whatever a run shows, the compiled program can do.
//!
//! [`run_w`] and [`run_c`] run a whole program. To run one function in surroundings of your own,
//! give a [`Machine`] a [`World`].

mod access;
mod call;
mod cycle;
mod evaluate;
mod frame;
mod host;
mod image;
mod library;
mod machine;
mod memory;
mod shared;
mod trap;
mod value;
mod whole;
mod world;

pub use access::Access;
pub use frame::Site;
pub use image::Image;
pub use machine::Machine;
pub use memory::{Byte, Content, Extent, Memory, Object, Owner, Source};
pub use value::{Kind, Value};
pub use whole::{Finished, run_c, run_w};
pub use world::{Outside, Probe, Start, Stop, World};
