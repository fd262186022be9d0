//! The commits that lie between two revisions.

use std::path::Path;

use super::git::Git;
use super::tree::existing;
use crate::Error;

/// One commit of a repository.
#[derive(Clone, Debug)]
pub struct Commit {
    /// Its full name.
    pub hash: String,
    /// A short name that no other object has.
    pub short: String,
    /// How many parents it has. At the edge of a shallow clone it has none.
    pub parents: usize,
    /// The first paragraph of its message, on one line.
    pub subject: String,
    /// Its whole message.
    pub message: String,
}

impl Commit {
    /// The commits that `new` has and `old` lacks, each after its parents.
    pub fn between(repository: &Path, old: &str, new: &str) -> Result<Vec<Commit>, Error> {
        let git = Git::new(existing(repository)?);
        // Of `A...B`, the commits of `B` are wanted that `A` lacks.
        let ends = [old.split_once("...").map_or(old, |(start, _)| start), new];
        let [old, new] = ends.map(|revision| {
            git.resolve(revision)?;
            let commit = git.peel(revision, "commit")?;
            commit.ok_or_else(|| git.failure(format!("`{revision}` is a tree, and has no history")))
        });
        let listing = git.history(&old?, &new?, "%H%x00%h%x00%P%x00%s%x00%B%x00")?;
        let fields = Vec::from_iter(listing.split('\0'));
        let commits =
            fields.as_chunks().0.iter().map(|[_, hash, short, parents, subject, message]| Commit {
                hash: hash.to_string(),
                short: short.to_string(),
                parents: parents.split_whitespace().count(),
                subject: subject.to_string(),
                message: message.to_string(),
            });
        Ok(commits.collect())
    }
}
