//! How a file is compiled: its options, where its headers are, and what stands in for a build.
//!
//! What the user or the build says comes first, and a guess last. A guess is the same for both
//! versions, so that it never makes a difference of its own.

mod command;
mod database;
mod dialect;
mod flags;
mod guess;
mod harmless;
mod headers;
mod host;
pub(crate) mod platform;
mod probes;
mod supplied;
mod target;
mod user;

pub(crate) use database::Database;
pub(crate) use dialect::Dialect;
pub(crate) use flags::{Flags, Folder};
pub(crate) use guess::{Guess, Guesser};
pub(crate) use headers::{Headers, Reading, tree_path};
pub(crate) use host::{Host, Preprocessed};
pub(crate) use target::Target;
