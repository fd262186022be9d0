//! Runs by the small-step semantics, and what it means for two of them to differ.

use instar_generate::Generator;
use instar_w::semantics::{Configuration, State};
use instar_w::{Program, Setting};

/// Enough for all but the generated programs that never end.
const STEPS: usize = 20_000;

/// What two versions are both given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trial {
    pub(crate) initial: Vec<Setting>,
    pub(crate) inputs: Vec<i64>,
}

pub(crate) struct Execution {
    pub(crate) state: State,
    pub(crate) ended: bool,
    steps: usize,
}

impl Trial {
    /// Random input, and random missing values that every version's type for them has.
    pub(crate) fn random(generator: &mut Generator, programs: &[Program]) -> Trial {
        let variables = programs.iter().flat_map(Program::variables);
        let initial = variables.map(|(_, variable)| match variable.ty.is_integer() {
            true => Setting::new(&variable.name, generator.int()),
            false => Setting::new(&variable.name, 1 + generator.below(2) as i64),
        });
        Trial { initial: initial.collect(), inputs: generator.inputs() }
    }

    pub(crate) fn run(&self, program: &Program) -> Execution {
        let initial: Vec<_> = self.initial.iter().flat_map(|s| s.resolve(program)).collect();
        let mut run = Configuration::new(program, &initial);
        run.state.input.extend(&self.inputs);
        let steps =
            (0..STEPS).take_while(|_| run.step().is_some() && run.state.crash.is_none()).count();
        Execution { ended: run.has_ended(), state: run.state, steps }
    }
}

impl Execution {
    /// Whether it ended or crashed, rather than being cut short.
    pub(crate) fn is_over(&self) -> bool {
        self.ended || self.state.crash.is_some()
    }
}

pub(crate) fn outputs_differ([a, b]: &[Execution; 2]) -> bool {
    let (seen_a, seen_b) = (a.state.observed(), b.state.observed());
    seen_a.iter().zip(seen_b).any(|(x, y)| x != y)
        || a.is_over() && seen_a.len() < seen_b.len()
        || b.is_over() && seen_b.len() < seen_a.len()
}

/// A run that is cut short counts as endless only beside one that ended with steps to spare.
pub(crate) fn endings_differ([a, b]: &[Execution; 2]) -> bool {
    let outlasts = |ended: &Execution, other: &Execution| {
        ended.ended && !other.ended && (other.is_over() || ended.steps < STEPS / 20)
    };
    outlasts(a, b) || outlasts(b, a)
}

pub(crate) fn differ(pair: &[Execution; 2]) -> bool {
    outputs_differ(pair) || endings_differ(pair)
}
