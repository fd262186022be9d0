//! The ways in which a program stops for good.

use instar_ir::Location;
use instar_w::Program;
use instar_w::semantics::{Cause, Crash};

use crate::StreamError;

/// How a program has stopped for good.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It ran to its end.
    Normal,
    /// It asked for input here, and there was no more.
    InputRanOut(Location),
    /// It crashed here, for this reason.
    Crashed(Location, String),
}

impl Ending {
    /// The ending that a crash of this program is.
    pub fn of(program: &Program, Crash { statement, cause }: Crash) -> Ending {
        let at = program.location(statement);
        match cause {
            Cause::NoInput => Ending::InputRanOut(at),
            _ => Ending::Crashed(at, program.show_cause(cause).to_string()),
        }
    }

    /// The ending of a program that could not get input for a statement: there was no more, or it
    /// fits no variable. Other errors are no fault of the program's, and are passed on.
    pub fn without_input(at: Location, error: Option<StreamError>) -> Result<Ending, StreamError> {
        match error {
            None => Ok(Ending::InputRanOut(at)),
            Some(error @ StreamError::TooLarge(_)) => Ok(Ending::Crashed(at, error.to_string())),
            Some(error) => Err(error),
        }
    }
}
