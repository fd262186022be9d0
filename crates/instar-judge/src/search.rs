//! The search for a plan under which the summaries of two versions line up.

use std::ops::ControlFlow;

use instar_ir::libc::Fact;
use instar_ir::{Both, Callee, Language, Location, Name, Side};
use instar_prove::obstacle::{Cause, Obstacle};
use instar_prove::summary::{Follow, Guards, Plan, Reshape, Rounds, Summary, Surroundings};
use instar_prove::summary::{Workspace, spellable_calls, without_flags};
use instar_prove::{Claim, Leads, Match, Mismatch};
use instar_refute::Hint;
use instar_solve::Solver;
use rustc_hash::FxHashSet;

use crate::budget::{Budget, Depth, Texture};
use crate::failure::{DeadEnds, Failure, Fingerprint};
use crate::{differences, hint};

/// How many loops one search may cut differently.
const MOST_RESHAPED: usize = 3;
/// How many times it may look into the callees that a failure points to.
const MOST_OPENINGS: usize = 3;

/// All that is needed to repeat a proof.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub(crate) plan: Plan,
    pub(crate) depth: Depth,
    /// Whether the old version is matched against the new. A loop can have several partners, and
    /// an event several on different paths, only on the side that is walked.
    pub(crate) backwards: bool,
    /// Whether the versions are walked statement by statement, with no summaries.
    pub(crate) in_lockstep: bool,
}

/// A recipe that worked, and what it gave.
#[derive(Clone)]
pub(crate) struct Success {
    pub(crate) recipe: Recipe,
    pub(crate) matches: Vec<Match>,
}

pub(crate) struct Search<'a> {
    claim: &'a Claim<'a>,
    around: Surroundings<'a>,
    /// The summaries tried so far; a plan that changes nothing is not matched again.
    tried: FxHashSet<Fingerprint>,
    dead_ends: &'a DeadEnds,
    budget: Budget,
}

impl<'a> Search<'a> {
    pub(crate) fn new(claim: &'a Claim<'a>, budget: Budget, dead_ends: &'a DeadEnds) -> Self {
        Search { claim, around: claim.around(), budget, dead_ends, tried: FxHashSet::default() }
    }

    /// Looks for a proof, starting from `plan`. The obstacle is that of the plainest attempt, the
    /// lone events those of the closest, and the leads those of the last that got anywhere.
    pub(crate) fn run(&mut self, plan: &Plan, depth: Depth) -> Result<Success, Box<Failure>> {
        let is_long = self.budget.is_long();
        let guards = if is_long { Guards::Sealed } else { Guards::Open };
        let plain = Plan { guards, ..plan.clone() };
        let mut recipe = Recipe { plan: plain, depth, backwards: false, in_lockstep: false };
        // A walk matches no update points. A thorough one is a step of its own.
        let may_walk = depth == Depth::Quick && self.around.language() == Language::C;
        let walk = Recipe { in_lockstep: true, ..recipe.clone() };
        if let Some(matched) = may_walk.then(|| self.claim.as_identity(&plan.entered)).flatten() {
            return Ok(Success { recipe: walk, matches: vec![matched] });
        }
        if let Some(success) = (may_walk && is_long).then(|| self.repeat(&walk)).flatten() {
            return Ok(success);
        }
        let mut failure = match self.attempt(&recipe) {
            Ok(success) => return Ok(success),
            Err(failure) => failure.unwrap_or_else(|| Obstacle::from(Cause::Loop).into()),
        };
        let is_too_hard = failure.gave_up || failure.obstacle.cause == Cause::TooLarge;
        if let Some(success) =
            (may_walk && !is_long && is_too_hard).then(|| self.repeat(&walk)).flatten()
        {
            return Ok(success);
        }
        if is_long && failure.may_be_about_guards() {
            let unsealed = Recipe { plan: plan.clone(), ..recipe.clone() };
            match self.attempt(&unsealed) {
                Ok(success) => return Ok(success),
                Err(Some(found)) if found.leads.progress > failure.leads.progress => {
                    (recipe, failure) = (unsealed, found)
                }
                Err(_) => {}
            }
        }
        let (obstacle, mut lone_events) = (failure.obstacle.clone(), failure.lone_events);
        let (is_uneven, has_changed) = self.changes_of_calls();
        let follows = [(Follow::Uneven, is_uneven), (Follow::Changed, has_changed)];
        let follows =
            follows.into_iter().filter_map(|(follow, helps)| helps.then_some(Some(follow)));
        let openings =
            std::iter::repeat_n(None, if depth == Depth::Quick { 0 } else { MOST_OPENINGS });
        for follow in follows.chain(openings) {
            let mut next = recipe.clone();
            next.plan.follow = follow.unwrap_or(recipe.plan.follow.max(Follow::Uneven));
            let callees =
                failure.leads.callees.iter().filter(|name| follow.is_none() && self.has_body(name));
            next.plan.opened.extend(callees.cloned());
            let is_new = follow.is_some() || next.plan.opened != recipe.plan.opened;
            let is_open = follow.is_none_or(|follow| self.may_follow(follow, depth));
            if is_new && is_open && !failure.is_blocked && !self.budget.is_spent() {
                match self.attempt(&next) {
                    Ok(success) => return Ok(success),
                    Err(Some(found)) if self.leads_nowhere(&found) => {
                        self.dead_ends.too_much.update(|was| was.into_iter().chain(follow).min());
                    }
                    Err(Some(found)) => {
                        lone_events = lone_events.min(found.lone_events);
                        (recipe, failure) = (next, found);
                    }
                    Err(None) => recipe = next,
                }
            }
        }
        let found = (depth == Depth::Thorough && !failure.has_lone_events())
            .then(|| self.vary(&recipe, &failure));
        (failure.obstacle, failure.lone_events) = (obstacle, lone_events);
        found.flatten().ok_or(failure)
    }

    fn may_follow(&self, follow: Follow, depth: Depth) -> bool {
        let has_more_room =
            depth == Depth::Thorough && self.budget.texture() == Texture::Arithmetic;
        (follow < Follow::Changed || !self.budget.is_long())
            && (has_more_room || self.dead_ends.too_much.get().is_none_or(|least| follow < least))
    }

    /// Whether a plan that failed so is no plan to build on.
    fn leads_nowhere(&self, failure: &Failure) -> bool {
        failure.obstacle.cause == Cause::TooLarge || failure.is_blocked && !self.may_unroll(failure)
    }

    /// Whether it stopped at a recursion that may have only a few rounds. Only arithmetic is likely
    /// to bound one; a walk over a data structure is not.
    fn may_unroll(&self, failure: &Failure) -> bool {
        matches!(failure.obstacle.cause, Cause::Recursion(_))
            && self.budget.texture() == Texture::Arithmetic
    }

    fn has_body(&self, name: &Name) -> bool {
        self.around.assumed.old.function(name).known().is_some()
    }

    /// Whether the versions call other functions or call them more often, and whether one changed.
    fn changes_of_calls(&self) -> (bool, bool) {
        let callees = self.around.roots.map(|root| {
            let mut names: Vec<_> = root.callees().collect();
            names.sort_unstable();
            names
        });
        let Both { old, new } = self.around.assumed;
        let has_changed = callees.old.iter().any(|name| old.function(name) != new.function(name));
        (callees.old != callees.new, has_changed)
    }

    /// Whether a recipe that proved one pair proves this one.
    pub(crate) fn repeat(&mut self, recipe: &Recipe) -> Option<Success> {
        self.attempt(recipe).ok()
    }

    /// Tries the other ways to line up loops and recursion.
    fn vary(&mut self, recipe: &Recipe, failure: &Failure) -> Option<Success> {
        let with = |edit: &dyn Fn(&mut Recipe)| {
            let mut recipe = recipe.clone();
            edit(&mut recipe);
            recipe
        };
        let mut variants = Vec::new();
        let Leads { loops, invariants, .. } = failure.leads;
        if (loops || invariants) && self.budget.texture() < Texture::Glue
            || self.may_unroll(failure)
        {
            variants.push(with(&|recipe| recipe.plan.rounds = Rounds::All));
        }

        let spellable = self.around.roots.map(|root| spellable_calls(root));
        if spellable.old != spellable.new && !self.budget.is_long() {
            variants.insert(0, with(&|recipe| recipe.plan.spelled = true));
            let unrolled = variants.get(1).filter(|_| failure.leads.fusion).cloned();
            variants.extend(
                unrolled.map(|it| Recipe { plan: Plan { spelled: true, ..it.plan }, ..it }),
            );
        }
        let version = self.around.written.new;
        let is_event = |name: &Name| {
            self.has_body(name) && !version.model(name).is_silent()
                || version.row(name).is_some_and(|row| row.has(Fact::Asks))
        };
        if !self.budget.is_long() && self.around.roots.new.callees().any(is_event) {
            // A callee that was opened to no avail makes every question harder.
            let closed = |recipe: &mut Recipe| {
                recipe.plan.opened.clear();
                recipe.plan.confined = true;
            };
            variants.extend((!recipe.plan.opened.is_empty()).then(|| with(&closed)));
            variants.push(with(&|recipe| recipe.plan.confined = true));
        }
        let root = &self.around.roots.old.name;
        if Side::BOTH.iter().any(|&side| {
            self.around.roots[side]
                .calls()
                .any(|(call, _)| call.callee == Callee::Direct(root.clone()))
        }) {
            for (inner_calls, old, new) in [None, Some(Side::Old)].into_iter().flat_map(|calls| {
                [(calls, false, false), (calls, true, false), (calls, false, true)]
            }) {
                variants.push(with(&|recipe| {
                    (recipe.plan.inner_calls, recipe.plan.unfolded) =
                        (inner_calls, Both { old, new })
                }));
            }
        }
        let found = variants.into_iter().find_map(|variant| self.try_variant(&variant));
        if found.is_some() || !loops && !invariants {
            return found;
        }
        let found = self.without_flags(recipe);
        if found.is_some()
            || !loops
            || self.budget.texture() > Texture::Arithmetic && self.has_same_skeleton()
        {
            return found;
        }
        // With as many loops in each version, a different cut is likelier than a fusion.
        let backwards = |search: &mut Self| {
            let backwards = with(&|recipe| recipe.backwards = true);
            (!recipe.plan.snapshots).then(|| search.try_variant(&backwards))?
        };
        match failure.leads.fusion {
            true => backwards(self).or_else(|| self.reshape(recipe, &failure.leads, MOST_RESHAPED)),
            false => {
                self.reshape(recipe, &failure.leads, MOST_RESHAPED).or_else(|| backwards(self))
            }
        }
    }

    fn try_variant(&mut self, recipe: &Recipe) -> Option<Success> {
        (!self.budget.is_spent()).then(|| self.attempt(recipe).ok())?
    }

    /// Whether both versions branch alike. Among calls, that leaves no loop to be cut differently.
    fn has_same_skeleton(&self) -> bool {
        let Both { old, new } = self
            .around
            .roots
            .map(|root| root.blocks.iter().map(|block| block.terminator.exit.successors()));
        old.eq(new)
    }

    /// Tries with the flags of loops turned into control flow, if the versions differ in those.
    fn without_flags(&mut self, recipe: &Recipe) -> Option<Success> {
        let blocks = self.around.roots.map(|root| {
            without_flags(root)
                .map(|plain| plain.blocks.len() as isize - root.blocks.len() as isize)
        });
        if blocks.old == blocks.new || recipe.plan.snapshots || self.budget.is_spent() {
            return None;
        }
        let recipe =
            Recipe { plan: Plan { unflagged: true, ..recipe.plan.clone() }, ..recipe.clone() };
        match self.attempt(&recipe) {
            Ok(success) => Some(success),
            Err(failure) => self.reshape(&recipe, &failure?.leads, 1),
        }
    }

    /// Cuts the stray loops differently, and goes on from a cut that gets further.
    fn reshape(&mut self, recipe: &Recipe, leads: &Leads, loops_left: usize) -> Option<Success> {
        let one_sided = [Reshape::Peel, Reshape::Rotate, Reshape::Group(2), Reshape::Group(4)];
        let one_sided =
            one_sided.into_iter().flat_map(|cut| Side::BOTH.map(|side| vec![(side, cut)]));
        let mut further = None;
        for cuts in
            [Side::BOTH.map(|side| (side, Reshape::Rotate)).into()].into_iter().chain(one_sided)
        {
            let mut variant = Some(recipe.clone()).filter(|_| !self.budget.is_spent())?;
            for (side, cut) in cuts {
                variant.plan.reshaped.push((side, leads.stray[side].clone()?, cut));
            }
            match self.attempt(&variant) {
                Ok(success) => return Some(success),
                Err(Some(next))
                    if next.leads.stray.new != leads.stray.new
                        && next.leads.progress >= leads.progress =>
                {
                    further.get_or_insert((variant, next));
                }
                Err(_) => {}
            }
        }
        let (variant, next) = further.filter(|_| loops_left > 1)?;
        self.reshape(&variant, &next.leads, loops_left - 1)
    }

    /// One attempt; it fails with nothing to say if it is the same as an earlier one.
    fn attempt(&mut self, recipe: &Recipe) -> Result<Success, Option<Box<Failure>>> {
        if recipe.in_lockstep {
            let is_thorough = recipe.depth == Depth::Thorough;
            let matches = vec![
                differences::rule_out(self.claim, &recipe.plan.entered, is_thorough).ok_or(None)?,
            ];
            return Ok(Success { recipe: recipe.clone(), matches });
        }
        let mut matches = vec![self.attempt_once(recipe)?];
        if recipe.plan.inner_calls == Some(Side::Old) {
            let plan = Plan { inner_calls: Some(Side::New), ..recipe.plan.clone() };
            self.tried.clear();
            matches.push(self.attempt_once(&Recipe { plan, ..recipe.clone() })?);
        }
        Ok(Success { recipe: recipe.clone(), matches })
    }

    fn attempt_once(&mut self, recipe: &Recipe) -> Result<Match, Option<Box<Failure>>> {
        let mut space = self.budget.workspace(recipe.depth);
        let outcome = self.attempt_in(&mut space, recipe);
        self.budget.charge(recipe.depth, &space);
        outcome
    }

    fn attempt_in(
        &mut self,
        space: &mut Workspace,
        recipe: &Recipe,
    ) -> Result<Match, Option<Box<Failure>>> {
        let first = if recipe.backwards { Side::New } else { Side::Old };
        let attempt = self.claim.attempt(space, &recipe.plan, first).map_err(Box::from)?;
        let summaries = attempt.summaries();
        let fingerprint = Fingerprint::of(&space.graph, summaries, recipe.backwards);
        if !self.tried.insert(fingerprint) {
            return Err(None);
        }
        let kinds = summaries.map(Summary::event_kinds);
        let lone_events = kinds.old.symmetric_difference(&kinds.new).count();
        // That much arithmetic rules out a call deep in a callee is too unlikely to look for.
        let is_remote = lone_events > 0 && recipe.plan.follow != Follow::Needed;
        space.solver.allowance = self
            .budget
            .allowance(if is_remote { Depth::Quick } else { recipe.depth }, summaries.new.events());
        let work = space.solver.allowance.work;
        if let Some(failure) = self.dead_ends.recall(fingerprint, recipe.depth, work) {
            return Err(Some(failure.into()));
        }
        let is_thorough = recipe.depth == Depth::Thorough;
        let Mismatch { mut obstacle, leads, .. } = match attempt.line_up(space, is_thorough) {
            Ok(matched) => return Ok(matched),
            Err(mismatch) => *mismatch,
        };
        let gave_up = space.solver.gave_up;
        if gave_up && is_thorough && lone_events == 0 {
            obstacle.cause = Cause::Budget("solver");
        }
        let failure = Failure { obstacle, leads, gave_up, lone_events, is_blocked: false };
        self.dead_ends.note(fingerprint, recipe.depth, work, &failure);
        Err(Some(failure.into()))
    }

    /// Asks for executions of at most so many rounds in which the versions part, by guessing and
    /// then by solving, until one is of use to `follow`. `Break` says that more rounds would not help.
    pub(crate) fn hint<T>(
        &mut self,
        plan: &Plan,
        rounds: u32,
        follow: impl Fn(&Hint) -> Option<T>,
    ) -> ControlFlow<Option<T>> {
        let (depth, guards) = match self.budget.texture() >= Texture::Mixed {
            true => (Depth::Quick, Guards::Sealed),
            false => (Depth::Thorough, Guards::Open),
        };
        let mut space = self.budget.workspace(depth);
        let follow_calls = if self.may_follow(Follow::Changed, Depth::Thorough) {
            Follow::Pure
        } else {
            Follow::Uneven
        };
        let plan =
            Plan { rounds: Rounds::AtMost(rounds), follow: follow_calls, guards, ..plan.clone() };
        let Ok(attempt) = self.claim.attempt(&mut space, &plan, Side::Old) else {
            return ControlFlow::Break(None);
        };
        let summaries = attempt.summaries();
        space.solver.allowance = self.budget.allowance(depth, summaries.new.events());
        let is_cut = [&summaries.old, &summaries.new].iter().any(|summary| {
            summary.assumptions().any(|assumption| assumption.at == Location::default())
        });
        let doubt = attempt.line_up(&mut space, false).err().map(|mismatch| mismatch.doubt);
        let found = doubt.and_then(|doubt| {
            [Solver::guess, Solver::model].into_iter().find_map(|solve| {
                let model = solve(&mut space.solver, &mut space.graph, &doubt)?;
                follow(&hint::from_model(&space, &summaries.old, &model))
            })
        });
        self.budget.charge(Depth::Thorough, &space);
        if found.is_some() || !is_cut || self.budget.is_spent() {
            ControlFlow::Break(found)
        } else {
            ControlFlow::Continue(())
        }
    }
}
