//! Decides what normalisation leaves open: by guessing a solution, or else by bit-blasting to SAT.
//!
//! The solver may leave things free that are not, so "impossible" is a proof while "possible" is
//! only a suggestion. Its budgets count conflicts and propagations, never seconds.

mod blast;
mod circuit;
mod lemmas;
mod model;
mod ranges;
mod sample;
#[cfg(test)]
mod tests;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Graph, Op, Sort, Term};
use blast::Blaster;
pub use model::Model;

/// How much a solver may do.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// Conflicts in one query.
    pub conflicts: u64,
    /// Wires in one query.
    pub wires: u64,
    /// Work in all queries together.
    pub work: u64,
}

enum Answer {
    Impossible,
    Possible(Model),
    Unknown,
}

/// Decides conditions over the terms of a graph, within an allowance.
pub struct Solver {
    /// What is left to spend.
    pub allowance: Allowance,
    spent: u64,
    answers: FxHashMap<Vec<Term>, bool>,
    /// Whether a query was given up for want of budget.
    pub gave_up: bool,
}

impl Solver {
    /// A solver that has spent nothing.
    pub fn new(allowance: Allowance) -> Solver {
        Solver { allowance, spent: 0, answers: FxHashMap::default(), gave_up: false }
    }

    /// The work done so far.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Whether `goal` is proved to hold wherever all of `premises` do.
    pub fn proves(&mut self, graph: &mut Graph, premises: &[Term], goal: Term) -> bool {
        let mut query = vec![graph.not(goal)];
        query.extend(premises.iter().filter(|&&premise| premise != Term::TRUE));
        if query.contains(&Term::FALSE) {
            return true;
        }
        if let Some(&known) = self.answers.get(&query) {
            return known;
        }
        let proved = self.has_work_left()
            && self.guess(graph, &query).is_none()
            && (ranges::refute(graph, &query) || self.refutes(graph, &query));
        self.answers.insert(query, proved);
        proved
    }

    /// Values under which all of `conditions` seem to hold.
    pub fn model(&mut self, graph: &mut Graph, conditions: &[Term]) -> Option<Model> {
        match self.solve(graph, conditions, &[], true) {
            Answer::Possible(model) => Some(model),
            Answer::Impossible | Answer::Unknown => None,
        }
    }

    fn has_work_left(&mut self) -> bool {
        self.gave_up |= self.spent >= self.allowance.work;
        self.spent < self.allowance.work
    }

    /// Like [`Solver::model`], but it only guesses.
    pub fn guess(&mut self, graph: &mut Graph, query: &[Term]) -> Option<Model> {
        let (model, work) = sample::guess(graph, query);
        self.spent += work;
        model
    }

    /// Tries the atoms next to the first condition, then all that can matter.
    fn refutes(&mut self, graph: &mut Graph, query: &[Term]) -> bool {
        let (distant, idle) = bystanders(graph, query);
        let (allowance, gave_up) = (self.allowance, self.gave_up);
        if distant.len() > idle.len() {
            self.allowance.work = allowance.work.min(self.spent + allowance.work / 4);
            let near = self.solve(graph, query, &distant, false);
            (self.allowance, self.gave_up) = (allowance, gave_up);
            if matches!(near, Answer::Impossible) {
                return true;
            }
        }
        matches!(self.solve(graph, query, &idle, false), Answer::Impossible)
    }

    /// Solves a query in which the `hidden` atoms are free.
    fn solve(&mut self, graph: &mut Graph, query: &[Term], hidden: &[Term], read: bool) -> Answer {
        if !self.has_work_left() {
            return Answer::Unknown;
        }
        let Allowance { conflicts, wires, work } = self.allowance;
        let mut blaster = Blaster::new(graph, conflicts, wires, !read);
        hidden.iter().for_each(|&atom| blaster.hide(atom));
        for &condition in query {
            let holds = blaster.truth(condition);
            blaster.circuit.require(&[holds]);
        }
        let answer = refine(&mut blaster, (work - self.spent).min(work / 3 * 2), read);
        self.spent += blaster.circuit.work();
        self.gave_up |= matches!(answer, Answer::Unknown);
        answer
    }
}

/// Solves, and rules out solutions that are wrong about abstracted terms, until none is left or
/// one stands.
fn refine(blaster: &mut Blaster<'_>, work: u64, read: bool) -> Answer {
    let mut related = Vec::new();
    let mut is_complete = false;
    loop {
        match blaster.circuit.solve(work) {
            None => return Answer::Unknown,
            Some(false) => return Answer::Impossible,
            Some(true) if blaster.is_full() => return Answer::Unknown,
            Some(true) if !is_complete && blaster.complete(read) => is_complete = true,
            Some(true)
                if blaster.enforce_congruence(&mut related)
                    || blaster.enforce_lemmas()
                    || blaster.enforce_arithmetic() =>
            {
                blaster.complete(read);
            }
            Some(true) => {
                return Answer::Possible(if read { blaster.values() } else { Model::default() });
            }
        }
    }
}

/// The atoms of a query that share no unknown with its first condition, and those that are
/// simple and share none with any atom. Most tests on a long path are of these kinds.
fn bystanders(graph: &Graph, query: &[Term]) -> (Vec<Term>, Vec<Term>) {
    let goal = graph.atoms(query[0]);
    let mut atoms: Vec<_> = query.iter().flat_map(|&condition| graph.atoms(condition)).collect();
    atoms.sort_unstable();
    atoms.dedup();
    let (mut near, mut involved): (FxHashSet<_>, FxHashSet<_>) =
        (goal.iter().copied().collect(), goal.iter().copied().collect());
    let mut owners: FxHashMap<Term, Term> = FxHashMap::default();
    for &atom in goal.iter().chain(&atoms) {
        // That a pointer can be used says nothing of its value.
        if matches!(graph.op(atom), Op::Apply(_))
            && goal.iter().all(|&own| graph.op(own) != graph.op(atom))
        {
            continue;
        }
        graph.walk(&[atom], |term| {
            if matches!(graph.op(term), Op::Const(_)) || graph.sort(term) == Sort::Memory {
                return false;
            }
            let owner = *owners.entry(term).or_insert(atom);
            if owner != atom {
                involved.extend([owner, atom]);
                near.extend(goal.contains(&owner).then_some(atom));
            }
            owner == atom
        });
    }
    let is_idle = |atom: &&Term| {
        let plain =
            |&term: &Term| matches!(graph.op(term), Op::Const(_) | Op::Symbol(_) | Op::Load);
        !involved.contains(atom)
            && (matches!(graph.op(**atom), Op::Apply(_))
                || graph.operands(**atom).iter().all(plain))
    };
    let idle: Vec<_> = atoms.iter().filter(is_idle).copied().collect();
    atoms.retain(|atom| !near.contains(atom));
    (if goal.is_empty() { idle.clone() } else { atoms }, idle)
}
