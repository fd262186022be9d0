//! Guesses at how the variables of loops are related. A wrong guess costs time, never soundness.

use instar_solve::{Graph, Op, Sort, Substitution, Term, inverse};

use super::Matcher;
use crate::summary::{Carried, Loop};

/// Arithmetic relations are tried among at most this many variables of each loop.
const MOST_VARIABLES: usize = 10;
/// How many parts of a selection are looked at for the values of a variable.
const MOST_CHOICES: usize = 32;

/// A candidate for an invariant, over the symbols of one or two loops.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    /// A variable of the new loop has this value, which mentions none of that loop's symbols.
    Defines(Term, Term),
    Holds(Term),
}

impl Relation {
    /// Whether it says that `symbol` and a variable of the other loop are simply equal.
    pub(super) fn equates(self, symbol: Term) -> bool {
        matches!(self, Relation::Defines(new, old) if new == symbol || old == symbol)
    }
}

/// A variable of a loop, with what it gains in each round if that is always the same.
struct Variable {
    symbol: Term,
    first: Term,
    next: Term,
    step: Option<Term>,
}

impl Matcher<'_> {
    fn matters<'l>(&self, cycle: &'l Loop) -> Vec<&'l Carried> {
        cycle.carried.iter().filter(|carried| self.relevant.contains(&carried.symbol)).collect()
    }

    /// How many variables of the new loop change as one of the old loop does.
    pub(super) fn resemblance(&self, old: &Loop, new: &Loop) -> usize {
        let graph = &self.space.graph;
        let shapes: Vec<_> = old.carried.iter().map(|old| old.shape(graph)).collect();
        self.matters(new).iter().filter(|new| shapes.contains(&new.shape(graph))).count()
    }

    /// For each variable of the new loop, the old one that starts equal and looks most alike.
    pub(super) fn likeliest_equalities(
        &mut self,
        old: &Loop,
        new: &Loop,
        context: Term,
    ) -> Vec<Relation> {
        let graph = &self.space.graph;
        let mut olds: Vec<_> =
            self.matters(old).into_iter().map(|old| (old, old.shape(graph), false)).collect();
        let mut relations = Vec::new();
        for new in self.matters(new) {
            let (first, shape) = (self.image(new.first), new.shape(&self.space.graph));
            let first = self.graph().resolve(first, context);
            let scored = olds.iter().enumerate().filter_map(|(index, &(old, old_shape, taken))| {
                let value = self.widened(old.first, first)?;
                let starts_equal = self.graph().resolve(value, context) == first;
                let named = old.name == new.name && !old.name.is_empty();
                let likeness = 4 * u8::from(starts_equal)
                    + 3 * u8::from(named)
                    + 2 * u8::from(old_shape == shape);
                (likeness > 0).then_some((likeness + u8::from(!taken), std::cmp::Reverse(index)))
            });
            if let Some((_, std::cmp::Reverse(index))) = scored.max() {
                olds[index].2 = true;
                relations.extend(
                    self.widened(olds[index].0.symbol, new.symbol)
                        .map(|old| Relation::Defines(new.symbol, old)),
                );
            }
        }
        relations
    }

    /// `value` as wide as `like`, if both are words or both memories.
    fn widened(&mut self, value: Term, like: Term) -> Option<Term> {
        match (self.space.graph.sort(value), self.space.graph.sort(like)) {
            (Sort::Bits(_), Sort::Bits(width)) => Some(self.graph().resize(true, value, width)),
            (a, b) => (a == b).then_some(value),
        }
    }

    pub(super) fn all_relations(&mut self, old: &Loop, new: &Loop, context: Term) -> Vec<Relation> {
        let mut relations = self.likeliest_equalities(old, new, context);
        let (olds, news) = (self.variables(old), self.variables(new));
        let graph = &mut self.space.graph;
        let mut arithmetic = Vec::new();
        let few = olds.len().max(news.len()) <= MOST_VARIABLES;
        for (new, old) in news.iter().flat_map(|new| olds.iter().map(move |old| (new, old))) {
            match (graph.sort(old.symbol), graph.sort(new.symbol)) {
                (Sort::Bits(from), Sort::Bits(to)) if from < to => {
                    let extensions =
                        [true, false].map(|signed| graph.resize(signed, old.symbol, to));
                    relations.extend(extensions.map(|value| Relation::Defines(new.symbol, value)));
                }
                (a, b) if a == b && (few || old.first == new.first) => {
                    relations.push(Relation::Defines(new.symbol, old.symbol))
                }
                _ => {}
            }
            if few {
                arithmetic.extend(proportional(graph, old, new, true));
                arithmetic.extend(recoded(graph, old, new));
                arithmetic.extend(scaled(graph, old, new));
                arithmetic
                    .extend(news.iter().filter_map(|counter| quadratic(graph, old, counter, new)));
            }
        }
        relations.extend(arithmetic);
        for (cycle, variables) in [(old, olds), (new, news)] {
            relations.extend(self.own_relations_of(cycle, &variables));
        }
        let mut seen = Vec::new();
        relations.retain(|relation| {
            !seen.contains(relation) && {
                seen.push(*relation);
                true
            }
        });
        relations
    }

    /// Relations among the variables of one loop.
    pub(super) fn own_relations(&mut self, cycle: &Loop) -> Vec<Relation> {
        let variables = self.variables(cycle);
        self.own_relations_of(cycle, &variables)
    }

    fn own_relations_of(&mut self, cycle: &Loop, variables: &[Variable]) -> Vec<Relation> {
        let repeats = self.image(cycle.repeats);
        let graph = &mut self.space.graph;
        let words: Vec<_> = variables
            .iter()
            .filter(|v| graph.sort(v.symbol) != Sort::Memory)
            .take(MOST_VARIABLES)
            .collect();
        let mut at_first: Substitution = words.iter().map(|v| (v.symbol, v.first)).collect();
        let mut before: Substitution = words
            .iter()
            .filter_map(|v| Some((v.symbol, graph.subtract(v.symbol, v.step?))))
            .collect();
        let mut conditions = Vec::new();
        let mut just_begun = Term::TRUE;
        for (index, variable) in words.iter().enumerate() {
            let unchanged = graph.equal(variable.symbol, variable.first);
            just_begun = graph.and(just_begun, unchanged);
            conditions.push(unchanged);
            conditions.extend(variable.other_value(graph).map(|other| {
                let is_other = graph.equal(variable.symbol, other);
                graph.or(unchanged, is_other)
            }));
            if variable.step.is_some() || graph.value(variable.first).is_some() {
                conditions.push(graph.at_most(true, variable.first, variable.symbol));
                conditions.push(graph.at_most(true, variable.symbol, variable.first));
            }
            if let Some(step) = variable
                .step
                .and_then(|step| graph.value(step))
                .filter(|step| step % 2 == 0 && *step != 0)
            {
                let width = graph.width(variable.symbol);
                let low_bits = graph.constant(width, (1 << step.trailing_zeros()) - 1);
                let [now, first] = [variable.symbol, variable.first]
                    .map(|value| graph.bitwise(Op::And, value, low_bits));
                conditions.push(graph.equal(now, first));
            }
            conditions.extend(variable.limits(graph));
            if variable.other_value(graph).is_some() {
                // A flag may mark the first round.
                for counter in words.iter().filter(|counter| counter.step.is_some()) {
                    let is_first = graph.equal(counter.symbol, counter.first);
                    conditions.push(graph.iff(unchanged, is_first));
                }
            }
            for earlier in &words[..index] {
                let related = proportional(graph, earlier, variable, false).into_iter();
                conditions.extend(related.filter_map(|r| {
                    if let Relation::Holds(holds) = r { Some(holds) } else { None }
                }));
            }
        }
        // Unless the loop has just begun, each of its tests was passed in the round before, and in
        // the first.
        let tests = graph
            .atoms(repeats)
            .into_iter()
            .filter(|&atom| !matches!(graph.op(atom), Op::Symbol(_) | Op::Apply(_)));
        for test in tests.take(6).collect::<Vec<_>>() {
            let failed = graph.not(test);
            let Some(passed) = [test, failed]
                .into_iter()
                .find(|&side| graph.restrict(side, repeats) == Term::TRUE)
            else {
                continue;
            };
            for earlier in [before.apply(graph, passed), at_first.apply(graph, passed)] {
                conditions.push(graph.or(just_begun, earlier));
            }
        }
        // A variable may change only under a condition that the loop does not change.
        for carried in &cycle.carried {
            let next = self.knowledge.bindings.apply(graph, carried.next);
            if let (Some([test, a, b]), Some(v)) =
                (graph.choice(next), words.iter().find(|v| v.symbol == carried.symbol))
                && !graph.mentions(test, &cycle.span)
                && (a == v.symbol || b == v.symbol)
            {
                let (unchanged, idle) = (
                    graph.equal(v.symbol, v.first),
                    if a == v.symbol { test } else { graph.not(test) },
                );
                conditions.push(graph.implies(idle, unchanged));
            }
        }
        // An invariant may speak of the loop's own variables, but not of what a round makes.
        let inner =
            cycle.carried.last().map_or(cycle.resumes, |last| last.symbol).next()..cycle.span.end;
        conditions
            .retain(|&condition| condition != Term::TRUE && !graph.mentions(condition, &inner));
        conditions.into_iter().map(Relation::Holds).collect()
    }

    fn variables(&mut self, cycle: &Loop) -> Vec<Variable> {
        let matters = self.matters(cycle);
        let variable = |carried: &Carried| {
            let (first, next) = (self.image(carried.first), self.image(carried.next));
            let graph = self.graph();
            let step =
                (graph.sort(next) != Sort::Memory).then(|| graph.subtract(next, carried.symbol));
            Variable {
                symbol: carried.symbol,
                first,
                next,
                step: step.filter(|&step| !graph.mentions(step, &cycle.span)),
            }
        };
        matters.into_iter().map(variable).collect()
    }
}

/// Relations that make the distances which `a` and `b` have come proportional. With `defines`,
/// they give `b` as a function of `a` where they can.
fn proportional(graph: &mut Graph, a: &Variable, b: &Variable, defines: bool) -> Vec<Relation> {
    let (Sort::Bits(from), Sort::Bits(width)) = (graph.sort(a.symbol), graph.sort(b.symbol)) else {
        return Vec::new();
    };
    let [a_now, a_first] = [a.symbol, a.first].map(|term| graph.resize(true, term, width));
    let come = graph.subtract(a_now, a_first);
    let ratios = match (a.step.map(|step| graph.resize(true, step, width)), b.step) {
        (Some(a_step), Some(b_step)) => match graph.value(a_step).and_then(inverse) {
            _ if a_step == b_step => vec![graph.constant(width, 1)],
            Some(inverse) => vec![graph.scale(b_step, inverse)],
            None => {
                let also = graph.subtract(b.symbol, b.first);
                let (left, right) = (graph.multiply(come, b_step), graph.multiply(also, a_step));
                return vec![Relation::Holds(graph.equal(left, right))];
            }
        },
        (None, None) if from == width && defines => {
            [1, u64::MAX].map(|ratio| graph.constant(width, ratio)).into()
        }
        (None, None) if from == width && a.first == b.first => vec![graph.constant(width, 1)],
        _ => Vec::new(),
    };
    let relation = |ratio| {
        let distance = graph.multiply(come, ratio);
        let value = graph.add(b.first, distance);
        if defines {
            Relation::Defines(b.symbol, value)
        } else {
            Relation::Holds(graph.equal(b.symbol, value))
        }
    };
    ratios.into_iter().map(relation).collect()
}

/// Two sums gain different multiples of something, as when a factor moves out of a loop.
fn scaled(graph: &mut Graph, old: &Variable, new: &Variable) -> Option<Relation> {
    let sort = graph.sort(old.symbol);
    if sort != graph.sort(new.symbol) || sort == Sort::Memory {
        return None;
    }
    let factors = [old, new].map(|sum| {
        let gain = graph.subtract(sum.next, sum.symbol);
        match graph.linear(gain).terms[..] {
            [(_, factor)] if sum.step.is_none() => Some(factor),
            _ => None,
        }
    });
    let (a, b) = factors[0].zip(factors[1]).filter(|(a, b)| a != b)?;
    let [left, right] = [(old, b), (new, a)].map(|(sum, factor)| {
        let come = graph.subtract(sum.symbol, sum.first);
        graph.scale(come, factor)
    });
    Some(Relation::Holds(graph.equal(left, right)))
}

/// Two variables with two values each change at the same moments.
fn recoded(graph: &mut Graph, old: &Variable, new: &Variable) -> Option<Relation> {
    let (_, other) = old.other_value(graph).zip(new.other_value(graph))?;
    let unchanged = graph.equal(old.symbol, old.first);
    Some(Relation::Defines(new.symbol, graph.select(unchanged, new.first, other)))
}

/// `sum` gains a linear function of `counter`, which counts as `old` does; so it is a quadratic one.
fn quadratic(
    graph: &mut Graph,
    old: &Variable,
    counter: &Variable,
    sum: &Variable,
) -> Option<Relation> {
    let counts = |variable: &Variable| {
        graph.sort(variable.symbol) == graph.sort(sum.symbol)
            && variable.step.and_then(|step| graph.value(step)) == Some(1)
    };
    if !counts(old) || !counts(counter) || old.first != counter.first {
        return None;
    }
    let gain = graph.subtract(sum.next, sum.symbol);
    let gain = graph.linear(gain);
    let [(term, slope)] = gain.terms[..] else { return None };
    let half = Some(slope / 2).filter(|_| term == counter.symbol && slope % 2 == 0)?;
    let [now, first] = [old.symbol, old.first].map(|count| {
        let terms =
            [(graph.multiply(count, count), half), (count, gain.constant.wrapping_sub(half))];
        graph.combine(graph.width(count), 0, &terms)
    });
    let gained = graph.subtract(now, first);
    Some(Relation::Defines(sum.symbol, graph.add(sum.first, gained)))
}

impl Variable {
    /// That it stays below a constant at which it may start again.
    fn limits(&self, graph: &mut Graph) -> Vec<Term> {
        let Some([test, a, b]) = graph.choice(self.next) else { return Vec::new() };
        let restarts = graph.value(a).or(graph.value(b)).is_some();
        let tests = graph.atoms(test).into_iter().filter(|_| restarts).take(2);
        let bounds = tests.filter_map(|test| graph.operands(test).last().copied());
        let bounds: Vec<_> = bounds
            .filter(|&it| graph.value(it).is_some() && graph.sort(it) == graph.sort(self.symbol))
            .collect();
        bounds.into_iter().map(|bound| graph.at_most(true, self.symbol, bound)).collect()
    }

    /// The one constant that it is given besides the constant that it starts with, if that is all.
    fn other_value(&self, graph: &Graph) -> Option<Term> {
        let mut values = Vec::new();
        graph.value(self.first)?;
        let mut pending = vec![self.next];
        for _ in 0..MOST_CHOICES {
            match pending.pop().map(|value| (value, graph.choice(value))) {
                Some((_, Some([_, a, b]))) => pending.extend([a, b]),
                Some((value, None)) if value == self.symbol || value == self.first => {}
                Some((value, None)) => values.push(value),
                None => break,
            }
        }
        values.dedup();
        let ([other], []) = (&values[..], &pending[..]) else { return None };
        graph.value(*other).and(Some(*other))
    }
}

impl Carried {
    /// A hash of how the variable changes that does not depend on the version.
    fn shape(&self, graph: &Graph) -> u64 {
        graph.shape(self.next, 4, self.symbol)
    }
}
