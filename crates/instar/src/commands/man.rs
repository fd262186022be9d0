//! `instar man`

use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::{Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::Exit;
use crate::{Cli, console};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  instar man ~/.local/share/man/man1 && man instar-check")]
pub(crate) struct Args {
    /// The folder for instar.1 and a page for each command [default: print instar.1]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let mut top = Cli::command().disable_help_subcommand(true);
    top.build();
    let Some(folder) = args.folder else {
        console::print(page(&top)?)?;
        return Ok(Exit::Success);
    };
    fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
    for command in [&top].into_iter().chain(top.get_subcommands().filter(|it| !it.is_hide_set())) {
        let file = folder.join(Man::new(command.clone()).get_filename());
        fs::write(&file, page(command)?)
            .with_context(|| format!("cannot write {}", file.display()))?;
    }
    Ok(Exit::Success)
}

fn page(command: &Command) -> anyhow::Result<String> {
    let source = concat!("instar ", env!("CARGO_PKG_VERSION"));
    let mut page = Vec::new();
    Man::new(command.clone().after_help(None)).source(source).render(&mut page)?;
    let closing = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let mut roff = Roff::new();
    closing.split("\n\n").filter_map(|it| it.split_once(':')).for_each(|it| section(&mut roff, it));
    if command.get_name() != "instar" {
        roff.control("SH", ["SEE ALSO"]).text([roman("instar(1)")]);
    }
    Ok(String::from_utf8(page)? + &roff.render())
}

/// A paragraph after the options, such as `Examples: …`. Indented lines keep their layout.
fn section(roff: &mut Roff, (heading, body): (&str, &str)) {
    roff.control("SH", [&*heading.to_uppercase()]);
    match body.strip_prefix('\n') {
        Some(lines) => {
            roff.control("nf", []);
            lines.lines().for_each(|line| _ = roff.text([roman(line.trim_start())]));
            roff.control("fi", []);
        }
        None => _ = roff.text([roman(body.trim_start())]),
    }
}
