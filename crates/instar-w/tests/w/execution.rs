//! Runs by the small-step semantics, and what it means for two of them to differ.

use instar_generate::Generator;
use instar_w::semantics::{Configuration, Rule, State};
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
    /// Whether it came back to a state with no I/O between.
    pub(crate) hangs: bool,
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
        let (mut hangs, mut earlier) = (false, None);
        for step in 0..STEPS {
            match run.step() {
                None | Some(Rule::Crash) => break,
                Some(Rule::WhT) if step > STEPS / 2 && !hangs => {
                    let now = (run.statement(), run.state.io.len(), run.state.store.clone());
                    hangs = earlier.as_ref() == Some(&now);
                    earlier.get_or_insert(now);
                }
                _ => {}
            }
        }
        Execution { ended: run.has_ended(), state: run.state, hangs }
    }
}

impl Execution {
    /// Whether all that it will ever do was seen, rather than being cut short.
    pub(crate) fn is_over(&self) -> bool {
        self.ended || self.hangs || self.state.crash.is_some()
    }
}

pub(crate) fn outputs_differ([a, b]: &[Execution; 2]) -> bool {
    let (seen_a, seen_b) = (a.state.observed(), b.state.observed());
    seen_a.iter().zip(seen_b).any(|(x, y)| x != y)
        || a.is_over() && seen_a.len() < seen_b.len()
        || b.is_over() && seen_b.len() < seen_a.len()
}

pub(crate) fn endings_differ([a, b]: &[Execution; 2]) -> bool {
    a.is_over() && b.is_over() && a.ended != b.ended
}

pub(crate) fn differ(pair: &[Execution; 2]) -> bool {
    outputs_differ(pair) || endings_differ(pair)
}
