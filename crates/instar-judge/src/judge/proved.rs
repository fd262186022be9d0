//! The one way to a verdict of `equivalent` or `compatible`: from a proof, with all that it assumes.

use instar_ir::identifier;
use instar_prove::{Assumption, Proof};

use crate::classes::Proposal;
use crate::{Change, Class, Finding, Parting, Verdict};

/// A proof, and the proposals that label its assumptions.
#[derive(Clone)]
pub(super) struct Proved {
    pub(super) proof: Proof,
    pub(super) assumed: Vec<Proposal>,
}

impl Proved {
    /// What `combine` makes of the proofs of some parts.
    pub(super) fn from_parts(
        parts: &[Proved],
        combine: impl FnOnce(&[&Proof]) -> Option<Proof>,
    ) -> Option<Proved> {
        let proof = combine(&Vec::from_iter(parts.iter().map(|part| &part.proof)))?;
        let mut assumed: Vec<_> = parts.iter().flat_map(|part| part.assumed.clone()).collect();
        let callers = proof.assumptions().iter().filter(|it| matches!(it, Assumption::Callers(_)));
        assumed.extend(callers.map(|it| Proposal::new(Class::Callers, it.clone())));
        Some(Proved { proof, assumed })
    }

    /// Gives this place to the assumptions that have none.
    pub(super) fn placed(mut self, at: &Parting) -> Proved {
        let unplaced = self.assumed.iter_mut().filter(|it| it.at == Parting::default());
        unplaced.for_each(|proposal| proposal.at = at.clone());
        self
    }

    pub(super) fn verdict(&self) -> Verdict {
        if self.proof.assumptions().is_empty() { Verdict::Equivalent } else { Verdict::Compatible }
    }

    pub(super) fn finding(&self) -> Finding {
        let change = |assumption: &Assumption| {
            let proposal = self.assumed.iter().find(|it| it.assumption == *assumption);
            proposal.unwrap_or(&Proposal::new(Class::Other, assumption.clone())).change()
        };
        let through = self.proof.through().to_vec();
        let names: Vec<_> = through.iter().map(|it| format!("`{}`", identifier(it))).collect();
        Finding {
            verdict: self.verdict(),
            changes: Change::tidy(self.proof.assumptions().iter().rev().map(change).collect()),
            differences: None,
            witness: None,
            reason: (!names.is_empty())
                .then(|| format!("judged as part of its only callers: {}", names.join(", "))),
            parting: Parting::default(),
            suggestions: Vec::new(),
            through,
        }
    }
}
