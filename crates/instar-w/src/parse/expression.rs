//! Expressions, by precedence climbing. No tree that is built is deeper than the limit.

use super::Parser;
use super::token::{Parsed, Token};
use crate::error::Problem;
use crate::syntax::{BinaryOp, Expr, ExprKind, Place, Type, UnaryOp};
use crate::{descend, limits};

/// A tree and its height.
type Tall<T> = (T, usize);

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        Ok(self.operation(0, 0)?.0)
    }

    pub(super) fn place(&mut self) -> Parsed<Place> {
        Ok(self.indexed(0)?.0)
    }

    /// Operands joined by operators that bind more tightly than `precedence`.
    fn operation(&mut self, precedence: u8, depth: usize) -> Parsed<Tall<Expr>> {
        let start = self.cursor.span;
        let (mut left, mut height) = self.operand(depth + 1)?;
        while let Token::Operator(op) = self.cursor.token
            && op.precedence() > precedence
        {
            self.cursor.advance();
            let (right, right_height) = self.operation(op.precedence(), depth + 1)?;
            height = height.max(right_height) + 1;
            self.within_limit(depth + height)?;
            left = self.environment.binary(op, left, right, start.to(self.cursor.previous))?;
        }
        Ok((left, height))
    }

    fn operand(&mut self, depth: usize) -> Parsed<Tall<Expr>> {
        self.within_limit(depth)?;
        let start = self.cursor.span;
        descend(|| match self.cursor.token {
            Token::Operator(BinaryOp::Sub) => self.unary(UnaryOp::Negate, depth),
            Token::Not => self.unary(UnaryOp::Not, depth),
            Token::Complement => self.unary(UnaryOp::Complement, depth),
            Token::Number => {
                let value = self.number(1)?;
                let ty = if i32::try_from(value).is_ok() { Type::Int } else { Type::Long };
                Ok((Expr { kind: ExprKind::Constant(value), ty, span: start }, 1))
            }
            Token::OpenParen => {
                self.cursor.advance();
                let inner = self.operation(0, depth)?;
                self.cursor.expect(Token::CloseParen, "`)`")?;
                Ok(inner)
            }
            Token::Name => match self.environment.label((self.cursor.text(start), start)) {
                Some(label) => {
                    self.cursor.advance();
                    Ok((label, 1))
                }
                None => {
                    let (place, height) = self.indexed(depth)?;
                    Ok((self.environment.read(place, start.to(self.cursor.previous)), height))
                }
            },
            _ => Err(self.cursor.unexpected("an expression")),
        })
    }

    fn unary(&mut self, op: UnaryOp, depth: usize) -> Parsed<Tall<Expr>> {
        let start = self.cursor.advance();
        // The least Long has no positive literal to negate.
        let before = self.cursor.clone();
        if op == UnaryOp::Negate
            && self.cursor.token == Token::Number
            && self.number(-1)? == i64::MIN
        {
            let span = start.to(self.cursor.previous);
            return Ok((Expr { kind: ExprKind::Constant(i64::MIN), ty: Type::Long, span }, 1));
        }
        self.cursor = before;
        let (operand, height) = self.operand(depth + 1)?;
        Ok((self.environment.unary(op, operand, start.to(self.cursor.previous))?, height + 1))
    }

    /// `id` or `id[e]`
    fn indexed(&mut self, depth: usize) -> Parsed<Tall<Place>> {
        let name = self.word("the name of a variable")?;
        if !self.cursor.take(Token::OpenBracket) {
            return Ok((self.environment.place(name, None)?, 1));
        }
        let (index, height) = self.operation(0, depth)?;
        self.cursor.expect(Token::CloseBracket, "`]`")?;
        Ok((self.environment.place(name, Some(index))?, height + 1))
    }

    fn within_limit(&self, depth: usize) -> Parsed<()> {
        let limit = limits::EXPRESSION_DEPTH;
        if depth <= limit {
            return Ok(());
        }
        let message = format!("this expression is nested deeper than the limit of {limit}");
        Err(Problem::at(self.cursor.previous, message).help("split it into several assignments"))
    }
}
