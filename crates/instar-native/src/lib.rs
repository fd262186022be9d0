//! Replaces a running C program by its next version, on x86-64 Linux. Elsewhere it is empty.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod error;
mod gate;
mod program;
mod setting;
mod sources;

pub use error::{Error, Hazard, HazardKind};
pub use program::Program;
pub use setting::Setting;
pub use sources::{Assumption, Change, Proof, Sources};
