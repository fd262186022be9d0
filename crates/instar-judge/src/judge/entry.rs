//! Judging all that is visible through one function. A callee may answer for itself only if all
//! that changed in and below it is proved; every other callee is followed.

use instar_ir::{Name, identifier};
use instar_prove::summary::Plan;
use instar_prove::{Proof, Reach};

use super::case::Judge;
use super::proved::Proved;
use crate::budget::Depth;
use crate::{Finding, Verdict};

impl Judge<'_> {
    pub(crate) fn entry(self, name: &Name) -> Finding {
        let reach = Reach::of(self.versions.map(|version| version.program), name);
        let mut callees = Vec::from_iter(reach.changed_functions().iter().filter_map(|callee| {
            let depth = if reach.needs_own_proof(callee) { Depth::Thorough } else { Depth::Quick };
            Some((callee, self.case(callee, Plan::default(), true).ok()?.prove_only(depth).ok()?))
        }));
        // An assumption about a callee is made only if the entry cannot be proved without it.
        let mut trusted =
            Vec::from_iter(callees.extract_if(.., |it| it.1.verdict() == Verdict::Equivalent));
        let mut own = self.through(&reach, &trusted);
        if own.as_ref().is_err_and(|it| it.verdict == Verdict::Unproven) && !callees.is_empty() {
            trusted.extend(callees);
            own = self.through(&reach, &trusted).or(own);
        }
        let mut parts = match own {
            Ok(own) => vec![own],
            Err(finding) => return *finding,
        };
        if let Some(why) = reach.unreadable() {
            return self.refute_or(name, why.into());
        }
        parts.extend(trusted.into_iter().map(|(_, proved)| proved));
        for global in reach.changed_data() {
            let Ok(proved) = self.prove_data(global) else {
                return self.refute_or(
                    name,
                    format!("the initial value of `{}` changed", identifier(global)),
                );
            };
            parts.push(proved);
        }
        match Proved::from_parts(&parts, |all| Proof::of_entry(&reach, all[0], &all[1..])) {
            Some(proved) => proved.finding(),
            None => self.refute_or(name, "something that it reaches is not proved".into()),
        }
    }

    /// Judges the entry, following each callee that leads to a change that is not `trusted`.
    fn through(self, reach: &Reach, trusted: &[(&Name, Proved)]) -> Result<Proved, Box<Finding>> {
        let entered =
            reach.must_enter(|name| trusted.iter().any(|it| it.0 == name)).map_err(|callee| {
                let callee = identifier(&callee);
                let reason =
                    format!("`{callee}` is not proved, and may be called through a pointer");
                self.refute_or(reach.entry(), reason)
            })?;
        self.case(reach.entry(), Plan { entered, ..Plan::default() }, false)?.judged()
    }

    /// For an entry that cannot be proved: a witness, or else `reason`.
    fn refute_or(self, name: &Name, reason: String) -> Finding {
        let case = self.case(name, Plan::default(), false).ok();
        match case.and_then(|case| case.usual_trial()?.run()) {
            witness @ Some(_) => Finding {
                verdict: Verdict::Incompatible,
                witness,
                reason: None,
                ..Finding::unproven(reason)
            },
            None => Finding::unproven(reason),
        }
    }
}
