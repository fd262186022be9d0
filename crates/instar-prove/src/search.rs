//! The search for a plan under which the summaries of two versions line up.

use instar_ir::Callee;
use rustc_hash::FxHashSet;

use crate::budget::{Budget, Depth};
use crate::graph::Term;
use crate::matching::Matcher;
use crate::obstacle::{Cause, Obstacle};
use crate::sides::{Both, Side};
use crate::summary::{Follow, LoopName, Plan, Reshape, Rounds, Summary, Surroundings, Workspace};
use crate::summary::{same_signature, summarise};
use crate::witness::Hint;
use crate::{PointMap, hint};

/// How many loops one search may cut differently.
const MOST_RESHAPED: usize = 3;

/// All that is needed to repeat a proof.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub(crate) plan: Plan,
    pub(crate) depth: Depth,
    /// Whether the old version is matched against the new. A loop can have several partners, and
    /// an event several on different paths, only on the side that is walked.
    pub(crate) backwards: bool,
}

/// A proof that failed, with what it suggests trying next.
struct Failure {
    obstacle: Obstacle,
    stray: Both<Option<LoopName>>,
    progress: usize,
    has_loops: bool,
    /// Whether one version has a kind of event that the other lacks, which no cut of a loop mends.
    is_hopeless: bool,
}

pub(crate) struct Search<'a> {
    around: Surroundings<'a>,
    /// The summaries tried so far; a plan that changes nothing is not matched again.
    tried: FxHashSet<(u64, Both<usize>, bool)>,
    budget: &'a Budget,
}

impl<'a> Search<'a> {
    pub(crate) fn new(around: Surroundings<'a>, budget: &'a Budget) -> Self {
        Search { around, budget, tried: FxHashSet::default() }
    }

    /// Looks for a proof, starting from `plan`. The obstacle is that of the plainest attempt.
    pub(crate) fn run(&mut self, plan: &Plan, depth: Depth) -> Result<Recipe, Obstacle> {
        let mut recipe = Recipe { plan: plan.clone(), depth, backwards: false };
        let Err(first) = self.attempt(&recipe) else { return Ok(recipe) };
        let mut best = (recipe.clone(), None);
        let follows = [Follow::Changed, Follow::Small];
        for follow in follows.into_iter().take(if depth == Depth::Quick { 1 } else { 2 }) {
            recipe.plan.follow = follow;
            match self.attempt(&recipe) {
                Ok(_) => return Ok(recipe),
                Err(None) => {}
                Err(failure) => best = (recipe.clone(), failure),
            }
        }
        let Some(first) = first else { return Err(Cause::Loop.into()) };
        let (recipe, failure) = (best.0, best.1.as_ref().unwrap_or(&first));
        let found = (depth == Depth::Thorough && !failure.is_hopeless)
            .then(|| self.vary(&recipe, failure))
            .flatten();
        found.ok_or(first.obstacle)
    }

    /// Whether a recipe that proved one pair proves this one, and the update points if so.
    pub(crate) fn repeat(&mut self, recipe: &Recipe) -> Option<Vec<PointMap>> {
        self.attempt(recipe).ok()
    }

    /// Tries the other ways to line up loops and recursion.
    fn vary(&mut self, recipe: &Recipe, failure: &Failure) -> Option<Recipe> {
        let with = |edit: &dyn Fn(&mut Recipe)| {
            let mut recipe = recipe.clone();
            edit(&mut recipe);
            recipe
        };
        let mut variants = Vec::new();
        if failure.has_loops || matches!(failure.obstacle.cause, Cause::Unmodelled(_)) {
            variants.push(with(&|recipe| recipe.plan.rounds = Rounds::All));
        }
        if failure.has_loops && !recipe.plan.snapshots {
            variants.push(with(&|recipe| recipe.backwards = true));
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
        let found = variants
            .into_iter()
            .find(|variant| !self.budget.is_spent() && self.attempt(variant).is_ok());
        found.or_else(|| self.reshape(recipe, failure, MOST_RESHAPED))
    }

    /// Cuts the stray loops differently, and goes on from a cut that gets further.
    fn reshape(&mut self, recipe: &Recipe, failure: &Failure, loops_left: usize) -> Option<Recipe> {
        let one_sided = [Reshape::Peel, Reshape::Rotate, Reshape::Group(2), Reshape::Group(4)];
        let one_sided =
            one_sided.into_iter().flat_map(|cut| Side::BOTH.map(|side| vec![(side, cut)]));
        let mut further = None;
        for cuts in
            [Side::BOTH.map(|side| (side, Reshape::Rotate)).into()].into_iter().chain(one_sided)
        {
            let mut variant = Some(recipe.clone()).filter(|_| !self.budget.is_spent())?;
            for (side, cut) in cuts {
                variant.plan.reshaped.push((side, failure.stray[side].clone()?, cut));
            }
            match self.attempt(&variant) {
                Ok(_) => return Some(variant),
                Err(Some(next))
                    if next.stray.new != failure.stray.new && next.progress >= failure.progress =>
                {
                    further.get_or_insert((variant, next));
                }
                Err(_) => {}
            }
        }
        let (variant, next) = further.filter(|_| loops_left > 1)?;
        self.reshape(&variant, &next, loops_left - 1)
    }

    /// One attempt; it fails with nothing to say if it is the same as an earlier one.
    fn attempt(&mut self, recipe: &Recipe) -> Result<Vec<PointMap>, Option<Failure>> {
        let mut space = self.workspace(recipe.depth);
        let outcome = self.attempt_in(&mut space, recipe);
        self.budget.charge(recipe.depth, &space);
        // What holds if inner calls stand for one version must also hold if they stand for the other.
        if outcome.is_ok() && recipe.plan.inner_calls == Some(Side::Old) {
            let plan = Plan { inner_calls: Some(Side::New), ..recipe.plan.clone() };
            self.tried.clear();
            return self.attempt(&Recipe { plan, ..recipe.clone() });
        }
        outcome
    }

    fn attempt_in(
        &mut self,
        space: &mut Workspace,
        recipe: &Recipe,
    ) -> Result<Vec<PointMap>, Option<Failure>> {
        let early = |obstacle| Failure {
            obstacle,
            stray: Both::default(),
            progress: 0,
            has_loops: false,
            is_hopeless: false,
        };
        let summaries = self
            .summaries(space, &recipe.plan, if recipe.backwards { Side::New } else { Side::Old })
            .map_err(early)?;
        let steps = summaries.map(|summary| summary.all_steps().len());
        if !self.tried.insert((space.graph.fingerprint(), steps, recipe.backwards)) {
            return Err(None);
        }
        let has_loops = summaries.old.loops().chain(summaries.new.loops()).next().is_some();
        let kinds = summaries.map(Summary::event_kinds);
        let is_hopeless = kinds.old != kinds.new;
        let order = summaries.map(|summary| summary);
        let mut matcher = Matcher::new(space, self.around, order, recipe.depth == Depth::Thorough);
        let outcome = matcher.prove();
        let (stray, progress) = (matcher.stray(), matcher.progress);
        outcome.map_err(|mut obstacle| {
            if space.solver.gave_up && recipe.depth == Depth::Thorough {
                obstacle.cause = Cause::Budget("solver");
            }
            Some(Failure { obstacle, stray, progress, has_loops, is_hopeless })
        })
    }

    /// Asks the solver for an execution of at most so many rounds in which the versions part.
    pub(crate) fn hint(&mut self, plan: &Plan, rounds: u32) -> Option<Hint> {
        let mut space = self.budget.renewed().workspace(Depth::Thorough);
        let plan = Plan { rounds: Rounds::AtMost(rounds), follow: Follow::Small, ..plan.clone() };
        let summaries = self.summaries(&mut space, &plan, Side::Old).ok()?;
        if !self.tried.insert((space.graph.fingerprint(), Both::default(), false)) {
            return None;
        }
        let mut matcher =
            Matcher::new(&mut space, self.around, summaries.map(|summary| summary), false);
        let doubt: Vec<Term> = matcher.prove().err().map(|_| matcher.doubt)?;
        let model = space.solver.model(&mut space.graph, &doubt);
        Some(hint::from_model(&space, &summaries.old, &model?))
    }

    /// The summaries in the roles that matching gives them: that of `first` is the old one.
    pub(crate) fn summaries(
        &self,
        space: &mut Workspace,
        plan: &Plan,
        first: Side,
    ) -> Result<Both<Summary>, Obstacle> {
        if !same_signature(&self.around.roots.old, &self.around.roots.new) {
            return Err(Cause::Signature.into());
        }
        let old = self.summary(space, first, plan)?;
        Ok(Both { old, new: space.with_copies(|space| self.summary(space, first.other(), plan))? })
    }

    pub(crate) fn summary(
        &self,
        space: &mut Workspace,
        side: Side,
        plan: &Plan,
    ) -> Result<Summary, Obstacle> {
        summarise(space, self.around, side, plan)
    }

    pub(crate) fn workspace(&self, depth: Depth) -> Workspace {
        self.budget.workspace(depth)
    }
}
