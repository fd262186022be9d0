//! Picks commits by their message and size, in the order of their hashes, so that nobody chooses.

use std::path::{Path, PathBuf};

use super::clones::{self, git};
use super::lists::{COMMITS, Commit};
use crate::table;

/// The kinds of commit, each with the words by which a subject claims to be one.
const CLAIMS: [(&str, &str); 2] = [
    ("refactor", "refactor,simplif,tidy,rename,redundant,factor out,duplicat,no functional change"),
    (
        "fix",
        "leak,overflow,underflow,use after free,use-after-free,double free,null pointer,null deref,\
         null check,off by one,off-by-one,uninitiali,bounds check,out of bounds",
    ),
];
const MOST_FILES: usize = 3;
const MOST_LINES: usize = 60;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder of clones
    clones: PathBuf,
    /// The projects, as OWNER/NAME
    #[arg(required = true)]
    projects: Vec<String>,
    /// How many refactorings, and how many fixes, to pick of each
    #[arg(long, default_value_t = 3)]
    count: usize,
    /// How many of each to pass over first
    #[arg(long, default_value_t = 0)]
    skip: usize,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let known: Vec<Commit> = table::read(COMMITS)?;
    println!("github\tcommit\tkind\tsame\tfunction");
    for project in &args.projects {
        let clone = clones::find(&args.clones, project)?;
        let log = git(&clone, &["log", "--min-parents=1", "--max-parents=1", "--format=%H %s"])?;
        let log = log.to_lowercase();
        let mut commits: Vec<_> = log.lines().filter_map(|line| line.split_once(' ')).collect();
        commits.retain(|(hash, _)| !known.iter().any(|known| hash.starts_with(&known.commit)));
        commits.sort_unstable();
        for (kind, _) in CLAIMS {
            let claiming = commits.iter().filter(|(_, subject)| claim(subject) == Some(kind));
            let small = claiming.filter(|(hash, _)| is_small(&clone, hash));
            for (hash, _) in small.skip(args.skip).take(args.count) {
                println!("{project}\t{}\t{kind}\t-\t-", &hash[..12]);
            }
        }
    }
    Ok(())
}

/// What a subject says that its commit is. One that mends a fault is a fix, whatever else it says.
fn claim(subject: &str) -> Option<&'static str> {
    let claimed = CLAIMS.iter().rfind(|(_, words)| words.split(',').any(|it| subject.contains(it)));
    claimed.map(|(kind, _)| *kind)
}

/// Whether a commit changes a few lines of the product's C, and nothing else.
fn is_small(clone: &Path, hash: &str) -> bool {
    let size = |row: &str| {
        let [added, removed, file] = row.split('\t').collect::<Vec<_>>()[..] else { return None };
        let is_product = (file.ends_with(".c") || file.ends_with(".h")) && !clones::is_aside(file);
        is_product.then_some(added.parse::<usize>().ok()? + removed.parse::<usize>().ok()?)
    };
    git(clone, &["show", "--numstat", "--format=", hash]).is_ok_and(|rows| {
        let lines: Option<usize> = rows.lines().map(size).sum();
        (1..=MOST_FILES).contains(&rows.lines().count()) && lines.is_some_and(|it| it <= MOST_LINES)
    })
}
