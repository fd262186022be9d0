//! Symbolic evaluation of functions, blocks and statements.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use instar_ir::{Action, BlockId, Exit, Function, Language, LocalId, Location, Name, Returns};
use instar_ir::{Side, SlotId, Type};
use instar_solve::{Graph, Sort, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::fine_print::Counterparts;
use super::flow::{Flow, Item, landing};
use super::renewal::narrowed;
use super::state::{State, Variable, Waiting};
use super::{Assumption, Escaped, Event, EventKind, Guards, LoopName, Plan, Snapshot, Step};
use super::{Summary, Surroundings, Unknown, Workspace, without_flags};
use crate::obstacle::{Cause, Obstacle};

pub(super) type Evaluated<T = ()> = Result<T, Obstacle>;

/// A call that is being evaluated.
pub(super) struct Frame {
    pub(super) function: Arc<Function>,
    pub(super) flow: Rc<Flow>,
    /// The address of each slot.
    pub(super) slots: Vec<Term>,
    pub(super) variadic: Term,
    /// The slots that live for less of a loop than in the old version.
    pub(super) narrowed: Vec<SlotId>,
}

pub(super) struct Evaluator<'a> {
    pub(super) space: &'a mut Workspace,
    pub(super) around: Surroundings<'a>,
    pub(super) side: Side,
    pub(super) plan: &'a Plan,
    pub(super) frames: Vec<Frame>,
    pub(super) steps: Vec<Step>,
    /// The guard of the current round of the loops around the code being evaluated.
    pub(super) enclosing: Term,
    pub(super) escaped: Vec<Escaped>,
    /// The address of each global that was met.
    pub(super) globals: FxHashMap<Name, Term>,
    /// The size of each variable that was met, by its address.
    pub(super) sizes: FxHashMap<Term, u64>,
    /// By function and depth, the slots that calls may share, and when they are in use so far.
    pub(super) kept_slots: FxHashMap<(Name, usize), (Vec<Term>, Term)>,
    /// The addresses of the globals in [`Variable::Hidden`].
    pub(super) hidden: FxHashSet<Term>,
    /// The variables that each loop was found to change.
    pub(super) changed: FxHashMap<(LoopName, usize), BTreeSet<Variable>>,
    /// The loops that were found to have too many rounds to evaluate one by one.
    pub(super) unbounded: FxHashSet<LoopName>,
    /// For the cell of each variadic argument of a followed call, whether it holds a float.
    pub(super) passed_floats: FxHashMap<Term, bool>,
    /// Whether a body is being evaluated only to state a fact about a call.
    pub(super) unfolding: bool,
    /// Whether either version looks at `errno`.
    pub(super) uses_errno: OnceCell<bool>,
    /// Whether the function that is summarised computes with floats.
    pub(super) has_floats: OnceCell<bool>,
    flows: FxHashMap<(Name, Side, bool), Rc<Flow>>,
    blocks_left: usize,
}

/// Summarises one version of the function that a proof is about.
pub fn summarise(
    space: &mut Workspace,
    around: Surroundings<'_>,
    side: Side,
    plan: &Plan,
) -> Evaluated<Summary> {
    let unflagged = plan.unflagged.then(|| without_flags(&around.roots[side])).flatten();
    let function = &unflagged.map_or_else(|| around.roots[side].clone(), Arc::new);
    let parameters = function.locals[..function.parameters].iter().enumerate();
    let arguments: Vec<_> = parameters
        .map(|(index, p)| space.unknown(Unknown::Argument(index), Sort::Bits(p.ty.bits())))
        .collect();
    let variadic = space.unknown(Unknown::Variadic, Sort::ADDRESS);
    let memory = space.unknown(Unknown::Memory, Sort::Memory);
    let start = space.graph.constant(64, 0);
    let values = BTreeMap::from([
        (Variable::Memory, memory),
        (Variable::Hidden, space.graph.symbol(Sort::Memory)),
        (Variable::Releases, space.unknown(Unknown::Releases, Sort::Bits(8))),
        (Variable::Position, space.own(start)),
    ]);
    let mut evaluator = Evaluator {
        blocks_left: space.capacity,
        space,
        around,
        side,
        plan,
        frames: Vec::new(),
        steps: Vec::new(),
        enclosing: Term::TRUE,
        escaped: Vec::new(),
        globals: FxHashMap::default(),
        sizes: FxHashMap::default(),
        kept_slots: FxHashMap::default(),
        hidden: FxHashSet::default(),
        changed: FxHashMap::default(),
        unbounded: FxHashSet::default(),
        passed_floats: FxHashMap::default(),
        unfolding: false,
        uses_errno: OnceCell::new(),
        has_floats: OnceCell::new(),
        flows: FxHashMap::default(),
    };
    let mut state = State { path: Term::TRUE, alive: Term::TRUE, values };
    let result = evaluator.enter(function, &arguments, variadic, &mut state)?;
    let (returns, memory) = (evaluator.guard(&state), evaluator.current(&state, Variable::Memory));
    let result = match function.returns {
        Returns::Scalar(ty) => result.map(|value| (ty, value)),
        Returns::Nothing | Returns::Record(_) => None,
    };
    let Evaluator { steps, escaped, flows, .. } = evaluator;
    let sources = flows.into_keys().map(|(name, ..)| name).collect();
    Ok(Summary { steps, returns, result, memory, escaped, sources })
}

impl Evaluator<'_> {
    pub(super) fn graph(&mut self) -> &mut Graph {
        &mut self.space.graph
    }

    pub(super) fn depth(&self) -> usize {
        self.frames.len() - 1
    }

    pub(super) fn frame(&self) -> &Frame {
        &self.frames[self.depth()]
    }

    pub(super) fn obstacle(&self, cause: Cause, at: &Location) -> Obstacle {
        let mut obstacle = Obstacle::from(cause);
        obstacle.at[self.side] = Some(at.clone());
        obstacle
    }

    /// Evaluates a call in place and gives its result.
    pub(super) fn enter(
        &mut self,
        function: &Arc<Function>,
        arguments: &[Term],
        variadic: Term,
        state: &mut State,
    ) -> Evaluated<Option<Term>> {
        // A plan may rewrite the outermost call of a function, and not the inner ones.
        let flow = self.flows.entry((function.name.clone(), self.side, self.frames.is_empty()));
        let flow = Rc::clone(flow.or_insert_with(|| Rc::new(Flow::of(function))));
        let pair = Counterparts::of(self.around, self.side, &function.name, self.frames.is_empty());
        if let Some((what, at)) = pair.as_ref().and_then(Counterparts::objection) {
            return Err(self.obstacle(Cause::Unmodelled(what), &at));
        }
        let old = pair.filter(|_| self.side == Side::New).map(|pair| pair.other);
        let narrowed = old.map_or(Vec::new(), |old| narrowed(function, &flow, &old));
        let slots = self.allocate(function, state);
        self.frames.push(Frame {
            function: function.clone(),
            flow: flow.clone(),
            slots,
            variadic,
            narrowed,
        });
        let depth = self.depth();
        let mut start = state.clone();
        for (index, &argument) in arguments.iter().enumerate() {
            start.values.insert(Variable::Local(depth, LocalId(index)), argument);
        }
        for (index, slot) in function.slots.iter().enumerate() {
            // The missing bytes of C have no meaning that a name could keep.
            let name = if self.around.language() == Language::W {
                slot.name.clone()
            } else {
                Name::default()
            };
            let blank = self.space.unknown(Unknown::Blank(name), Sort::Memory);
            start.values.insert(Variable::Slot(depth, SlotId(index)), blank);
        }
        let mut waiting = Waiting::from([(Some(BlockId(0)), vec![start])]);
        let outcome = self.run(&flow.items, &mut waiting).map(|()| self.gather(None, &mut waiting));
        self.frames.pop();
        match outcome? {
            Some(end) => *state = end,
            None => state.alive = Term::FALSE,
        }
        let result = self.read(state, Variable::Result(depth));
        state.values.retain(|variable, _| variable.depth() != Some(depth));
        Ok(result)
    }

    /// Evaluates each item from the states that wait at it.
    pub(super) fn run(&mut self, items: &[Item], waiting: &mut Waiting) -> Evaluated {
        for item in items {
            match item {
                Item::Cycle(body) => self.cycle(body, waiting)?,
                Item::Block(block) => {
                    if let Some(state) = self.gather(Some(*block), waiting) {
                        self.block(*block, state, waiting)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn block(&mut self, id: BlockId, mut state: State, waiting: &mut Waiting) -> Evaluated {
        let function = self.frame().function.clone();
        let block = &function.blocks[id.0];
        if self.blocks_left == 0 || self.space.graph.size() > self.space.capacity {
            return Err(self.obstacle(Cause::TooLarge, &block.terminator.at));
        }
        self.blocks_left -= 1;
        for statement in &block.statements {
            self.act(&statement.action, &statement.at, &mut state)?;
            if state.alive == Term::FALSE {
                return Ok(());
            }
        }
        let edges = self.edges(&block.terminator.exit, &mut state);
        let (depth, flow) = (self.depth(), &self.frame().flow);
        state.values.retain(|variable, _| match *variable {
            Variable::Local(owner, local) if owner == depth => {
                flow.outlives(local, id)
                    || self.plan.snapshots && !function.locals[local.0].name.is_empty()
            }
            _ => true,
        });
        let mut rest = state.path;
        for (mut condition, target) in edges {
            if self.plan.guards == Guards::Sketched && condition > Term::TRUE {
                let operands = [condition, self.graph().symbol(Sort::Truth)];
                condition = self.graph().apply("(test)", Sort::Truth, &operands);
            }
            let path = self.graph().and(rest, condition);
            rest = self.graph().without(rest, condition);
            if rest == Term::FALSE {
                State { path, ..state }.send(target, waiting);
                break;
            }
            State { path, ..state.clone() }.send(target, waiting);
        }
        Ok(())
    }

    /// Where control goes: to the first target whose condition holds.
    fn edges(&mut self, exit: &Exit, state: &mut State) -> Vec<(Term, Option<BlockId>)> {
        match exit {
            Exit::Jump(target) => vec![(Term::TRUE, Some(*target))],
            Exit::Branch(condition, then, otherwise) => {
                vec![
                    (self.truth(&condition.value, state), Some(*then)),
                    (Term::TRUE, Some(*otherwise)),
                ]
            }
            Exit::Switch(subject, cases, otherwise) => {
                let subject = self.value(&subject.value, state);
                let function = self.frame().function.clone();
                let mut cases: Vec<_> = cases
                    .iter()
                    .filter(|case| {
                        landing(&function, case.target) != landing(&function, *otherwise)
                    })
                    .map(|case| (self.value(&case.value, state), Some(case.target)))
                    .collect();
                // Labels are distinct, so any order is right; this one is the same in both versions.
                cases.sort_by_key(|&(label, _)| self.space.graph.value(label));
                cases
                    .iter_mut()
                    .for_each(|(label, _)| *label = self.graph().equal(subject, *label));
                cases.push((Term::TRUE, Some(*otherwise)));
                cases
            }
            Exit::Return(value) => {
                if let Returns::Scalar(ty) = self.frame().function.returns {
                    let value = match value {
                        Some(value) => self.value(value, state),
                        None => self.space.unknown(
                            Unknown::Missing(Name::default(), ty.bits()),
                            Sort::Bits(ty.bits()),
                        ),
                    };
                    state.values.insert(Variable::Result(self.depth()), value);
                }
                vec![(Term::TRUE, None)]
            }
            Exit::Unreachable => Vec::new(),
        }
    }

    fn act(&mut self, action: &Action, at: &Location, state: &mut State) -> Evaluated {
        match action {
            Action::Assign(local, value) => {
                let value = self.value(value, state);
                self.assign(*local, value, state);
            }
            Action::Forget(local) => {
                state.values.remove(&Variable::Local(self.depth(), *local));
            }
            Action::Store { address, value } => {
                let [address, value] = [address, value].map(|expr| self.value(expr, state));
                self.store(address, value, state);
            }
            Action::Copy { to, from, size } => {
                let [to, from, size] = [to, from, size].map(|expr| self.value(expr, state));
                self.copy(to, from, size, state);
            }
            Action::Fill { to, byte, size } => {
                let width = if byte.ty() == Type::LONG { 64 } else { 8 };
                let [to, word, size] = [to, byte, size].map(|expr| self.value(expr, state));
                let word = self.graph().resize(false, word, width);
                self.fill(to, word, size, state);
            }
            Action::Call(call) => self.call(call, at, state)?,
            Action::Check(condition, _) => {
                let holds = self.truth(&condition.value, state);
                self.demand(state, holds);
            }
            Action::Assume(condition) => {
                let holds = self.truth(&condition.value, state);
                self.assume(holds, at, state);
            }
            Action::Input(local) => self.input(*local, state),
            Action::Output(value) => {
                let position = self.current(state, Variable::Position);
                let arguments =
                    vec![(Type::LONG, self.value(value, state)), (Type::LONG, position)];
                let event = self.event(EventKind::Output, arguments, at, state);
                self.steps.push(Step::Event(event));
            }
            Action::Point(point) if self.plan.snapshots => {
                let variables: Vec<_> = state.values.keys().copied().collect();
                let values = variables.into_iter().map(|v| (v, self.current(state, v))).collect();
                let guard = self.guard(state);
                self.steps.push(Step::Point(Snapshot { point: *point, guard, values }));
            }
            Action::Point(_) => {}
            Action::Remark(remark) => self.remark(remark, at, state)?,
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, local: LocalId, value: Term, state: &mut State) {
        state.values.insert(Variable::Local(self.depth(), local), value);
    }

    pub(super) fn assume(&mut self, holds: Term, at: &Location, state: &State) {
        let guard = self.guard(state);
        let fact = self.graph().implies(guard, holds);
        self.steps.push(Step::Assume(Assumption { guard, fact, at: at.clone() }));
    }

    /// Reading is no event: only how much was read before an output can be observed.
    fn input(&mut self, local: LocalId, state: &mut State) {
        let position = self.current(state, Variable::Position);
        let available = self.graph().apply(Workspace::HAS_INPUT, Sort::Truth, &[position]);
        self.demand(state, available);
        let value = self.graph().apply(Workspace::INPUT, Sort::Bits(64), &[position]);
        self.assign(local, value, state);
        state.values.insert(Variable::Position, self.graph().offset(position, 1));
    }

    /// An event with no effects yet; `state` goes on only if it comes back.
    pub(super) fn event(
        &mut self,
        kind: EventKind,
        arguments: Vec<(Type, Term)>,
        at: &Location,
        state: &mut State,
    ) -> Event {
        let guard = self.guard(state);
        let resumes = self.graph().symbol(Sort::Truth);
        self.demand(state, resumes);
        let (memory, result, effects) = Default::default();
        Event {
            guard,
            kind,
            arguments,
            memory,
            resumes,
            harmless: false,
            result,
            effects,
            at: at.clone(),
        }
    }
}

impl Workspace {
    /// The function from a position to W's input there.
    pub const INPUT: &str = "(input)";
    const HAS_INPUT: &str = "(has input)";
}
