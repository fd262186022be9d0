//! The statements of a Meson script. One that cannot be parsed is passed over.

use super::super::answers::{DEPTH, is_word};

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Text(String),
    /// A variable, a number, `true` or `false`.
    Word(String),
    /// An operator or a function with its operands. A method has a `.` before its name, and its
    /// object first. A list is `[`, an index is `[]` and a named argument is `:`.
    Apply(String, Vec<Expression>),
}

#[derive(Debug)]
pub(super) enum Statement {
    Do(Expression),
    Assign(String, Expression),
    /// Each branch with its condition.
    If(Vec<(Expression, Vec<Statement>)>),
    Each(String, Expression, Vec<Statement>),
}

/// The binary operators, from the loosest.
const LEVELS: [&[&str]; 5] =
    [&["or"], &["and"], &["==", "!=", "<", ">", "<=", ">=", "in"], &["+", "-"], &["*", "/", "%"]];

/// How many operators one expression may have. Evaluation recurses on them.
const OPERATORS: usize = 400;

pub(super) fn parse(text: &str) -> Vec<Statement> {
    let tokens = tokens(text);
    let mut parser = Parser { tokens: &tokens, depth: 0, operators: 0 };
    let mut statements = Vec::new();
    while !parser.tokens.is_empty() {
        statements.extend(parser.block());
        parser.next();
    }
    statements
}

/// A string keeps its opening quotes, and only a line end outside brackets is a token.
fn tokens(mut text: &str) -> Vec<&str> {
    let (mut tokens, mut open) = (Vec::new(), 0);
    while let Some(first) = text.chars().next() {
        let until = |end: Option<usize>| end.unwrap_or(text.len());
        let (length, closing) = match first {
            '#' => (until(text.find('\n')), 0),
            '\'' if text.starts_with("'''") => (until(text[3..].find("'''").map(|at| at + 3)), 3),
            '\'' => {
                let mut ends = text.match_indices('\'').skip(1).map(|(at, _)| at);
                (
                    until(
                        ends.find(|&at| {
                            !text[..at].ends_with('\\') || text[..at].ends_with("\\\\")
                        }),
                    ),
                    1,
                )
            }
            '=' | '!' | '<' | '>' | '+' if text[1..].starts_with('=') => (2, 0),
            _ if is_word(first) => (until(text.find(|c| !is_word(c))), 0),
            _ => (first.len_utf8(), 0),
        };
        open += i32::from("([{".contains(first)) - i32::from(")]}".contains(first));
        if first == '\n' && open <= 0 || first != '#' && !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = text.get(length + closing..).unwrap_or_default();
    }
    tokens
}

struct Parser<'a> {
    tokens: &'a [&'a str],
    depth: usize,
    operators: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.tokens.first().copied().unwrap_or_default()
    }

    fn next(&mut self) -> &'a str {
        self.tokens.split_off_first().copied().unwrap_or_default()
    }

    fn take(&mut self, token: &str) -> bool {
        self.peek() == token && self.next() == token
    }

    fn block(&mut self) -> Vec<Statement> {
        let mut statements = Vec::new();
        self.depth += 1;
        while !matches!(self.peek(), "" | "elif" | "else" | "endif" | "endforeach") {
            self.operators = 0;
            statements.extend(self.statement());
            self.end_line();
        }
        self.depth -= 1;
        statements
    }

    fn end_line(&mut self) {
        while !matches!(self.next(), "" | "\n") {}
    }

    /// The rest of a line as an expression. What cannot be parsed is an unknown variable.
    fn head(&mut self) -> Expression {
        self.operators = 0;
        let head = self.expression().unwrap_or(Expression::Word(String::new()));
        self.end_line();
        head
    }

    fn statement(&mut self) -> Option<Statement> {
        Some(match *self.tokens {
            _ if self.depth > DEPTH => return None,
            ["\n", ..] => return None,
            ["if", ..] => {
                let mut branches = Vec::new();
                while let keyword @ ("if" | "elif" | "else") = self.next() {
                    let always = Expression::Word("true".into());
                    branches
                        .push((if keyword == "else" { always } else { self.head() }, self.block()));
                }
                Statement::If(branches)
            }
            ["foreach", name, ..] => {
                while !matches!(self.next(), ":" | "") {}
                let each = Statement::Each(name.into(), self.head(), self.block());
                self.next();
                each
            }
            [name, operator @ ("=" | "+="), ..] => {
                self.tokens = &self.tokens[2..];
                let value = self.expression().unwrap_or(Expression::Word(String::new()));
                let sum = |value| apply("+", vec![Expression::Word(name.into()), value]);
                Statement::Assign(name.into(), if operator == "=" { value } else { sum(value) })
            }
            _ => Statement::Do(self.expression()?),
        })
    }

    fn expression(&mut self) -> Option<Expression> {
        self.depth += 1;
        let mut parse = || {
            let first = (self.depth <= DEPTH).then(|| self.binary(0))??;
            if !self.take("?") {
                return Some(first);
            }
            let then = self.expression().filter(|_| self.take(":"))?;
            Some(apply("?", vec![first, then, self.expression()?]))
        };
        let expression = parse();
        self.depth -= 1;
        expression
    }

    fn count(&mut self) -> Option<()> {
        self.operators += 1;
        (self.operators <= OPERATORS).then_some(())
    }

    fn binary(&mut self, level: usize) -> Option<Expression> {
        let Some(operators) = LEVELS.get(level) else { return self.postfix() };
        let mut left = self.binary(level + 1)?;
        while operators.contains(&self.peek()) {
            self.count()?;
            left = apply(self.next(), vec![left, self.binary(level + 1)?]);
        }
        Some(left)
    }

    fn postfix(&mut self) -> Option<Expression> {
        let token = Some(self.peek()).filter(|&token| token != "\n").map(|_| self.next())?;
        let mut value = match token {
            "not" | "-" => {
                return self.count().and_then(|()| Some(apply(token, vec![self.postfix()?])));
            }
            "(" => self.expression().filter(|_| self.take(")"))?,
            "[" => apply("[", self.arguments("]")?),
            "{" => apply("{", self.arguments("}")?),
            _ if token.starts_with("'''") => Expression::Text(token[3..].into()),
            _ if token.starts_with('\'') => Expression::Text(token[1..].replace("\\n", "\n")),
            _ if !token.starts_with(is_word) => return None,
            _ if self.take("(") => apply(token, self.arguments(")")?),
            _ => Expression::Word(token.into()),
        };
        while let "." | "[" = self.peek() {
            self.count()?;
            let (name, close) = match self.next() {
                "[" => ("[]".into(), "]"),
                _ => (Some(format!(".{}", self.next())).filter(|_| self.take("("))?, ")"),
            };
            value = apply(&name, [value].into_iter().chain(self.arguments(close)?).collect());
        }
        Some(value)
    }

    fn arguments(&mut self, close: &str) -> Option<Vec<Expression>> {
        let mut arguments = Vec::new();
        while !self.take(close) {
            arguments.push(match self.expression()? {
                Expression::Word(name) | Expression::Text(name) if self.take(":") => {
                    apply(":", vec![Expression::Text(name), self.expression()?])
                }
                argument => argument,
            });
            self.take(",");
        }
        Some(arguments)
    }
}

fn apply(name: &str, operands: Vec<Expression>) -> Expression {
    Expression::Apply(name.into(), operands)
}
