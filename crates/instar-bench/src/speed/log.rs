//! The cost of a log, against that of checking each of its commits in a process of its own.

use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, ensure};
use serde_json::Value;

use super::baseline::git;
use super::cost::{Cost, measure_into};
use crate::table;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A clone, such as one of github.com/curl/curl
    clone: PathBuf,
    /// The last of the commits
    #[arg(long, value_name = "REVISION", default_value = "curl-8_12_1")]
    until: String,
    /// How many commits lead up to it
    #[arg(long, default_value_t = 100)]
    count: usize,
    /// The program to time
    #[arg(long, value_name = "FILE", default_value = "target/release/instar")]
    instar: PathBuf,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let range = format!("{0}~{1}..{0}", args.until, args.count);
    let commits = git(&args.clone, &["rev-list", "--no-merges", &range])?.lines().count();
    let (together, log) = args.instar(&["log", &range])?;
    let entries = log["commits"].as_array().context("the log has no commits")?;
    ensure!(entries.len() == commits, "the log has {} of {commits} commits", entries.len());

    let (mut apart, mut judged) = (Cost::default(), 0);
    for Entry { old, new, report } in entries.iter().map(Entry::of) {
        let (cost, alone) = args.instar(&["check", old, new])?;
        ensure!(alone == *report, "the log's report on {new} is not that of its own check");
        apart.seconds += cost.seconds;
        apart.on_the_clock += cost.on_the_clock;
        apart.megabytes = apart.megabytes.max(cost.megabytes);
        judged += usize::from(report["items"][0].is_object());
    }
    println!("{commits} commits, of which {judged} change C code. All reports are the same.\n");
    let row = |name: &str, figure: fn(Cost) -> f64| {
        let [together, apart] = [together, apart].map(figure);
        let ratio = format!("{:.2}", together / apart);
        vec![name.into(), format!("{together:.1}"), format!("{apart:.1}"), ratio]
    };
    let rows = [
        row("Processor (s)", |cost| cost.seconds),
        row("On the clock (s)", |cost| cost.on_the_clock),
        row("Memory (MB)", |cost| cost.megabytes),
    ];
    table::print(&["", "One log", "Separate checks", "Ratio"], 1, &rows);
    Ok(())
}

struct Entry<'v> {
    old: &'v str,
    new: &'v str,
    report: &'v Value,
}

impl Entry<'_> {
    fn of(entry: &Value) -> Entry<'_> {
        let report = &entry["report"];
        let [old, new] = ["old", "new"].map(|side| report[side].as_str().unwrap_or_default());
        Entry { old, new, report }
    }
}

impl Args {
    /// The cost of a command, and its JSON.
    fn instar(&self, arguments: &[&str]) -> anyhow::Result<(Cost, Value)> {
        let mut output: File = tempfile::tempfile()?;
        let mut command = Command::new(&self.instar);
        command.args(arguments).arg("--format=json").arg("--repo").arg(&self.clone);
        let (cost, code) =
            measure_into(&mut command, output.try_clone()?.into()).with_context(|| {
                format!("build {} with `cargo build --release`", self.instar.display())
            })?;
        ensure!(matches!(code, Some(0 | 1 | 3)), "{command:?} gave no verdict");
        output.rewind()?;
        Ok((cost, serde_json::from_reader(BufReader::new(output))?))
    }
}
