//! The commands, one file each. A command returns how it ended, or an error for bad input.

mod accept;
mod analyze;
mod check;
mod comparison;
mod completions;
mod derive;
mod exit;
mod explain;
mod log;
mod man;
mod process;
mod program;
mod reporting;
mod run;
mod schema;
mod update;

use clap::Subcommand;

pub(crate) use exit::Exit;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Prove that a new version can replace an old one, or show why it cannot
    Check(check::Args),
    /// Check each commit of a range against its parent, and say which need eyes
    Log(log::Args),
    /// Record that a finding was reviewed, until its function changes again
    Accept(accept::Args),
    /// Describe a class of changes: its assumption, an example, and how it can fail
    Explain(explain::Args),
    /// Run a W program on the integers of standard input
    Run(run::Args),
    /// Replace a running C or W program by a new version, if that is safe
    Update(update::Args),
    /// Tell which version a C process runs, and how it was updated
    Status(process::StatusArgs),
    /// Print the paper's sets of variables for a W program or one of its statements
    Analyze(analyze::Args),
    /// Derive that two W programs are equivalent by the paper's proof rules
    Derive(derive::Args),
    /// Print the JSON Schema of the report of `check --format json`
    Schema,
    /// Print a completion script for a shell
    Completions(completions::Args),
    /// Write the manual pages
    Man(man::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<Exit> {
        match self {
            Command::Check(args) => check::run(args),
            Command::Log(args) => log::run(args),
            Command::Accept(args) => accept::run(args),
            Command::Explain(args) => explain::run(args),
            Command::Run(args) => run::run(args),
            Command::Update(args) => update::run(args),
            Command::Status(args) => process::status(args),
            Command::Analyze(args) => analyze::run(args),
            Command::Derive(args) => derive::run(args),
            Command::Schema => schema::run(),
            Command::Completions(args) => completions::run(args),
            Command::Man(args) => man::run(args),
        }
    }
}
