//! Matching update points. Two points match on the paths where both are reached with the same
//! input read and the same output written; the bindings then give the new state from the old.

use instar_ir::{BinaryOp, Expr, Function, LocalId, SlotId, Type};
use instar_solve::{Graph, Op, Sort, Term, inverse};
use rustc_hash::FxHashMap;

use super::Matcher;
use crate::summary::{Snapshot, Step, Unknown, Variable};
use crate::{PointMap, Source};

/// How many operations an expression for one variable may have.
const LARGEST: u32 = 400;

impl Matcher<'_> {
    pub(super) fn match_point(&mut self, new: &Snapshot, siblings: &[Step]) {
        let (guard, position) = (self.image(new.guard), self.image(new.value(Variable::Position)));
        for step in siblings {
            let Step::Point(old) = step else { continue };
            let old_position = old.value(Variable::Position);
            if old.point.kind != new.point.kind
                || self.graph().equal(position, old_position) == Term::FALSE
            {
                continue;
            }
            let old_guard = self.silent.apply(&mut self.space.graph, old.guard);
            let both = self.graph().and(old_guard, guard);
            let same_position = self.graph().equal(position, old_position);
            let only_old = self.beyond(guard, old_guard);
            let wrote_more = self
                .space
                .graph
                .atoms(only_old)
                .iter()
                .any(|&atom| self.space.graph.is_symbol(atom));
            if both == Term::FALSE || wrote_more || !self.holds(both, same_position) {
                continue;
            }
            let mut state = OldState::new(self.space, self.around, old);
            let when = match self.beyond(old_guard, guard) {
                Term::TRUE => None,
                condition => match state.express(self.graph(), condition) {
                    None => continue,
                    when => when,
                },
            };
            let variables = self.sources(new, &mut state, both);
            self.knowledge.points.push(PointMap {
                old: old.point,
                new: new.point,
                when,
                variables,
            });
        }
    }

    /// The matches of the old points that were evaluated once. Of a point in a peeled or unrolled
    /// loop, a running program could not tell which copy it is at.
    pub(super) fn matched_points(&mut self) -> Vec<PointMap> {
        let mut copies = FxHashMap::<_, u32>::default();
        for step in self.summaries.old.all_steps() {
            if let Step::Point(snapshot) = step {
                *copies.entry(snapshot.point).or_default() += 1;
            }
        }
        let mut points = std::mem::take(&mut self.knowledge.points);
        points.retain(|map| copies[&map.old] == 1);
        let needs_history = |map: &PointMap| {
            map.variables.iter().filter(|(_, source)| *source == Source::History).count()
        };
        points.sort_by_key(|map| (map.old, needs_history(map)));
        points
    }

    /// What `condition` asks beyond `context`.
    fn beyond(&mut self, context: Term, condition: Term) -> Term {
        if self.holds(context, condition) {
            Term::TRUE
        } else {
            self.graph().restrict(condition, context)
        }
    }

    fn sources(
        &mut self,
        new: &Snapshot,
        state: &mut OldState,
        context: Term,
    ) -> Vec<(instar_ir::Name, Source)> {
        let function = &self.around.roots.new;
        let mut sources = Vec::new();
        for (index, local) in function.locals.iter().enumerate().filter(|(_, l)| !l.name.is_empty())
        {
            let missing = self.space.missing(self.around, local);
            let value = self.image(new.find(Variable::Local(0, LocalId(index))).unwrap_or(missing));
            let value = self.graph().resolve(value, context);
            let namesake = state.locals.iter().find(|(old, expr)| {
                *old == value && matches!(expr, Expr::Local(_, id) if self.around.roots.old.locals[id.0].name == local.name)
            });
            let expr = namesake
                .map(|(_, expr)| expr.clone())
                .or_else(|| state.express(self.graph(), value));
            let source = match expr.or_else(|| self.search(value, state, context)) {
                _ if value == missing => Source::Declared,
                Some(expr) => Source::Value(expr.cast(local.ty)),
                None => Source::History,
            };
            sources.push((local.name.clone(), source));
        }
        for (index, slot) in function.slots.iter().enumerate() {
            let content = self.image(new.value(Variable::Slot(0, SlotId(index))));
            let unfilled = self
                .space
                .graph
                .view(content, Op::Fill)
                .map_or(content, |[before, _, _, _]| before);
            let mut arrays = state.arrays.clone();
            arrays.sort_by_key(|&(array, old)| {
                (array != content, self.around.roots.old.slots[old.0].name != slot.name)
            });
            let source = if matches!(self.space.key(unfilled), Some(Unknown::Blank(_))) {
                Source::Declared
            } else {
                let equal =
                    arrays.into_iter().find(|&(array, _)| self.are_equal(context, array, content));
                equal.map_or(Source::History, |(_, old)| Source::Array(old))
            };
            sources.push((slot.name.clone(), source));
        }
        sources
    }

    /// An old variable that the solver shows to have this value.
    fn search(&mut self, value: Term, state: &OldState, context: Term) -> Option<Expr> {
        let width = self.space.graph.width(value);
        let equal = state.locals.iter().take(16).find(|(old, _)| {
            let old = self.graph().resize(true, *old, width);
            self.are_equal(context, old, value)
        });
        equal.map(|(_, expr)| expr.clone())
    }

    fn are_equal(&mut self, context: Term, a: Term, b: Term) -> bool {
        let same = self.sameness(context, a, b);
        self.holds(context, same)
    }
}

/// The terms that can be read off the old version's variables at one point.
struct OldState {
    locals: Vec<(Term, Expr)>,
    arrays: Vec<(Term, SlotId)>,
    known: FxHashMap<Term, Expr>,
    operations_left: u32,
}

impl OldState {
    fn new(
        space: &mut crate::summary::Workspace,
        around: crate::summary::Surroundings<'_>,
        old: &Snapshot,
    ) -> OldState {
        let function: &Function = &around.roots.old;
        let named = function.locals.iter().enumerate().filter(|(_, local)| !local.name.is_empty());
        let locals = named.map(|(index, local)| {
            let value = old.find(Variable::Local(0, LocalId(index)));
            (
                value.unwrap_or_else(|| space.missing(around, local)),
                Expr::Local(local.ty, LocalId(index)),
            )
        });
        let locals: Vec<_> = locals.collect();
        let arrays = (0..function.slots.len())
            .map(|index| (old.value(Variable::Slot(0, SlotId(index))), SlotId(index)));
        let known = locals.iter().rev().cloned().collect();
        let mut state = OldState { locals, arrays: arrays.collect(), known, operations_left: 0 };
        for (value, expr) in [state.locals.clone(), state.locals.clone()].concat() {
            state.solve(&mut space.graph, value, expr);
        }
        state
    }

    /// Given that `value` is `expr`, learns the one part of it that is not known yet.
    fn solve(&mut self, graph: &mut Graph, value: Term, expr: Expr) {
        let (part, solution) = match graph.op(value) {
            Op::Extend(_) => (
                graph.operands(value)[0],
                expr.cast(integer(graph, graph.operands(value)[0], true)),
            ),
            Op::Sum => {
                let mut unknown = graph.linear(value).terms;
                unknown.retain(|(term, _)| self.express(graph, *term).is_none());
                let [(part, factor)] = unknown[..] else { return };
                let rest = graph.combine(
                    graph.width(value),
                    0,
                    &[(value, 1), (part, factor.wrapping_neg())],
                );
                let Some((rest, inverse)) = self.express(graph, rest).zip(inverse(factor)) else {
                    return;
                };
                let ty = expr.ty();
                (part, times(expr.binary(BinaryOp::Sub, rest), Expr::Const(ty, ty.wrap(inverse))))
            }
            _ => return,
        };
        self.known.entry(part).or_insert(solution.clone());
        self.solve(graph, part, solution);
    }

    fn express(&mut self, graph: &Graph, term: Term) -> Option<Expr> {
        self.operations_left = LARGEST;
        self.expression(graph, term)
    }

    /// A signed expression of the term's width; for a truth value, the `INT` 0 or 1.
    fn expression(&mut self, graph: &Graph, term: Term) -> Option<Expr> {
        self.operations_left = self.operations_left.checked_sub(1)?;
        let ty = integer(graph, term, true);
        if let Some(value) = graph.value(term) {
            return Some(Expr::Const(ty, value));
        }
        if let Some(expr) = self.known.get(&term) {
            return Some(expr.clone());
        }
        if let Some([memory, offset]) = graph.view(term, Op::Load) {
            // Only a fixed offset is sure to be in bounds when the expression is evaluated.
            let &(_, slot) = self.arrays.iter().find(|(array, _)| *array == memory)?;
            return Some(
                Expr::Slot(slot)
                    .binary(BinaryOp::Add, Expr::Const(Type::SIZE, graph.value(offset)?))
                    .load(ty),
            );
        }
        let operands: Option<Vec<_>> =
            graph.operands(term).iter().map(|&operand| self.expression(graph, operand)).collect();
        let operands = operands?;
        let binary = |op, signed| {
            let as_read = integer(graph, graph.operands(term)[0], signed);
            operands[0].clone().cast(as_read).binary(op, operands[1].clone().cast(as_read)).cast(ty)
        };
        Some(match graph.op(term) {
            Op::Sum => operands[1..].chunks(2).fold(operands[0].clone(), |sum, pair| {
                let product = times(pair[1].clone(), pair[0].clone());
                if sum.constant() == Some(0) { product } else { sum.binary(BinaryOp::Add, product) }
            }),
            Op::Product => operands.into_iter().reduce(times)?,
            Op::Decide | Op::Select => {
                let [test, a, b] = <[Expr; 3]>::try_from(operands).ok()?;
                b.clone().binary(BinaryOp::Add, times(test.cast(ty), a.binary(BinaryOp::Sub, b)))
            }
            Op::Quotient(signed) => binary(BinaryOp::Div, signed),
            Op::And => binary(BinaryOp::And, true),
            Op::Or => binary(BinaryOp::Or, true),
            Op::Xor => binary(BinaryOp::Xor, true),
            Op::ShiftLeft => binary(BinaryOp::Shl, true),
            Op::ShiftRight(signed) => binary(BinaryOp::Shr, signed),
            Op::Equal => binary(BinaryOp::Eq, true),
            Op::Less(signed) => binary(BinaryOp::Lt, signed),
            Op::Extend(signed) => {
                operands[0].clone().cast(integer(graph, graph.operands(term)[0], signed)).cast(ty)
            }
            Op::Truncate => operands[0].clone().cast(ty),
            _ => return None,
        })
    }
}

fn integer(graph: &Graph, term: Term, signed: bool) -> Type {
    match graph.sort(term) {
        Sort::Bits(width) if signed => Type::Signed(width),
        Sort::Bits(width) => Type::Unsigned(width),
        Sort::Truth | Sort::Memory => Type::INT,
    }
}

fn times(a: Expr, b: Expr) -> Expr {
    if b.constant() == Some(1) { a } else { a.binary(BinaryOp::Mul, b) }
}
