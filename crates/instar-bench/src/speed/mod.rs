//! The cost of a check, as a ratio to a baseline that is measured in the same run.

mod baseline;
mod cost;
mod growth;
pub(crate) mod log;

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::table;
use baseline::git;
use cost::{Cost, check, median};

/// How many commits that change one C file are timed.
const COMMITS: usize = 11;

/// How often a release is timed on one core and on two.
const TURNS: usize = 3;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A clone of github.com/redis/redis
    #[arg(long, value_name = "CLONE")]
    redis: Option<PathBuf>,
    /// A clone of github.com/git/git
    #[arg(long, value_name = "CLONE")]
    git: Option<PathBuf>,
    /// A clone of github.com/dagwieers/vsftpd
    #[arg(long, value_name = "CLONE")]
    vsftpd: Option<PathBuf>,
    /// A clone of github.com/openssh/openssh-portable
    #[arg(long, value_name = "CLONE")]
    openssh: Option<PathBuf>,
    /// A repository of Linux that is prepared for a build, with its compile_commands.json
    #[arg(long, value_name = "CLONE")]
    linux: Option<PathBuf>,
    /// The last of the commits of Linux to time
    #[arg(long, value_name = "REVISION", default_value = "HEAD")]
    linux_until: String,
    /// The program to time
    #[arg(long, value_name = "FILE", default_value = "target/release/instar")]
    instar: PathBuf,
}

/// A check that was timed, and what its baseline is to be.
struct Timed<'a> {
    name: String,
    cost: Cost,
    clone: &'a Path,
    /// The trees that the compiler reads.
    versions: [&'a str; 2],
}

/// The check of a commit that changes one C file.
struct Commit {
    versions: [String; 2],
    file: String,
    cost: Cost,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let instar = args.instar.canonicalize();
    let instar = instar
        .with_context(|| format!("build {} with `cargo build --release`", args.instar.display()))?;
    // A child's peak memory is at least its parent's, so all checks come before the baselines,
    // which read whole trees here.
    let (growths, timed) = (growth::rows(&instar)?, projects(&instar, &args)?);
    let cores = args.redis.as_ref().map(|clone| cores(&instar, clone)).transpose()?;
    let kernel = args.linux.as_ref().map(|clone| kernel(&instar, clone, &args.linux_until));
    let mut rows = Vec::new();
    for run in timed.chunk_by(|a, b| (a.clone, a.versions) == (b.clone, b.versions)) {
        let baseline = baseline::both_trees(run[0].clone, run[0].versions)?;
        rows.extend(run.iter().map(|timed| row(&timed.name, timed.cost, baseline)));
    }
    rows.extend(kernel.transpose()?.into_iter().flatten());
    if !rows.is_empty() {
        table::print(&["Check", "instar (s)", "cc (s)", "Ratio", "Memory (MB)"], 1, &rows);
        println!();
    }
    if let Some(row) = cores {
        table::print(&["On the clock", "One core (s)", "Two cores (s)", "Ratio"], 1, &[row]);
        println!();
    }
    table::print(&["Growth", "Time (s)", "Ratio", "Memory (MB)", "Ratio"], 1, &growths);
    Ok(())
}

fn row(name: &str, Cost { seconds, megabytes, .. }: Cost, baseline: f64) -> Vec<String> {
    let ratio = seconds / baseline;
    let ratio = format!("{ratio:.0$}", if ratio < 0.1 { 3 } else { 2 });
    let [seconds, baseline] = [seconds, baseline].map(|figure| format!("{figure:.2}"));
    vec![name.to_owned(), seconds, baseline, ratio, format!("{megabytes:.0}")]
}

/// Times the releases, and the commits that come last before some of them.
fn projects<'a>(instar: &Path, args: &'a Args) -> anyhow::Result<Vec<Timed<'a>>> {
    let mut timed = Vec::new();
    let plan = [
        (&args.vsftpd, ["2.3.4", "2.3.5"], Some("vsftpd 2.3.4 to 2.3.5"), None),
        (&args.openssh, ["V_6_6_P1", "V_6_7_P1"], Some("OpenSSH 6.6p1 to 6.7p1"), None),
        (&args.redis, ["7.2.3", "7.2.4"], Some("redis 7.2.3 to 7.2.4"), Some("redis")),
        (&args.git, ["v2.47.0", "v2.47.1"], None, Some("git")),
    ];
    for (clone, versions, release, project) in plan {
        let Some(clone) = clone else { continue };
        let mut add = |name, cost| timed.push(Timed { name, cost, clone, versions });
        if let Some(release) = release {
            add(release.to_owned(), check(instar, clone, versions, 1)?);
        }
        if let Some(project) = project {
            let commits = commits(instar, clone, versions[1], |_| true)?;
            let costs = commits.iter().map(|commit| commit.cost).collect();
            for (which, cost) in median_and_slowest(costs, |cost| cost.seconds) {
                add(format!("{project}, one-file commit, {which}"), cost);
            }
        }
    }
    Ok(timed)
}

fn median_and_slowest<T: Copy>(all: Vec<T>, figure: fn(&T) -> f64) -> [(&'static str, T); 2] {
    let slowest = all.iter().fold(all[0], |a, &b| if figure(&b) > figure(&a) { b } else { a });
    [("median", median(all, figure)), ("slowest", slowest)]
}

/// Each commit of Linux has a baseline of its own, so they are ranked by their ratios.
fn kernel(instar: &Path, clone: &Path, until: &str) -> anyhow::Result<[Vec<String>; 2]> {
    let database = std::fs::read_to_string(clone.join("compile_commands.json"))?;
    let commits = commits(instar, clone, until, |file| database.contains(&format!("{file}\"")))?;
    let with_baseline = |Commit { versions: [old, new], file, cost }: &Commit| {
        Ok((*cost, baseline::both_files(clone, [old, new], file)?))
    };
    let all = commits.iter().map(with_baseline).collect::<anyhow::Result<_>>()?;
    let ranked = median_and_slowest(all, |(cost, baseline)| cost.seconds / baseline);
    Ok(ranked.map(|(which, (cost, cc))| row(&format!("Linux, one-file commit, {which}"), cost, cc)))
}

/// The time on the clock of a release with one thread and with two, in turns.
fn cores(instar: &Path, redis: &Path) -> anyhow::Result<Vec<String>> {
    let time = |jobs| check(instar, redis, ["7.2.5", "7.2.6"], jobs).map(|cost| cost.on_the_clock);
    let turns = (0..TURNS).map(|_| Ok((time(1)?, time(2)?))).collect::<anyhow::Result<_>>()?;
    let (one, two) = median(turns, |(one, two)| two / one);
    let figures = [one, two, two / one].map(|figure| format!("{figure:.2}"));
    Ok([&["redis 7.2.5 to 7.2.6".to_owned()], &figures[..]].concat())
}

/// Checks the last commits up to `until` that change nothing but one C file, which is `wanted`.
fn commits(
    instar: &Path,
    clone: &Path,
    until: &str,
    wanted: impl Fn(&str) -> bool,
) -> anyhow::Result<Vec<Commit>> {
    let format = ["--no-merges", "--name-only", "--format=@%H"];
    let log = git(clone, &[&["log", "-400", "--min-parents=1", until], &format[..]].concat())?;
    let mut commits = Vec::new();
    for entry in log.split('@') {
        if let [commit, file] = entry.split_whitespace().collect::<Vec<_>>()[..]
            && file.ends_with(".c")
            && wanted(file)
            && commits.len() < COMMITS
        {
            let versions = [format!("{commit}^"), commit.to_owned()];
            let cost = check(instar, clone, [&versions[0], &versions[1]], 1)?;
            commits.push(Commit { versions, file: file.to_owned(), cost });
        }
    }
    ensure!(!commits.is_empty(), "no commit up to {until} changes just one C file");
    Ok(commits)
}
