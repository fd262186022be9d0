//! `instar run`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{bail, ensure};
use instar_live::control::{Listener, Submission};
use instar_live::{Ending, Process, StreamError, Streams, Until};
use instar_w::semantics::{Configuration, Event};
use instar_w::syntax::Variable;
use instar_w::{Program, Setting};

use super::{Exit, program, update};
use crate::console;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  echo 1 5 2 | instar run total.w
  instar run total.w --control total.sock      then, elsewhere: instar update total.sock new.w
  echo 1 5 2 | instar run total.w --update new.w --after-inputs 2

Exit codes: 0 ended normally, 1 crashed, 2 bad usage or input, 3 the input ran out")]
pub(crate) struct Args {
    /// The program
    #[arg(value_name = "PROGRAM.w")]
    program: PathBuf,
    /// Give a number or label to a variable, an array or an element `a[2]` that has no initial
    /// value. A name that only the version of --update declares goes to that update
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<Setting>,
    /// Run by the small-step semantics, and print each step with its rule to standard error
    #[arg(long, conflicts_with_all = ["control", "update"])]
    trace: bool,
    /// Take requests from `instar update` on this Unix socket
    #[arg(long, value_name = "SOCKET", help_heading = "Live update")]
    control: Option<PathBuf>,
    /// Request an update to this version; may be repeated
    #[arg(long, value_name = "NEW.w", requires = "after_inputs", help_heading = "Live update")]
    update: Vec<PathBuf>,
    /// Make that request when the program has read N inputs and asks for another
    #[arg(long, value_name = "N", requires = "update", help_heading = "Live update")]
    after_inputs: Vec<u64>,
    /// The mebibytes for the journal of inputs, which updates by replay need; 0 turns it off
    #[arg(long, value_name = "MIB", default_value_t = 64, help_heading = "Live update")]
    journal_limit: u32,
}

type Console = Streams<io::StdinLock<'static>, io::Stdout>;

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let program = program::read(&args.program)?;
    let mut script = script(&args)?;
    let initial = share_settings(&args.set, &program, &mut script)?;
    let mut streams = Streams::new(io::stdin().lock(), io::stdout());
    let ending = match args.trace {
        true => trace(&program, &initial, &mut streams),
        false => serve(&args, program, &initial, script, &mut streams),
    };
    // A closed pipe is recognised by its own error, so that one is brought to the top.
    let ending = ending.map_err(|error| match error.downcast() {
        Ok(StreamError::Write(cause)) => {
            anyhow::Error::new(cause).context("cannot write the output")
        }
        Ok(other) => other.into(),
        Err(other) => other,
    })?;
    Ok(match ending {
        Ending::Normal => Exit::Success,
        Ending::InputRanOut(at) => {
            console::remark(format_args!(
                "the input ran out at {at}: the program was waiting for more, as a server does"
            ));
            Exit::Undecided
        }
        Ending::Crashed(at, why) => {
            console::error(format_args!("the program crashed at {at}: {why}"));
            Exit::Failure
        }
    })
}

/// The updates that the command line asks for, each with its count of inputs, in order.
fn script(args: &Args) -> anyhow::Result<Vec<(u64, Submission)>> {
    ensure!(
        args.update.len() == args.after_inputs.len(),
        "each --update needs its own --after-inputs"
    );
    ensure!(args.after_inputs.is_sorted(), "the counts of --after-inputs must not go down");
    let submissions = args.update.iter().map(|file| update::submission(file));
    args.after_inputs
        .iter()
        .zip(submissions)
        .map(|(&count, submission)| Ok((count, submission?)))
        .collect()
}

/// Gives each setting to the first version that declares its name, and returns the program's own.
fn share_settings(
    settings: &[Setting],
    program: &Program,
    script: &mut [(u64, Submission)],
) -> anyhow::Result<Vec<Setting>> {
    let mut initial = Vec::new();
    for setting in settings {
        let declares = |(_, update): &&mut (u64, Submission)| {
            program::parse(&update.file, &update.source)
                .is_ok_and(|new| new.declarations().variable(&setting.name).is_some())
        };
        match setting.resolve(program) {
            Ok(binding) if program[binding.variable].initial.is_some() => {
                console::warning(format_args!(
                    "--set {setting} has no effect: `{}` is declared with an initial value",
                    setting.name
                ))
            }
            Ok(_) => initial.push(setting.clone()),
            Err(error) => match script.iter_mut().find(declares) {
                Some((_, update)) if program.declarations().variable(&setting.name).is_none() => {
                    update.settings.push(setting.to_string());
                }
                _ => bail!(error),
            },
        }
    }
    Ok(initial)
}

fn serve(
    args: &Args,
    program: Program,
    initial: &[Setting],
    script: Vec<(u64, Submission)>,
    streams: &mut Console,
) -> anyhow::Result<Ending> {
    let updatable = args.control.is_some() || !script.is_empty();
    let journal = Some((args.journal_limit as usize) << 20).filter(|&limit| updatable && limit > 0);
    let process = Arc::new(Process::new(program, initial, journal)?);
    let _listener = args
        .control
        .as_deref()
        .map(|socket| {
            let process = process.clone();
            Listener::start(socket, move |submission, is_present| {
                update::answer(&process, submission, is_present)
            })
        })
        .transpose()?;

    for (count, submission) in script {
        match process.serve(streams, Until::Inputs(count), &mut warn_of_missing)? {
            None => console::remark(
                update::shown(&update::answer(&process, submission, &|| true)).trim_end(),
            ),
            Some(_) => console::warning(format_args!(
                "no update to {} was made: the program never asked for input {}",
                submission.file,
                count.saturating_add(1)
            )),
        }
    }
    Ok(process.serve(streams, Until::End, &mut warn_of_missing)?.unwrap_or(Ending::Normal))
}

fn warn_of_missing(Variable { name, ty, .. }: &Variable) {
    let default = if ty.is_integer() { "0" } else { "its first label" };
    console::warning(format_args!(
        "`{name}` is read before it has a value, so {default} is used; choose another with --set {name}=VALUE"
    ));
}

/// Runs by the reference semantics, with one line for each step.
fn trace(program: &Program, initial: &[Setting], streams: &mut Console) -> anyhow::Result<Ending> {
    let bindings: Vec<_> =
        initial.iter().map(|setting| setting.resolve(program)).collect::<Result<_, _>>()?;
    let (mut run, mut log) = (Configuration::new(program, &bindings), BufWriter::new(io::stderr()));
    let mut known: Vec<_> = bindings.iter().map(|binding| binding.variable).collect();
    while let Some(statement) = run.statement() {
        if run.lacks_input() && run.state.crash.is_none() {
            log.flush()?;
            match streams.read() {
                Ok(input) => run.state.input.extend(input),
                Err(error) => {
                    return Ok(Ending::without_input(program.location(statement), Some(error))?);
                }
            }
        }
        let (before, crash) = (run.to_string(), run.state.crash);
        let Some(rule) = run.step() else { break };
        writeln!(log, "{:>4}  {rule:8}  {before}  ->  {run}", program.line(statement))?;
        if let Some(crash) = crash {
            log.flush()?;
            return Ok(Ending::of(program, crash));
        }
        while let Some(&new) = run.state.store.missing_reads().iter().find(|id| !known.contains(id))
        {
            log.flush()?;
            warn_of_missing(&program[new]);
            known.push(new);
        }
        if let Some(Event::Output(value)) = run.state.io.pop() {
            log.flush()?;
            streams.write(value);
            streams.flush()?;
        }
    }
    log.flush()?;
    Ok(Ending::Normal)
}
