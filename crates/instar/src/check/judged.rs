//! What the checks of all languages share.

use instar_judge::Finding;

use crate::Verdict;
use crate::guard::guarded;
use crate::report::{Item, Sources};

/// A step of a long check.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    /// The sources are read, and this many definitions differ. Each configuration says so anew.
    Read(usize),
    /// The definition of this name is being judged.
    Judging(&'a str),
    /// One more definition has been judged.
    Judged,
}

/// What a language's part of a check hands back.
#[derive(Default)]
pub(super) struct Judged {
    pub(super) items: Vec<Item>,
    pub(super) notes: Vec<String>,
    pub(super) sources: Sources,
}

/// Records what the prover says of an item, and hands back the finding if there is one.
pub(super) fn prove(item: &mut Item, ask: impl FnOnce() -> Finding) -> Option<Finding> {
    let finding = guarded(ask);
    match &finding {
        Ok(finding) => item.record(finding),
        Err(bug) => item.rule(Verdict::Unproven, bug),
    }
    finding.ok()
}

/// A fingerprint that changes when any of the parts does.
pub(super) fn fingerprint<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut hash = sha1_smol::Sha1::new();
    for part in parts {
        hash.update(part.as_bytes());
        hash.update(&[0]);
    }
    hash.digest().to_string()[..16].into()
}
