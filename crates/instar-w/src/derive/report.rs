//! Derivations and failures as people read them.

use std::fmt::{self, Display};

use rustc_hash::FxHashMap;

use super::Case;
use super::code::{Seq, Stmt};
use super::search::{Goal, Miss, ProofId, Search};

/// Deeper steps are printed no further to the right, or a long chain would fill pages with spaces.
const DEEPEST_INDENT: usize = 40;

/// How many of the goals that an unmet obligation serves are shown.
const CONTEXT: usize = 6;

/// A proof tree, each step before its premises. It displays as an indented, numbered list.
#[derive(Clone, Debug)]
pub struct Derivation {
    /// The steps. The first is the claim.
    pub steps: Vec<Step>,
}

/// One application of a case.
#[derive(Clone, Debug)]
pub struct Step {
    /// Its level. The premise that carries a judgement on to earlier statements stays on the level
    /// of its conclusion, so that a sequence reads as a list.
    pub depth: usize,
    /// The case.
    pub case: Case,
    /// What it shows, with the source lines.
    pub judgement: String,
    /// The earlier step, from 1, under which the premises stand, if this one repeats it.
    pub repeats: Option<usize>,
}

/// The deepest obligation that no rule met.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// What had to be shown.
    pub judgement: String,
    /// Why no case applies.
    pub reason: &'static str,
    /// The statements concerned, each after its file and line.
    pub statements: Vec<String>,
    /// The nearest goals that needed it, innermost first.
    pub needed_for: Vec<String>,
}

impl Derivation {
    /// Whether a step goes beyond the paper's rules.
    pub fn is_extended(&self) -> bool {
        self.steps.iter().any(|step| step.case.is_extended())
    }
}

impl Display for Derivation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.steps.len().to_string().len();
        for (Step { depth, case, judgement, repeats }, number) in self.steps.iter().zip(1..) {
            let indent = 2 * DEEPEST_INDENT.min(*depth);
            write!(f, "{number:width$}  {:indent$}{case} [{}]: {judgement}", "", case.origin())?;
            repeats.iter().try_for_each(|earlier| write!(f, ", as in step {earlier}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

impl Display for Obligation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "no rule meets this obligation: {}\nbecause {}", self.judgement, self.reason)?;
        self.statements.iter().try_for_each(|statement| writeln!(f, "  {statement}"))?;
        self.needed_for.iter().try_for_each(|goal| writeln!(f, "needed for {goal}"))
    }
}

impl Search<'_, '_> {
    pub(super) fn derivation(&self, root: ProofId) -> Derivation {
        let (mut steps, mut shown, mut pending) =
            (Vec::new(), FxHashMap::default(), vec![(root, 0)]);
        while let Some((id, depth)) = pending.pop() {
            let (goal, inference) = self.proof(id);
            // With no premise about what precedes them, the last statements say all.
            if let (
                Case::ValueSequence | Case::TerminationSequence | Case::OutputSequence,
                &[only],
                None,
            ) = (inference.case, &inference.premises[..], inference.rest)
            {
                pending.push((only, depth));
                continue;
            }
            let is_leaf = inference.premises.is_empty() && inference.rest.is_none();
            let repeats = shown.get(&id).copied().filter(|_| !is_leaf);
            steps.push(Step {
                depth,
                case: inference.case,
                judgement: self.judgement(*goal),
                repeats,
            });
            if repeats.is_none() {
                shown.insert(id, steps.len());
                pending.extend(inference.rest.map(|rest| (rest, depth)));
                pending
                    .extend(inference.premises.iter().rev().map(|&premise| (premise, depth + 1)));
            }
        }
        Derivation { steps }
    }

    pub(super) fn obligation(&self, mut miss: Miss) -> Obligation {
        let mut goals = Vec::new();
        while let Miss::Premise { index, .. } = miss {
            let (goal, cause) = self.failures[index as usize];
            goals.push(goal);
            miss = cause;
        }
        let concerned = goals.last().map(|&goal| self.concerned(goal)).unwrap_or_default();
        let text = |s: Stmt| self.code.program(s).show_statement(s.id).to_string();
        let reason = match (miss, &concerned[..]) {
            (Miss::Here(reason), _) => reason,
            (_, &[old, new]) if text(old) == text(new) => {
                "the statements read the same, but a name in them is declared differently"
            }
            _ => "the statements differ",
        };
        let quote = |&s: &Stmt| {
            let program = self.code.program(s);
            format!("{}: {}", program.location(s.id), text(s))
        };
        let mut judgements = goals.iter().rev().map(|&goal| self.judgement(goal));
        Obligation {
            judgement: judgements.next().unwrap_or_default(),
            reason,
            statements: concerned.iter().map(quote).collect(),
            needed_for: judgements.take(CONTEXT).collect(),
        }
    }

    /// The statements at which a goal failed.
    fn concerned(&self, goal: Goal<'_>) -> Vec<Stmt> {
        let last = |pair: [Seq; 2], test: &dyn Fn(Stmt) -> bool| {
            pair.into_iter().filter_map(|seq| self.code.up_to_last(seq, test).last).collect()
        };
        match goal {
            Goal::ValueOf(_, pair) | Goal::TerminationOf(pair) | Goal::OutputOf(pair) => {
                pair.into()
            }
            Goal::Value(var, pair) => {
                last(pair, &|s| self.code.analysis(s).defined(&[s.id]).contains(&var))
            }
            Goal::Termination(pair) => last(pair, &|_| true),
            Goal::Output(pair) => last(pair, &|s| self.code.analysis(s).outline[s.id].outputs),
            Goal::Covered { risk, .. } => vec![risk],
        }
    }

    fn judgement(&self, goal: Goal<'_>) -> String {
        let statements = |pair: [Stmt; 2]| pair.map(|s| self.lines(s, s)).join(" and ");
        let sequences = |pair: [Seq; 2]| match pair.map(|seq| self.code.first(seq).zip(seq.last)) {
            [None, None] if pair[0].is_from_start() => "the declarations".into(),
            [None, None] => "no statements".into(),
            spans => {
                let lines = |(first, last)| self.lines(first, last);
                spans.map(|span| span.map_or("nothing".into(), lines)).join(" and ")
            }
        };
        match goal {
            Goal::Value(var, pair) => format!("the same {var} from {}", sequences(pair)),
            Goal::ValueOf(var, pair) => format!("the same {var} from {}", statements(pair)),
            Goal::Termination(pair) => format!("the same termination of {}", sequences(pair)),
            Goal::TerminationOf(pair) => format!("the same termination of {}", statements(pair)),
            Goal::Output(pair) => format!("the same output from {}", sequences(pair)),
            Goal::OutputOf(pair) => format!("the same output from {}", statements(pair)),
            Goal::Covered { risk, pair } => {
                format!("the risk at {} is shared by {}", self.lines(risk, risk), sequences(pair))
            }
        }
    }

    /// `old 3` or `new 3-7`
    fn lines(&self, first: Stmt, last: Stmt) -> String {
        let (program, side) = (self.code.program(first), ["old", "new"][usize::from(first.side)]);
        let innermost = self.code.analysis(last).outline.within(last.id).next_back();
        match (program.line(first.id), program.line(innermost.unwrap_or(last.id))) {
            (from, to) if from == to => format!("{side} {from}"),
            (from, to) => format!("{side} {from}-{to}"),
        }
    }
}
