//! Real commits and patch releases, checked as a new user would: with no build or configuration.

mod checked;
mod clones;
mod figures;
mod lists;
pub(crate) mod pick;

use std::path::PathBuf;

use anyhow::ensure;

use self::checked::Checked;
use self::lists::{Commit, Kind, Release};
use crate::table;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder of clones, each named NAME, OWNER/NAME or OWNER+NAME
    clones: PathBuf,
    /// A table like bench/commits.tsv, in place of both lists
    #[arg(long, value_name = "FILE")]
    commits: Option<PathBuf>,
    /// A table like bench/patch-releases.tsv, in place of both lists
    #[arg(long, value_name = "FILE")]
    releases: Option<PathBuf>,
    /// Run only the changes of these kinds
    #[arg(long, value_name = "KIND,...", value_delimiter = ',')]
    kind: Vec<Kind>,
    /// Run only the changes whose project, commit or new tag contains one of these
    #[arg(long, value_name = "TEXT,...", value_delimiter = ',')]
    filter: Vec<String>,
    /// List each miss with its reason
    #[arg(short, long)]
    verbose: bool,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (commits, releases) = args.lists()?;
    let check = |project: &str, revisions: [String; 2]| {
        let clone = clones::find(&args.clones, project)?;
        let name = project.rsplit('/').next().unwrap_or(project);
        anyhow::Ok(Checked::new(format!("{name} {}", revisions[1]), clone, revisions))
    };
    let commits = commits.into_iter().map(|it| {
        check(&it.github, [format!("{}^", it.commit), it.commit.clone()]).map(|done| (it, done))
    });
    let commits = commits.collect::<Result<Vec<_>, _>>()?;
    let releases = releases.into_iter().map(|it| check(&it.github, [it.old, it.new]));
    let releases = releases.collect::<Result<Vec<_>, _>>()?;

    let mut figures = figures::of_commits(&commits);
    if !releases.is_empty() {
        figures::print_releases(&releases, args.verbose);
        let name = "Changed functions of releases, proved or with differences";
        figures.push(figures::explained(name, releases.iter()));
    }
    figures::print(&figures, args.verbose);
    Ok(())
}

impl Args {
    /// The changes to check. Each has a clone, so that a long run does not end for want of one.
    fn lists(&self) -> anyhow::Result<(Vec<Commit>, Vec<Release>)> {
        let (mut commits, mut releases): (Vec<Commit>, Vec<Release>) =
            match (self.commits.as_deref(), self.releases.as_deref()) {
                (None, None) => (table::read(lists::COMMITS)?, table::read(lists::RELEASES)?),
                (commits, releases) => (lists::read(commits)?, lists::read(releases)?),
            };
        commits.retain(|it| self.wants(it.kind, &it.github, &it.commit));
        releases.retain(|it| self.wants(Kind::Release, &it.github, &it.new));
        ensure!(commits.len() + releases.len() > 0, "no change matches the filters");
        let projects = commits.iter().map(|it| &it.github);
        for project in projects.chain(releases.iter().map(|it| &it.github)) {
            clones::find(&self.clones, project)?;
        }
        Ok((commits, releases))
    }

    fn wants(&self, kind: Kind, project: &str, revision: &str) -> bool {
        let matches = |text: &String| project.contains(text) || revision.contains(text);
        (self.kind.is_empty() || self.kind.contains(&kind))
            && (self.filter.is_empty() || self.filter.iter().any(matches))
    }
}
