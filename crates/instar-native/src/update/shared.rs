//! The part of an update that is worked out once for all of its processes.

use std::sync::OnceLock;

use super::account::Account;
use super::{Update, origin};
use crate::Error;
use crate::gate::{self, Findings, Subject};
use crate::ledger::Ledger;
use crate::plan::{Brief, Imports, Pairs, Plan, Reach, Reliance, loading};
use crate::process::Annex;

pub(super) struct Shared<'a> {
    pub update: Update<'a>,
    pub pairs: Pairs,
    pub findings: Findings,
    /// What leads to the changes that clients may notice.
    pub reach: Reach,
    pub reliance: Reliance<'a>,
    archive: OnceLock<Vec<u8>>,
}

impl<'a> Shared<'a> {
    /// Passes the gates that need no process.
    pub(super) fn of(update: Update<'a>, account: &mut Account) -> Shared<'a> {
        let Update { programs, sources, cleared, given, .. } = update;
        let pairs = Pairs::of(programs, sources);
        account.hazards.extend(origin::hazards(programs, sources, &pairs, cleared));
        // What is said of other sources than the programs' would only mislead.
        let mut findings = match account.hazards.is_empty() {
            true => gate::judge(&Subject {
                programs,
                sources,
                variables: &pairs.variables.all,
                cleared,
                given,
            }),
            false => Findings::default(),
        };
        findings.settings.retain(|needed| given.iter().all(|given| given.name != needed.name));
        account.hazards.append(&mut findings.hazards);
        account.hazards.extend(loading::hazards(programs, &pairs));
        account.notes.append(&mut findings.notes);
        account.settings = findings.settings.iter().chain(given).cloned().collect();
        Shared {
            update,
            pairs,
            findings,
            reach: Reach::of_changes(programs.old, sources),
            reliance: Reliance::of(programs.old, sources),
            archive: OnceLock::new(),
        }
    }

    pub(super) fn plan(
        &self,
        ledger: &Ledger,
        base: u64,
        imports: Imports,
    ) -> Result<Plan<'_>, Error> {
        let Update { programs, sources, given, .. } = self.update;
        let brief =
            Brief { programs, sources, pairs: &self.pairs, needed: &self.findings.settings, given };
        Plan::new(&brief, ledger, base, imports)
    }

    /// The new program's files, as a process keeps them for its next update.
    pub(super) fn archive(&self) -> &[u8] {
        self.archive.get_or_init(|| Annex::pack(&self.update.programs.new.files))
    }
}
