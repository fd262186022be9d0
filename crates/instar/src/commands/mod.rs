//! The commands, one file each. A command returns how it ended, or an error for bad input.

mod completions;

use clap::Subcommand;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Print a completion script for a shell
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<Exit> {
        match self {
            Command::Completions(args) => completions::run(args),
        }
    }
}

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// Equivalent or compatible; derived; applied; ended normally.
    Success = 0,
    /// Incompatible; not derivable; refused; crashed.
    Failure = 1,
    /// Bad usage or bad input.
    BadInput = 2,
    /// Unproven; input ran out.
    Undecided = 3,
}
