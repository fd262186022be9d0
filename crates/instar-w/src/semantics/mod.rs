//! The small-step semantics: the reference that everything faster is tested against.
//!
//! A [`Configuration`] is the paper's `(S, m)`. [`Configuration::step`] applies exactly one
//! [`Rule`], and each rule is one match arm under its own name.
//!
//! ```
//! use instar_w::Program;
//! use instar_w::semantics::{Configuration, Rule};
//!
//! let program = Program::parse("double.w", "Int x; input x; output x * 2;")?;
//! let mut run = Configuration::new(&program, &[]);
//! run.state.input.push_back(21);
//! let rules: Vec<_> = std::iter::from_fn(|| run.step()).collect();
//! assert_eq!(rules, [Rule::In2, Rule::Seq, Rule::EEval, Rule::EOflow1, Rule::Out1]);
//! assert_eq!(run.state.outputs().collect::<Vec<_>>(), [42]);
//! # Ok::<(), instar_w::Error>(())
//! ```

mod meaning;
mod rule;
mod state;
mod statement;
mod term;

pub use rule::Rule;
pub use state::{Cause, Crash, Event, State, Store};
pub use statement::Configuration;
