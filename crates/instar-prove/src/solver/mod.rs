//! Decides what normalisation leaves open, by bit-blasting to SAT.
//!
//! The solver may leave things free that are not, so "impossible" is a proof while "possible" is
//! only a suggestion. Its budgets count conflicts and propagations, never seconds.

mod blast;
mod circuit;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Graph, Op, Sort, Term};
use blast::Blaster;

/// Values for terms, which together seem to meet a query.
pub(crate) type Model = FxHashMap<Term, u64>;

/// How much a solver may do.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// Conflicts in one query.
    pub(crate) conflicts: u64,
    /// Wires in one query.
    pub(crate) wires: u64,
    /// Work in all queries together.
    pub(crate) work: u64,
}

enum Answer {
    Impossible,
    Possible(Model),
    Unknown,
}

pub(crate) struct Solver {
    allowance: Allowance,
    spent: u64,
    answers: FxHashMap<Vec<Term>, bool>,
    /// Whether a query was given up for want of budget.
    pub(crate) gave_up: bool,
}

impl Solver {
    pub(crate) fn new(allowance: Allowance) -> Solver {
        Solver { allowance, spent: 0, answers: FxHashMap::default(), gave_up: false }
    }

    /// The work done so far.
    pub(crate) fn spent(&self) -> u64 {
        self.spent
    }

    /// Whether `goal` is proved to hold wherever all of `premises` do.
    pub(crate) fn proves(&mut self, graph: &mut Graph, premises: &[Term], goal: Term) -> bool {
        let mut query = vec![graph.not(goal)];
        query.extend(premises.iter().filter(|&&premise| premise != Term::TRUE));
        if query.contains(&Term::FALSE) {
            return true;
        }
        if let Some(&known) = self.answers.get(&query) {
            return known;
        }
        let hidden = bystanders(graph, &query);
        let proved = matches!(self.solve(graph, &query, &hidden, false), Answer::Impossible);
        self.answers.insert(query, proved);
        proved
    }

    /// Values under which all of `conditions` seem to hold.
    pub(crate) fn model(&mut self, graph: &mut Graph, conditions: &[Term]) -> Option<Model> {
        match self.solve(graph, conditions, &[], true) {
            Answer::Possible(model) => Some(model),
            Answer::Impossible | Answer::Unknown => None,
        }
    }

    fn solve(&mut self, graph: &mut Graph, query: &[Term], hidden: &[Term], read: bool) -> Answer {
        let Allowance { conflicts, wires, work } = self.allowance;
        let mut blaster = Blaster::new(graph, conflicts, wires);
        let mut answer = Answer::Unknown;
        if self.spent < work {
            hidden.iter().for_each(|&atom| blaster.hide(atom));
            for &condition in query {
                let holds = blaster.truth(condition);
                blaster.circuit.require(&[holds]);
            }
            answer = refine(&mut blaster, work - self.spent, read);
        }
        self.spent += blaster.circuit.work();
        self.gave_up |= matches!(answer, Answer::Unknown);
        answer
    }
}

/// Solves, and rules out solutions that are wrong about abstracted terms, until none is left or
/// one stands.
fn refine(blaster: &mut Blaster<'_>, work: u64, read: bool) -> Answer {
    let mut related = Vec::new();
    while blaster.circuit.work() < work {
        blaster.complete(read);
        match blaster.circuit.solve() {
            None => break,
            Some(false) => return Answer::Impossible,
            Some(true) if blaster.is_full() => break,
            Some(true) if blaster.enforce_congruence(&mut related) => {}
            Some(true) if blaster.enforce_arithmetic() => {}
            Some(true) => {
                return Answer::Possible(if read { blaster.values() } else { Model::default() });
            }
        }
    }
    Answer::Unknown
}

/// The atoms of a query that cannot matter: they are not in its first condition, and share no
/// unknown with any other atom. Most tests on a long path are of this kind.
fn bystanders(graph: &Graph, query: &[Term]) -> Vec<Term> {
    let mut atoms: Vec<_> = query.iter().flat_map(|&condition| graph.atoms(condition)).collect();
    atoms.sort_unstable();
    atoms.dedup();
    let mut involved: FxHashSet<_> = graph.atoms(query[0]).into_iter().collect();
    let mut owners: FxHashMap<Term, Term> = FxHashMap::default();
    for &atom in &atoms {
        // That a pointer can be used says nothing of its value.
        if matches!(graph.op(atom), Op::Apply(_)) && !involved.contains(&atom) {
            continue;
        }
        graph.walk(&[atom], |term| {
            if matches!(graph.op(term), Op::Const(_)) || graph.sort(term) == Sort::Memory {
                return false;
            }
            let owner = *owners.entry(term).or_insert(atom);
            if owner != atom {
                involved.extend([owner, atom]);
            }
            owner == atom
        });
    }
    let simple = |&atom: &Term| {
        let plain =
            |&term: &Term| matches!(graph.op(term), Op::Const(_) | Op::Symbol(_) | Op::Load);
        graph.operands(atom).iter().all(plain)
    };
    atoms.retain(|atom| !involved.contains(atom) && simple(atom));
    atoms
}
