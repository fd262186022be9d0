//! `instar completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::Exit;
use crate::{Cli, console};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The shell to write it for
    shell: Shell,
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "instar", &mut script);
    console::print(String::from_utf8_lossy(&script))?;
    Ok(Exit::Success)
}
