//! What a witness keeps for its reproducer.

use std::sync::Arc;

/// Why a witness has no reproducer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unreproducible(pub(super) String);

/// All of a reproducer that does not depend on where the sources are.
#[derive(Clone, Debug)]
pub(super) struct Recipe {
    /// For each version, the file of the function and then the others that it needs.
    pub(super) files: [Vec<Arc<str>>; 2],
    /// The C text after the source.
    pub(super) text: String,
    /// Whether a version has undefined behaviour, which only a sanitiser is sure to show.
    pub(super) crashes: bool,
}
