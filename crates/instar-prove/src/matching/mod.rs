//! Proves that two summaries behave alike, by walking the new one beside the old.
//!
//! Each event of the new version must be the next event of the old one, with equal operands; its
//! symbols are then bound to the old event's. Each loop is run in step with an old one under an
//! invariant, which binds its symbols too. Since bound terms are normalised again, the two
//! versions become one graph as the walk goes on, and the solver sees only where they differ.
//!
//! Invariant: on the paths where a symbol of the new version has a value, its binding has that
//! value, and every fact holds in every execution that meets the assumptions.

mod events;
mod facts;
mod induction;
mod knowledge;
mod leads;
mod loops;
mod points;
mod relations;
mod study;

use std::collections::BTreeSet;

use instar_ir::{Both, Language, Type};
use instar_solve::{Graph, Substitution, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::PointMap;
use crate::obstacle::{Cause, Obstacle};
use crate::summary::{EventKind, Loop, LoopName, Step, Summary, Surroundings, Workspace};
use knowledge::Knowledge;
pub use leads::Leads;

type Matched<T = ()> = Result<T, Obstacle>;

pub(crate) struct Matcher<'a> {
    space: &'a mut Workspace,
    around: Surroundings<'a>,
    summaries: Both<&'a Summary>,
    /// Whether to look for invariants beyond the equality of like variables.
    thorough: bool,
    /// The observable steps of the old version, in order.
    observables: Vec<&'a Step>,
    by_guard: FxHashMap<Term, usize>,
    /// Those that are not yet matched on all their paths, by kind; `None` is a loop.
    open: FxHashMap<Option<&'a EventKind>, BTreeSet<usize>>,
    old_loops: Vec<&'a Loop>,
    /// The symbols of loops on which something observable depends.
    relevant: FxHashSet<Term>,
    /// Makes the symbols true that stand for loops without events coming back.
    silent: Substitution,
    knowledge: Knowledge,
    /// The old loops whose rounds the walk is in.
    active: Vec<&'a Loop>,
    rounds_left: usize,
    /// Conditions under which the last obligation that failed seems not to hold.
    pub(crate) doubt: Vec<Term>,
    /// The first loop that found no partner, and the old loop that seemed the likeliest.
    stray: Option<Both<Option<LoopName>>>,
    /// Whether a loop was left without a partner, or one of its variables without a binding.
    is_astray: bool,
    /// How many steps of the new version were passed.
    progress: usize,
}

impl<'a> Matcher<'a> {
    pub(crate) fn new(
        space: &'a mut Workspace,
        around: Surroundings<'a>,
        summaries: Both<&'a Summary>,
        thorough: bool,
    ) -> Self {
        let mut observables = summaries.old.all_steps();
        observables.retain(|step| step.observable().is_some());
        let (mut by_guard, mut open) =
            (FxHashMap::default(), FxHashMap::<_, BTreeSet<_>>::default());
        for (index, step) in observables.iter().enumerate() {
            by_guard.extend(step.observable().map(|(guard, _)| (guard, index)));
            open.entry(step.kind()).or_default().insert(index);
        }
        let old_loops: Vec<_> = summaries.old.loops().collect();
        let silent = old_loops.iter().filter(|cycle| !cycle.observable);
        Matcher {
            relevant: relevant_symbols(&space.graph, summaries),
            silent: silent.map(|cycle| (cycle.resumes, Term::TRUE)).collect(),
            knowledge: Knowledge::new(observables.len()),
            rounds_left: space.capacity / 1000 + 8 * old_loops.len(),
            space,
            around,
            summaries,
            thorough,
            observables,
            by_guard,
            open,
            old_loops,
            active: Vec::new(),
            doubt: Vec::new(),
            stray: None,
            is_astray: false,
            progress: 0,
        }
    }

    /// Proves the versions alike, and gives the update points that were matched on the way.
    pub(crate) fn prove(&mut self) -> Matched<Vec<PointMap>> {
        self.match_all().map_err(|obstacle| match self.is_exhausted() {
            true => Obstacle { cause: Cause::TooLarge, ..obstacle },
            false => obstacle,
        })
    }

    fn match_all(&mut self) -> Matched<Vec<PointMap>> {
        let Both { old, new } = self.summaries;
        self.space.graph.twins().into_iter().for_each(|(twin, original)| self.bind(twin, original));
        self.pair_escaped_slots();
        self.adopt_assumptions();
        self.walk(&new.steps, &old.steps)?;
        self.require_all_matched()?;
        let end = self.graph().horizon();
        let (returns, memory) = (self.image(new.returns), self.image(new.memory));
        let same_ending = self.graph().iff(returns, old.returns);
        if !self.require(Term::TRUE, same_ending, end) {
            return Err(Cause::Ending.into());
        }
        if let (Some((ty, old)), Some((_, new))) = (old.result, new.result) {
            let new = self.image(new);
            if !self.require_equal(returns, ty, [old, new], end) {
                return Err(Cause::Result.into());
            }
        }
        let same_memory = self.graph().same_memory(old.memory, memory, false);
        if !self.require(returns, same_memory, end) {
            return Err(Cause::Memory.into());
        }
        Ok(self.matched_points())
    }

    fn is_exhausted(&self) -> bool {
        self.space.graph.size() > 2 * self.space.capacity
    }

    fn graph(&mut self) -> &mut Graph {
        &mut self.space.graph
    }

    /// Matches `steps` of the new version; `siblings` are those of the old one at that depth.
    fn walk(&mut self, steps: &'a [Step], siblings: &'a [Step]) -> Matched {
        let loops: Vec<_> = siblings.iter().filter_map(Step::as_loop).collect();
        let mut rest = &loops[..];
        for step in steps {
            if self.is_exhausted() {
                return Err(Cause::Budget("value graph").into());
            }
            match step {
                Step::Event(event) => self.match_event(event)?,
                Step::Loop(cycle) if cycle.observable => self.match_observable_loop(cycle)?,
                Step::Loop(cycle) => {
                    // The first few loops that have no partner yet, and a few before them.
                    let passed =
                        rest.iter().take_while(|old| self.knowledge.is_paired(old)).count();
                    rest = &rest[passed.saturating_sub(3)..];
                    self.match_silent_loop(cycle, &rest[..rest.len().min(12)])?;
                }
                Step::Assume(assumption) => {
                    let fact = self.image(assumption.fact);
                    self.assume(fact);
                }
                Step::Point(snapshot) => self.match_point(snapshot, siblings),
            }
            self.progress += usize::from(self.active.is_empty());
        }
        Ok(())
    }

    /// Gives each local variable whose address gets out the address of one of the old version,
    /// by name or else in order. Any pairing is sound, as no code can tell where a frame lies.
    fn pair_escaped_slots(&mut self) {
        let mut unpaired = self.summaries.map(|summary| summary.escaped.iter().collect::<Vec<_>>());
        for by_name in [true, false] {
            unpaired.new.retain(|new| {
                let partner = unpaired
                    .old
                    .iter()
                    .position(|old| old.size == new.size && (!by_name || old.name == new.name));
                partner
                    .inspect(|&index| self.bind(new.object, unpaired.old.remove(index).object))
                    .is_none()
            });
        }
    }

    /// What is assumed of the old version holds from the start. In C it also looks past calls
    /// that are sure to come back; W may be updated in between, so there it does not.
    fn adopt_assumptions(&mut self) {
        let steps = self.summaries.old.all_steps();
        let passed = steps.iter().filter_map(|step| match step {
            Step::Event(event) if event.harmless && self.around.language() == Language::C => {
                Some(event.resumes)
            }
            Step::Loop(cycle) if !cycle.observable => Some(cycle.resumes),
            _ => None,
        });
        let mut passed: Substitution = passed.map(|symbol| (symbol, Term::TRUE)).collect();
        for assumption in self.summaries.old.assumptions() {
            let fact = passed.apply(self.graph(), assumption.fact);
            self.assume(fact);
        }
    }

    /// Whether `goal` is proved where `context` holds. If need be, the old loops that end before
    /// the term `frontier` was made are studied first.
    fn require(&mut self, context: Term, goal: Term, frontier: Term) -> bool {
        if self.holds(context, goal) || self.study_old_loops(frontier) && self.holds(context, goal)
        {
            return true;
        }
        self.doubt = vec![self.graph().not(goal), context, self.knowledge.all()];
        false
    }

    fn require_equal(
        &mut self,
        context: Term,
        ty: Type,
        [old, new]: [Term; 2],
        frontier: Term,
    ) -> bool {
        let same = match self.sameness(context, old, new) {
            Term::TRUE => return true,
            _ if ty.is_float() => self.graph().float_same(old, new),
            same => same,
        };
        self.require(context, same, frontier)
    }
}

/// The symbols on which the observable behaviour of either version depends.
fn relevant_symbols(graph: &Graph, summaries: Both<&Summary>) -> FxHashSet<Term> {
    let mut roots = Vec::new();
    let mut recurrences = FxHashMap::default();
    for summary in [summaries.old, summaries.new] {
        roots.extend(summary.roots());
        let carried = summary.loops().flat_map(|cycle| &cycle.carried);
        recurrences.extend(carried.map(|carried| (carried.symbol, [carried.first, carried.next])));
    }
    let mut seen = FxHashSet::default();
    while let Some(term) = roots.pop().filter(|_| !recurrences.is_empty()) {
        if seen.insert(term) {
            roots.extend(graph.operands(term));
            roots.extend(recurrences.get(&term).into_iter().flatten());
        }
    }
    seen.retain(|term| recurrences.contains_key(term));
    seen
}
