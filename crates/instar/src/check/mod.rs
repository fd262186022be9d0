//! From two versions to a report.
//!
//! Every difference that a front end lists becomes an item, and whatever goes wrong with one item
//! makes that item unproven and touches no other. The result does not depend on the threads.

mod c;
mod causes;
mod configurations;
mod judged;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod linked;
mod merge;
mod reproducer;
mod settings;
mod w;

use instar_judge::Prover;
use rayon::ThreadPoolBuilder;

pub use judged::Progress;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub(crate) use linked::check_linked;

use crate::guard::guarded;
use crate::report::Item;
use crate::{Acceptance, Config, Error, Report, Verdict, Versions};
use judged::Judged;

/// Judges every difference between two versions.
pub fn check(versions: &Versions, config: &Config) -> Result<Report, Error> {
    check_with_progress(versions, config, &|_| {})
}

/// Like [`check`], and tells `progress` of each step, from any thread.
pub fn check_with_progress(
    versions: &Versions,
    config: &Config,
    progress: &(dyn Fn(Progress<'_>) + Sync),
) -> Result<Report, Error> {
    let judge = || match versions.w_files() {
        Some(files) => w::judge(files, config),
        None => configurations::judge(versions, config, progress),
    };
    Ok(conclude(versions, config, on_pool(config, judge)?, &|_| None))
}

/// Does some work on threads that have the stack which the prover needs.
fn on_pool<T: Send>(
    config: &Config,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let pool = ThreadPoolBuilder::new()
        .num_threads(config.jobs.map_or(0, usize::from))
        .stack_size(Prover::STACK)
        .build()
        .map_err(|error| Error::Threads(error.to_string()))?;
    guarded(|| pool.install(work)).map_err(Error::Internal)?
}

/// `accept` gives the reason for a finding that is accepted besides those in the configuration.
fn conclude(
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
