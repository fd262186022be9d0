//! The arguments that say how a result is told, which `check` and `log` share.

use std::path::PathBuf;

use instar::{Detail, Format, Verdict};

use super::Exit;

#[derive(clap::Args)]
#[command(next_help_heading = "Reporting")]
pub(super) struct Reporting {
    /// The form of the report [default: text]
    #[arg(long)]
    pub(super) format: Option<Format>,
    /// Give each finding one line
    #[arg(short, long, conflicts_with = "verbose")]
    brief: bool,
    /// Show every changed line and every caller of each finding
    #[arg(short, long)]
    verbose: bool,
    /// For each C witness, write a program to DIR that shows it under your own compiler
    #[arg(long, value_name = "DIR")]
    pub(super) reproducer: Option<PathBuf>,
    /// The mildest verdict whose exit code is not 0
    #[arg(long, value_name = "VERDICT", default_value = "unproven")]
    fail_on: FailOn,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FailOn {
    Unproven,
    Incompatible,
    Never,
}

impl Reporting {
    pub(super) fn detail(&self) -> Detail {
        match (self.brief, self.verbose) {
            (true, _) => Detail::Brief,
            (_, true) => Detail::Full,
            _ => Detail::Normal,
        }
    }

    pub(super) fn exit(&self, verdict: Verdict) -> Exit {
        match (verdict, self.fail_on) {
            (Verdict::Incompatible, FailOn::Unproven | FailOn::Incompatible) => Exit::Failure,
            (Verdict::Unproven, FailOn::Unproven) => Exit::Undecided,
            _ => Exit::Success,
        }
    }
}
