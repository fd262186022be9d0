//! `instar update`, and the running program's side of it.

use std::fmt::{self, Display};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail};
use instar::{Allowed, Class, Verdict};
use instar_judge::{Finding, Options};
use instar_live::control::{self, Reply, Status, Submission};
use instar_live::{Match, Method, Outcome, Process, Refusal, Request, Switch};
use instar_refute::{Dialogue, Evidence, Transfer};
use instar_w::Setting;

use super::{Exit, program};
use crate::console;

const TIMEOUT: u64 = 60;

#[derive(clap::Args)]
#[command(
    after_help = "Exit codes: 0 applied, 1 refused, 2 bad usage or input, 3 refused as unproven"
)]
pub(crate) struct Args {
    /// The socket of `instar run --control`
    socket: PathBuf,
    /// The new version
    #[arg(value_name = "NEW.w")]
    new: PathBuf,
    /// Give a variable of the new version this value at the switch
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<Setting>,
    /// Print the verdict, the matched points and the mapping, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// The classes that may be assumed; `instar explain` lists them
    #[arg(long, value_name = "CLASS,...|none", default_value = "all")]
    allow: String,
    /// Multiply every budget of the proof by N
    #[arg(long, value_name = "N", default_value = "1")]
    effort: NonZeroU32,
    /// Give up if no switch is possible within this time
    #[arg(long, value_name = "SECONDS", default_value_t = TIMEOUT)]
    timeout: u64,
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let submission = Submission {
        settings: args.set.iter().map(Setting::to_string).collect(),
        dry_run: args.dry_run,
        allow: args.allow,
        effort: args.effort.get(),
        timeout: args.timeout,
        ..submission(&args.new)?
    };
    // The running program would find the same faults, but it need not be troubled with them.
    request(&submission)?;
    let reply = control::submit(&args.socket, &submission)?;
    let exit = match reply.status {
        Status::Accepted => Exit::Success,
        Status::Refused => Exit::Failure,
        Status::Unproven => Exit::Undecided,
        Status::Malformed => bail!(reply.text),
    };
    console::print(shown(&reply))?;
    Ok(exit)
}

/// A plain request for an update to this file.
pub(super) fn submission(file: &Path) -> anyhow::Result<Submission> {
    Ok(Submission {
        file: file.to_string_lossy().into(),
        source: instar::read_text(file)?.into(),
        settings: Vec::new(),
        dry_run: false,
        allow: "all".into(),
        effort: 1,
        timeout: TIMEOUT,
    })
}

/// A reply as lines that are safe to print.
pub(super) fn shown(reply: &Reply) -> String {
    let heading = if reply.status == Status::Malformed { "refused: " } else { "" };
    reply.text.lines().fold(heading.into(), |text, line| text + &instar::printable(line) + "\n")
}

fn request(submission: &Submission) -> anyhow::Result<Request> {
    let program = program::parse(&submission.file, &submission.source)?;
    let settings = submission.settings.iter().map(|text| text.parse()).collect::<Result<_, _>>()?;
    let Allowed(classes) = submission.allow.parse().map_err(|why: String| anyhow!(why))?;
    let mut options = Options { effort: submission.effort.max(1), ..Options::default() };
    options.allowed.retain(|&class| classes.contains(&class.into()));
    Ok(Request { program, settings, dry_run: submission.dry_run, options })
}

/// Carries out a request in the running program, for as long as its sender `is_present`.
pub(super) fn answer(
    process: &Process,
    submission: Submission,
    is_present: &dyn Fn() -> bool,
) -> Reply {
    let (start, timeout) = (Instant::now(), Duration::from_secs(submission.timeout));
    let mut keep_waiting = || start.elapsed() < timeout && is_present();
    match request(&submission).and_then(|request| Ok(process.update(request, &mut keep_waiting)?)) {
        Ok(outcome) => {
            let status = match outcome.result {
                Ok(_) => Status::Accepted,
                Err(Refusal::Unproven | Refusal::ProverFailed) => Status::Unproven,
                Err(_) => Status::Refused,
            };
            Reply { status, text: account(&submission, &outcome).to_string() }
        }
        Err(error) => Reply { status: Status::Malformed, text: format!("{error:#}") },
    }
}

fn account(Submission { file, dry_run, .. }: &Submission, outcome: &Outcome) -> impl Display {
    fmt::from_fn(move |f| {
        if let Some(finding) = &outcome.finding {
            writeln!(f, "{}: {file}", Verdict::from(finding.verdict))?;
            write_grounds(f, finding)?;
        }
        outcome.matches.iter().try_for_each(|matched| write_match(f, matched))?;
        match &outcome.result {
            Ok(Some(switch)) => write_switch(f, switch),
            Ok(None) => writeln!(f, "dry run: nothing stands in the way, and nothing was changed"),
            Err(refusal) if *dry_run => writeln!(f, "dry run: it would be refused: {refusal}"),
            Err(refusal) => writeln!(f, "refused: {refusal}"),
        }
    })
}

fn write_grounds(f: &mut fmt::Formatter<'_>, finding: &Finding) -> fmt::Result {
    for change in &finding.changes {
        let class = Class::from(change.class);
        change.assumption.iter().try_for_each(|text| writeln!(f, "  {class}: assumes {text}"))?;
        change.warning.iter().try_for_each(|text| writeln!(f, "  {class}: note that {text}"))?;
    }
    finding.reason.iter().try_for_each(|reason| writeln!(f, "  {reason}"))?;
    if let (Some(old), Some(new)) = (&finding.parting.old, &finding.parting.new) {
        writeln!(f, "  they part at {old} and {new}")?;
    }
    match finding.witness.as_ref().map(|witness| &witness.evidence) {
        Some(Evidence::Dialogue(dialogue)) => write_witness(f, dialogue),
        _ => Ok(()),
    }
}

fn write_witness(
    f: &mut fmt::Formatter<'_>,
    Dialogue { inputs, initial, old, new }: &Dialogue,
) -> fmt::Result {
    write!(f, "  witness: {}", if inputs.is_empty() { "no input" } else { "the input" })?;
    inputs.iter().try_for_each(|input| write!(f, " {input}"))?;
    initial.iter().try_for_each(|(name, value)| write!(f, ", with {name} = {value}"))?;
    for (side, trace) in [("old", old), ("new", new)] {
        write!(f, "\n    {side} ")?;
        trace.transfers.iter().try_for_each(|transfer| match transfer {
            Transfer::Input(value) => write!(f, "reads {value}, "),
            Transfer::Output(value) => write!(f, "writes {value}, "),
        })?;
        write!(f, "{}", trace.ending)?;
    }
    writeln!(f)
}

fn write_match(
    f: &mut fmt::Formatter<'_>,
    Match { old, new, when, variables }: &Match,
) -> fmt::Result {
    write!(f, "{old} matches {new}")?;
    when.iter().try_for_each(|condition| write!(f, " when {condition}"))?;
    variables.iter().try_for_each(|(name, source)| write!(f, "\n  {name} := {source}"))?;
    writeln!(f)
}

fn write_switch(
    f: &mut fmt::Formatter<'_>,
    Switch { method, at, inputs, outputs, pause }: &Switch,
) -> fmt::Result {
    match method {
        Method::Direct => write!(f, "applied by direct mapping")?,
        Method::Replay(names) if names.is_empty() => write!(f, "applied by replay")?,
        Method::Replay(names) => write!(f, "applied by replay, for `{}`,", names.join("`, `"))?,
    }
    at.iter().try_for_each(|point| write!(f, " {point}"))?;
    writeln!(
        f,
        "\n  inputs so far: {inputs}, outputs: {outputs}, pause: {:.3} ms",
        pause.as_secs_f64() * 1e3
    )
}
