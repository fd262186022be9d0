//! Reads two versions of a C source tree, finds what changed and lowers it for instar.
//!
//! [`Comparison::open`] takes two [`Tree`]s and lists their [`Difference`]s. Each version is then
//! an [`instar_ir::Program`] that parses files and lowers definitions when they are asked for.

mod cache;
mod change;
mod comparison;
mod configure;
mod context;
mod difference;
mod digest;
mod error;
mod interface;
mod library;
mod limits;
mod lower;
mod memo;
mod mentions;
mod pasting;
mod preprocess;
mod program;
mod project;
mod reach;
mod recollection;
mod settings;
mod source;
mod syntax;
mod unit;
mod variants;

pub use cache::Cache;
pub use comparison::Comparison;
pub use context::{Cause, CauseKind, Context, Entry, Role, Spelling};
pub use difference::{Clients, Difference, Kind, Note, Place, Side, Status};
pub use error::Error;
pub use settings::{Settings, Tree};
pub use source::Commit;
pub use source::path::is_test_or_example;
pub use variants::{Branches, Lines, Variant};
