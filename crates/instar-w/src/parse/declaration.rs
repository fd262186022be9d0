//! The prompts, enumerations and variables that open a program.

use super::Parser;
use super::token::{Parsed, Token, Word};
use crate::error::Problem;
use crate::syntax::{BinaryOp, Expr, ExprKind, Type};

impl<'a> Parser<'a> {
    pub(super) fn declarations(&mut self) -> Parsed<()> {
        loop {
            match self.cursor.token {
                Token::Semicolon => _ = self.cursor.advance(),
                Token::Prompts => self.prompts()?,
                Token::Enum => self.enumeration_or_variables()?,
                Token::Int => self.variables(Type::Int)?,
                Token::Long => self.variables(Type::Long)?,
                Token::Pmpt => self.variables(self.environment.prompt_type(self.cursor.span)?)?,
                _ => return Ok(()),
            }
        }
    }

    pub(super) fn word(&mut self, wanted: &str) -> Parsed<Word<'a>> {
        let span = self.cursor.expect(Token::Name, wanted)?;
        Ok((self.cursor.text(span), span))
    }

    /// `prompts { l: n, ... }`
    fn prompts(&mut self) -> Parsed<()> {
        self.cursor.advance();
        self.list(|parser| {
            let label = parser.word("the name of a prompt")?;
            parser.cursor.expect(Token::Colon, "`:` and the prompt's constant")?;
            let constant = parser.signed_number()?;
            parser.environment.declare_prompt(label, constant)
        })?;
        Ok(())
    }

    /// `enum id { l, ... }` or `enum id x`
    fn enumeration_or_variables(&mut self) -> Parsed<()> {
        self.cursor.advance();
        let name = (self.cursor.text(self.cursor.span), self.cursor.span);
        let mut ahead = self.cursor.clone();
        ahead.expect(Token::Name, "the name of an enumeration")?;
        if ahead.token != Token::OpenBrace {
            return self.variables(self.environment.enumeration_type(name)?);
        }
        self.cursor = ahead;
        let labels = self.list(|parser| parser.word("a label"))?;
        self.environment.declare_enumeration(name, &labels)
    }

    /// `{ item, ... }`
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.cursor.expect(Token::OpenBrace, "`{`")?;
        let mut items = Vec::new();
        while !self.cursor.take(Token::CloseBrace) {
            items.push(item(self)?);
            if self.cursor.token != Token::CloseBrace {
                self.cursor.expect(Token::Comma, "`,` or `}`")?;
            }
        }
        Ok(items)
    }

    /// `x, a[n] = v, ...;` with the cursor on the last word of their type.
    fn variables(&mut self, ty: Type) -> Parsed<()> {
        self.cursor.advance();
        loop {
            let name = self.word("the name of a variable")?;
            let length = self.cursor.take(Token::OpenBracket).then(|| self.length()).transpose()?;
            let initial = self.cursor.take(Token::Equals).then(|| self.initial()).transpose()?;
            self.environment.declare_variable(name, ty, length, initial)?;
            if self.cursor.token == Token::Assign {
                return Err(self.cursor.unexpected("`;`").help("an initial value follows `=`"));
            }
            if !self.cursor.take(Token::Comma) {
                return self.terminator();
            }
        }
    }

    fn length(&mut self) -> Parsed<i64> {
        let length = self.signed_number()?;
        self.cursor.expect(Token::CloseBracket, "`]`")?;
        Ok(length)
    }

    /// A number or a label.
    fn initial(&mut self) -> Parsed<Expr> {
        let start = self.cursor.span;
        let value = self.expression()?;
        let span = start.to(self.cursor.previous);
        let constant = value.literal().ok_or_else(|| {
            Problem::at(span, "an initial value must be a number or a label")
                .help("compute anything else in an assignment")
        })?;
        Ok(Expr { kind: ExprKind::Constant(constant), ty: value.ty, span })
    }

    fn signed_number(&mut self) -> Parsed<i64> {
        let sign = if self.cursor.take(Token::Operator(BinaryOp::Sub)) { -1 } else { 1 };
        self.number(sign)
    }

    /// A decimal or hexadecimal literal, times `sign`.
    pub(super) fn number(&mut self, sign: i128) -> Parsed<i64> {
        let span = self.cursor.expect(Token::Number, "a number")?;
        let text = self.cursor.text(span);
        let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
        if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
            return Err(Problem::at(span, "this is not a number"));
        }
        let magnitude = i128::from_str_radix(digits, radix).ok();
        magnitude.and_then(|magnitude| i64::try_from(sign * magnitude).ok()).ok_or_else(|| {
            Problem::at(span, "this number does not fit a Long").help(format!(
                "a Long lies between {} and {}",
                i64::MIN,
                i64::MAX
            ))
        })
    }
}
