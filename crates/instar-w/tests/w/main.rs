//! Tests of the language W, and property tests of all that is built on it against its semantics.

mod derivations;
mod execution;
mod parsing;
mod semantics;
mod sets;
mod verdicts;

use instar_w::Program;

fn parse(text: impl ToString) -> Program {
    let text = text.to_string();
    Program::parse("test.w", &text)
        .unwrap_or_else(|error| panic!("{}\n{text}", error.render(false)))
}
