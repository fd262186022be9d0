//! The paper's study of real releases, repeated with no person reading the code.

use std::fs;
use std::iter::Sum;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use instar::report::{Change, Item, Kind, Status};
use instar::{Class, Config, Report, Verdict, Versions};
use serde::Deserialize;

use crate::account::account;
use crate::chart::{self, Group};
use crate::table;

const RELEASES: &str = include_str!("../bench/releases.tsv");
const CONFIGURATIONS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../bench/study");

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A clone of github.com/dagwieers/vsftpd
    #[arg(long, value_name = "CLONE")]
    vsftpd: Option<PathBuf>,
    /// A clone of github.com/openssh/openssh-portable
    #[arg(long, value_name = "CLONE", alias = "openssh")]
    sshd: Option<PathBuf>,
    /// A clone of github.com/xiph/Icecast-Server
    #[arg(long, value_name = "CLONE")]
    icecast: Option<PathBuf>,
    /// Run only the updates to these versions
    #[arg(long, value_name = "VERSION,...", value_delimiter = ',')]
    filter: Vec<String>,
    /// Also draw each program's shares in this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// List every updated function
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Deserialize)]
struct Release {
    program: String,
    old: String,
    new: String,
    old_tag: String,
    new_tag: String,
    paper_updated: usize,
    paper_classified: usize,
}

/// Numbers of functions.
#[derive(Clone, Copy, Default)]
struct Counts {
    paper_updated: usize,
    paper_classified: usize,
    /// Their own text changed in code that is compiled. The next three are among these.
    updated: usize,
    classified: usize,
    proved: usize,
    refuted: usize,
    /// The proved ones with a warning, other than one of a setting's default.
    warned: usize,
    skipped: usize,
    affected: usize,
    time: Duration,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut releases: Vec<Release> = table::read(RELEASES)?;
    releases
        .retain(|r| r.old_tag != "-" && (args.filter.is_empty() || args.filter.contains(&r.new)));
    let clones = [("vsftpd", &args.vsftpd), ("sshd", &args.sshd), ("icecast", &args.icecast)];
    let (mut rows, mut totals) = (Vec::new(), Vec::new());
    for (program, clone) in clones {
        let Some(clone) = clone else { continue };
        let config = config(program)?;
        let mut all = Vec::new();
        for release in releases.iter().filter(|release| release.program == program) {
            let counts = measure(release, clone, &config, args.verbose)?;
            rows.push(counts.row(program, &format!("{} → {}", release.old, release.new)));
            all.push(counts);
        }
        let total: Counts = all.into_iter().sum();
        rows.push(total.row(&format!("**{program}**"), "all"));
        totals.push((program, total));
    }
    ensure!(!totals.is_empty(), "name a clone with --vsftpd, --sshd or --icecast");
    let all: Counts = totals.iter().map(|(_, total)| *total).sum();
    rows.extend((totals.len() > 1).then(|| all.row("**all**", "all")));
    let heading = "Program,Update,Paper: updated,Paper: with a class,Updated,With a class,\
                   Proved whole,Refuted,Skipped,Affected,Seconds";
    table::print(&heading.split(',').collect::<Vec<_>>(), 2, &rows);
    let (warned, proved) = (table::share(all.warned, all.proved), all.proved);
    println!("\n{warned} of the {proved} proofs carry a warning other than a setting's default.");
    args.chart.map_or(Ok(()), |file| draw(&file, &totals))
}

/// A program's configuration in `bench/study/`, if it has one.
pub(crate) fn config(program: &str) -> anyhow::Result<Config> {
    let file = Path::new(CONFIGURATIONS).join(program).with_extension("toml");
    Ok(if file.exists() { Config::load(&file)? } else { Config::default() })
}

fn measure(
    release: &Release,
    clone: &Path,
    config: &Config,
    verbose: bool,
) -> anyhow::Result<Counts> {
    let Release { program, old_tag, new_tag, paper_updated, paper_classified, .. } = release;
    let start = Instant::now();
    let report = instar::check(&Versions::revisions(clone, old_tag, new_tag), config)?;
    let time = start.elapsed();
    eprintln!("{program} in {time:.1?}: {}", report.headline());

    let updated = functions(&report, Status::Changed);
    for item in updated.iter().filter(|_| verbose) {
        let verdict = item.verdict.map_or("", Verdict::name);
        println!("{new_tag} {}:{} {verdict} {}", item.file, item.name, account(item));
    }
    let count = |test: fn(&Item) -> bool| updated.iter().filter(|item| test(item)).count();
    Ok(Counts {
        paper_updated: *paper_updated,
        paper_classified: *paper_classified,
        updated: updated.len(),
        classified: count(|item| item.classes().iter().any(|&class| class != Class::Other)),
        proved: count(Item::is_proved),
        refuted: count(|item| item.verdict == Some(Verdict::Incompatible)),
        warned: count(|item| item.is_proved() && item.changes.iter().any(misleads)),
        skipped: functions(&report, Status::Skipped).len(),
        affected: functions(&report, Status::Affected).len(),
        time,
    })
}

fn misleads(change: &Change) -> bool {
    change.warning.as_ref().is_some_and(|warning| !warning.contains("` defaults to "))
}

/// The functions with this status that both versions have.
fn functions(report: &Report, status: Status) -> Vec<&Item> {
    let both = report.items.iter().filter(|item| item.old.is_some() && item.new.is_some());
    both.filter(|item| item.kind == Kind::Function && item.status == status).collect()
}

fn draw(file: &Path, totals: &[(&str, Counts)]) -> anyhow::Result<()> {
    let series =
        ["With a class, in the paper", "With a class, by instar", "Proved whole by instar"];
    let group = |&(name, counts): &(&str, Counts)| Group {
        name: name.into(),
        shares: [
            (counts.paper_classified, counts.paper_updated),
            (counts.classified, counts.updated),
            (counts.proved, counts.updated),
        ],
    };
    let groups: Vec<_> = totals.iter().map(group).collect();
    let svg = chart::bars("Share of updated functions", series, &groups);
    fs::write(file, svg).with_context(|| format!("cannot write {}", file.display()))
}

impl Counts {
    fn row(&self, program: &str, update: &str) -> Vec<String> {
        vec![
            program.into(),
            update.into(),
            self.paper_updated.to_string(),
            table::share(self.paper_classified, self.paper_updated),
            self.updated.to_string(),
            table::share(self.classified, self.updated),
            table::share(self.proved, self.updated),
            self.refuted.to_string(),
            self.skipped.to_string(),
            self.affected.to_string(),
            format!("{:.1}", self.time.as_secs_f64()),
        ]
    }
}

impl Sum for Counts {
    fn sum<I: Iterator<Item = Counts>>(all: I) -> Counts {
        all.fold(Counts::default(), |a, b| Counts {
            paper_updated: a.paper_updated + b.paper_updated,
            paper_classified: a.paper_classified + b.paper_classified,
            updated: a.updated + b.updated,
            classified: a.classified + b.classified,
            proved: a.proved + b.proved,
            refuted: a.refuted + b.refuted,
            warned: a.warned + b.warned,
            skipped: a.skipped + b.skipped,
            affected: a.affected + b.affected,
            time: a.time + b.time,
        })
    }
}
