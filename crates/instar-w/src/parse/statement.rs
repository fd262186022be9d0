//! Statements and blocks.

use super::Parser;
use super::token::{Parsed, Token};
use crate::error::Problem;
use crate::syntax::{Expr, Statement, StatementId, StatementKind};
use crate::{descend, limits};

impl Parser<'_> {
    /// The statements before `end`, within `nesting` blocks.
    pub(super) fn sequence(&mut self, end: Token, nesting: usize) -> Parsed<Vec<StatementId>> {
        let mut sequence = Vec::new();
        while ![end, Token::End].contains(&self.cursor.token) {
            if !self.cursor.take(Token::Semicolon) {
                sequence.push(self.statement(nesting)?);
            }
        }
        Ok(sequence)
    }

    fn block(&mut self, nesting: usize) -> Parsed<Vec<StatementId>> {
        let open = self.cursor.expect(Token::OpenBrace, "`{`")?;
        if nesting == limits::NESTING {
            let message = format!("blocks are nested deeper than the limit of {nesting}");
            return Err(Problem::at(open, message).help("an `else if` chain may be of any length"));
        }
        let block = self.sequence(Token::CloseBrace, nesting + 1)?;
        let closed = self.cursor.take(Token::CloseBrace);
        closed.then_some(block).ok_or_else(|| Problem::at(open, "this `{` is never closed by `}`"))
    }

    fn statement(&mut self, nesting: usize) -> Parsed<StatementId> {
        // Its number is taken first, so that it precedes those of the statements inside it.
        let (index, start) = (self.statements.len(), self.cursor.span);
        self.statements.push(Statement { kind: StatementKind::Skip, span: start });
        self.statements[index] = descend(|| match self.cursor.token {
            Token::If => self.conditional(nesting),
            Token::While => {
                let test = self.condition()?;
                let span = start.to(self.cursor.previous);
                Ok(Statement { kind: StatementKind::While(test, self.block(nesting)?), span })
            }
            _ => {
                let kind = self.simple_statement()?;
                self.terminator()?;
                Ok(Statement { kind, span: start.to(self.cursor.previous) })
            }
        })?;
        Ok(StatementId(index as u32))
    }

    fn conditional(&mut self, nesting: usize) -> Parsed<Statement> {
        let start = self.cursor.span;
        let test = self.condition()?;
        let span = start.to(self.cursor.previous);
        self.cursor.take(Token::Then);
        let then = self.block(nesting)?;
        self.cursor.take(Token::Semicolon);
        let otherwise = match self.cursor.take(Token::Else) {
            true if self.cursor.token == Token::If => vec![self.statement(nesting)?],
            true => self.block(nesting)?,
            false => Vec::new(),
        };
        Ok(Statement { kind: StatementKind::If(test, then, otherwise), span })
    }

    /// `(e)`, with the cursor on the keyword before it.
    fn condition(&mut self) -> Parsed<Expr> {
        self.cursor.advance();
        self.cursor.expect(Token::OpenParen, "`(` and a condition")?;
        let test = self.expression()?;
        self.cursor.expect(Token::CloseParen, "`)`")?;
        self.environment.integer(test, "a condition")
    }

    fn simple_statement(&mut self) -> Parsed<StatementKind> {
        let word = self.cursor.text(self.cursor.span);
        match self.cursor.token {
            Token::Skip => {
                self.cursor.advance();
                Ok(StatementKind::Skip)
            }
            Token::Input => {
                self.cursor.advance();
                let name = self.word("the name of a variable")?;
                self.environment.input(name)
            }
            // Toutput: a value of any type can be written.
            Token::Output => {
                self.cursor.advance();
                self.expression().map(StatementKind::Output)
            }
            // The paper has no `assert`, so a program is free to use the word as a name.
            Token::Name if word == "assert" && !self.environment.declares(word) => {
                self.cursor.advance();
                let test = self.expression()?;
                self.environment.integer(test, "a condition").map(StatementKind::Assert)
            }
            Token::Name => {
                let place = self.place()?;
                self.cursor.expect(Token::Assign, "`:=`")?;
                let value = self.expression()?;
                self.environment.assignment(place, value)
            }
            Token::Prompts | Token::Enum | Token::Int | Token::Long | Token::Pmpt => {
                Err(Problem::at(self.cursor.span, "a declaration cannot stand among statements")
                    .help("move it above the first statement"))
            }
            _ => Err(self.cursor.unexpected("a statement")),
        }
    }
}
