//! The language W of Shen and Bazzi's *A Formal Study on Backward Compatible Dynamic Software
//! Updates*, made executable.
//!
//! A [`Program`] is always well typed. [`Program::lower`] hands it to the prover.

pub mod analysis;
pub mod derive;
mod error;
pub mod limits;
mod lower;
mod parse;
mod print;
pub mod semantics;
mod setting;
mod source;
pub mod syntax;

pub use error::Error;
pub use setting::{Binding, Setting, SettingError};
pub use source::{Source, Span, decode};
pub use syntax::Program;

/// Runs one level of a recursion over the syntax, on a fresh stack if the present one is nearly
/// full. Passes can then follow the paper's recursive definitions down an `else if` chain of any
/// length, on any thread.
pub fn descend<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}
