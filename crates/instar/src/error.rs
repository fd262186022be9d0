//! Why a check could not be made.

use std::io;
use std::path::{self, PathBuf};

/// Bad input. Trouble with one definition or file of many is an unproven item instead.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A path could not be read.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// What was being read.
        path: PathBuf,
        /// What the system answered.
        cause: io::Error,
    },
    /// A path could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// What was being written.
        path: PathBuf,
        /// What the system answered.
        cause: io::Error,
    },
    /// A name stands for no version.
    #[error("no such file, directory or revision `{name}`; {why}")]
    NoVersion {
        /// The name given.
        name: String,
        /// Why it is no revision.
        why: String,
    },
    /// The arguments do not go together, for this reason.
    #[error("{0}")]
    Usage(String),
    /// The C sources as a whole could not be read.
    #[error("{0}")]
    C(String),
    /// A W program is malformed. The text quotes the source at fault.
    #[error("{0}")]
    W(String),
    /// A configuration file is malformed.
    #[error("{file}: {}", message.trim_end())]
    Config {
        /// The file, as a user would name it.
        file: String,
        /// What is wrong, with the line at fault.
        message: String,
    },
    /// No thread could be started.
    #[error("cannot start threads: {0}; try fewer with --jobs, or allow more virtual memory")]
    Threads(String),
    /// A bug in instar.
    #[error("{0}")]
    Internal(String),
}

impl From<instar_c::Error> for Error {
    fn from(error: instar_c::Error) -> Self {
        match error {
            instar_c::Error::NoRepository { folder, revision } => {
                let folder = path::absolute(&folder).unwrap_or(folder);
                let why = format!("{} is not in a git repository", folder.display());
                Error::NoVersion { name: revision, why }
            }
            instar_c::Error::UnknownRevision { revision, .. } => {
                let why = "`git tag` and `git log` list the revisions".into();
                Error::NoVersion { name: revision, why }
            }
            _ => Error::C(error.to_string()),
        }
    }
}
