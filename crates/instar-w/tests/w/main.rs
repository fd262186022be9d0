//! Tests of the language W.

mod parsing;

use instar_w::Program;

fn parse(text: &str) -> Program {
    Program::parse("test.w", text).unwrap_or_else(|error| panic!("{}\n{text}", error.render(false)))
}
