//! Loops: cut into rounds as the plan says, then evaluated once over symbols.

use std::collections::BTreeSet;

use instar_ir::{BlockId, Location, Name};
use instar_solve::{Sort, Term};

use super::evaluator::{Evaluated, Evaluator};
use super::flow::Item;
use super::state::{State, Variable, Waiting};
use super::{Carried, Loop, LoopName, Reshape, Rounds, Step, Unknown};

/// How many rounds are evaluated one by one: in all, and of those that a test could end.
const MOST_ROUNDS: u32 = 1200;
const MOST_TESTED_ROUNDS: u32 = 66;

/// The code of one round: each part in turn, so many times.
#[derive(Clone, Copy)]
struct Round<'a> {
    parts: [&'a [Item]; 2],
    times: u32,
}

impl Round<'_> {
    fn head(&self) -> Option<BlockId> {
        Some(self.parts[0][0].head())
    }
}

impl Evaluator<'_> {
    pub(super) fn cycle(&mut self, items: &[Item], waiting: &mut Waiting) -> Evaluated {
        let (function, flow) = (self.frame().function.clone(), self.frame().flow.clone());
        let mut round = Round { parts: [items, &[]], times: 1 };
        let name = (function.name.clone(), items[0].head());
        // A jump into the middle runs on to the head first.
        if waiting.keys().flatten().any(|&block| flow.within(&items[1..], block)) {
            self.run(&items[1..], waiting)?;
        }
        if !waiting.contains_key(&round.head()) || self.unroll(&name, round, waiting)? {
            return Ok(());
        }
        for (side, reshaped, reshape) in &self.plan.reshaped {
            match reshape {
                _ if *side != self.side || *reshaped != name => {}
                Reshape::Peel => self.round(round, waiting)?,
                Reshape::Group(times) => round.times = *times,
                Reshape::Rotate if round.parts[1].is_empty() => {
                    let (tests, rest) = items.split_at(flow.after_first_tests(&function, items));
                    self.run(tests, waiting)?;
                    round.parts = [rest, tests];
                }
                Reshape::Rotate => {}
            }
        }
        match self.gather(round.head(), waiting) {
            Some(entry) => self.generalise(name, round, entry, waiting),
            None => Ok(()),
        }
    }

    fn round(&mut self, round: Round<'_>, waiting: &mut Waiting) -> Evaluated {
        let mut parts = (0..round.times).flat_map(|_| round.parts);
        parts.try_for_each(|part| self.run(part, waiting))
    }

    /// Evaluates all rounds one by one if the plan says so and there are few; says if it did.
    fn unroll(
        &mut self,
        name: &LoopName,
        round: Round<'_>,
        waiting: &mut Waiting,
    ) -> Evaluated<bool> {
        if self.plan.rounds == Rounds::None || self.unbounded.contains(name) {
            return Ok(false);
        }
        let (mut trial, steps, escaped) = (waiting.clone(), self.steps.len(), self.escaped.len());
        let (mut tested, mut last_path) = (0, Term::FALSE);
        for _ in 0..MOST_ROUNDS {
            let state = self.gather(round.head(), &mut trial);
            let Some(state) =
                state.filter(|state| state.path == last_path || !self.is_cut_off(state, tested))
            else {
                *waiting = trial;
                return Ok(true);
            };
            tested += u32::from(std::mem::replace(&mut last_path, state.path) != state.path);
            state.send(round.head(), &mut trial);
            if tested > MOST_TESTED_ROUNDS || self.space.graph.size() > self.space.capacity / 2 {
                break;
            }
            self.round(round, &mut trial)?;
        }
        self.steps.truncate(steps);
        self.escaped.truncate(escaped);
        self.unbounded.insert(name.clone());
        Ok(false)
    }

    /// Whether `state`, which is `rounds` deep in a loop or recursion, need not be followed.
    pub(super) fn is_cut_off(&mut self, state: &State, rounds: u32) -> bool {
        if let Rounds::AtMost(most) = self.plan.rounds {
            if rounds > most {
                self.assume(Term::FALSE, &Location::default(), state);
            }
            return rounds > most;
        }
        // Asking now and then is enough: a round that cannot be reached does no harm.
        let asks = self.plan.rounds == Rounds::All && (rounds < 6 || rounds.is_multiple_of(6));
        let guard = self.guard(state);
        asks && self.space.proves(&[guard], Term::FALSE)
    }

    /// Evaluates one round that stands for all. Variables are taken as unchanged until a round
    /// shows otherwise, and then the round is evaluated again.
    fn generalise(
        &mut self,
        name: LoopName,
        round: Round<'_>,
        mut entry: State,
        waiting: &mut Waiting,
    ) -> Evaluated {
        let key = (name, self.depth());
        let mut changed = self.changed.get(&key).cloned().unwrap_or_default();
        let guard = self.guard(&entry);
        let (outer_steps, enclosing) = (std::mem::take(&mut self.steps), self.enclosing);
        let (first_term, resumes, carried, back, exits) = loop {
            self.steps.clear();
            let first_term = self.graph().horizon();
            let resumes = self.graph().symbol(Sort::Truth);
            self.enclosing = self.graph().and(guard, resumes);
            let (start, carried) = self.generic_state(&mut entry, &changed);
            let mut exits = Waiting::from([(round.head(), vec![start.clone()])]);
            let escaped = self.escaped.len();
            self.round(round, &mut exits)?;
            let mut back = self.gather(round.head(), &mut exits);
            if !back.as_mut().is_some_and(|back| self.learn(&mut entry, &start, back, &mut changed))
            {
                break (first_term, resumes, carried, back, exits);
            }
            let later = self.escaped.split_off(escaped);
            self.escaped.extend(later.into_iter().filter(|slot| slot.object < first_term));
        };
        let body = std::mem::replace(&mut self.steps, outer_steps);
        self.enclosing = enclosing;
        let carried = carried.into_iter().map(|(variable, mut carried)| {
            let next = back.as_ref().and_then(|back| self.read(back, variable));
            carried.next = next.map_or(carried.symbol, |next| self.packed(variable, next));
            carried
        });
        let carried = carried.collect();
        let observable = body.iter().any(|step| step.observable().is_some());
        if observable {
            self.demand(&mut entry, resumes);
        }
        let cycle = Loop {
            guard,
            resumes,
            observable,
            carried,
            body,
            repeats: back.map_or(Term::FALSE, |back| self.graph().and(back.path, back.alive)),
            span: first_term..self.graph().horizon(),
            at: self.frame().function.blocks[key.0.1.0].terminator.at.0.clone(),
            name: key.0.clone(),
        };
        self.steps.push(Step::Loop(cycle));
        self.changed.insert(key, changed);
        self.leave(&entry, exits, waiting);
        Ok(())
    }

    /// The state at the start of any round: `entry`, with a symbol for each changed variable.
    fn generic_state(
        &mut self,
        entry: &mut State,
        changed: &BTreeSet<Variable>,
    ) -> (State, Vec<(Variable, Carried)>) {
        // A pointer that a loop moves can no longer be traced to its slot.
        for &variable in changed.iter().filter(|variable| matches!(variable, Variable::Local(..))) {
            if let Some(value) = self.read(entry, variable) {
                self.expose(value, entry);
            }
        }
        let mut start = State { path: Term::TRUE, alive: Term::TRUE, values: entry.values.clone() };
        start
            .values
            .values_mut()
            .for_each(|value| *value = self.space.graph.resolve(*value, entry.path));
        let mut carried = Vec::new();
        for &variable in changed {
            let Some(first) = self.read(&start, variable) else { continue };
            let first = self.packed(variable, first);
            let sort = self.graph().sort(first);
            let symbol = self.graph().symbol(sort);
            start.values.insert(variable, self.unpacked(variable, symbol));
            carried.push((
                variable,
                Carried { name: self.name_of(variable), symbol, first, next: symbol },
            ));
        }
        (start, carried)
    }

    /// Notes what a round changed that was taken as unchanged; says if there was anything.
    fn learn(
        &mut self,
        entry: &mut State,
        start: &State,
        back: &mut State,
        changed: &mut BTreeSet<Variable>,
    ) -> bool {
        let known = changed.len();
        let variables: BTreeSet<_> =
            start.values.keys().chain(back.values.keys()).copied().collect();
        for variable in variables {
            let (Some(before), Some(after)) =
                (self.read(start, variable), self.read(back, variable))
            else {
                continue;
            };
            let before = self.graph().resolve(before, back.path);
            if before != after {
                changed.insert(variable);
                if matches!(variable, Variable::Local(..)) {
                    self.expose(after, back);
                }
            }
        }
        self.spill_like(entry, back) || changed.len() > known
    }

    /// Passes the exits of the last round on to the code around the loop.
    fn leave(&mut self, entry: &State, mut exits: Waiting, waiting: &mut Waiting) {
        let targets: Vec<_> = exits.keys().copied().collect();
        let gathered = targets
            .into_iter()
            .filter_map(|target| Some((target, self.gather(target, &mut exits)?)));
        let mut exits: Vec<_> = gathered.collect();
        exits.sort_by_key(|(_, exit)| exit.path);
        let leaves =
            exits.iter().fold(Term::FALSE, |any, (_, exit)| self.graph().or(any, exit.path));
        let alive = self.graph().and(entry.alive, leaves);
        let (mut rest, count) = (entry.path, exits.len());
        for (index, (target, exit)) in exits.into_iter().enumerate() {
            let taken = if index + 1 == count {
                Term::TRUE
            } else {
                self.graph().restrict(exit.path, leaves)
            };
            let (path, alive) =
                (self.graph().and(rest, taken), self.graph().and(alive, exit.alive));
            rest = self.graph().without(rest, taken);
            let mut values = exit.values;
            values
                .values_mut()
                .for_each(|value| *value = self.space.graph.resolve(*value, exit.path));
            State { path, alive, values }.send(target, waiting);
        }
    }

    /// The width of a slot that is carried as a word, so that it can match a local.
    fn word_width(&self, variable: Variable) -> Option<u8> {
        let Variable::Slot(depth, slot) = variable else { return None };
        let size = self.frames[depth].function.slots[slot.0].size.constant()?;
        (matches!(size, 1 | 2 | 4 | 8) && self.around.language() == instar_ir::Language::C)
            .then(|| size as u8 * 8)
    }

    fn packed(&mut self, variable: Variable, value: Term) -> Term {
        let start = self.graph().constant(64, 0);
        self.word_width(variable).map_or(value, |width| self.graph().load(value, start, width))
    }

    fn unpacked(&mut self, variable: Variable, value: Term) -> Term {
        let (blank, start) = (
            self.space.unknown(Unknown::Blank(Name::default()), Sort::Memory),
            self.graph().constant(64, 0),
        );
        self.word_width(variable).map_or(value, |_| self.graph().store(blank, start, value))
    }

    fn name_of(&self, variable: Variable) -> Name {
        match variable {
            Variable::Local(depth, local) => {
                self.frames[depth].function.locals[local.0].name.clone()
            }
            Variable::Slot(depth, slot) => self.frames[depth].function.slots[slot.0].name.clone(),
            other => format!("{other:?}").into(),
        }
    }
}
