//! The paper's three proof rules, and a search for derivations by them.
//!
//! The rules take sequences apart from the end, as the paper's do. Each goal is tried once, and
//! a sequence is named by its last statement, so the goals are polynomially many. The search first
//! keeps to the paper's cases, as corrected; only if they fail does it use the extended ones.
//!
//! ```
//! use instar_w::Program;
//! use instar_w::derive::{Claim, derive};
//!
//! let old = Program::parse("old.w", "Int a, b; a := 1; b := 2; output a + b;")?;
//! let new = Program::parse("new.w", "Int a, b; b := 2; a := 1; output a + b;")?;
//! assert!(derive(&old, &new, &Claim::Output).is_ok());
//! assert!(derive(&old, &new, &Claim::Value("a".into())).is_ok());
//! # Ok::<(), instar_w::Error>(())
//! ```

mod case;
mod code;
mod declared;
mod extension;
mod output;
mod report;
mod same;
mod search;
mod termination;
mod value;

pub use self::case::Case;
use self::code::Code;
pub use self::report::{Derivation, Obligation, Step};
use self::search::{Goal, Rules, Search};
use crate::Program;
use crate::analysis::Var;

/// The goals that a search may try.
const BUDGET: usize = 3_000_000;

/// The goals for each statement that the paper's cases alone may try. They can rearrange
/// duplicates in quadratically many ways, all of which the extended cases settle at once.
const PAPER_BUDGET: usize = 100;

/// What is to be derived of two programs, started with the same input and missing values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claim {
    /// If both end normally, this variable then has the same value in both.
    Value(String),
    /// Both end normally, or neither does.
    Termination,
    /// Their I/O sequences agree up to each output.
    Output,
}

/// Why there is no derivation.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// No rule meets this obligation. The claim may hold all the same.
    #[error("{0}")]
    Unmet(Obligation),
    /// The claim is about a variable that a program does not have.
    #[error("{file} declares no variable `{name}`")]
    Undeclared {
        /// The variable.
        name: String,
        /// The program's file.
        file: String,
    },
    /// The search was cut short.
    #[error("the search stopped at its limit of {BUDGET} goals")]
    OutOfBudget,
}

/// Searches for a derivation of the claim.
pub fn derive(old: &Program, new: &Program, claim: &Claim) -> Result<Derivation, Failure> {
    let code = Code::new(old, new);
    let goal = match claim {
        Claim::Value(name) => Goal::Value(variable([old, new], name)?, code.programs()),
        Claim::Termination => Goal::Termination(code.programs()),
        Claim::Output => Goal::Output(code.programs()),
    };
    let size = old.statements().len() + new.statements().len();
    let mut literal = Search::new(&code, Rules::Paper, BUDGET.min(PAPER_BUDGET * (size + 100)));
    if let Ok(proof) = literal.prove(goal) {
        return Ok(literal.derivation(proof));
    }
    drop(literal);
    let mut extended = Search::new(&code, Rules::Extended, BUDGET);
    match extended.prove(goal) {
        Ok(proof) => Ok(extended.derivation(proof)),
        Err(_) if extended.is_spent() => Err(Failure::OutOfBudget),
        Err(unmet) => Err(Failure::Unmet(extended.obligation(unmet))),
    }
}

fn variable<'p>([old, new]: [&Program; 2], name: &'p str) -> Result<Var<'p>, Failure> {
    let find = |program: &Program| {
        let undeclared =
            || Failure::Undeclared { name: name.into(), file: program.source.name().into() };
        Var::find(program, name).ok_or_else(undeclared)
    };
    find(old).and(find(new))
}
