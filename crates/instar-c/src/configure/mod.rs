//! How a file is compiled: its options, where its headers are, and what stands in for a build.
//!
//! What the user or the build says comes first, and a guess last. A guess is the same for both
//! versions, so that it never makes a difference of its own.

mod database;
mod flags;
mod guess;
mod headers;
mod host;

pub(crate) use database::Database;
pub(crate) use flags::{Flags, Folder};
pub(crate) use guess::Guess;
pub(crate) use headers::{Headers, Reading, tree_path};
pub(crate) use host::{Host, Preprocessed};
