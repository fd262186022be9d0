//! The finding on one function.

use instar_ir::{Both, Name, Side};
use instar_prove::summary::Plan;
use instar_prove::{Proof, StateMap};

use super::case::{Case, Judge};
use super::proved::Proved;
use super::steps::Open;
use super::tiers::Tier;
use crate::budget::Depth;
use crate::classes::Proposal;
use crate::{Change, Class, Finding, Parting, Verdict};

impl Judge<'_> {
    /// Judges a function on its own change, or failing that, together with its callers.
    pub(crate) fn function(self, name: &Name) -> Finding {
        let case = match self.case(name, Plan::default(), true) {
            Ok(case) => case,
            Err(finding) => return *finding,
        };
        match case.judged().map_or_else(|finding| *finding, |proved| proved.finding()) {
            finding if finding.verdict == Verdict::Equivalent => finding,
            finding => self.with_callers(&case, finding),
        }
    }

    /// Judges a W program, and maps its states if it is proved.
    pub(crate) fn update(self, name: &Name) -> (Finding, Option<StateMap>) {
        let case = self.case(name, Plan::default(), false);
        match case.and_then(|case| Ok((case.judged()?, case))) {
            Ok((proved, case)) => {
                (proved.finding(), Some(case.state_map(&proved).unwrap_or_default()))
            }
            Err(finding) => (*finding, None),
        }
    }
}

impl Case<'_> {
    pub(super) fn judged(&self) -> Result<Proved, Box<Finding>> {
        self.decide().map_err(|open| self.unproved(*open).into())
    }

    fn state_map(&self, proved: &Proved) -> Option<StateMap> {
        let trial = self.trial(&Vec::from_iter(&proved.assumed))?;
        let plan = Plan { snapshots: true, ..Plan::default() };
        let mut depths = [Depth::Thorough, Depth::Quick].into_iter();
        let success = depths.find_map(|depth| trial.search().run(&plan, depth).ok())?;
        Some(Proof::of_function(self.judge.written(), &success.matches).ok()?.states().clone())
    }

    fn unproved(&self, Open { tiers, obstacle, witness }: Open) -> Finding {
        let mut parting = self.first_difference();
        let explanation = self.explanation(&tiers);
        let differences = explanation.as_ref().map_or(&[][..], |it| &it.differences);
        let witness = self.aimed_witness(&tiers, differences, &parting, witness);
        let found = witness
            .as_ref()
            .map(|witness| Both { old: witness.old_at.clone(), new: witness.new_at.clone() });
        for places in [Some(&obstacle.at), found.as_ref().filter(|_| parting == Parting::default())]
            .into_iter()
            .flatten()
        {
            parting.old = places[Side::Old].clone().or(parting.old);
            parting.new = places[Side::New].clone().or(parting.new);
        }
        let mut changes = self.accounted_for(tiers.own(Tier::Narrow));
        for needed in explanation.iter().flat_map(|it| &it.assumed).map(Proposal::change) {
            changes.retain(|change| change.assumption != needed.assumption);
            changes.push(Change { limits_differences: true, ..needed });
        }
        changes.push(Change { at: parting.clone(), ..Change::of(Class::Other) });
        Finding {
            verdict: if witness.is_some() { Verdict::Incompatible } else { Verdict::Unproven },
            reason: witness.is_none().then(|| obstacle.cause.to_string()),
            changes,
            differences: explanation.map(|it| it.differences),
            witness,
            parting,
            through: Vec::new(),
            suggestions: obstacle
                .cause
                .callee()
                .map_or(Vec::new(), |callee| self.suggestions(callee)),
        }
    }
}
