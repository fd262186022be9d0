//! The words of W, and a cursor over them with one word of look-ahead.

use logos::{FilterResult, Lexer, Logos};

use crate::Span;
use crate::error::Problem;
use crate::syntax::BinaryOp;

pub(super) type Parsed<T> = Result<T, Problem>;

/// A name and where it stands.
pub(super) type Word<'a> = (&'a str, Span);

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\f\u{a0}\u{feff}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub(super) enum Token {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    #[regex("[0-9][A-Za-z0-9_]*")]
    Number,
    #[token("prompts")]
    Prompts,
    #[token("enum")]
    Enum,
    #[token("Int")]
    Int,
    #[token("Long")]
    Long,
    #[token("pmpt")]
    Pmpt,
    #[token("input")]
    Input,
    #[token("output")]
    Output,
    #[token("skip")]
    Skip,
    #[token("if")]
    #[token("If")]
    If,
    #[token("then")]
    Then,
    #[token("else")]
    Else,
    #[token("while")]
    While,
    #[token(":=")]
    Assign,
    #[token("=")]
    Equals,
    #[token(":")]
    Colon,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("!")]
    Not,
    #[token("~")]
    Complement,
    #[token("||", |_| BinaryOp::Or)]
    #[token("&&", |_| BinaryOp::And)]
    #[token("|", |_| BinaryOp::BitOr)]
    #[token("^", |_| BinaryOp::BitXor)]
    #[token("&", |_| BinaryOp::BitAnd)]
    #[token("==", |_| BinaryOp::Eq)]
    #[token("!=", |_| BinaryOp::Ne)]
    #[token("<", |_| BinaryOp::Lt)]
    #[token("<=", |_| BinaryOp::Le)]
    #[token(">", |_| BinaryOp::Gt)]
    #[token(">=", |_| BinaryOp::Ge)]
    #[token("+", |_| BinaryOp::Add)]
    #[token("-", |_| BinaryOp::Sub)]
    #[token("*", |_| BinaryOp::Mul)]
    #[token("/", |_| BinaryOp::Div)]
    #[token("%", |_| BinaryOp::Rem)]
    Operator(BinaryOp),
    #[token("/*", skip_comment)]
    UnclosedComment,
    /// A character that starts no word.
    Stray,
    End,
}

fn skip_comment(lexer: &mut Lexer<'_, Token>) -> FilterResult<(), ()> {
    let Some(length) = lexer.remainder().find("*/") else { return FilterResult::Emit(()) };
    lexer.bump(length + "*/".len());
    FilterResult::Skip
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    lexer: Lexer<'a, Token>,
    /// The word that comes next.
    pub(super) token: Token,
    /// Where that word stands.
    pub(super) span: Span,
    /// Where the word before it stands.
    pub(super) previous: Span,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let (lexer, span) = (Token::lexer(text), Span::default());
        let mut cursor = Cursor { lexer, token: Token::End, span, previous: span };
        cursor.advance();
        cursor
    }

    pub(super) fn text(&self, span: Span) -> &'a str {
        &self.lexer.source()[span.range()]
    }

    /// Takes the next word and gives its place.
    pub(super) fn advance(&mut self) -> Span {
        self.previous = self.span;
        self.token = self.lexer.next().map_or(Token::End, |token| token.unwrap_or(Token::Stray));
        self.span = match self.token {
            Token::End => self.after_previous(),
            _ => Span { start: self.lexer.span().start as u32, end: self.lexer.span().end as u32 },
        };
        self.previous
    }

    pub(super) fn after_previous(&self) -> Span {
        Span { start: self.previous.end, end: self.previous.end }
    }

    /// Takes the next word if it is `token`.
    pub(super) fn take(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    /// Takes the next word, which must be `token`.
    pub(super) fn expect(&mut self, token: Token, wanted: &str) -> Parsed<Span> {
        if self.token == token { Ok(self.advance()) } else { Err(self.unexpected(wanted)) }
    }

    pub(super) fn unexpected(&self, wanted: &str) -> Problem {
        let found = self.text(self.span).escape_debug();
        let message = match self.token {
            Token::End => format!("expected {wanted}, but the file ends"),
            Token::Stray => format!("the character `{found}` has no meaning in W"),
            Token::UnclosedComment => "this comment is never closed by `*/`".into(),
            _ => format!("expected {wanted}, found `{found}`"),
        };
        let problem = Problem::at(self.span, message);
        match self.token {
            Token::Equals => problem.help("`:=` assigns and `==` compares"),
            _ => problem,
        }
    }
}
