//! What became of a request.

use std::time::Duration;

use instar_ir::Name;
use instar_judge::Finding;

use crate::{Ending, Gap};

/// The proof, and what was done on the strength of it.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The verdict on the new version against the running one, if it came to that.
    pub finding: Option<Finding>,
    /// For a dry run, the matched points.
    pub matches: Vec<Match>,
    /// The switch; or none, for a dry run that nothing stands in the way of; or the refusal.
    pub result: Result<Option<Switch>, Refusal>,
}

/// A point of the old version from which the new one can go on, in the words of the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Match {
    /// The old point.
    pub old: String,
    /// The new point.
    pub new: String,
    /// What must hold of the old variables, if anything.
    pub when: Option<String>,
    /// Each new variable that matters from there on, and where its value comes from.
    pub variables: Vec<(Name, String)>,
}

/// The moment at which the new version took over.
#[derive(Clone, Debug)]
pub struct Switch {
    /// How it got its state.
    pub method: Method,
    /// Where the old version stood, if at a point.
    pub at: Option<String>,
    /// How many inputs had been read.
    pub inputs: u64,
    /// How many outputs had been written.
    pub outputs: u64,
    /// For how long the program stood still.
    pub pause: Duration,
}

/// How a new version gets its state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Method {
    /// From the old version's, by the mapping that the proof gave.
    Direct,
    /// By running on all input so far, for the sake of these variables. With none, the reason is
    /// that the old version stood at a point without a match.
    Replay(Vec<Name>),
}

/// Why the old version goes on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The finding has a witness.
    #[error("clients could tell the new version from the running one")]
    Incompatible,
    /// The finding says where the proof stopped.
    #[error("the new version is not proved able to replace the running one")]
    Unproven,
    /// The prover could not be started, or it panicked.
    #[error("the prover failed; `instar check` on the two files will say more")]
    ProverFailed,
    /// An assumption of `widening` is broken.
    #[error("the running version has overflowed, and the proof assumes that it never does")]
    Overflowed,
    /// An assumption of `init` is broken.
    #[error(
        "the running version has read the missing value of `{0}`, and the proof assumes that it never does"
    )]
    ReadMissing(Name),
    /// A replay is needed for these variables, and there is no journal.
    #[error("only past input determines `{names}`, and {1}; give a value with --set {first}=VALUE",
        names = .0.join("`, `"), first = .0[0])]
    NoHistory(Vec<Name>, Gap),
    /// A replay is needed for want of a matched point, and there is no journal.
    #[error("the program is at a point that has no match in the new version, and {0}")]
    NoMatch(Gap),
    /// The replay did not repeat what was really sent.
    #[error("on the input so far, the new version {0}")]
    Diverged(String),
    /// The program is no longer running.
    #[error("the program has {}", if *.0 == Ending::Normal { "ended" } else { "crashed or run out of input" })]
    Over(Ending),
    /// The updater stopped waiting.
    #[error("time ran out before the switch could be made")]
    Abandoned,
}

impl Refusal {
    /// A replay is needed, for these variables or else for want of a match, and cannot be had.
    pub(super) fn no_history(names: Vec<Name>, gap: Gap) -> Refusal {
        if names.is_empty() { Refusal::NoMatch(gap) } else { Refusal::NoHistory(names, gap) }
    }
}
