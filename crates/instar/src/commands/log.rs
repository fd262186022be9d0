//! `instar log`

use std::time::Duration;

use anyhow::bail;
use clap::Arg;
use indicatif::{ProgressBar, ProgressStyle};
use instar::log::History;
use instar::{Config, Format, LogWriter, Look, Verdict, Versions};

use super::Exit;
use super::comparison::Comparison;
use super::reporting::Reporting;
use crate::console;

#[derive(clap::Args)]
#[command(mut_args = reworded, after_help = "\
Examples:
  instar log v1.2..v1.3                   each commit of a release
  instar log origin/main --brief          those of this branch that need eyes
  instar log v1.2..v1.3 --format json -- src/net

Exit codes: as for the worst commit, or 2 if one could not be checked and none is incompatible"
)]
pub(crate) struct Args {
    #[command(flatten)]
    comparison: Comparison,
    #[command(flatten)]
    reporting: Reporting,
}

/// The arguments of `check`, as they are to be understood for a log.
fn reworded(argument: Arg) -> Arg {
    match argument.get_id().as_str() {
        "old" => argument.help("The range OLD..NEW, or the revision after which to start"),
        "new" => argument.help("The last revision [default: HEAD]"),
        "staged" => argument.hide(true),
        "format" => {
            argument.help("text, markdown or json [default: text]").hide_possible_values(true)
        }
        "brief" => argument.help("List only the commits that need eyes"),
        "verbose" => argument.help("Show the report on each commit that needs eyes"),
        _ => argument,
    }
}

pub(crate) fn run(Args { comparison, reporting }: Args) -> anyhow::Result<Exit> {
    let (versions, last) = comparison.clone().resolve()?;
    let history = History::of(&versions)?;
    let preferred = LogWriter::FORMATS.contains(&last.format).then_some(last.format);
    let format = reporting.format.or(preferred).unwrap_or(Format::Text);
    let look = Look { detail: reporting.detail(), colour: true };
    let mut writer = LogWriter::new(&history, format, look)?;
    // A named file may be a pipe, so it is read once.
    let configure = |commit: &Versions| {
        let config = match comparison.config {
            Some(_) => last.clone(),
            None => comparison.clone().overlay(commit, Config::find(commit)?),
        };
        Ok(Config { reproducer: reporting.reproducer.clone(), ..config })
    };

    let bar = progress(&history)?;
    let mut upcoming = history.subjects().map(instar::printable);
    bar.set_message(upcoming.next().unwrap_or_default());
    let (mut worst, mut errors) = (Verdict::Equivalent, Vec::new());
    console::print(writer.start())?;
    let done = history.check(last.jobs, &configure, |entry| {
        worst = worst.max(entry.verdict().unwrap_or(worst));
        errors.extend(entry.error.as_ref().map(|error| format!("{}: {error}", entry.commit)));
        bar.inc(1);
        bar.set_message(upcoming.next().unwrap_or_default());
        bar.suspend(|| console::stream(writer.entry(&entry)))
    });
    bar.finish_and_clear();
    done?;
    console::print(writer.finish())?;
    match (reporting.exit(worst), &errors[..]) {
        (exit @ Exit::Failure, _) | (exit, []) => Ok(exit),
        (_, [only]) => bail!("cannot check {only}"),
        (_, [first, more @ ..]) => bail!("cannot check {first}\nnor {} more", more.len()),
    }
}

/// A bar that is shown if standard error is a terminal.
fn progress(history: &History) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{spinner} {pos}/{len} {wide_msg}")?;
    let bar = ProgressBar::new(history.subjects().len() as u64).with_style(style);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    Ok(bar)
}
