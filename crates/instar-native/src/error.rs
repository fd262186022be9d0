//! The two ways in which an update does not happen: bad input, and a hazard.

use std::io;

use serde::Serialize;

/// Why an update could not even be considered.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file could not be read.
    #[error("cannot read {file}: {cause}")]
    Read {
        /// The file.
        file: String,
        /// What the system said.
        cause: io::Error,
    },
    /// A file is not a whole program.
    #[error("{file} is damaged, or is no program: {reason}")]
    Damaged {
        /// The file.
        file: String,
        /// What is wrong with it.
        reason: String,
    },
    /// No process has this id.
    #[error("there is no process {0}")]
    NoProcess(i32),
    /// A request that makes no sense for these programs.
    #[error("{0}")]
    Usage(String),
    /// The system failed at something that it had allowed.
    #[error("cannot {action}: {cause}")]
    System {
        /// What was tried.
        action: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The update is well formed, and not safe or not possible.
    #[error("{}", .0.reason)]
    Refused(Hazard),
}

/// A result, or an obstacle that may be gone at the next try, or an error.
pub(crate) type Try<T> = Result<Result<T, Hazard>, Error>;

/// A reason to refuse an update.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Hazard {
    /// Its sort.
    pub kind: HazardKind,
    /// The type, field, variable, function or file that it is about.
    pub subject: String,
    /// What is wrong and, where something helps, what to do.
    pub reason: String,
}

/// The sorts of hazard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum HazardKind {
    /// A program is built in a way that is not handled.
    Build,
    /// A program was not built from the sources named.
    Origin,
    /// The process cannot be traced or changed.
    Process,
    /// The new program needs something that only the loader can give it.
    Loading,
    /// Stored data has another layout or numbering.
    Layout,
    /// Unproved code reads what unproved code wrote.
    Data,
    /// An assumption of a proof does not hold in the process.
    Assumption,
    /// A variable has no one right value or place.
    Variable,
    /// A function that is running or pointed to cannot be replaced.
    Function,
    /// The time ran out.
    Deadline,
}

impl HazardKind {
    pub(crate) fn of(self, subject: impl ToString, reason: impl Into<String>) -> Hazard {
        Hazard { kind: self, subject: subject.to_string(), reason: reason.into() }
    }
}

impl From<Hazard> for Error {
    fn from(hazard: Hazard) -> Self {
        Error::Refused(hazard)
    }
}

impl Error {
    /// For `map_err`: says what was being done when the system failed.
    pub(crate) fn during<E: Into<io::Error>>(action: &str) -> impl FnOnce(E) -> Error {
        move |cause| Error::System { action: action.into(), cause: cause.into() }
    }
}
