//! Evaluating one version until it must wait for the other.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::{Action, BlockId, Call, Callee, Case, Exit, Expr, Function, LocalId};
use instar_ir::{Name, Remark, Returns, Side, Type, address_root};
use instar_solve::{Sort, Storage, Term};

use super::alignment::Pairing;
use super::flow::Position;
use super::path::{Called, Entry, Frame, Path, Run, Stop, Test, Visit};
use super::values::{Unknown, Values};
use crate::callees::Model;
use crate::summary::{Counterparts, EventKind, Surroundings};

/// How deep calls are followed.
const DEEPEST: usize = 3;
/// A callee that only computes is followed if it has at most this many blocks.
const SMALL: usize = 16;
/// How many edited statements one path passes. All anchors would else lead on to the same ones.
const MOST_EDITS: usize = 16;

pub(super) struct Runner<'a> {
    pub values: Values<'a>,
    /// The callees that may not answer for themselves.
    entered: &'a BTreeSet<Name>,
    /// Whether to follow the calls that the versions do not make alike.
    pub follows: bool,
    /// Whether such a call was met.
    pub could_follow: bool,
    /// The anchors at edited statements that were passed, if those are being passed.
    pub passed: Option<BTreeSet<usize>>,
    pub steps_left: usize,
    /// How often it was of no use to pass them.
    pub detours: usize,
    uses_errno: OnceCell<bool>,
}

impl<'a> Runner<'a> {
    /// A runner, unless the versions use what paths do not show.
    pub(super) fn new(
        around: Surroundings<'a>,
        pairing: &'a Pairing<'a>,
        entered: &'a BTreeSet<Name>,
    ) -> Option<Self> {
        let is_beyond = |side: Side| {
            let (root, mut has_floats) = (&around.roots[side], false);
            root.visit(|expr, _| has_floats |= expr.ty().is_float());
            has_floats && root.callees().any(|it| around.written[side].uses_float_environment(it))
                || has_objection(around, side, &root.name, true)
        };
        let (follows, could_follow, passed, steps_left, detours, uses_errno) = Default::default();
        let values = Values::new(around, pairing);
        let runner = Runner {
            values,
            entered,
            follows,
            could_follow,
            passed,
            steps_left,
            detours,
            uses_errno,
        };
        (!Side::BOTH.into_iter().any(is_beyond)).then_some(runner)
    }

    /// All the ways in which one version goes on until it stops.
    pub(super) fn advance(&mut self, path: Path, side: Side) -> Vec<Path> {
        let (mut pending, mut stopped) = (vec![path], Vec::new());
        while let Some(mut path) = pending.pop() {
            while path.runs[side].stop.is_none() {
                self.step(&mut path, side, &mut pending);
            }
            stopped.push(path);
        }
        stopped
    }

    fn step(&mut self, path: &mut Path, side: Side, forks: &mut Vec<Path>) {
        let run = &mut path.runs[side];
        let (function, at) = (run.frame().function.clone(), run.frame().at);
        if run.depth() == 0 && !std::mem::replace(&mut run.has_arrived, true) {
            if let Some(sentence) = at.words(&function).starts.clone() {
                let (moment, state) = (run.log.len(), Arc::new(run.state.clone()));
                run.visits.push(Visit { side, sentence, at, moment, state });
            }
            let passed = self.passed.as_mut().filter(|_| run.edits < MOST_EDITS);
            match (self.values.pairing.anchor_at(side, at), passed) {
                (Some(anchor), Some(passed)) if self.values.pairing.edited.contains(&anchor) => {
                    run.edits += 1;
                    passed.insert(anchor);
                }
                (anchor, _) => run.stop = anchor.map(Stop::Anchor),
            }
            return;
        }
        if self.steps_left == 0 {
            run.stop = Some(Stop::Lost);
            return;
        }
        self.steps_left -= 1;
        if run.depth() == 0 {
            let before = Arc::new(run.state.clone());
            run.log.push(Entry { at, before, events: path.events, call: None });
        }
        match at.action(&function) {
            Some(action) => self.act(action, path, side),
            None => self.leave(&function.blocks[at.block.0].terminator.exit, path, side, forks),
        }
    }

    fn value(&mut self, expr: &Expr, run: &Run, side: Side) -> Term {
        self.values.value(side, run.depth(), expr, &run.state)
    }

    fn act(&mut self, action: &Action, path: &mut Path, side: Side) {
        let run = &mut path.runs[side];
        let operands = action.operands().into_iter();
        let operands: Vec<_> = operands.map(|it| (it.ty(), self.value(it, run, side))).collect();
        if self.writes_constant(action, &operands, side) {
            run.check(self.values.graph.apply("(writable)", Sort::Truth, &[operands[0].1]), None);
        }
        let (graph, memory) = (&mut self.values.graph, run.state.memory);
        let operand = |index: usize| operands[index].1;
        match action {
            Action::Assign(local, _) => run.assign(*local, operand(0)),
            Action::Forget(local) if run.depth() == 0 => {
                run.assign(*local, self.values.missing(side, *local));
            }
            Action::Forget(local) => drop(run.state.locals.remove(&(run.depth(), *local))),
            Action::Store { .. } => run.state.memory = graph.store(memory, operand(0), operand(1)),
            Action::Copy { .. } => {
                let size = graph.resize(false, operand(2), 64);
                run.state.memory = graph.copy(memory, operand(0), size, (memory, operand(1)));
            }
            Action::Fill { byte, .. } => {
                let width = if byte.ty() == Type::LONG { 64 } else { 8 };
                let word = graph.resize(false, operand(1), width);
                let size = graph.resize(false, operand(2), 64);
                run.state.memory = graph.fill(memory, operand(0), size, word);
            }
            Action::Check(..) => run.check(graph.nonzero(operand(0)), None),
            Action::Assume(_) => {
                let holds = graph.nonzero(operand(0));
                let checks = run.checks.iter();
                path.facts.push(checks.fold(holds, |fact, check| graph.implies(check.holds, fact)));
            }
            Action::Call(call) => return self.call(call, operands, run, side),
            Action::Input(_) => run.stop = Some(Stop::Input),
            Action::Output(_) => run.stop = Some(Stop::Event(EventKind::Output, operands)),
            Action::Remark(Remark::Renew(slot))
                if self.values.pairing.slot(side, *slot).is_none() => {}
            Action::Remark(Remark::Renew(slot)) => {
                let size = run.frame().function.slots[slot.0].size.clone();
                let [object, size] = [Expr::Slot(*slot), size].map(|it| self.value(&it, run, side));
                let blank = self.values.unknown(Unknown::Blank, Sort::Memory);
                run.state.memory = self.values.graph.copy(memory, object, size, (blank, object));
            }
            Action::Remark(remark) => {
                let what = match remark {
                    Remark::Takes(_, passing) => format!("va_arg: {passing:?}"),
                    _ => format!("{remark:?}"),
                };
                run.stop = Some(Stop::Event(EventKind::Opaque(what.into()), operands));
            }
            Action::Point(_) => {}
        }
        if run.stop.is_none() {
            run.move_to(run.frame().at.next());
        }
    }

    /// Such a write may crash, even if it changes nothing.
    fn writes_constant(&self, action: &Action, operands: &[(Type, Term)], side: Side) -> bool {
        let (Action::Store { address: to, .. } | Action::Copy { to, .. } | Action::Fill { to, .. }) =
            action
        else {
            return false;
        };
        match address_root(to) {
            Expr::Global(name) => {
                self.values.around.assumed[side].global(name).known().is_some_and(|it| it.read_only)
            }
            _ => {
                let graph = &self.values.graph;
                let object = graph.base(operands[0].1);
                matches!(object.and_then(|it| graph.storage(it)), Some(Storage::Fixed(_)))
            }
        }
    }

    fn leave(&mut self, exit: &Exit, path: &mut Path, side: Side, forks: &mut Vec<Path>) {
        let run = &mut path.runs[side];
        match exit {
            Exit::Jump(target) => run.jump(*target),
            Exit::Branch(condition, then, otherwise) => {
                let holds = self.values.truth(side, run.depth(), &condition.value, &run.state);
                self.choose(&[(holds, None, *then)], *otherwise, path, side, forks);
            }
            Exit::Switch(subject, cases, otherwise) => {
                let subject = self.value(&subject.value, run, side);
                let arm = |(index, Case { value, target }): (usize, &Case)| {
                    let label = self.value(value, run, side);
                    (self.values.graph.equal(subject, label), Some(index), *target)
                };
                let arms: Vec<_> = cases.iter().enumerate().map(arm).collect();
                self.choose(&arms, *otherwise, path, side, forks);
            }
            Exit::Return(value) => {
                let value = value.as_ref().map(|value| (value.ty(), self.value(value, run, side)));
                match run.depth() {
                    0 => run.stop = Some(Stop::Return(value)),
                    depth => {
                        run.frames.pop();
                        run.state.locals.retain(|&(owner, _), _| owner < depth);
                        self.finish_call(run, |this, ty| match value {
                            Some((given, value)) => this.values.graph.convert(given, ty, value),
                            None => this.values.graph.symbol(Sort::Bits(ty.bits())),
                        });
                    }
                }
            }
            Exit::Unreachable => run.stop = Some(Stop::Crash),
        }
    }

    /// Goes to the target of each arm whose condition may hold, and to `otherwise` if none need.
    /// The conditions exclude each other.
    fn choose(
        &mut self,
        arms: &[(Term, Option<usize>, BlockId)],
        otherwise: BlockId,
        path: &mut Path,
        side: Side,
        forks: &mut Vec<Path>,
    ) {
        let entry = (path.runs[side].depth() == 0).then(|| path.runs[side].log.len() - 1);
        let known: BTreeSet<_> = path.premises().into_iter().chain([Term::TRUE]).collect();
        let take = |path: &mut Path, &(holds, case, target): &(Term, _, _)| {
            path.tests.push(Test { holds, side, entry, case, outcome: true });
            path.runs[side].jump(target);
        };
        if let Some(sure) = arms.iter().find(|(holds, ..)| known.contains(holds)) {
            return take(path, sure);
        }
        let mut missed = Vec::new();
        for arm @ &(holds, case, _) in arms {
            let fails = self.values.graph.not(holds);
            missed.push(Test { holds: fails, side, entry, case, outcome: false });
            // A case that only the other version has is told apart from the rest by the solver.
            let is_ruled_out = known.contains(&fails)
                || case.is_some()
                    && path.tests.iter().any(|test| test.outcome && test.case.is_some())
                    && self.values.proves(&path.premises(), fails);
            if !is_ruled_out {
                let mut fork = path.clone();
                take(&mut fork, arm);
                forks.push(fork);
            }
        }
        path.tests.extend(missed);
        path.runs[side].jump(otherwise);
    }

    fn call(&mut self, call: &Call, operands: Vec<(Type, Term)>, run: &mut Run, side: Side) {
        let kind = match &call.callee {
            Callee::Direct(name) => {
                let callee = self.worth_following(name, &operands, run, side);
                self.could_follow |= callee.is_some();
                if let Some(function) = callee.filter(|_| self.follows) {
                    run.note_call(Called::Followed);
                    run.frames.push(Frame { function, at: Position::ENTRY, trail: Vec::new() });
                    let arguments = operands.iter().enumerate();
                    return arguments.for_each(|(index, it)| run.assign(LocalId(index), it.1));
                }
                if let Some(model) = self.silent_model(name, side) {
                    return self.compute(name, model, &operands, run, side);
                }
                EventKind::Call(name.clone())
            }
            Callee::Indirect(_) => EventKind::IndirectCall,
            Callee::Opaque(what) => EventKind::Opaque(what.clone()),
        };
        run.note_call(Called::AsEvent);
        run.stop = Some(Stop::Event(kind, operands));
    }

    /// Gives the call at which a version stands its result, if it wants one, and goes on.
    pub(super) fn finish_call(
        &mut self,
        run: &mut Run,
        result: impl FnOnce(&mut Self, Type) -> Term,
    ) {
        let (function, at) = (run.frame().function.clone(), run.frame().at);
        if let Some(local) = at.action(&function).and_then(Action::target) {
            run.assign(local, result(self, function.locals[local.0].ty));
        }
        run.stop = None;
        run.move_to(at.next());
    }

    /// Whether the same call of this name means the same in both versions.
    pub(super) fn answers_for_itself(&self, name: &Name) -> bool {
        !self.entered.contains(name) && self.values.around.calls_alike(name)
    }

    fn worth_following(
        &self,
        name: &Name,
        arguments: &[(Type, Term)],
        run: &Run,
        side: Side,
    ) -> Option<Arc<Function>> {
        let calls = self.values.around.calls_of(name);
        let is_uneven = calls.old != calls.new || !self.answers_for_itself(name);
        let computes = matches!(
            self.values.around.written[side].model(name),
            Model::Pure { reads: false, .. }
        );
        let callee =
            (is_uneven || computes).then(|| self.values.around.assumed[side].function(name))?;
        let callee = callee.known().filter(|it| is_uneven || it.blocks.len() <= SMALL)?;
        let parameters = callee.locals[..callee.parameters].iter().map(|parameter| parameter.ty);
        let fits = parameters.eq(arguments.iter().map(|&(ty, _)| ty))
            && !matches!(callee.returns, Returns::Record(_));
        let is_recursive = run.frames.iter().any(|frame| frame.function.name == *name);
        let is_simple = callee.slots.is_empty() && !callee.variadic;
        let is_weak = *callee.fine_print.is_replaceable;
        let is_plain = || !is_weak && !has_objection(self.values.around, side, name, false);
        (fits && is_simple && !is_recursive && run.depth() < DEEPEST && is_plain())
            .then_some(callee)
    }

    /// The model of a callee that has no effect but its result.
    fn silent_model(&self, name: &Name, side: Side) -> Option<Model> {
        let around = self.values.around;
        let uses_errno =
            || Side::BOTH.iter().any(|&it| around.written[it].uses_errno(&around.roots[it]));
        let model = Some(around.written[side].model(name)).filter(|model| model.is_silent())?;
        let may_set_errno = Side::BOTH.iter().any(|&it| around.written[it].may_set_errno(name));
        if may_set_errno && *self.uses_errno.get_or_init(uses_errno) {
            return None;
        }
        match (model, around.written[side.other()].model(name)) {
            _ if !self.answers_for_itself(name) => Some(model),
            (Model::Pure { reads, total }, Model::Pure { reads: also, total: ends }) => {
                Some(Model::Pure { reads: reads || also, total: total && ends })
            }
            (_, other) => other.is_silent().then_some(model),
        }
    }

    fn compute(
        &mut self,
        name: &Name,
        model: Model,
        arguments: &[(Type, Term)],
        run: &mut Run,
        side: Side,
    ) {
        let (reads, is_total) = match model {
            Model::Pure { reads, total } => (reads, total),
            Model::Scan { .. } => (true, !Model::is_counted(name)),
            _ => (false, true),
        };
        let operator = match self.answers_for_itself(name) {
            true => name.to_string(),
            false => format!("{name} ({side:?})"),
        };
        let graph = &mut self.values.graph;
        let mut operands: Vec<_> = arguments.iter().map(|&(_, value)| value).collect();
        for (index, &pointer) in operands.iter().enumerate().take(model.pointers()) {
            if is_total && graph.width(pointer) == 64 {
                run.check(graph.is_accessible(pointer, None, run.state.releases), Some(index));
            }
        }
        operands.extend(reads.then_some(run.state.memory));
        if !is_total {
            run.check(graph.apply(&format!("(ends) {operator}"), Sort::Truth, &operands), None);
        }
        run.note_call(Called::Silently { reads });
        self.finish_call(run, |this, ty| match model {
            Model::Errno => {
                this.values.object(Unknown::Global("errno".into(), None), Storage::Shared)
            }
            _ => this.values.graph.apply(&operator, Sort::Bits(ty.bits()), &operands),
        });
    }
}

/// Whether the fine print of a function keeps it from being compared by its steps.
fn has_objection(around: Surroundings<'_>, side: Side, name: &Name, is_root: bool) -> bool {
    Counterparts::of(around, side, name, is_root).is_some_and(|pair| pair.objection().is_some())
}
