//! `instar check`

use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::ValueEnum;
use instar::{Format, Look};

use super::Exit;
use super::comparison::{self, Comparison};
use super::reporting::Reporting;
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
    #[command(flatten)]
    reporting: Reporting,
    /// Write the report to a file too, in another format; may be repeated
    #[arg(long, value_name = "FORMAT=FILE", value_parser = copy, help_heading = "Reporting")]
    also: Vec<(Format, PathBuf)>,
    /// Check only if the commit message in this file claims no functional change
    #[arg(long, value_name = "FILE")]
    if_claimed: Option<PathBuf>,
}

fn copy(argument: &str) -> Result<(Format, PathBuf), String> {
    let parts = argument.split_once('=').filter(|(_, file)| !file.is_empty());
    let (name, file) = parts.ok_or("write FORMAT=FILE, as in html=report.html")?;
    let format = Format::from_str(name, false).map_err(|_| {
        let all = Format::value_variants().iter().filter_map(Format::to_possible_value);
        let names = Vec::from_iter(all.map(|value| value.get_name().to_owned()));
        format!("`{name}` is no format; use one of {}", names.join(", "))
    })?;
    Ok((format, file.into()))
}

/// A message as git hands it to a hook, without the comments and the diff that git then removes.
fn draft(file: &Path) -> anyhow::Result<String> {
    let text = instar::read_text(file)?;
    let lines = text.lines().take_while(|line| !line.contains("-- >8 --"));
    Ok(Vec::from_iter(lines.filter(|line| !line.starts_with('#'))).join("\n"))
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    if let Some(file) = &args.if_claimed {
        let Some(words) = instar::log::claim_in(&draft(file)?) else { return Ok(Exit::Success) };
        console::remark(format_args!("checking, since the message says \"{words}\""));
    }
    let (versions, mut config) = args.comparison.resolve()?;
    config.reproducer.clone_from(&args.reporting.reproducer);
    let mut report = comparison::check(&versions, &config)?;
    let command = <Args as clap::Args>::augment_args(clap::Command::new("check"));
    if let Ok(given) = command.try_get_matches_from(std::env::args_os().skip(1)) {
        report.set_arguments(comparison::arguments(&given));
    }

    let format = args.reporting.format.unwrap_or(config.format);
    let detail = args.reporting.detail();
    let written = report.render(format, Look { detail, colour: true });
    console::print(&written)?;
    let out_of_sight = match format {
        Format::Text => io::stdout().is_terminal() && written.lines().count() > SCREENFUL,
        _ => !io::stdout().is_terminal(),
    };
    if out_of_sight && io::stderr().is_terminal() {
        console::remark(format_args!("\n{}", report.headline()));
    }
    for (format, file) in args.also {
        fs::write(&file, report.render(format, Look { detail, colour: false }))
            .with_context(|| format!("cannot write {}", file.display()))?;
    }
    Ok(args.reporting.exit(report.outstanding))
}
