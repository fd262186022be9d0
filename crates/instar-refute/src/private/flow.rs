//! The values of a private scalar, by abstract interpretation of the functions that write it.
//!
//! The *resting* values are those that it can have while other code runs. Each writer starts from
//! them, and what the scalar holds at its calls and returns is added, until nothing is new.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Action, BinaryOp, BlockId, Callee, Exit, Expr, Function, LocalId, Program, Type};
use instar_ir::{bare, libc};

use super::place::{Place, Touch};
use super::ranges::Ranges;

/// How many statements may be interpreted.
const BUDGET: usize = 30_000;
/// How often a set may grow before it is widened.
const EXACT_ROUNDS: usize = 6;

pub(super) struct Flow<'a> {
    program: &'a dyn Program,
    place: Place<'a>,
    ty: Type,
    resting: Ranges,
    /// The resting values, with those that this round has found.
    found: Ranges,
    /// The constants that may bound a value.
    marks: BTreeSet<i128>,
    budget: usize,
}

/// What is known at one place in a writer.
#[derive(Clone, PartialEq)]
struct State {
    scalar: Ranges,
    /// A local that is not here may hold anything.
    locals: BTreeMap<LocalId, Ranges>,
    /// The locals that are equal to the scalar.
    copies: BTreeSet<LocalId>,
}

impl<'a> Flow<'a> {
    /// The resting values of a scalar that starts as `first`, unless they are too hard to find.
    pub(super) fn solve(
        program: &'a dyn Program,
        place: Place<'a>,
        ty: Type,
        first: Ranges,
        writers: &[&Function],
    ) -> Option<Ranges> {
        let limits = [ty, Type::INT, Type::LONG, Type::SIZE].map(Type::range);
        let mut marks: BTreeSet<_> = limits.into_iter().flat_map(<[i128; 2]>::from).collect();
        for writer in writers {
            writer.visit(|expr, _| match expr {
                Expr::Binary(op, a, b) if op.is_comparison() || *op == BinaryOp::Rem => {
                    let bounds =
                        [a, b].into_iter().filter_map(|it| Ranges::of_constant(it)?.hull());
                    marks.extend(bounds.flat_map(|(bound, _)| bound - 1..=bound + 1));
                }
                _ => {}
            });
        }
        marks.insert(0);
        let (resting, found) = (first.clone(), first);
        let mut flow = Flow { program, place, ty, resting, found, marks, budget: BUDGET };
        for round in 0.. {
            writers.iter().try_for_each(|writer| flow.interpret(writer))?;
            if flow.found == flow.resting {
                break;
            }
            flow.found = flow.grown(&flow.resting, &flow.found, round).meet(&Ranges::all(ty));
            flow.resting = flow.found.clone();
        }
        Some(flow.resting)
    }

    fn grown(&self, before: &Ranges, more: &Ranges, round: usize) -> Ranges {
        let both = before.union(more);
        if round < EXACT_ROUNDS { both } else { both.widened(before, &self.marks) }
    }

    fn interpret(&mut self, function: &Function) -> Option<()> {
        let followed = self.followed(function);
        let given = followed.iter().filter_map(|&it| Some((it, self.passed(function, it)?)));
        let start = State {
            scalar: self.resting.clone(),
            locals: given.collect(),
            copies: BTreeSet::new(),
        };
        let mut entries = BTreeMap::from([(BlockId(0), (start, 0))]);
        let mut pending = BTreeSet::from([BlockId(0)]);
        while let Some(id) = pending.pop_first() {
            let (block, mut state) = (&function.blocks[id.0], entries[&id].0.clone());
            self.budget = self.budget.checked_sub(block.statements.len() + 1)?;
            for statement in &block.statements {
                self.act(&statement.action, &followed, &mut state)?;
            }
            for (next, state) in self.leave(&block.terminator.exit, state) {
                let entry = match entries.get(&next) {
                    // Only an edge that leads back can make a set grow without end.
                    Some((known, round)) => {
                        let round = round + usize::from(next <= id);
                        (self.join(known, &state, if next <= id { round } else { 0 }), round)
                    }
                    None => (state, 0),
                };
                if entries.get(&next).is_none_or(|(known, _)| *known != entry.0) {
                    entries.insert(next, entry);
                    pending.insert(next);
                }
            }
        }
        Some(())
    }

    /// The locals that flow into the scalar or are copies of it.
    fn followed(&self, function: &Function) -> BTreeSet<LocalId> {
        let mut followed = BTreeSet::new();
        loop {
            let count = followed.len();
            for statement in function.statements() {
                let value = match &statement.action {
                    Action::Assign(local, value)
                        if followed.contains(local)
                            || self.place.read_by(value) == Touch::Exactly =>
                    {
                        followed.insert(*local);
                        value
                    }
                    action @ Action::Store { value, .. }
                        if self.place.written_by(action) != Touch::Never =>
                    {
                        value
                    }
                    _ => continue,
                };
                value.visit(&mut |part| {
                    if let Expr::Local(_, local) = part {
                        followed.insert(*local);
                    }
                });
            }
            if followed.len() == count {
                return followed;
            }
        }
    }

    /// The values of a parameter for which all callers are known and pass constants.
    fn passed(&self, function: &Function, parameter: LocalId) -> Option<Ranges> {
        if *function.exported || parameter.0 >= function.parameters {
            return None;
        }
        let (name, mut values) = (&function.name, Ranges::default());
        for user in self.program.users(name) {
            let (user, mut is_taken) = (self.program.function(&user).known()?, false);
            user.visit(|expr, _| is_taken |= matches!(expr, Expr::Function(it) if it == name));
            for (call, _) in user.calls().filter(|it| it.0.callee == Callee::Direct(name.clone())) {
                values = values.union(&Ranges::of_constant(call.arguments.get(parameter.0)?)?);
            }
            (!is_taken).then_some(())?;
        }
        values.hull().map(|_| values.convert(function.locals[parameter.0].ty))
    }

    fn act(
        &mut self,
        action: &Action,
        followed: &BTreeSet<LocalId>,
        state: &mut State,
    ) -> Option<()> {
        match (action, self.place.written_by(action)) {
            (Action::Assign(local, value), _) if followed.contains(local) => {
                let (values, is_copy) = (self.evaluate(value, state), self.is_scalar(value, state));
                state.locals.insert(*local, values);
                _ = if is_copy { state.copies.insert(*local) } else { state.copies.remove(local) };
                return Some(());
            }
            (Action::Store { value, .. }, Touch::Exactly) => {
                state.scalar = self.evaluate(value, state).convert(self.ty);
                state.copies = match value {
                    Expr::Local(ty, local) if *ty == self.ty => [*local].into(),
                    _ => BTreeSet::new(),
                };
            }
            (Action::Store { value, .. }, Touch::Perhaps) => {
                state.scalar = state.scalar.union(&self.evaluate(value, state).convert(self.ty));
                state.copies.clear();
            }
            (Action::Call(call), _) if !matches!(&call.callee, Callee::Direct(it) if libc::is_name(it)) =>
            {
                self.found = self.found.union(&state.scalar);
                state.scalar = state.scalar.union(&self.resting);
                state.copies.clear();
            }
            (_, Touch::Never) => {}
            _ => return None,
        }
        if let Some(local) = action.target() {
            state.locals.remove(&local);
            state.copies.remove(&local);
        }
        Some(())
    }

    /// The blocks that can follow, each with what is known on the way there.
    fn leave(&mut self, exit: &Exit, state: State) -> Vec<(BlockId, State)> {
        let edges = match exit {
            Exit::Branch(condition, then, otherwise) => vec![
                (*then, self.assume(&condition.value, true, state.clone())),
                (*otherwise, self.assume(&condition.value, false, state)),
            ],
            Exit::Return(_) => {
                self.found = self.found.union(&state.scalar);
                Vec::new()
            }
            Exit::Switch(tested, cases, otherwise) => {
                let arm = |value: &Expr| {
                    self.narrow(&tested.value, &self.evaluate(value, &state), state.clone())
                };
                let arms = cases.iter().map(|case| (case.target, arm(&case.value)));
                arms.chain([(*otherwise, Some(state.clone()))]).collect()
            }
            _ => exit.successors().into_iter().map(|next| (next, Some(state.clone()))).collect(),
        };
        edges.into_iter().filter_map(|(next, state)| Some((next, state?))).collect()
    }

    fn join(&self, known: &State, more: &State, round: usize) -> State {
        let locals = known.locals.iter().filter_map(|(local, before)| {
            Some((*local, self.grown(before, more.locals.get(local)?, round)))
        });
        State {
            scalar: self.grown(&known.scalar, &more.scalar, round).meet(&Ranges::all(self.ty)),
            locals: locals.collect(),
            copies: &known.copies & &more.copies,
        }
    }

    fn is_scalar(&self, expr: &Expr, state: &State) -> bool {
        match expr {
            Expr::Local(_, local) => state.copies.contains(local),
            _ => self.place.read_by(expr) == Touch::Exactly && expr.ty() == self.ty,
        }
    }

    fn evaluate(&self, expr: &Expr, state: &State) -> Ranges {
        let ty = expr.ty();
        Ranges::of_constant(expr).unwrap_or_else(|| match expr {
            _ if ty.is_float() => Ranges::all(Type::Unsigned(ty.bits())),
            Expr::Local(_, local) if let Some(it) = state.locals.get(local) => {
                it.meet(&Ranges::all(ty))
            }
            Expr::Load(..) => match self.place.read_by(expr) {
                Touch::Exactly => state.scalar.clone().convert(ty),
                // Another element of an array is taken to hold what this one can.
                Touch::Perhaps => state.scalar.union(&self.resting).convert(ty),
                Touch::Never | Touch::Partly => Ranges::all(ty),
            },
            Expr::Cast(_, inner) if !inner.ty().is_float() => {
                self.evaluate(inner, state).convert(ty)
            }
            Expr::Binary(op, ..) if op.is_comparison() => Ranges::between(0, 1),
            Expr::Binary(op, a, b) => {
                self.evaluate(a, state).apply(*op, ty, &self.evaluate(b, state))
            }
            _ => Ranges::all(ty),
        })
    }

    /// The state on the paths on which a condition has this truth, unless there are none.
    fn assume(&self, condition: &Expr, truth: bool, state: State) -> Option<State> {
        use BinaryOp::*;
        let zero = Expr::Const(condition.ty(), 0);
        let (op, a, b) = match condition {
            Expr::Binary(op, a, b) if op.is_comparison() => (*op, &**a, &**b),
            _ => (Ne, condition, &zero),
        };
        // What holds of the left operand, and what of the right.
        let (forwards, backwards) = match (op, truth) {
            _ if a.ty().is_float() || bare(a).ty().is_float() || a.ty() != b.ty() => {
                return Some(state);
            }
            (Eq, true) | (Ne, false) => (Eq, Eq),
            (Lt, true) | (Ge, false) => (Lt, Gt),
            (Le, true) | (Gt, false) => (Le, Ge),
            (Gt, true) | (Le, false) => (Gt, Lt),
            (Ge, true) | (Lt, false) => (Ge, Le),
            _ => (Ne, Ne),
        };
        let (left, right) = (self.evaluate(a, &state), self.evaluate(b, &state));
        let state = self.narrow(a, &right.satisfying(forwards), state)?;
        self.narrow(b, &left.satisfying(backwards), state)
    }

    /// The state on the paths on which an expression is among `allowed`, unless there are none.
    fn narrow(&self, expr: &Expr, allowed: &Ranges, mut state: State) -> Option<State> {
        let values = self.evaluate(expr, &state).meet(allowed);
        values.hull()?;
        match expr {
            Expr::Cast(ty, inner)
                if !inner.ty().is_float() && self.evaluate(inner, &state).fits(*ty) =>
            {
                return self.narrow(inner, allowed, state);
            }
            _ if self.is_scalar(expr, &state) => {
                state.locals.extend(state.copies.iter().map(|&copy| (copy, values.clone())));
                state.scalar = values;
            }
            Expr::Local(_, local) => _ = state.locals.insert(*local, values),
            _ => {}
        }
        Some(state)
    }
}
