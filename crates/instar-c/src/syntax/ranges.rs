//! How many elements the ranges of an initialiser name, as in `[0 ... 255] = 1`, so
//! that a bomb is refused before it goes off. A bound that is not made of literals is let through.

use std::ops::Range;

use rucc_base::Interner;
use rucc_lex::Punct;

use super::{Tokens, spelling};

/// The most tokens of a bound that is evaluated.
const LONGEST_BOUND: usize = 200;

type Operation = fn(i64, i64) -> Option<i64>;

/// Each with how loosely it binds.
const OPERATORS: [(Punct, u8, Operation); 6] = [
    (Punct::Star, 0, i64::checked_mul),
    (Punct::Slash, 0, i64::checked_div),
    (Punct::Plus, 1, i64::checked_add),
    (Punct::Minus, 1, i64::checked_sub),
    (Punct::Shl, 2, |a, by| a.checked_shl(by.try_into().ok()?)),
    (Punct::Shr, 2, |a, by| a.checked_shr(by.try_into().ok()?)),
];

impl Tokens<'_> {
    /// The most elements that one designator among these tokens stands for.
    pub(crate) fn largest_range(&self, within: Range<usize>, interner: &Interner) -> f64 {
        let (mut largest, mut product) = (0f64, 1.0);
        for open in within.filter(|&at| self.is(at, Punct::LBracket)) {
            let inner = open + 1..self.closer(open).unwrap_or(open);
            let mut parts = std::iter::successors(Some(inner.start), |&at| Some(self.after(at)))
                .take_while(|at| inner.contains(at));
            let count = parts.find(|&at| self.is(at, Punct::Ellipsis)).and_then(|dots| {
                let [first, last] =
                    [inner.start..dots, dots + 1..inner.end].map(|it| self.evaluate(it, interner));
                Some(last?.saturating_sub(first?).max(1) as f64)
            });
            let count = count.unwrap_or(1.0);
            let is_chained = self.is(open.wrapping_sub(1), Punct::RBracket);
            product = if is_chained { product * count } else { count };
            largest = largest.max(product);
        }
        largest
    }

    /// The value of a short expression of literals and arithmetic.
    fn evaluate(&self, tokens: Range<usize>, interner: &Interner) -> Option<i64> {
        let Range { start, end } =
            Some(tokens).filter(|it| (1..=LONGEST_BOUND).contains(&it.len()))?;
        if start + 1 == end {
            return literal(str::from_utf8(spelling(&self.all[start], interner)).ok()?);
        }
        if self.is(start, Punct::LParen) && self.after(start) == end {
            return self.evaluate(start + 1..end - 1, interner);
        }
        let outermost = std::iter::successors(Some(start), |&at| Some(self.after(at)));
        let operators = outermost
            .take_while(|&at| at < end)
            .filter_map(|at| Some((OPERATORS.iter().find(|it| self.is(at, it.0))?, at)));
        let ((.., apply), at) =
            operators.max_by_key(|&(&(_, looseness, _), at)| (looseness, at))?;
        apply(self.evaluate(start..at, interner)?, self.evaluate(at + 1..end, interner)?)
    }
}

fn literal(text: &str) -> Option<i64> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(hexadecimal) => i64::from_str_radix(hexadecimal, 16).ok(),
        None => i64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }).ok(),
    }
}
