//! From two versions to a report.
//!
//! Every difference that a front end lists becomes an item, and whatever goes wrong with one item
//! makes that item unproven and touches no other. The result does not depend on the threads.

mod c;
mod causes;
mod checker;
mod configurations;
mod context;
mod entries;
mod judged;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod linked;
mod merge;
mod reproducer;
mod settings;
mod texts;
mod w;

pub(crate) use checker::Checker;
pub use judged::Progress;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub(crate) use linked::check_linked;

use crate::{Config, Error, Report, Versions};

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
    Checker::new(config.jobs)?.check(versions, config, progress)
}
