//! The lists of real commits and patch releases.

use std::fs;
use std::path::Path;

use anyhow::Context;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::table;

pub(super) const COMMITS: &str = include_str!("../../bench/commits.tsv");
pub(super) const RELEASES: &str = include_str!("../../bench/patch-releases.tsv");

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Refactor,
    Fix,
    Regression,
    Release,
}

#[derive(Deserialize)]
pub(super) struct Commit {
    pub(super) github: String,
    pub(super) commit: String,
    pub(super) kind: Kind,
    /// Whether a refactoring keeps the behaviour: `yes`, `no`, or `-` if it has no label.
    pub(super) same: String,
    /// The function that has the bug of a regression.
    pub(super) function: String,
}

#[derive(Deserialize)]
pub(super) struct Release {
    pub(super) github: String,
    pub(super) old: String,
    pub(super) new: String,
}

/// The rows of a table of the user's, or none.
pub(super) fn read<Row: DeserializeOwned>(file: Option<&Path>) -> anyhow::Result<Vec<Row>> {
    let Some(file) = file else { return Ok(Vec::new()) };
    let rows = || table::read(&fs::read_to_string(file)?);
    rows().with_context(|| format!("cannot read {}", file.display()))
}
