//! From text to a [`Program`], by recursive descent.
//!
//! W declares every name before its use, so one pass suffices: the parser builds each node through
//! the typing rule for it, and an ill-typed tree never exists.

mod declaration;
mod expression;
mod statement;
mod token;
mod typing;

use std::sync::Arc;

use self::token::{Cursor, Parsed, Token};
use self::typing::Environment;
use crate::error::Problem;
use crate::syntax::Statement;
use crate::{Error, Program, Source, decode, limits};

struct Parser<'a> {
    cursor: Cursor<'a>,
    environment: Environment<'a>,
    statements: Vec<Statement>,
}

impl Program {
    /// Parses and type-checks a text. `file_name` only appears in reports.
    pub fn parse(file_name: &str, text: &str) -> Result<Program, Error> {
        if text.len() > limits::SOURCE_BYTES {
            let limit = limits::SOURCE_BYTES >> 20;
            return Err(refuse(file_name, format!("the file exceeds the limit of {limit} MiB")));
        }
        let source = Arc::new(Source::new(file_name, text));
        let (cursor, environment) = (Cursor::new(text), Environment::default());
        let mut parser = Parser { cursor, environment, statements: Vec::new() };
        match parser.declarations().and_then(|()| parser.sequence(Token::End, 0)) {
            Ok(body) => {
                let declarations = parser.environment.declarations;
                Ok(Program { source, declarations, statements: parser.statements, body })
            }
            Err(problem) => Err(problem.within(source)),
        }
    }

    /// Parses and type-checks the content of a file, in any encoding that [`decode`] reads.
    pub fn from_bytes(file_name: &str, bytes: &[u8]) -> Result<Program, Error> {
        match decode(bytes) {
            Some(text) => Program::parse(file_name, &text),
            None => Err(refuse(file_name, "this is a binary file, not a W program".into())),
        }
    }
}

fn refuse(file_name: &str, message: String) -> Error {
    Problem::of_file(message).within(Arc::new(Source::new(file_name, "")))
}

impl Parser<'_> {
    /// The `;` after a declaration or simple statement, which the end of a block can stand for.
    fn terminator(&mut self) -> Parsed<()> {
        match self.cursor.token {
            Token::Semicolon | Token::CloseBrace | Token::End => Ok(()),
            Token::Stray | Token::UnclosedComment | Token::Equals | Token::Assign => {
                Err(self.cursor.unexpected("`;`"))
            }
            _ => {
                let next = self.cursor.text(self.cursor.span);
                let message = format!("expected `;` before `{next}`");
                Err(Problem::at(self.cursor.after_previous(), message))
            }
        }
    }
}
