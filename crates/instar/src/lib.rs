//! Checks whether a new version of a program can replace the old one unnoticed.

mod guard;
mod text;

#[doc(hidden)]
pub use {guard::panic_message, text::printable};
