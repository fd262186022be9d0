//! `instar check`

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use instar::{Detail, Format, Look, Verdict};

use super::Exit;
use super::comparison::{self, Comparison};
use crate::console;

/// A report of more lines than this has scrolled its summary off a terminal.
const SCREENFUL: usize = 50;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  instar check v1.2 v1.3            two releases of the repository here
  instar check HEAD                 the working tree against the last commit
  instar check old.c new.c --entry parse --allow none
  instar check v1.2 v1.3 --format html -- src/net > report.html

Exit codes: 0 equivalent or compatible, 1 incompatible, 2 bad usage or input, 3 unproven")]
pub(crate) struct Args {
    #[command(flatten)]
    comparison: Comparison,
    /// The form of the report [default: text]
    #[arg(long, help_heading = "Reporting")]
    format: Option<Format>,
    /// Give each finding one line
    #[arg(short, long, conflicts_with = "verbose", help_heading = "Reporting")]
    brief: bool,
    /// Show every changed line and every caller of each finding
    #[arg(short, long, help_heading = "Reporting")]
    verbose: bool,
    /// For each C witness, write a program to DIR that shows it under your own compiler
    #[arg(long, value_name = "DIR", help_heading = "Reporting")]
    reproducer: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let (versions, mut config) = args.comparison.resolve()?;
    config.reproducer = args.reproducer;
    let report = comparison::check(&versions, &config)?;

    let format = args.format.unwrap_or(config.format);
    let detail = match (args.brief, args.verbose) {
        (true, _) => Detail::Brief,
        (_, true) => Detail::Full,
        _ => Detail::Normal,
    };
    let written = report.render(format, Look { detail, colour: true });
    console::print(&written)?;
    let out_of_sight = match format {
        Format::Text => io::stdout().is_terminal() && written.lines().count() > SCREENFUL,
        _ => !io::stdout().is_terminal(),
    };
    if out_of_sight && io::stderr().is_terminal() {
        console::remark(format_args!("\n{}", report.headline()));
    }
    Ok(match report.outstanding {
        Verdict::Equivalent | Verdict::Compatible => Exit::Success,
        Verdict::Incompatible => Exit::Failure,
        Verdict::Unproven => Exit::Undecided,
    })
}
