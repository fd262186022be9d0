//! Runs checks on threads of their own, and turns what was judged into a report.

use std::num::NonZeroUsize;

use instar_c::Cache;
use instar_judge::stack;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::judged::{Judged, Progress};
use super::{configurations, w};
use crate::guard::guarded;
use crate::report::Item;
use crate::{Acceptance, Config, Error, Report, Verdict, Versions};

/// The threads of checks, and what they have read. A report does not depend on earlier checks.
pub(crate) struct Checker {
    pool: ThreadPool,
    cache: Cache,
}

impl Checker {
    pub(crate) fn new(jobs: Option<NonZeroUsize>) -> Result<Checker, Error> {
        let jobs = jobs.or_else(|| std::thread::available_parallelism().ok());
        let pool = ThreadPoolBuilder::new()
            .num_threads(jobs.map_or(1, usize::from).min(stack::threads()))
            .stack_size(stack::bytes())
            .build()
            .map_err(|error| Error::Threads(error.to_string()))?;
        Ok(Checker { pool, cache: Cache::default() })
    }

    pub(crate) fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    pub(crate) fn check(
        &self,
        versions: &Versions,
        config: &Config,
        progress: &(dyn Fn(Progress<'_>) + Sync),
    ) -> Result<Report, Error> {
        let judge = || match versions.w_files() {
            Some(files) => w::judge(files, config),
            None => configurations::judge(versions, config, &self.cache, progress),
        };
        Ok(conclude(versions, config, self.run(judge)?, &|_| None))
    }

    /// Does some work on these threads, which have the stack that the prover needs.
    pub(super) fn run<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        guarded(|| self.pool.install(work)).map_err(Error::Internal)?
    }
}

/// `accept` gives the reason for a finding that is accepted besides those in the configuration.
pub(super) fn conclude(
    versions: &Versions,
    config: &Config,
    judged: Judged,
    accept: &dyn Fn(&Item) -> Option<String>,
) -> Report {
    let Judged { mut items, mut notes, sources } = judged;
    notes.extend(config.origin.iter().map(|file| format!("configured by {file}")));
    if config.deny_warnings {
        items.iter_mut().for_each(deny_warnings);
    }
    for item in items.iter_mut().filter(|item| item.needs_review()) {
        notes.extend(apply_acceptances(item, &config.accept));
        item.accepted = item.accepted.take().or_else(|| accept(item));
    }
    let folder = if items.is_empty() { String::new() } else { versions.folder() };
    Report { folder, ..Report::new(versions.labels(), items, notes, sources) }
}

/// Withdraws a proof that has a warning. The item can then be accepted like any other finding.
fn deny_warnings(item: &mut Item) {
    if let Some(verdict) = item.verdict.filter(|_| item.is_proved() && item.has_warning()) {
        let reason = format!("it is proved {verdict}, but has a warning, and warnings are denied");
        item.rule(Verdict::Unproven, reason);
    }
}

/// Marks an item that was accepted as it is now, or returns a note if its acceptance has lapsed.
fn apply_acceptances(item: &mut Item, acceptances: &[Acceptance]) -> Option<String> {
    let mut named = acceptances.iter().filter(|a| a.name == item.name && a.file == item.file);
    let was_accepted = named.clone().next().is_some();
    let current = named.rfind(|a| Some(&a.fingerprint) == item.fingerprint.as_ref());
    item.accepted = current.map(|acceptance| acceptance.reason.clone());
    (was_accepted && current.is_none()).then(|| {
        format!("the acceptance of {} has lapsed: it was given for another change", item.name)
    })
}
