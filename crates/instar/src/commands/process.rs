//! `instar update --pid` and `instar status`, which are about running C programs.

use std::path::PathBuf;

use clap::{ArgGroup, ValueEnum, value_parser};

pub(super) use system::{status, update};

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Updating C", group = ArgGroup::new("old_program").requires("binary"))]
pub(super) struct UpdateArgs {
    /// The process to update, with its children that run the same program
    #[arg(long, group = "old_program", value_parser = value_parser!(i32).range(1..))]
    pid: Option<i32>,
    /// In place of --pid: tell whether a process that runs this build of OLD could be updated
    #[arg(long, group = "old_program", value_name = "OLD_PROGRAM")]
    old_binary: Option<PathBuf>,
    /// The ordinary build of NEW
    #[arg(long, requires = "old_program", value_name = "NEW_PROGRAM")]
    pub(super) binary: Option<PathBuf>,
    /// Take these changes of behaviour as meant
    #[arg(long, requires = "old_program", value_name = "NAME,...|all", value_delimiter = ',')]
    accept: Vec<String>,
    /// The form of the answer [default: text]
    #[arg(long, requires = "old_program")]
    format: Option<Form>,
}

#[derive(clap::Args)]
pub(crate) struct StatusArgs {
    /// The process
    #[arg(long, value_parser = value_parser!(i32).range(1..))]
    pid: i32,
    /// The form of the answer [default: text]
    #[arg(long)]
    format: Option<Form>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Form {
    Text,
    Json,
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod system {
    use std::time::Duration;

    use anyhow::{Context, anyhow};
    use instar::native::{Outcome, Request, Status, Target};

    use super::{Form, StatusArgs, UpdateArgs};
    use crate::commands::Exit;
    use crate::commands::comparison::{self, Comparison};
    use crate::console;

    const TIMEOUT: u64 = 10;

    pub(in crate::commands) fn update(
        own: UpdateArgs,
        sources: Comparison,
        set: &[String],
        dry_run: bool,
        timeout: Option<u64>,
    ) -> anyhow::Result<Exit> {
        let target = own.pid.map(Target::Process).or(own.old_binary.map(Target::Program));
        let set = set.iter().map(|text| text.parse().map_err(|why| anyhow!("--set: {why}")));
        let request = Request {
            target: target.context("give --pid or --old-binary")?,
            program: own.binary.context("give --binary")?,
            accept: own.accept.into_iter().collect(),
            set: set.collect::<Result<_, _>>()?,
            dry_run,
            // A time that no clock can count to is as good as a year.
            timeout: Duration::from_secs(timeout.unwrap_or(TIMEOUT).min(1 << 25)),
        };
        let (versions, config) = sources.resolve()?;
        let answer =
            comparison::with_progress(|progress| request.run(&versions, &config, progress))??;
        console::print(if own.format == Some(Form::Json) {
            answer.json()
        } else {
            answer.to_string()
        })?;
        Ok(match answer.outcome {
            Outcome::Applied | Outcome::AlreadyApplied | Outcome::Applicable => Exit::Success,
            _ if answer.is_only_unproven() => Exit::Undecided,
            Outcome::Refused | Outcome::PartlyApplied => Exit::Failure,
        })
    }

    pub(crate) fn status(args: StatusArgs) -> anyhow::Result<Exit> {
        let status = Status::of(args.pid)?;
        console::print(if args.format == Some(Form::Json) {
            status.json()
        } else {
            status.to_string()
        })?;
        Ok(Exit::Success)
    }
}

#[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
mod system {
    use crate::commands::Exit;
    use crate::commands::comparison::Comparison;

    const ABSENT: &str =
        "the update of running C programs is not available here; it needs x86-64 Linux";

    pub(in crate::commands) fn update(
        _: super::UpdateArgs,
        _: Comparison,
        _: &[String],
        _: bool,
        _: Option<u64>,
    ) -> anyhow::Result<Exit> {
        anyhow::bail!(ABSENT)
    }

    pub(crate) fn status(_: super::StatusArgs) -> anyhow::Result<Exit> {
        anyhow::bail!(ABSENT)
    }
}
