//! From two versions to a report.
//!
//! Every difference that a front end lists becomes an item, and whatever goes wrong with one item
//! makes that item unproven and touches no other. The result does not depend on the threads.

mod c;
mod causes;
mod reproducer;
mod settings;
mod w;

use instar_judge::{Finding, Prover};
use rayon::ThreadPoolBuilder;

use crate::guard::guarded;
use crate::report::{Item, Sources};
use crate::{Acceptance, Config, Error, Report, Verdict, Versions};

/// A step of a long check.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    /// The sources are read, and this many definitions differ.
    Read(usize),
    /// The definition of this name is being judged.
    Judging(&'a str),
    /// One more definition has been judged.
    Judged,
}

/// What a language's part of a check hands back.
struct Judged {
    items: Vec<Item>,
    notes: Vec<String>,
    sources: Sources,
}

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
    let pool = ThreadPoolBuilder::new()
        .num_threads(config.jobs.map_or(0, usize::from))
        .stack_size(Prover::STACK)
        .build()
        .map_err(|error| Error::Threads(error.to_string()))?;
    let judge = || match versions.w_files() {
        Some(files) => w::judge(files, config),
        None => c::judge(versions, config, progress),
    };
    let Judged { mut items, mut notes, sources } =
        guarded(|| pool.install(judge)).map_err(Error::Internal)??;
    notes.extend(config.origin.iter().map(|file| format!("configured by {file}")));
    for item in items.iter_mut().filter(|item| item.needs_review()) {
        notes.extend(apply_acceptances(item, &config.accept));
    }
    Ok(Report::new(versions.labels(), items, notes, sources))
}

/// Records what the prover says of an item, and hands back the finding if there is one.
fn prove(item: &mut Item, ask: impl FnOnce() -> Finding) -> Option<Finding> {
    let finding = guarded(ask);
    match &finding {
        Ok(finding) => item.record(finding),
        Err(bug) => item.rule(Verdict::Unproven, bug),
    }
    finding.ok()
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

/// A fingerprint that changes when any of the parts does.
fn fingerprint<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut hash = sha1_smol::Sha1::new();
    for part in parts {
        hash.update(part.as_bytes());
        hash.update(&[0]);
    }
    hash.digest().to_string()[..16].into()
}
