//! The value of an `#if`, once its macros are expanded.

use rucc_base::Interner;
use rucc_lex::{Encoding, PpTokenKind, Punct};
use rucc_session::Std;

use super::state::Setup;
use super::token::Token;
use crate::limits;

/// An `intmax_t` or a `uintmax_t`.
#[derive(Clone, Copy)]
struct Value {
    bits: u64,
    is_unsigned: bool,
}

impl From<bool> for Value {
    fn from(holds: bool) -> Value {
        Value { bits: holds.into(), is_unsigned: false }
    }
}

impl Value {
    fn holds(self) -> bool {
        self.bits != 0
    }
}

/// Whether a condition holds, or what is wrong with it.
pub(super) fn holds(tokens: &[Token], setup: &Setup) -> Result<bool, String> {
    let words = setup.lexicon.words();
    let mut parser = Parser { tokens, setup, words: &words, depth: 0 };
    let value = parser.expression(0, true)?;
    match parser.tokens {
        [] => Ok(value.holds()),
        _ => Err("extra tokens after the `#if` expression".into()),
    }
}

struct Parser<'a> {
    tokens: &'a [Token],
    setup: &'a Setup<'a>,
    words: &'a Interner,
    depth: usize,
}

/// How tightly a prefix binds.
const PREFIX: u8 = 12;

fn tightness(operator: Punct) -> Option<u8> {
    Some(match operator {
        Punct::Comma => 0,
        Punct::Question => 1,
        Punct::PipePipe => 2,
        Punct::AmpAmp => 3,
        Punct::Pipe => 4,
        Punct::Caret => 5,
        Punct::Amp => 6,
        Punct::EqEq | Punct::Ne => 7,
        Punct::Lt | Punct::Gt | Punct::Le | Punct::Ge => 8,
        Punct::Shl | Punct::Shr => 9,
        Punct::Plus | Punct::Minus => 10,
        Punct::Star | Punct::Slash | Punct::Percent => 11,
        _ => return None,
    })
}

impl Parser<'_> {
    fn expect(&mut self, punct: Punct) -> Result<(), String> {
        let next = self.tokens.split_off_first().filter(|token| token.is(punct));
        next.map(drop).ok_or_else(|| format!("expected `{}` in a `#if` expression", punct.as_str()))
    }

    /// Reads operators that bind at least so tightly. Only what `counts` can divide by zero.
    fn expression(&mut self, loosest: u8, counts: bool) -> Result<Value, String> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(format!("a condition nests deeper than the limit of {}", limits::NESTING));
        }
        let mut left = self.operand(counts)?;
        while let [Token { kind: PpTokenKind::Punct(operator), .. }, rest @ ..] = self.tokens
            && let Some(tightness) = tightness(*operator).filter(|&it| it >= loosest)
        {
            self.tokens = rest;
            left = if *operator == Punct::Question {
                let then = self.expression(0, counts && left.holds())?;
                self.expect(Punct::Colon)?;
                let otherwise = self.expression(tightness, counts && !left.holds())?;
                let bits = if left.holds() { then.bits } else { otherwise.bits };
                Value { bits, is_unsigned: then.is_unsigned || otherwise.is_unsigned }
            } else {
                let decisive = if left.holds() { Punct::PipePipe } else { Punct::AmpAmp };
                let right = self.expression(tightness + 1, counts && *operator != decisive)?;
                let uncounted =
                    Value { bits: 0, is_unsigned: left.is_unsigned | right.is_unsigned };
                let value = apply(*operator, left, right).or(Some(uncounted).filter(|_| !counts));
                value.ok_or("division by zero in a `#if` expression")?
            };
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self, counts: bool) -> Result<Value, String> {
        const NO_VALUE: &str = "expected a value in a `#if` expression";
        let token = self.tokens.split_off_first().ok_or(NO_VALUE)?;
        let spelling = token.value.map_or("", |value| self.words.resolve(value));
        let (standard, mut inner) = (self.setup.predefined.std, || self.expression(PREFIX, counts));
        match token.kind {
            PpTokenKind::Punct(Punct::Plus) => inner(),
            PpTokenKind::Punct(Punct::Minus) => {
                inner().map(|it| Value { bits: it.bits.wrapping_neg(), ..it })
            }
            PpTokenKind::Punct(Punct::Tilde) => inner().map(|it| Value { bits: !it.bits, ..it }),
            PpTokenKind::Punct(Punct::Bang) => inner().map(|it| (!it.holds()).into()),
            PpTokenKind::Punct(Punct::LParen) => {
                let value = self.expression(0, counts)?;
                self.expect(Punct::RParen).map(|()| value)
            }
            PpTokenKind::Ident => Ok((spelling == "true" && standard >= Std::C23).into()),
            PpTokenKind::Number => {
                integer(spelling).ok_or_else(|| format!("`{spelling}` is no integer"))
            }
            PpTokenKind::CharConst => {
                let target = self.setup.target;
                let character = rucc_lex::character(spelling.as_bytes(), standard, true, target);
                let character = character.map_err(|_| format!("{spelling} is no character"))?;
                let is_unsigned = match character.encoding {
                    Encoding::Plain => !target.char_is_signed,
                    Encoding::Wide => !target.wchar_is_signed,
                    _ => true,
                };
                Ok(Value { bits: character.value as u64, is_unsigned })
            }
            _ => Err(NO_VALUE.into()),
        }
    }
}

fn integer(spelling: &str) -> Option<Value> {
    let digits = spelling.trim_end_matches(['u', 'U', 'l', 'L']);
    let is_unsigned = spelling[digits.len()..].contains(['u', 'U']);
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &digits[2..]),
        [b'0', b'b' | b'B', ..] => (2, &digits[2..]),
        [b'0', ..] => (8, digits),
        _ => (10, digits),
    };
    let bits = u64::from_str_radix(&digits.replace('\'', ""), radix).ok()?;
    Some(Value { bits, is_unsigned: is_unsigned || i64::try_from(bits).is_err() })
}

/// `None` for a division by zero.
fn apply(operator: Punct, left: Value, right: Value) -> Option<Value> {
    let is_unsigned = left.is_unsigned || right.is_unsigned;
    let widen = |value: Value, is_unsigned| match is_unsigned {
        true => i128::from(value.bits),
        false => i128::from(value.bits as i64),
    };
    let (a, b) = (widen(left, is_unsigned), widen(right, is_unsigned));
    let number = |number: i128| Value { bits: number as u64, is_unsigned };
    Some(match operator {
        Punct::PipePipe => (left.holds() || right.holds()).into(),
        Punct::AmpAmp => (left.holds() && right.holds()).into(),
        Punct::EqEq => (a == b).into(),
        Punct::Ne => (a != b).into(),
        Punct::Lt => (a < b).into(),
        Punct::Gt => (a > b).into(),
        Punct::Le => (a <= b).into(),
        Punct::Ge => (a >= b).into(),
        Punct::Pipe => number(a | b),
        Punct::Caret => number(a ^ b),
        Punct::Amp => number(a & b),
        Punct::Plus => number(a + b),
        Punct::Minus => number(a - b),
        Punct::Star => number(a.wrapping_mul(b)),
        Punct::Slash => number(a.checked_div(b)?),
        Punct::Percent => number(a.checked_rem(b)?),
        Punct::Shl | Punct::Shr => {
            // A negative count shifts the other way.
            let (a, count) = (widen(left, left.is_unsigned), widen(right, right.is_unsigned));
            let (is_left, count) = ((operator == Punct::Shl) == (count >= 0), count.abs().min(64));
            Value { bits: (if is_left { a << count } else { a >> count }) as u64, ..left }
        }
        _ => right,
    })
}
