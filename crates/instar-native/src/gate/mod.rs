//! The gate on state: is the state that the old version left one that the new version could have
//! left?
//!
//! It decides from the proofs, the sources and DWARF, and asks the process only what they cannot
//! tell. Each rule has a file: [`layouts`], [`labels`], [`data`], [`settings`] and [`conditions`].
//! The other files answer their questions about types and code.

mod accesses;
mod allocators;
mod body;
mod conditions;
mod data;
mod findings;
mod homes;
mod labels;
mod layouts;
mod records;
mod settings;
mod shapes;
mod start_up;
mod subject;
mod trace;

pub(crate) use findings::{Findings, Live};
pub(crate) use subject::Subject;

/// Judges an update by its programs and sources.
pub(crate) fn judge(subject: &Subject<'_>) -> Findings {
    let versions = subject::Versions::of(subject);
    let records = records::Records::of(&versions);
    let mut findings = Findings::default();
    layouts::judge(&versions, &records, &mut findings);
    labels::judge(&versions, &records, &mut findings);
    let settled = settings::judge(&versions, &records, &mut findings);
    data::judge(&versions, &records, &settled, &mut findings);
    conditions::judge(&versions, &mut findings);
    findings.hazards.sort();
    findings.hazards.dedup_by(|a, b| (a.kind, &a.subject) == (b.kind, &b.subject));
    findings
}
