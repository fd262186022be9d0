//! What a configure script in nginx's style writes: a shell script that sets variables and sources
//! small helpers, such as `auto/feature` and `auto/have`.
//!
//! Its assignments and branches are followed, and the helpers are answered here. No program is run.
//! Every optional module is on, as in a distribution's build, so that all of their code is read.

mod flow;
mod helpers;
mod words;

pub(super) use flow::read;

/// The file by which such a script is known.
pub(super) const MARK: &str = "auto/feature";
