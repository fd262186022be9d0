//! What happens when both versions have stopped: they go on together, are in step, or part.

use std::collections::BTreeSet;
use std::rc::Rc;

use instar_ir::{Action, Both, Language, Returns, Side, Type};
use instar_solve::{Sort, Term};

use super::flow::Position;
use super::parting::Gap;
use super::path::{Path, Run, Stop, Subject};
use super::running::Runner;
use super::values::Unknown;
use crate::callees::Model;
use crate::summary::EventKind;

/// The steps of all paths from one anchor, besides those that the cases of a switch need.
const STEPS: usize = 1_500;
/// The steps for looking past a place where the versions are out of step.
const STEPS_AHEAD: usize = 250;
/// With more gaps than this, paths stop at edited statements too.
const MOST_GAPS: usize = 6;
/// After that has happened so often, paths get ever fewer steps to pass those. A function that is
/// edited all over would else cost the square of its length.
const FREE_DETOURS: usize = 6;
/// How many more tests the gaps that are found there may have, and still replace the first.
const MORE_TESTS: usize = 4;

/// All ends of the paths from one place.
#[derive(Default)]
pub(super) struct Region {
    pub gaps: Vec<Gap>,
    /// The anchors at which the versions are in step again.
    pub anchors: BTreeSet<usize>,
    /// The anchors at edited statements that the paths have passed.
    pub passed: BTreeSet<usize>,
    /// The anchors at which the versions were out of step, and past which they were compared.
    pub overtaken: BTreeSet<usize>,
    /// Whether some path ends without a gap.
    has_good_end: bool,
}

impl Runner<'_> {
    /// Follows all paths from an anchor, or else from the entry.
    pub(super) fn explore(&mut self, anchor: Option<usize>) -> Region {
        let far = self.explore_calls(anchor, true);
        let is_lost =
            |gap: &Gap| Side::BOTH.iter().any(|&it| gap.path.runs[it].stop == Some(Stop::Lost));
        let is_clear = far.gaps.len() <= MOST_GAPS && !far.gaps.iter().any(is_lost);
        if is_clear || far.passed.is_empty() && self.detours < FREE_DETOURS {
            return far;
        }
        self.detours += 1;
        self.explore_calls(anchor, false)
    }

    /// Follows the calls that the versions do not make alike, if that leaves fewer gaps.
    fn explore_calls(&mut self, anchor: Option<usize>, passes_edits: bool) -> Region {
        (self.follows, self.could_follow) = (false, false);
        let plain = self.explore_once(anchor, passes_edits);
        if plain.gaps.is_empty() || !self.could_follow {
            return plain;
        }
        self.follows = true;
        let followed = self.explore_once(anchor, passes_edits);
        if followed.gaps.len() < plain.gaps.len() { followed } else { plain }
    }

    fn explore_once(&mut self, anchor: Option<usize>, passes_edits: bool) -> Region {
        let (state, roots) = (self.values.start_at(anchor), self.values.around.roots);
        let at = |side| anchor.map_or(Position::ENTRY, |it| self.values.pairing.anchors[it][side]);
        let runs = Both::from_fn(|side| Run::new(roots[side].clone(), at(side), state.clone()));
        let mut path = Path { runs, tests: Vec::new(), facts: Vec::new(), events: 0 };
        self.steps_left = STEPS + 8 * roots.new.blocks.len();
        if passes_edits && self.detours >= FREE_DETOURS {
            self.steps_left = STEPS * FREE_DETOURS / self.detours / 4;
        }
        self.passed = None;
        // Both leave the anchor, so that neither can loop for ever while the other stands still.
        for side in Side::BOTH.into_iter().filter(|_| anchor.is_some()) {
            path = self.advance(path, side).swap_remove(0);
            path.runs[side].stop = None;
        }
        self.passed = passes_edits.then(BTreeSet::new);
        let mut region = self.walk(path, false);
        anchor.inspect(|&anchor| self.values.rule_out(anchor, &mut region.gaps));
        Region { passed: self.passed.take().unwrap_or_default(), ..region }
    }

    /// Takes a path to all its ends. If `is_ahead`, it passes anchors until it is in step at one.
    fn walk(&mut self, path: Path, is_ahead: bool) -> Region {
        let (mut region, mut pending) = (Region::default(), vec![path]);
        while let Some(path) = pending.pop() {
            match [Side::New, Side::Old].into_iter().find(|&it| path.runs[it].stop.is_none()) {
                Some(side) => pending.extend(self.advance(path, side)),
                None => pending.extend(self.meet(path, is_ahead, &mut region)),
            }
            if is_ahead && (self.steps_left == 0 || region.gaps.len() > 2) {
                let lost = pending
                    .drain(..)
                    .map(|path| Gap::new(path.into(), Subject::Course, Term::TRUE));
                region.gaps.extend(lost);
            }
        }
        region
    }

    /// Notes the gaps between two versions that have stopped, and gives the path if it goes on.
    fn meet(&mut self, path: Path, is_ahead: bool, region: &mut Region) -> Option<Path> {
        let path = Rc::new(path);
        let stops = path.runs.map(|run| run.stop.clone()).both()?;
        let claims = self.claims(&path, &stops);
        let mut premises = path.premises();
        premises.extend(Side::BOTH.iter().flat_map(|&it| &path.runs[it].checks).map(|it| it.holds));
        let mut open = Vec::new();
        for &(subject, holds) in &claims {
            if holds != Term::TRUE && !self.values.proves(&premises, holds) {
                open.push(Gap::new(path.clone(), subject, self.values.graph.not(holds)));
            }
        }
        let is_lost = [&stops.old, &stops.new].contains(&&Stop::Lost);
        if let Some(further) = past_anchor(&path, &stops).filter(|_| !open.is_empty() && !is_lost) {
            let left = Side::BOTH.into_iter().filter_map(|side| stops[side].anchor());
            if is_ahead {
                region.overtaken.extend(left);
                return Some(further);
            }
            if let Some(ahead) = self.look_ahead(further, &open) {
                region.gaps.extend(ahead.gaps);
                region.anchors.extend(ahead.anchors);
                region.overtaken.extend(left.chain(ahead.overtaken));
                return None;
            }
        }
        let is_apart = open.iter().any(|gap| gap.subject == Subject::Course);
        region.gaps.extend(self.lone_faults(&path));
        let is_alike = open.is_empty();
        region.gaps.extend(open);
        match stops.new {
            _ if is_apart => return None,
            Stop::Anchor(anchor) if stops.old == stops.new => drop(region.anchors.insert(anchor)),
            Stop::Event(..) | Stop::Input => {
                let mut path = Rc::unwrap_or_clone(path);
                path.facts = premises.split_off(path.tests.len());
                path.facts
                    .extend(claims.iter().map(|claim| claim.1).filter(|&it| it != Term::TRUE));
                let goes_on = claims.iter().all(|&(_, holds)| holds != Term::FALSE);
                if goes_on && self.share_event(&mut path) {
                    return Some(path);
                }
            }
            _ => {}
        }
        region.has_good_end |= is_alike && !self.is_impossible(&premises, is_ahead);
        None
    }

    /// It matters only when looking ahead, and is too costly to ask everywhere.
    fn is_impossible(&mut self, premises: &[Term], is_ahead: bool) -> bool {
        is_ahead && self.values.proves(premises, Term::FALSE)
    }

    /// What lies past an anchor at which the versions are out of step, if that says more: they
    /// fall into step after all, or on some paths do.
    fn look_ahead(&mut self, path: Path, open: &[Gap]) -> Option<Region> {
        let (steps_left, tests) = (self.steps_left, path.tests.len());
        self.steps_left = steps_left.min(STEPS_AHEAD);
        let allowed = self.steps_left;
        let passed = self.passed.clone();
        let ahead = self.walk(path, true);
        let is_whole = self.steps_left > 0;
        self.steps_left = steps_left - (allowed - self.steps_left) / 4;
        let is_near = |gap: &Gap| {
            gap.path.tests.len() <= tests + MORE_TESTS
                && gap.path.events == open[0].path.events
                && matches!(gap.subject, Subject::Operand(_) | Subject::Fault(..))
        };
        let is_finer = open[0].subject == Subject::Course
            && ahead.has_good_end
            && ahead.gaps.iter().all(is_near);
        let are_faults = ahead.gaps.iter().all(|gap| matches!(gap.subject, Subject::Fault(..)));
        let is_better = is_whole && (are_faults || is_finer);
        if !is_better {
            self.passed = passed;
        }
        is_better.then_some(ahead)
    }

    /// What must hold for the versions to be alike at these stops.
    fn claims(&mut self, path: &Path, stops: &Both<Stop>) -> Vec<(Subject, Term)> {
        let shape = |&(ty, _): &(Type, Term)| (ty.bits(), ty.is_float());
        let mut claims = Vec::new();
        let operands = match (&stops.old, &stops.new) {
            (Stop::Crash, Stop::Crash) => return claims,
            (Stop::Anchor(old), Stop::Anchor(new)) if old == new => {
                claims = self.equal_variables(path, *new);
                Vec::new()
            }
            (Stop::Input, Stop::Input) => Vec::new(),
            (Stop::Event(kind, old), Stop::Event(other, new))
                if kind == other
                    && old.iter().map(shape).eq(new.iter().map(shape))
                    && !matches!(kind, EventKind::Call(name) if !self.answers_for_itself(name)) =>
            {
                old.iter().copied().zip(new.iter().copied()).collect()
            }
            (Stop::Return(None), Stop::Return(new))
                if new.is_none() || self.values.around.roots.old.returns == Returns::Nothing =>
            {
                Vec::new()
            }
            (Stop::Return(Some(old)), Stop::Return(Some(new))) if shape(old) == shape(new) => {
                vec![(*old, *new)]
            }
            _ => return vec![(Subject::Course, Term::FALSE)],
        };
        for (index, ((ty, old), (_, new))) in operands.into_iter().enumerate() {
            claims.push((Subject::Operand(index), self.values.same(ty, old, new)));
        }
        let Both { old, new } = path.runs.map(|run| run.state.memory);
        let has_frames = !matches!(stops.new, Stop::Return(_));
        if old != new {
            let [old, new] = [old, new].map(|memory| self.values.without_lone_slots(memory));
            claims.push((Subject::Memory, self.values.graph.same_memory(old, new, has_frames)));
        }
        claims
    }

    /// A variable that neither version wrote is needed at this anchor only if it was at the last.
    fn equal_variables(&mut self, path: &Path, anchor: usize) -> Vec<(Subject, Term)> {
        let pairing = self.values.pairing;
        let mut claims = Vec::new();
        for side in Side::BOTH {
            for &(_, local) in path.runs[side].state.locals.keys() {
                let Some(locals) = pairing.held_equal(Some(anchor), side, local) else { continue };
                let types = Both::from_fn(|side| pairing.root(side).locals[locals[side].0].ty);
                let Both { old, new } =
                    Both::from_fn(|it| self.values.local(it, locals[it], &path.runs[it].state));
                let old = self.values.graph.convert(types.old, types.new, old);
                let claim = (Subject::Variable(locals), self.values.same(types.new, old, new));
                claims.extend(Some(claim).filter(|claim| !claims.contains(claim)));
            }
        }
        claims
    }

    /// Takes both versions past the event at which they stand, unless it never comes back.
    fn share_event(&mut self, path: &mut Path) -> bool {
        let (around, earlier) = (self.values.around, path.events);
        let (mut frees, mut returns) = (false, false);
        for side in Side::BOTH {
            let frame = path.runs[side].frame();
            let Some(Action::Call(call)) = frame.at.action(&frame.function) else {
                returns = true;
                continue;
            };
            returns |= !around.written[side].never_returns(call);
            frees |= self.may_free(call, side);
        }
        path.events += 1;
        let memory = self.values.unknown(Unknown::Memory(path.events), Sort::Memory);
        let releases = self.values.unknown(Unknown::Releases(path.events), Sort::Bits(8));
        for side in Side::BOTH {
            let run = &mut path.runs[side];
            run.checks.clear();
            // In W, nothing outside the program can reach its memory.
            if around.language() == Language::C {
                run.state.memory = memory;
            }
            if frees {
                run.state.releases = releases;
            }
            self.finish_call(run, |this, ty| {
                let result = Unknown::Result(earlier, ty.bits(), ty.is_float());
                this.values.unknown(result, Sort::Bits(ty.bits()))
            });
        }
        returns
    }

    pub(super) fn may_free(&self, call: &instar_ir::Call, side: Side) -> bool {
        matches!(&call.callee, instar_ir::Callee::Direct(name)
            if matches!(self.values.around.written[side].model(name), Model::Release))
    }
}

/// The path after a version has left its anchor: both if they are at one, else the one behind.
fn past_anchor(path: &Path, stops: &Both<Stop>) -> Option<Path> {
    let anchors = stops.map(Stop::anchor);
    let first = anchors.old.into_iter().chain(anchors.new).min()?;
    let mut path = path.clone();
    for side in Side::BOTH.into_iter().filter(|&side| anchors[side] == Some(first)) {
        path.runs[side].stop = None;
    }
    Some(path)
}
