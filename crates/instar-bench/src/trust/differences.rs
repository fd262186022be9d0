//! Random slips among refactorings: under `cc`, no run differs without meeting one of the printed
//! conditions, and most of the runs that meet one do differ.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use instar::{Config, Report};

use super::generator::Edit;
use super::pair::{Pair, Recipe};
use super::template::Template;
use super::trial::{self, CALLS, Runs, Trial};
use super::{Seeds, conclude, reading};
use crate::account::differences;
use crate::table;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    seeds: Seeds,
    /// List the pairs with no list or with loose conditions, and keep their files
    #[arg(short, long)]
    verbose: bool,
}

/// A pair whose open functions all have a list of differences.
struct Listed {
    trial: Trial,
    /// Its conditions and assumptions, for whoever has to look at it.
    story: Vec<String>,
    /// Whether assumptions mark runs too, so that the marks say nothing of how tight the list is.
    assumes: bool,
}

#[derive(Default)]
struct Tally {
    counts: BTreeMap<&'static str, usize>,
    /// For each pair with runs that meet a condition, the share of those that differ.
    shares: Vec<f64>,
    /// The pairs that are no fault, and yet could be better.
    misses: Vec<(Pair, String)>,
    faults: Vec<String>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let tally = Tally::of(&args.seeds, folder.path())?;
    if args.verbose {
        let kept = tempfile::tempdir()?.keep();
        for (pair, miss) in &tally.misses {
            pair.save(&kept.join(pair.seed.to_string()))?;
            println!("seed {}: {miss}", pair.seed);
        }
        println!("Those pairs are in {}\n", kept.display());
    }
    tally.counts.iter().for_each(|(outcome, count)| println!("{count:6} {outcome}"));
    println!("{:6} are wrong, on {CALLS} runs of each that has a list", tally.faults.len());
    let (pairs, median) = (tally.shares.len(), 100.0 * table::median(tally.shares));
    println!("In the median of {pairs} pairs, {median:.0}% of the runs that meet one differ.");
    conclude(&tally.faults, folder)
}

impl Tally {
    fn of(seeds: &Seeds, folder: &Path) -> anyhow::Result<Tally> {
        let (mut tally, templates) = (Tally::default(), Template::all());
        for batch in seeds.batches(200) {
            let mut listed = Vec::new();
            for seed in batch {
                let pair = pair(seed, &templates);
                let report = pair.check(folder, &Config::default())?;
                listed.extend(tally.sort(pair, &report));
            }
            tally.hold(listed, folder)?;
        }
        Ok(tally)
    }

    /// Counts a pair, and pastes in what its report says if that is a list of differences.
    fn sort(&mut self, pair: Pair, report: &Report) -> Option<Listed> {
        let mut count = |outcome| *self.counts.entry(outcome).or_default() += 1;
        if report.verdict.is_proved() {
            count("are proved");
            return None;
        }
        let open = report.items.iter().filter(|item| item.needs_review());
        let Some(lists) = open.map(differences).collect::<Option<Vec<_>>>() else {
            count("have no list of differences");
            self.misses.push((pair, format!("{}, with no list", report.verdict)));
            return None;
        };
        let (mut trial, mut story, mut assumes) = (Trial::new(pair), Vec::new(), false);
        let relied_on = report.items.iter().flat_map(|item| {
            item.changes.iter().filter(|change| item.is_proved() || change.limits_differences)
        });
        for change in relied_on {
            let Some(words) = &change.assumption else { continue };
            if reading::read(&mut trial, words, change).is_none() {
                count("are not run, since an assumption is not understood");
                self.misses.push((trial.pair, format!("not understood: {words}")));
                return None;
            }
            story.push(format!("assuming {words}"));
            assumes = true;
        }
        for it in lists.iter().flatten() {
            let place = format!("{} at {}:{}", it.when, it.file, it.line);
            let Some(index) = trial.pair.index(it.side(), it.line as usize) else {
                count("are not run, since a condition lies in a helper that all pairs share");
                self.misses.push((trial.pair, format!("cannot paste {place}")));
                return None;
            };
            trial.part(it.side(), index, &it.when);
            story.push(place);
        }
        count("have a list of differences");
        Some(Listed { trial, story, assumes })
    }

    fn hold(&mut self, listed: Vec<Listed>, folder: &Path) -> anyhow::Result<()> {
        let outcomes = trial::run(&listed.iter().map(|it| &it.trial).collect::<Vec<_>>(), folder)?;
        for (Listed { trial, story, assumes }, outcome) in listed.into_iter().zip(outcomes) {
            let (pair, story) = (trial.pair, story.join("; "));
            match outcome.and_then(|outcome| outcome.fault().map_or(Ok(outcome.marked), Err)) {
                Err(fault) => {
                    pair.save(&folder.join(pair.seed.to_string()))?;
                    self.faults.push(format!("seed {}: {story}: {fault}", pair.seed));
                }
                Ok(Runs { agree, differ }) if !assumes && agree + differ > 0 => {
                    self.shares.push(differ as f64 / (agree + differ) as f64);
                    if agree > differ {
                        let miss = format!("{differ} of {} runs differ: {story}", agree + differ);
                        self.misses.push((pair, miss));
                    }
                }
                Ok(_) => {}
            }
        }
        Ok(())
    }
}

/// Most pairs have a slip at a random site; one in four has the near miss of a class.
fn pair(seed: u64, templates: &[Template]) -> Pair {
    let random = &mut Rng::with_seed(!seed);
    let template = random.choice(templates).filter(|_| seed.is_multiple_of(4));
    let slips = if template.is_some() { 0 } else { random.usize(1..3) };
    let recipe = Recipe {
        patches: template.map(|template| template.choose(true, random)).into_iter().collect(),
        statements: random.usize(1..4),
        depth: 1 + u8::from(random.u8(..4) == 0),
        edits: [vec![Edit::Harmful; slips], vec![Edit::Harmless; random.usize(..5)]].concat(),
    };
    Pair::new(seed, &recipe, random)
}

#[test]
fn printed_conditions_hold_under_the_compiler() {
    let folder = tempfile::tempdir().unwrap();
    let tally = Tally::of(&Seeds { count: 80, first: 1 }, folder.path()).unwrap();
    assert_eq!(tally.faults, [""; 0]);
    assert!(tally.shares.len() >= 20, "{:?}", tally.counts);
}
