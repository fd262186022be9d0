//! The commits of a range, checked several at once and handed over in order.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use instar_c::{Commit, Tree};

use super::entry::Entry;
use crate::check::Checker;
use crate::{Config, Error, Versions};

/// More commits at once than this would cost memory and gain little: each uses all threads.
const MOST_AT_ONCE: usize = 8;
/// What was read is forgotten after this many commits, so that no range is too long for memory.
const REMEMBERED: usize = 250;

/// The commits that lead from one revision to another, oldest first and without merges.
#[derive(Clone, Debug)]
pub struct History {
    repository: PathBuf,
    commits: Vec<Commit>,
    merges: usize,
}

/// Gives the configuration for a commit's two versions.
type Configure<'a> = &'a (dyn Fn(&Versions) -> Result<Config, Error> + Sync);

impl History {
    /// The commits that the new version has and the old one lacks. The working tree stands for
    /// `HEAD`.
    pub fn of(versions: &Versions) -> Result<History, Error> {
        let (repository, old, new) = match (&versions.old, &versions.new) {
            (Tree::Revision { repository, revision }, Tree::Revision { revision: new, .. }) => {
                (repository, revision, &**new)
            }
            (Tree::Revision { repository, revision }, Tree::Directory(it)) if it == repository => {
                (repository, revision, "HEAD")
            }
            (old, new) => {
                let why = "only revisions have commits between them";
                return Err(Error::Usage(format!("cannot list {old}..{new}: {why}")));
            }
        };
        let mut commits = Commit::between(repository, old, new)?;
        if commits.is_empty() && !Commit::between(repository, new, old)?.is_empty() {
            let hint = format!("the older one comes first, as in {new}..{old}");
            return Err(Error::Usage(format!("{new} has no commit that {old} lacks; {hint}")));
        }
        let merges = commits.extract_if(.., |commit| commit.parents > 1).count();
        Ok(History { repository: repository.clone(), commits, merges })
    }

    /// The subjects of the commits.
    pub fn subjects(&self) -> impl ExactSizeIterator<Item = &str> {
        self.commits.iter().map(|commit| &*commit.subject)
    }

    /// How many merges were left out.
    pub fn merges(&self) -> usize {
        self.merges
    }

    /// Checks each commit with `jobs` threads in all, and gives it to `take` as soon as those before
    /// it are done. If `take` fails, no more are started. A commit's reproducers have a folder of
    /// their own.
    pub fn check<E: From<Error>>(
        &self,
        jobs: Option<NonZeroUsize>,
        configure: Configure<'_>,
        mut take: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<(), E> {
        self.commits.chunks(REMEMBERED).try_for_each(|commits| {
            let checker = Checker::new(jobs)?;
            let at_once = checker.threads().min(MOST_AT_ONCE);
            in_order(commits, at_once, &|it| self.entry(it, &checker, configure), &mut take)
        })
    }

    fn entry(&self, commit: &Commit, checker: &Checker, configure: Configure<'_>) -> Entry {
        let Commit { short, parents, .. } = commit;
        let check = || {
            if *parents == 0 {
                let remedy = "if the clone is shallow, `git fetch --unshallow` brings it";
                return Err(Error::Usage(format!("it has no parent to compare with; {remedy}")));
            }
            let versions = Versions::revisions(&self.repository, &format!("{short}^"), short);
            let mut config = configure(&versions)?;
            config.reproducer = config.reproducer.map(|folder| folder.join(short));
            checker.check(&versions, &config, &|_| {})
        };
        Entry::new(commit, check())
    }
}

/// Works on several tasks at once, the earliest first, which a pool that steals work would not.
fn in_order<T: Sync, R: Send, E: From<Error>>(
    tasks: &[T],
    at_once: usize,
    work: &(dyn Fn(&T) -> R + Sync),
    take: &mut dyn FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let next = &AtomicUsize::new(0);
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for sender in vec![sender; at_once] {
            let worker = move || {
                loop {
                    let index = next.fetch_add(1, Ordering::Relaxed);
                    sender.send((index, work(tasks.get(index)?))).ok()?;
                }
            };
            let started = thread::Builder::new().spawn_scoped::<_, Option<()>>(scope, worker);
            started.map_err(|error| Error::Threads(error.to_string()))?;
        }
        let (mut waiting, mut taken) = (BTreeMap::new(), 0);
        for (index, result) in results {
            waiting.insert(index, result);
            while let Some(result) = waiting.remove(&taken) {
                take(result)?;
                taken += 1;
            }
        }
        Ok(())
    })
}
