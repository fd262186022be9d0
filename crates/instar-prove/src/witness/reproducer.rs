//! A C program that shows a witness under the user's own compiler.

use super::{Evidence, Witness};

/// How to compile one version.
#[derive(Clone, Debug, Default)]
pub struct Build {
    /// The directory that its file names are relative to: absolute, or relative to the reproducer.
    pub root: String,
    /// The `-I` and `-D` options that its files need.
    pub flags: Vec<String>,
}

/// Why a witness has no reproducer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unreproducible(String);

/// One C file that includes the old version's source if `OLD` is defined and else the new one's,
/// sets up the witness, and prints what the function does. `sh FILE` builds and runs both.
pub fn reproducer(witness: &Witness, _builds: [&Build; 2]) -> Result<String, Unreproducible> {
    Err(Unreproducible(match witness.evidence {
        Evidence::Dialogue(_) => "a W witness is replayed with `instar run`".into(),
        Evidence::Invocation(_) => "the witness does not record its surroundings".into(),
    }))
}
