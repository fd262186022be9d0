//! The files of one version, wherever they are kept.

mod disk;
mod file;
mod git;
mod history;
mod listing;
mod objects;
pub(crate) mod path;
mod snapshot;
mod store;
mod text;
mod tree;
pub(crate) mod words;

pub(crate) use file::{Source, read_regular};
pub use history::Commit;
pub(crate) use listing::Submodule;
pub(crate) use snapshot::{Snapshot, TEMPLATES};
pub(crate) use store::Store;
