//! EqBench: pairs of C programs that its authors labelled equivalent or not.

use std::collections::BTreeMap;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use instar::{Allowed, Class, Config, Report, Verdict, Versions};
use rayon::prelude::*;
use serde::Deserialize;

use crate::account::account;
use crate::table;

const PAIRS: &str = include_str!("../bench/eqbench.tsv");

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A clone of github.com/shrBadihi/EqBench
    clone: PathBuf,
    /// Run only the pairs whose name contains one of these
    #[arg(long, value_name = "TEXT,...", value_delimiter = ',')]
    filter: Vec<String>,
    /// List every pair, not only those that are unproven or disagree with their label
    #[arg(short, long)]
    verbose: bool,
    /// Multiply every budget
    #[arg(long, value_name = "N")]
    effort: Option<NonZeroU32>,
}

#[derive(Deserialize)]
struct Pair {
    pair: String,
    label: Label,
    old: String,
    new: String,
    entry: String,
    diffkemp_proves: String,
    label_error: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
enum Label {
    Eq,
    Neq,
}

/// How a verdict stands to the label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Equivalent,
    CrashFix,
    Refuted,
    Unproven,
    /// It contradicts a label that compiling and running the pair has shown to be wrong.
    LabelError,
    Wrong,
}

struct Run<'a> {
    pair: &'a Pair,
    verdict: Verdict,
    account: String,
    time: Duration,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut pairs: Vec<Pair> = table::read(PAIRS)?;
    pairs.retain(|p| args.filter.is_empty() || args.filter.iter().any(|f| p.pair.contains(f)));
    ensure!(!pairs.is_empty(), "no pair matches the filter");
    ensure!(args.clone.join("benchmarks").is_dir(), "{} is no EqBench", args.clone.display());

    let start = Instant::now();
    let runs = pairs.par_iter().with_max_len(1).map(|pair| {
        // A thread that waited in rayon would take up another pair meanwhile and spoil the timing.
        std::thread::scope(|scope| scope.spawn(|| Run::of(pair, &args)).join())
    });
    let runs: Vec<_> = runs.collect::<Result<_, _>>().ok().context("a check panicked")?;
    let elapsed = start.elapsed();

    let agrees = [Outcome::Equivalent, Outcome::CrashFix, Outcome::Refuted];
    for run in runs.iter().filter(|run| args.verbose || !agrees.contains(&run.outcome())) {
        let (outcome, time) = (format!("{:?}", run.outcome()), run.time.as_millis());
        println!("{:34} {outcome:10} {time:5} ms  {}", run.pair.pair, run.account);
    }
    println!();
    print_table(&runs);

    let mut times: Vec<_> = runs.iter().map(|run| run.time).collect();
    times.sort();
    let (median, slowest) = (times[times.len() / 2], times[times.len() - 1]);
    let (count, threads) = (runs.len(), rayon::current_num_threads());
    println!("\n{count} pairs in {elapsed:.1?} on {threads} threads;");
    println!("the median pair takes {median:.1?} and the slowest {slowest:.1?}.");
    Ok(())
}

impl<'a> Run<'a> {
    fn of(pair: &'a Pair, args: &Args) -> Run<'a> {
        let start = Instant::now();
        let (verdict, account) = match check(pair, args) {
            Ok(report) => {
                let worst = report.items.iter().filter(|i| i.verdict == Some(report.verdict));
                (report.verdict, worst.map(account).collect::<Vec<_>>().join(" | "))
            }
            Err(error) => (Verdict::Unproven, format!("error: {error}")),
        };
        Run { pair, verdict, account, time: start.elapsed() }
    }

    fn outcome(&self) -> Outcome {
        let mislabelled = self.pair.label_error != "-";
        match (self.pair.label, self.verdict) {
            (_, Verdict::Unproven) => Outcome::Unproven,
            (Label::Neq, Verdict::Incompatible) => Outcome::Refuted,
            // Where the old version has undefined behaviour, such a pair can differ and be a fix.
            (Label::Eq, Verdict::Compatible) => Outcome::CrashFix,
            (Label::Eq, Verdict::Equivalent) if !mislabelled => Outcome::Equivalent,
            (Label::Eq, Verdict::Equivalent) => Outcome::Wrong,
            _ if mislabelled => Outcome::LabelError,
            _ => Outcome::Wrong,
        }
    }
}

fn check(pair: &Pair, args: &Args) -> Result<Report, instar::Error> {
    let folder = args.clone.join("benchmarks").join(&pair.pair);
    let config = Config {
        entry: (pair.entry != "-").then(|| pair.entry.clone()),
        allow: Allowed([Class::CrashFix].into()),
        effort: args.effort,
        jobs: NonZeroUsize::new(1),
        ..Config::default()
    };
    instar::check(&Versions::paths(folder.join(&pair.old), folder.join(&pair.new))?, &config)
}

fn print_table(runs: &[Run<'_>]) {
    let mut folders = BTreeMap::<_, Vec<_>>::new();
    for run in runs {
        folders.entry(run.pair.pair.split('/').next().unwrap_or_default()).or_default().push(run);
    }
    let row = |(name, runs): (&str, Vec<&Run<'_>>)| {
        let count = |test: &dyn Fn(&Run<'_>) -> bool| runs.iter().filter(|run| test(run)).count();
        let outcomes = |outcome| count(&|run| run.outcome() == outcome);
        let numbers = [
            count(&|run| run.pair.label == Label::Eq),
            count(&|run| run.pair.diffkemp_proves == "yes"),
            outcomes(Outcome::Equivalent),
            outcomes(Outcome::CrashFix),
            count(&|run| run.pair.label == Label::Neq),
            outcomes(Outcome::Refuted),
            outcomes(Outcome::Unproven),
            outcomes(Outcome::LabelError),
            outcomes(Outcome::Wrong),
        ];
        [name.to_string()].into_iter().chain(numbers.map(|number| number.to_string())).collect()
    };
    let rows: Vec<_> =
        folders.into_iter().chain([("all", runs.iter().collect())]).map(row).collect();
    let heading = "Folder,Eq pairs,DiffKemp proves,Equivalent,Crash-fix,Neq pairs,Refuted,\
                   Unproven,Label error,Wrong";
    table::print(&heading.split(',').collect::<Vec<_>>(), 1, &rows);
}
