//! Scores the verdicts on five releases of vsftpd against model-labelled expectations.

use std::path::PathBuf;

use anyhow::ensure;
use instar::report::{Item, Kind};
use instar::{Config, Versions};
use serde::Deserialize;

use crate::account::account;
use crate::{study, table};

const LABELS: &str = include_str!("../bench/vsftpd-labels.tsv");

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A clone of github.com/dagwieers/vsftpd
    clone: PathBuf,
    /// Leave out bench/study/vsftpd.toml
    #[arg(long)]
    unconfigured: bool,
    /// List every row, also those that are unsure or not compiled on Linux
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Deserialize)]
struct Row {
    old_tag: String,
    new_tag: String,
    file: String,
    function: String,
    whole: String,
    classes: String,
    linux_active: String,
    sure: String,
    note: String,
}

/// A scored row's label, and the word for what became of its function.
type Score<'a> = (&'a str, &'static str);

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let rows: Vec<Row> = table::read(LABELS)?;
    let config = if args.unconfigured { Config::default() } else { study::config("vsftpd")? };
    let mut scores = Vec::new();
    for release in rows.chunk_by(|a, b| a.new_tag == b.new_tag) {
        let versions = Versions::revisions(&args.clone, &release[0].old_tag, &release[0].new_tag);
        let report = instar::check(&versions, &config)?;
        for row in release {
            let functions = report.items.iter().filter(|item| item.kind == Kind::Function);
            let named = functions.filter(|item| item.name == row.function && item.file == row.file);
            // A variant that is not compiled is listed too, without a verdict.
            let item = named.max_by_key(|item| item.verdict);
            scores.extend(score(row, item, args.verbose));
        }
    }
    println!();
    print_table(&scores);

    let proved = |&&(_, found): &&Score<'_>| matches!(found, "equivalent" | "compatible");
    let (changed, harmless): (Vec<_>, Vec<_>) = scores.iter().partition(|s| s.0 == "changed");
    let share = table::share(harmless.iter().filter(proved).count(), harmless.len());
    println!("\nProved: {share} of the {} equivalent and compatible rows.", harmless.len());
    let wrong = changed.iter().filter(proved).count();
    ensure!(wrong == 0, "{wrong} rows labelled `changed` were proved");
    Ok(())
}

/// Lists a row if it is a miss, and returns its score if it is one that counts.
fn score<'a>(row: &'a Row, item: Option<&Item>, verbose: bool) -> Option<Score<'a>> {
    let found = item.map_or("not listed", |item| {
        item.verdict.map_or(item.status.name(), |verdict| verdict.name())
    });
    let counts = row.sure == "yes" && row.linux_active == "yes";
    let hit =
        item.is_some_and(|i| i.verdict.is_some() && i.is_proved() != (row.whole == "changed"));
    if verbose || (counts && !hit) {
        let Row { old_tag, new_tag, file, function, whole, classes, note, .. } = row;
        let mark = if !counts {
            "aside"
        } else if hit {
            "hit"
        } else {
            "MISS"
        };
        println!("{mark:5} {old_tag}..{new_tag} {file}:{function}");
        println!("      labelled {whole} {classes}: {note}");
        println!("      found {found} {}", item.map(account).unwrap_or_default());
    }
    counts.then_some((&row.whole, found))
}

fn print_table(scores: &[Score<'_>]) {
    let verdicts = ["equivalent", "compatible", "unproven", "incompatible"];
    let rows = ["equivalent", "compatible", "changed"].map(|label| {
        let found: Vec<_> = scores.iter().filter(|score| score.0 == label).map(|s| s.1).collect();
        let counts = verdicts.map(|verdict| found.iter().filter(|&&f| f == verdict).count());
        let rest = found.len() - counts.iter().sum::<usize>();
        let numbers = [found.len()].into_iter().chain(counts).chain([rest]);
        [label.to_string()].into_iter().chain(numbers.map(|n| n.to_string())).collect()
    });
    table::print(&[&["Label", "Rows"], &verdicts[..], &["no verdict"]].concat(), 1, &rows);
}
