//! The cost of a check, as a ratio to a baseline that is measured in the same run.
//!
//! Time is processor time, user and system, of a process on one thread and of its children. Unlike
//! time on the clock it hardly depends on what else the machine is doing.

use std::cmp::Ordering;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use instar_c::{Comparison, Settings, Side, Tree};
use wait4::Wait4;

use crate::table;

/// How many commits that change one C file are timed.
const COMMITS: usize = 10;

/// How often a generated check is timed. The small one is so short that one run is mostly noise.
const RUNS: usize = 9;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A clone of github.com/dagwieers/vsftpd
    #[arg(long, value_name = "CLONE")]
    vsftpd: Option<PathBuf>,
    /// A clone of github.com/openssh/openssh-portable
    #[arg(long, value_name = "CLONE")]
    openssh: Option<PathBuf>,
    /// The program to time
    #[arg(long, value_name = "FILE", default_value = "target/release/instar")]
    instar: PathBuf,
}

/// What a process used.
#[derive(Clone, Copy, Default)]
struct Cost {
    seconds: f64,
    megabytes: f64,
}

impl Cost {
    fn by_time(&self, other: &Cost) -> Ordering {
        self.seconds.total_cmp(&other.seconds)
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let instar = args.instar.canonicalize();
    let instar = instar
        .with_context(|| format!("build {} with `cargo build --release`", args.instar.display()))?;
    // A child's peak memory is at least its parent's, so all checks come before the baselines,
    // which read whole trees here.
    let growths = [
        growth(&instar, "functions", 500, many_functions)?,
        growth(&instar, "statements", 500, long_function)?,
    ];
    let mut updates = Vec::new();
    if let Some(clone) = &args.vsftpd {
        let tags = ["2.3.4", "2.3.5"];
        updates.push((clone, tags, vec![("vsftpd 2.3.4 to 2.3.5", check(&instar, clone, tags)?)]));
    }
    if let Some(clone) = &args.openssh {
        let (tags, costs) = (["V_6_6_P1", "V_6_7_P1"], commits(&instar, clone, "V_10_0_P1")?);
        let slowest = costs.iter().copied().max_by(Cost::by_time).unwrap_or_default();
        updates.push((clone, tags, vec![("OpenSSH 6.6p1 to 6.7p1", check(&instar, clone, tags)?)]));
        updates.push((
            clone,
            ["V_9_9_P1", "V_10_0_P1"],
            vec![
                ("OpenSSH, one-file commit, median", median(costs)),
                ("OpenSSH, one-file commit, slowest", slowest),
            ],
        ));
    }
    let mut rows = Vec::new();
    for (clone, tags, checks) in updates {
        let baseline = compile(clone, tags)?;
        rows.extend(checks.into_iter().map(|(name, Cost { seconds, megabytes })| {
            let figures =
                [seconds, baseline, seconds / baseline].map(|figure| format!("{figure:.2}"));
            [&[name.to_owned()], &figures[..], &[format!("{megabytes:.0}")]].concat()
        }));
    }
    if !rows.is_empty() {
        table::print(&["Check", "instar (s)", "cc (s)", "Ratio", "Memory (MB)"], 1, &rows);
        println!();
    }
    table::print(&["Growth", "Time (s)", "Ratio", "Memory (MB)", "Ratio"], 1, &growths);
    Ok(())
}

fn measure(command: &mut Command) -> anyhow::Result<(Cost, Option<i32>)> {
    let used = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?.wait4()?;
    let seconds = (used.rusage.utime + used.rusage.stime).as_secs_f64();
    Ok((Cost { seconds, megabytes: used.rusage.maxrss as f64 / 1e6 }, used.status.code()))
}

/// A whole check, proofs and witnesses included.
fn check(instar: &Path, folder: &Path, versions: [&str; 2]) -> anyhow::Result<Cost> {
    let (cost, code) = measure(
        Command::new(instar).current_dir(folder).args(["check", "--jobs=1"]).args(versions),
    )?;
    ensure!(
        matches!(code, Some(0 | 1 | 3)),
        "checking {versions:?} in {} gave no verdict",
        folder.display()
    );
    Ok(cost)
}

/// The seconds of `cc -fsyntax-only` over every C file of both versions, configured as instar
/// guesses, so that the compiler does not stop at a missing `config.h`.
fn compile(clone: &Path, versions: [&str; 2]) -> anyhow::Result<f64> {
    let [old, new] =
        versions.map(|tag| Tree::Revision { repository: clone.into(), revision: tag.into() });
    let comparison = Comparison::open(&old, &new, &Settings::default())?;
    let mut seconds = 0.0;
    for (side, version) in Side::BOTH.into_iter().zip(versions) {
        let folder = tempfile::tempdir()?;
        comparison.export(side, folder.path())?;
        for file in git(clone, &["ls-tree", "-r", "--name-only", version])?
            .lines()
            .filter(|file| file.ends_with(".c"))
        {
            let mut cc = Command::new("cc");
            cc.current_dir(&folder).args(comparison.flags(side, file)).args([
                "-w",
                "-fsyntax-only",
                file,
            ]);
            seconds += measure(&mut cc)?.0.seconds;
        }
    }
    Ok(seconds)
}

/// The costs of the last commits before `tag` that change just one C file.
fn commits(instar: &Path, clone: &Path, tag: &str) -> anyhow::Result<Vec<Cost>> {
    let log = git(clone, &["log", "-200", "--no-merges", "--name-only", "--format=@%H", tag])?;
    let one_file =
        log.split('@').filter_map(|entry| match entry.split_whitespace().collect::<Vec<_>>()[..] {
            [commit, file] if file.ends_with(".c") => Some(commit),
            _ => None,
        });
    let costs =
        one_file.take(COMMITS).map(|commit| check(instar, clone, [&format!("{commit}^"), commit]));
    let costs = costs.collect::<anyhow::Result<Vec<_>>>()?;
    ensure!(!costs.is_empty(), "no commit before {tag} changes just one C file");
    Ok(costs)
}

fn git(clone: &Path, arguments: &[&str]) -> anyhow::Result<String> {
    let output = Command::new("git").current_dir(clone).args(arguments).output()?;
    ensure!(output.status.success(), "git: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

/// Checks a generated refactoring at one size and at ten times that size, in turns.
fn growth(
    instar: &Path,
    what: &str,
    size: usize,
    write: fn(usize, Side) -> String,
) -> anyhow::Result<Vec<String>> {
    let cost = |size| {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("old.c"), write(size, Side::Old))?;
        fs::write(folder.path().join("new.c"), write(size, Side::New))?;
        check(instar, folder.path(), ["old.c", "new.c"])
    };
    let turn = |_| Ok((cost(size)?, cost(10 * size)?));
    let (small, large) = (0..RUNS).map(turn).collect::<anyhow::Result<(Vec<_>, Vec<_>)>>()?;
    let (small, large) = (median(small), median(large));
    Ok(vec![
        format!("{size} to {} {what}", 10 * size),
        format!("{:.2} to {:.2}", small.seconds, large.seconds),
        format!("{:.1}", large.seconds / small.seconds),
        format!("{:.0} to {:.0}", small.megabytes, large.megabytes),
        format!("{:.1}", large.megabytes / small.megabytes),
    ])
}

fn median(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by(Cost::by_time);
    costs[costs.len() / 2]
}

/// A branch with a store and a call, which the new version turns round.
fn statement(n: usize, side: Side) -> String {
    let (then, otherwise) =
        (format!("{{ sum += a * {n}; p[{}] = sum; }}", n % 8), format!("sum ^= use(sum + {n});"));
    match side {
        Side::Old => format!("    if (a > {n}) {then} else {otherwise}\n"),
        Side::New => format!("    if (a <= {n}) {otherwise} else {then}\n"),
    }
}

fn many_functions(count: usize, side: Side) -> String {
    let function = |n| {
        format!(
            "int f{n}(int a, int *p) {{\n    int sum = 0;\n    while (a--)\n{}    return sum;\n}}\n",
            statement(n, side)
        )
    };
    format!("int use(int);\n{}", (0..count).map(function).collect::<String>())
}

fn long_function(length: usize, side: Side) -> String {
    let body: String = (0..length).map(|n| statement(n, side)).collect();
    format!("int use(int);\nint f(int a, int *p) {{\n    int sum = 0;\n{body}    return sum;\n}}\n")
}
