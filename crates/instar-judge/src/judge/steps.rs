//! The order of attempts. Cheap steps come first; only what is still open gets loop invariants and
//! the solver's full budget.

use std::cell::LazyCell;
use std::ops::ControlFlow::{self, Break, Continue};

use instar_prove::obstacle::{Cause, Obstacle};
use instar_refute::Witness;

use super::audit::Refusal;
use super::case::Case;
use super::proved::Proved;
use super::proving::Setback;
use super::tiers::{Tier, Tiers};
use crate::Class;
use crate::budget::{Depth, Texture};
use crate::failure::Failure;

/// Each step either settles the function or leaves what it learnt to the next.
const STEPS: [fn(&mut Inquiry<'_>) -> Step; 8] = [
    prove_quickly,
    prove_quickly_assuming,
    run_both_versions,
    stop_if_rewritten,
    prove_thoroughly,
    prove_thoroughly_assuming_no_fault,
    walk_assuming_all,
    run_what_the_solver_suggests,
];

/// `Break` ends the inquiry, with or without a proof.
type Step = ControlFlow<Option<Proved>>;

struct Inquiry<'c> {
    case: &'c Case<'c>,
    tiers: &'c dyn Fn() -> &'c Tiers,
    /// What stops a proof with the narrow assumptions, or if there are none, without any.
    failure: Box<Failure>,
    witness: Option<Witness>,
}

/// A function that is not proved.
pub(super) struct Open {
    pub(super) tiers: Tiers,
    pub(super) obstacle: Obstacle,
    pub(super) witness: Option<Witness>,
}

impl Case<'_> {
    pub(super) fn decide(&self) -> Result<Proved, Box<Open>> {
        let tiers = LazyCell::new(|| self.tiers());
        let failure = Obstacle::from(Cause::Signature).into();
        let mut inquiry = Inquiry { case: self, tiers: &|| &tiers, failure, witness: None };
        if let Break(Some(proved)) = STEPS.iter().try_for_each(|step| step(&mut inquiry)) {
            return Ok(proved);
        }
        let Inquiry { failure, witness, .. } = inquiry;
        Err(Open { tiers: Tiers::clone(&tiers), obstacle: failure.obstacle, witness }.into())
    }
}

fn prove_quickly(inquiry: &mut Inquiry<'_>) -> Step {
    inquiry.failure = inquiry.plainly(Depth::Quick)?;
    Continue(())
}

fn prove_quickly_assuming(inquiry: &mut Inquiry<'_>) -> Step {
    inquiry.assuming(Tier::Narrow, Depth::Quick)?;
    inquiry.assuming(Tier::NoCrash, Depth::Quick)
}

/// A difference that needs the old version to overflow counts only if no proof is found.
fn run_both_versions(inquiry: &mut Inquiry<'_>) -> Step {
    let tiers = (inquiry.tiers)();
    let run = |tier| inquiry.case.trial(&tiers.up_to(tier))?.run();
    inquiry.witness = run(Tier::NoCrash);
    if inquiry.witness.is_some() && !tiers.own(Tier::NoOverflow).is_empty() {
        let Some(exact) = run(Tier::NoOverflow) else { return Continue(()) };
        inquiry.witness = Some(exact);
    }
    if inquiry.witness.is_some() { Break(None) } else { Continue(()) }
}

fn stop_if_rewritten(inquiry: &mut Inquiry<'_>) -> Step {
    let is_asked_for_more = inquiry.case.judge.options.effort > 1 || !inquiry.case.modular;
    if inquiry.failure.ends_search() && !is_asked_for_more { Break(None) } else { Continue(()) }
}

/// A proof drops the assumptions that it does not need, so the attempt with none is made only in
/// case a proposal was a wrong guess.
fn prove_thoroughly(inquiry: &mut Inquiry<'_>) -> Step {
    use Class::{Config, Init, Layout, Widening};
    if let Some(tier) = inquiry.only_tier() {
        return inquiry.assuming(tier, Depth::Thorough);
    }
    inquiry.assuming(Tier::Narrow, Depth::Thorough)?;
    let narrow = (inquiry.tiers)().own(Tier::Narrow);
    let has_guess = narrow.iter().any(|it| matches!(it.class, Config | Init | Layout | Widening));
    if narrow.is_empty() {
        inquiry.failure = inquiry.plainly(Depth::Thorough)?;
    } else if has_guess && !inquiry.failure.has_lone_events() {
        inquiry.plainly(Depth::Thorough)?;
    }
    Continue(())
}

fn prove_thoroughly_assuming_no_fault(inquiry: &mut Inquiry<'_>) -> Step {
    let (tiers, failure) = ((inquiry.tiers)(), &inquiry.failure);
    let is_arithmetic = inquiry.case.budget.texture() == Texture::Arithmetic;
    let may_hide_events = is_arithmetic && tiers.own(Tier::Narrow).is_empty();
    let is_futile = inquiry.only_tier().is_some() || failure.has_lone_events() && !may_hide_events;
    let Some(widest) = tiers.widest().filter(|&tier| tier > Tier::Narrow && !is_futile) else {
        return Continue(());
    };
    if widest == Tier::NoOverflow && is_arithmetic && !failure.is_beyond_effort() {
        inquiry.assuming(Tier::NoCrash, Depth::Thorough)?;
    }
    inquiry.assuming(widest, Depth::Thorough)
}

/// A walk needs no invariant where the statements of the versions keep step. It comes late since it
/// knows less than a summary, and so may need an assumption that the other does not.
fn walk_assuming_all(inquiry: &mut Inquiry<'_>) -> Step {
    let all = (inquiry.tiers)().up_to(Tier::NoOverflow);
    match inquiry.case.prove_by_walking(all) {
        Some(outcome) => inquiry.take(outcome, Tier::NoOverflow),
        None => Continue(()),
    }
}

fn run_what_the_solver_suggests(inquiry: &mut Inquiry<'_>) -> Step {
    let run = || inquiry.case.trial(&(inquiry.tiers)().up_to(Tier::NoCrash))?.run_hints();
    inquiry.witness = inquiry.witness.clone().or_else(run);
    Break(None)
}

impl Inquiry<'_> {
    /// Where budgets are short, one thorough search with every assumption must do.
    fn only_tier(&self) -> Option<Tier> {
        (self.tiers)().widest().filter(|_| self.case.budget.texture() >= Texture::Mixed)
    }

    fn plainly(&self, depth: Depth) -> ControlFlow<Option<Proved>, Box<Failure>> {
        self.case.prove_plainly(depth).map_or_else(Continue, |proved| Break(Some(proved)))
    }

    fn assuming(&mut self, tier: Tier, depth: Depth) -> Step {
        self.take(self.case.prove_assuming((self.tiers)(), tier, depth), tier)
    }

    fn take(&mut self, outcome: Result<Proved, Setback>, tier: Tier) -> Step {
        match outcome {
            Ok(proved) => return Break(Some(proved)),
            Err(Setback::Refused(Refusal::Refuted(witness))) => {
                self.witness = Some(*witness);
                return Break(None);
            }
            Err(Setback::Refused(Refusal::Doubt(why))) => {
                self.failure = Obstacle::from(Cause::Doubt(why)).into();
            }
            Err(Setback::Failed(failure)) if tier == Tier::Narrow => self.failure = failure,
            Err(_) => {}
        }
        Continue(())
    }
}
