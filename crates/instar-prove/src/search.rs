//! The search for a plan under which the summaries of two versions line up.

use rustc_hash::FxHashSet;

use crate::graph::Term;
use crate::matching::Matcher;
use crate::obstacle::{Cause, Obstacle};
use crate::sides::{Both, Side};
use crate::solver::Allowance;
use crate::summary::{Follow, LoopName, Plan, Reshape, Rounds, Summary, Surroundings, Workspace};
use crate::summary::{same_signature, summarise};
use crate::witness::Hint;
use crate::{PointMap, hint};

/// How many loops one search may cut differently.
const MOST_RESHAPED: usize = 3;

/// How hard one attempt tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Normalisation, with a little of the solver. It is cheaper than looking for a witness.
    Quick,
    Thorough,
}

/// All that is needed to repeat a proof.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub(crate) plan: Plan,
    pub(crate) depth: Depth,
    /// Whether the old version is matched against the new. A loop can have several partners, and
    /// an event several on different paths, only on the side that is walked.
    backwards: bool,
}

/// A proof that failed, with what it suggests trying next.
struct Failure {
    obstacle: Obstacle,
    stray: Both<Option<LoopName>>,
    progress: usize,
    has_loops: bool,
}

pub(crate) struct Search<'a> {
    around: Surroundings<'a>,
    effort: u64,
    /// The sizes of the summaries tried so far; a plan that changes nothing is not matched again.
    tried: FxHashSet<(usize, usize, bool)>,
    /// The solver's work that all attempts together may still do.
    work_left: u64,
}

impl<'a> Search<'a> {
    pub(crate) fn new(around: Surroundings<'a>, effort: u32) -> Self {
        let effort = u64::from(effort.max(1));
        Search { around, effort, tried: FxHashSet::default(), work_left: 12_000_000 * effort }
    }

    /// Looks for a proof, starting from `plan`. The obstacle is that of the plainest attempt.
    pub(crate) fn run(&mut self, plan: &Plan, depth: Depth) -> Result<Recipe, Obstacle> {
        if !same_signature(&self.around.roots.old, &self.around.roots.new) {
            return Err(Cause::Signature.into());
        }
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
        let found = if depth == Depth::Thorough { self.vary(&recipe, failure) } else { None };
        found.ok_or(first.obstacle)
    }

    /// Whether a recipe that proved one pair proves this one, and the update points if so.
    pub(crate) fn repeat(&mut self, recipe: &Recipe) -> Option<Vec<PointMap>> {
        let fits = same_signature(&self.around.roots.old, &self.around.roots.new);
        self.attempt(recipe).ok().filter(|_| fits)
    }

    /// Tries the other ways to line up loops and recursion.
    fn vary(&mut self, recipe: &Recipe, failure: &Failure) -> Option<Recipe> {
        let with = |edit: &dyn Fn(&mut Recipe)| {
            let mut recipe = recipe.clone();
            edit(&mut recipe);
            recipe
        };
        let mut variants = vec![with(&|recipe| recipe.plan.rounds = Rounds::All)];
        if failure.has_loops && !recipe.plan.snapshots {
            variants.push(with(&|recipe| recipe.backwards = true));
        }
        variants.extend(Side::BOTH.map(|side| with(&|recipe| recipe.plan.unfolded[side] = true)));
        let found = variants.into_iter().find(|variant| self.attempt(variant).is_ok());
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
            let mut variant = recipe.clone();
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
        self.work_left = self.work_left.saturating_sub(space.solver.spent());
        outcome
    }

    fn attempt_in(
        &mut self,
        space: &mut Workspace,
        recipe: &Recipe,
    ) -> Result<Vec<PointMap>, Option<Failure>> {
        let early =
            |obstacle| Failure { obstacle, stray: Both::default(), progress: 0, has_loops: false };
        let summaries = self.summaries(space, &recipe.plan).map_err(early)?;
        let steps = summaries.map(|summary| summary.all_steps().len());
        if !self.tried.insert((space.graph.len(), steps.old << 20 | steps.new, recipe.backwards)) {
            return Err(None);
        }
        let has_loops = summaries.old.loops().chain(summaries.new.loops()).next().is_some();
        let order = summaries.map(|summary| summary);
        let order = if recipe.backwards { order.swapped() } else { order };
        let mut matcher = Matcher::new(space, self.around, order, recipe.depth == Depth::Thorough);
        let outcome = matcher.prove();
        let (stray, progress) = (matcher.stray.take().unwrap_or_default(), matcher.progress);
        outcome.map_err(|mut obstacle| {
            if space.solver.gave_up && recipe.depth == Depth::Thorough {
                obstacle.cause = Cause::Budget("solver");
            }
            Some(Failure { obstacle, stray, progress, has_loops })
        })
    }

    /// Asks the solver for an execution of at most so many rounds in which the versions part.
    pub(crate) fn hint(&mut self, plan: &Plan, rounds: u32) -> Option<Hint> {
        let mut space = self.workspace(Depth::Thorough);
        let plan = Plan { rounds: Rounds::AtMost(rounds), follow: Follow::Small, ..plan.clone() };
        let summaries = self.summaries(&mut space, &plan).ok()?;
        if !self.tried.insert((space.graph.len(), 0, false)) {
            return None;
        }
        let mut matcher =
            Matcher::new(&mut space, self.around, summaries.map(|summary| summary), false);
        let doubt: Vec<Term> = matcher.prove().err().map(|_| matcher.doubt)?;
        let model = space.solver.model(&mut space.graph, &doubt);
        self.work_left = self.work_left.saturating_sub(space.solver.spent());
        Some(hint::from_model(&space, &summaries.old, &model?))
    }

    pub(crate) fn summaries(
        &self,
        space: &mut Workspace,
        plan: &Plan,
    ) -> Result<Both<Summary>, Obstacle> {
        Both::try_from_fn(|side| self.summary(space, side, plan))
    }

    pub(crate) fn summary(
        &self,
        space: &mut Workspace,
        side: Side,
        plan: &Plan,
    ) -> Result<Summary, Obstacle> {
        summarise(space, self.around, side, plan)
    }

    /// Budgets grow with the functions, so that length alone never exhausts them.
    pub(crate) fn workspace(&self, depth: Depth) -> Workspace {
        let sizes = self.around.roots.map(|root| root.blocks.len() + root.statements().count());
        let size = (sizes.old + sizes.new) as u64;
        let (conflicts, wires, work) = match depth {
            Depth::Quick => (300, 20_000, 600_000),
            Depth::Thorough => (10_000, 150_000, 5_000_000),
        };
        let allowance = Allowance {
            conflicts: conflicts * self.effort,
            wires: wires * self.effort,
            work: (work * self.effort).min(self.work_left) + 1000 * size,
        };
        Workspace::new(((150_000 + 100 * size) * self.effort) as usize, allowance)
    }
}
