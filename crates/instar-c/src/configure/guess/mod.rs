//! What a build would probably have configured on this machine.
//!
//! No script is ever run. Those of Autoconf, CMake, Meson and nginx are read for what they define,
//! and a name that they leave open is answered by convention from the system's headers.

mod answers;
mod autoconf;
mod cmake;
mod convention;
mod make;
mod meson;
mod shell;
mod system;
mod template;
mod whole;

pub(crate) use whole::{Guess, Guesser};
