//! `instar update`, and the running program's side of it.

use std::fmt::{self, Display};
use std::num::NonZeroU32;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail};
use instar::{Allowed, Class, Verdict};
use instar_judge::{Finding, Options};
use instar_live::control::{self, Reply, Status, Submission};
use instar_live::{Match, Method, Outcome, Process, Refusal, Request, Switch};
use instar_refute::{Dialogue, Evidence, Transfer};

use super::comparison::Comparison;
use super::{Exit, process, program};
use crate::console;

const TIMEOUT: u64 = 60;
const SOURCES_OR_SOCKET: &str =
    "For C, the old sources, named as for `check`; for W, the socket of `instar run --control`";

#[derive(clap::Args)]
#[command(
    override_usage = "instar update --pid <PID> --binary <NEW_PROGRAM> [OPTIONS] <OLD> [NEW]
       instar update --old-binary <OLD_PROGRAM> --binary <NEW_PROGRAM> [OPTIONS] <OLD> [NEW]
       instar update [OPTIONS] <SOCKET> <NEW.w>",
    mut_args(|arg| if arg.get_id() == "old" { arg.help(SOURCES_OR_SOCKET) } else { arg }),
    after_help = "Exit codes: 0 applied, 1 refused, 2 bad usage or input, 3 refused as unproven"
)]
pub(crate) struct Args {
    /// Give a variable of the new version this value at the switch
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Print the verdict and the plan, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Give up if no switch is possible within this time [default: 10 for C, 60 for W]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u64>,
    #[command(flatten)]
    comparison: Comparison,
    #[command(flatten)]
    process: process::UpdateArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let Args { set, dry_run, timeout, comparison, process } = args;
    if process.binary.is_some() {
        return process::update(process, comparison, &set, dry_run, timeout);
    }
    let Comparison { old: Some(socket), new: Some(new), allow, effort, .. } = comparison else {
        bail!("name the socket and the new W program, or give --pid and --binary for a C program");
    };
    let classes =
        Vec::from_iter(allow.iter().flat_map(|allowed| &allowed.0).map(|class| class.name()));
    let submission = Submission {
        settings: set,
        dry_run,
        allow: if allow.iter().all(|it| *it == Allowed::default()) {
            "all".into()
        } else {
            classes.join(",")
        },
        effort: effort.map_or(1, NonZeroU32::get),
        timeout: timeout.unwrap_or(TIMEOUT),
        ..submission(&new)?
    };
    // The running program would find the same faults, but it need not be troubled with them.
    request(&submission)?;
    let reply = control::submit(&socket, &submission)?;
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
