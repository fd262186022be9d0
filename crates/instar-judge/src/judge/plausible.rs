//! Whether assumptions can hold. A check that always fires is no class: with it, any program
//! would be a compatible successor of any other.

use instar_ir::{Language, Side};
use instar_prove::summary::{Follow, Guards, Plan, Rounds, Step, Summary, Workspace};
use instar_solve::Term;

use super::case::Case;
use crate::Class;
use crate::budget::{Depth, Texture};
use crate::classes::{Proposal, Scope};

/// The rounds of each loop in which a check must be seen to pass.
const ROUNDS: u32 = 2;
/// The loops of a function with fewer blocks are looked at round by round.
const SHORT: usize = 40;

impl Case<'_> {
    /// Drops the new checks that can be reached but not passed.
    pub(super) fn without_impossible(&self, mut proposals: Vec<Proposal>) -> Vec<Proposal> {
        let is_check =
            |p: &Proposal| matches!(p.class, Class::ExitOnError | Class::ErrorReturn | Class::Enum);
        if !proposals.iter().any(is_check) {
            return proposals;
        }
        let mut impassable = Vec::new();
        let rounds = if self.is_short(Side::New) { Rounds::AtMost(ROUNDS) } else { Rounds::None };
        self.inspect(&proposals, Side::New, rounds, |space, summary| {
            let mut earlier = Term::TRUE;
            for assumption in summary.assumptions() {
                let reached = space.graph.and(earlier, assumption.guard);
                let fails = space.graph.not(assumption.fact);
                if space.proves(&[reached], fails) && !space.proves(&[reached], Term::FALSE) {
                    impassable.push(assumption.at.clone());
                } else {
                    earlier = space.graph.and(earlier, assumption.fact);
                }
            }
        });
        let always_fires =
            |p: &Proposal| p.at.new.as_ref().is_some_and(|at| impassable.contains(at));
        proposals.retain(|proposal| !is_check(proposal) || !always_fires(proposal));
        if !self.leaves_work(&proposals, Side::New) {
            proposals.retain(|proposal| !is_check(proposal));
        }
        proposals
    }

    /// Whether proposals are tested before they are tried. That keeps one which cannot hold from
    /// hiding a witness, but in a large function it is done only for those that a proof needs.
    pub(super) fn screens_early(&self, scope: &Scope<'_>) -> bool {
        self.is_short(Side::New) && self.budget.texture() <= Texture::Mixed && scope.size() <= 3
            || self.judge.language() == Language::W
    }

    fn is_short(&self, side: Side) -> bool {
        self.roots[side].blocks.len() < SHORT
    }

    /// Whether the old version does not always crash.
    pub(super) fn old_version_can_work(&self, no_crash: &[Proposal]) -> bool {
        self.leaves_work(no_crash, Side::Old)
    }

    /// The last test of the assumptions that a proof needs. A check in a loop may fire only after
    /// more rounds than the solver looks at, so for W a run must be seen to get past it.
    pub(super) fn can_hold(&self, assumed: &[Proposal]) -> bool {
        let checks = assumed.iter().filter(|proposal| proposal.class == Class::ExitOnError);
        let lines: Vec<_> = checks.filter_map(|proposal| proposal.at.new.clone()).collect();
        let mut is_in_doubt = false;
        if !lines.is_empty() && self.judge.language() == Language::W {
            self.inspect(assumed, Side::New, Rounds::None, |space, summary| {
                let mut checks = summary.assumptions().filter(|check| lines.contains(&check.at));
                is_in_doubt = checks.any(|check| {
                    summary.loops().any(|cycle| space.graph.mentions(check.fact, &cycle.span))
                });
            });
        }
        let passes = || {
            self.trial(&assumed.iter().collect::<Vec<_>>())
                .is_some_and(|trial| trial.can_pass(&lines))
        };
        let is_passable = || self.without_impossible(assumed.to_vec()).len() == assumed.len();
        is_passable() && self.leaves_work(assumed, Side::Old) && (!is_in_doubt || passes())
    }

    /// Whether a version may meet the assumptions and return, or if it never returns, go round.
    fn leaves_work(&self, assumed: &[Proposal], side: Side) -> bool {
        let mut possible = true;
        let rounds = if self.is_short(side) && self.budget.texture() == Texture::Arithmetic {
            Rounds::All
        } else {
            Rounds::None
        };
        self.inspect(assumed, side, rounds, |space, summary| {
            let mut works = summary.returns;
            for cycle in summary
                .steps
                .iter()
                .filter_map(Step::as_loop)
                .filter(|_| summary.returns == Term::FALSE)
            {
                let goes_round = space.graph.and(cycle.guard, cycle.repeats);
                works = space.graph.or(works, goes_round);
            }
            let mut premises: Vec<_> =
                summary.assumptions().map(|assumption| assumption.fact).collect();
            premises.retain(|&fact| fact != Term::TRUE);
            if !premises.is_empty() {
                premises.extend(
                    summary
                        .all_steps()
                        .into_iter()
                        .filter_map(Step::as_loop)
                        .map(|cycle| cycle.resumes),
                );
                premises.extend(Some(works).filter(|&works| works != Term::FALSE));
                possible = !space.proves(&premises, Term::FALSE);
            }
        });
        possible
    }

    pub(super) fn inspect(
        &self,
        assumed: &[Proposal],
        side: Side,
        rounds: Rounds,
        look: impl FnOnce(&mut Workspace, &Summary),
    ) {
        let excludes = |p: &Proposal| {
            !matches!(p.class, Class::Message | Class::Logging | Class::Layout | Class::Version)
        };
        let Some(trial) = self
            .trial(&assumed.iter().collect::<Vec<_>>())
            .filter(|_| assumed.iter().any(excludes))
        else {
            return;
        };
        let mut space = self.budget.workspace(Depth::Quick);
        if let Ok(summary) = trial.claim.summary(
            &mut space,
            side,
            &Plan {
                rounds,
                follow: Follow::Changed,
                guards: if self.is_short(side) { Guards::Open } else { Guards::Sealed },
                ..self.plan.clone()
            },
        ) {
            look(&mut space, &summary);
        }
    }
}
