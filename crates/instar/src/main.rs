//! The command line. Results go to standard output and all else to standard error; whatever
//! happens, the process ends with one of the four documented exit codes.

mod commands;
mod console;

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::thread;

use anyhow::{Context, anyhow};
use clap::Parser;

use commands::{Command, Exit};

/// Terms, clauses and tokens are many and small, and the system's allocator spends a tenth of a
/// check on them. It is built without huge pages, which cost a short check more to clear than they save.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Can this new version replace the old one without its clients noticing?
#[derive(Parser)]
#[command(name = "instar", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let Cli { command } = Cli::parse();
    console::silence_panics();
    let exit = run_on_deep_stack(command).unwrap_or_else(|error| {
        if console::is_closed_pipe(&error) {
            return Exit::Success;
        }
        console::error(format_args!("{error:#}"));
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

/// Runs a command with the stack that the prover needs, and turns a panic into an error.
fn run_on_deep_stack(command: Command) -> anyhow::Result<Exit> {
    let guarded = || panic::catch_unwind(AssertUnwindSafe(|| command.run()));
    let thread = thread::Builder::new().stack_size(instar_judge::stack::bytes()).spawn(guarded);
    let outcome = thread.context("cannot reserve a stack; raise the limit on virtual memory")?;
    outcome.join().flatten().unwrap_or_else(|payload| {
        let cause = instar::panic_message(&*payload);
        Err(anyhow!("instar has a bug: {cause}; please report it with the input that shows it"))
    })
}
