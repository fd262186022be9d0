//! The audit of a proof that assumes something. It is true, but is it worth anything? Its
//! assumptions must be able to hold, must do more than cut the change off, and must stand up to
//! runs of the versions as they were written.

use instar_ir::{Language, Side};
use instar_prove::Assumption;
use instar_prove::assumption::Holds;
use instar_prove::summary::{Rounds, Step};
use instar_refute::Witness;
use instar_solve::Term;

use super::case::Case;
use crate::Class;
use crate::classes::{Proposal, stand_ins};
use crate::search::Recipe;

/// Why a proof is withdrawn.
pub(super) enum Refusal {
    /// Its assumptions leave no work that the program could do.
    Vacuous,
    /// This speaks against one of them.
    Doubt(String),
    /// This run meets them, and differs.
    Refuted(Box<Witness>),
}

impl Case<'_> {
    pub(super) fn audit(&self, assumed: &[Proposal], recipe: &Recipe) -> Result<(), Refusal> {
        if assumed.is_empty() {
            return Ok(());
        }
        if let Some(doubt) = assumed.iter().find_map(|proposal| proposal.doubt.clone()) {
            return Err(Refusal::Doubt(doubt));
        }
        if !self.can_hold(assumed) {
            return Err(Refusal::Vacuous);
        }
        if let Some(doubt) = self.old_check(assumed, recipe).or_else(|| self.dead_call(assumed)) {
            return Err(Refusal::Doubt(doubt));
        }
        let witness = self.trial(&Vec::from_iter(assumed)).and_then(|trial| trial.run_unedited());
        witness.map_or(Ok(()), |witness| Err(Refusal::Refuted(witness.into())))
    }

    /// A check is not new if the proof can do without it once the old version's own tests are taken
    /// not to fire. Then it fires only where they did, and it is what happens there that changed.
    fn old_check(&self, assumed: &[Proposal], recipe: &Recipe) -> Option<String> {
        let mut checks = assumed.iter().filter_map(|it| Some((it, check(it)?))).peekable();
        let stand_ins = checks.peek().map(|_| stand_ins(&self.scope()))?;
        let (_, old) = checks.find(|(tested, _)| {
            let others = assumed.iter().filter(|other| other.assumption != tested.assumption);
            stand_ins.iter().any(|old| {
                self.repeat(&Vec::from_iter(others.clone().chain(old)), recipe).is_some()
            })
        })?;
        Some(format!(
            "the old version already tested for what the check at {} catches",
            old.site().at()
        ))
    }

    /// A check cuts off old work if some call past it can be reached only when it fires.
    fn dead_call(&self, assumed: &[Proposal]) -> Option<String> {
        let lines = Vec::from_iter(assumed.iter().filter_map(check).map(|it| it.site().at()));
        if lines.is_empty() || self.judge.language() == Language::W {
            return None;
        }
        let mut dead = None;
        self.inspect(assumed, Side::New, Rounds::None, |space, summary| {
            let checks = summary.assumptions().filter(|it| lines.contains(&&it.at));
            let facts: Vec<_> = checks.map(|check| check.fact).collect();
            dead = summary.all_steps().into_iter().find_map(|step| {
                let Step::Event(event) = step else { return None };
                let is_own = event.at.file == self.roots.new.at.file && !event.harmless;
                let is_dead = is_own
                    && space.proves(&[&facts[..], &[event.guard]].concat(), Term::FALSE)
                    && !space.proves(&[event.guard], Term::FALSE);
                is_dead.then(|| {
                    format!("past the new check, nothing can {} at {}", event.kind, event.at)
                })
            });
        });
        dead
    }
}

/// The new check that a proposal takes not to fire.
fn check(proposal: &Proposal) -> Option<&Holds> {
    let Assumption::Holds(check) = &proposal.assumption else { return None };
    (proposal.class != Class::Logging).then_some(check)
}
