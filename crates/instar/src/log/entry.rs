//! What a log says about one commit.

use instar_c::Commit;
use serde::Serialize;

use super::claim::claim_in;
use crate::{Error, Report, Verdict};

/// A commit, and how it compares with its parent. Its JSON form is this type, field for field.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// The full name of the commit.
    pub commit: String,
    /// The first line of its message.
    pub subject: String,
    /// Its claim to change no behaviour, if its message makes one.
    pub claim: Option<Claim>,
    /// Why it could not be checked.
    pub error: Option<String>,
    /// Its report, unless there is an error.
    pub report: Option<Report>,
    #[serde(skip)]
    pub(crate) short: String,
}

/// A message's claim that its commit changes no behaviour.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Claim {
    /// The words of the message that make it.
    pub words: String,
    /// What the report says of it. An acceptance does not make it true.
    pub standing: Standing,
}

/// Whether a claim is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// The commit is `equivalent`, and nothing in it was skipped.
    Proved,
    /// It is `compatible`: the claim holds under the assumptions.
    Assumed,
    /// Some of it is `unproven`, skipped or could not be checked.
    Open,
    /// It is `incompatible`.
    Refuted,
}

impl Entry {
    pub(super) fn new(commit: &Commit, report: Result<Report, Error>) -> Entry {
        let standing = match report.as_ref().map(|it| (it.verdict, it.summary.skipped)) {
            Ok((Verdict::Equivalent, 0)) => Standing::Proved,
            Ok((Verdict::Compatible, 0)) => Standing::Assumed,
            Ok((Verdict::Incompatible, _)) => Standing::Refuted,
            _ => Standing::Open,
        };
        Entry {
            commit: commit.hash.clone(),
            short: commit.short.clone(),
            subject: commit.subject.clone(),
            claim: claim_in(&commit.message).map(|words| Claim { words, standing }),
            error: report.as_ref().err().map(Error::to_string),
            report: report.ok(),
        }
    }

    /// The worst verdict that nobody has accepted, unless there is an error.
    pub fn verdict(&self) -> Option<Verdict> {
        self.report.as_ref().map(|report| report.outstanding)
    }

    /// Whether a person has something to review or to confirm.
    pub fn needs_eyes(&self) -> bool {
        let is_clear = |report: &Report| {
            report.outstanding == Verdict::Equivalent
                && report.summary.skipped == 0
                && report.warnings.is_empty()
        };
        !self.report.as_ref().is_some_and(is_clear)
            || self.claim.as_ref().is_some_and(|claim| claim.standing != Standing::Proved)
    }
}
