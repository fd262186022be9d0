//! Goals, and the table that remembers how each one fared.
//!
//! Every premise is about less code than its conclusion, so the search needs no check for cycles.

use rustc_hash::FxHashMap;

use super::Case;
use super::code::{Code, Seq, Stmt};
use crate::analysis::{Var, Vars};
use crate::descend;

/// A judgement. The paper's cases 1 are about two statements, and its cases 2 about two sequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Goal<'p> {
    Value(Var<'p>, [Seq; 2]),
    ValueOf(Var<'p>, [Stmt; 2]),
    Termination([Seq; 2]),
    TerminationOf([Stmt; 2]),
    Output([Seq; 2]),
    OutputOf([Stmt; 2]),
    /// If the second sequence ends normally, the statement `risk` does not stop the first, whose
    /// last statement contains it.
    Covered {
        risk: Stmt,
        pair: [Seq; 2],
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rules {
    Paper,
    Extended,
}

/// An index into [`Search::proofs`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ProofId(u32);

/// A case with the proofs of its premises.
pub(super) struct Inference {
    pub(super) case: Case,
    pub(super) premises: Vec<ProofId>,
    /// The premise that carries the same judgement on to the statements before.
    pub(super) rest: Option<ProofId>,
}

impl Case {
    pub(super) fn by(self, premises: impl Into<Vec<ProofId>>) -> Inference {
        Inference { case: self, premises: premises.into(), rest: None }
    }
}

impl Inference {
    pub(super) fn then(self, rest: ProofId) -> Inference {
        Inference { rest: Some(rest), ..self }
    }
}

/// Why a goal, or one way to it, failed.
#[derive(Clone, Copy)]
pub(super) enum Miss {
    /// No case applies, for this reason.
    Here(&'static str),
    /// Two statements that must be the same are not.
    Differ,
    /// This premise failed, so many levels above its deepest cause.
    Premise { index: u32, height: u32 },
}

impl Miss {
    fn height(self) -> u32 {
        match self {
            Miss::Here(_) | Miss::Differ => 0,
            Miss::Premise { height, .. } => height + 1,
        }
    }

    /// The deeper of two failures, or else the first.
    pub(super) fn or(self, other: Miss) -> Miss {
        if other.height() > self.height() { other } else { self }
    }
}

pub(super) type Attempt = Result<Inference, Miss>;

pub(super) struct Search<'c, 'p> {
    pub(super) code: &'c Code<'p>,
    pub(super) rules: Rules,
    budget: usize,
    known: FxHashMap<Goal<'p>, Result<ProofId, Miss>>,
    proofs: Vec<(Goal<'p>, Inference)>,
    pub(super) failures: Vec<(Goal<'p>, Miss)>,
}

impl<'c, 'p> Search<'c, 'p> {
    pub(super) fn new(code: &'c Code<'p>, rules: Rules, budget: usize) -> Self {
        let (known, proofs, failures) = Default::default();
        Search { code, rules, budget, known, proofs, failures }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.budget == 0
    }

    pub(super) fn proof(&self, id: ProofId) -> &(Goal<'p>, Inference) {
        &self.proofs[id.0 as usize]
    }

    pub(super) fn prove(&mut self, goal: Goal<'p>) -> Result<ProofId, Miss> {
        if let Some(&known) = self.known.get(&goal) {
            return known;
        }
        self.budget = self.budget.checked_sub(1).ok_or(Miss::Here("the search is over"))?;
        let outcome = match descend(|| self.attempt(goal)) {
            Ok(inference) => {
                self.proofs.push((goal, inference));
                Ok(ProofId(self.proofs.len() as u32 - 1))
            }
            Err(miss) => {
                self.failures.push((goal, miss));
                Err(Miss::Premise { index: self.failures.len() as u32 - 1, height: miss.height() })
            }
        };
        self.known.insert(goal, outcome);
        outcome
    }

    fn attempt(&mut self, goal: Goal<'p>) -> Attempt {
        match goal {
            Goal::Value(var, pair) => self.value(var, pair),
            Goal::ValueOf(var, pair) => self.value_of(var, pair),
            Goal::Termination(pair) => self.termination(pair),
            Goal::TerminationOf(pair) => self.termination_of(pair),
            Goal::Output(pair) => self.output(pair),
            Goal::OutputOf(pair) => self.output_of(pair),
            Goal::Covered { risk, pair } => self.covered(risk, pair),
        }
    }

    /// Equivalent computation of each of the variables.
    pub(super) fn values(&mut self, vars: &Vars<'p>, pair: [Seq; 2]) -> Result<Vec<ProofId>, Miss> {
        if pair.iter().all(|seq| seq.is_block_start()) {
            return Ok(Vec::new());
        }
        vars.iter().map(|&var| self.prove(Goal::Value(var, pair))).collect()
    }

    /// The same judgement on the first branches of two `if`s and on the second ones.
    pub(super) fn branches(
        &mut self,
        pair: [Stmt; 2],
        judgement: impl Fn([Seq; 2]) -> Goal<'p>,
    ) -> Result<Vec<ProofId>, Miss> {
        (0..2).map(|which| self.prove(judgement(self.code.blocks(pair, which)))).collect()
    }
}
