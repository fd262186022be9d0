//! An estimate of how many elements the ranges of an initialiser name, as in `[0 ... 255] = 1`, so
//! that a bomb is refused before it goes off. Only literals count.

use std::ops::Range;

use rucc_base::Interner;
use rucc_lex::{PpTokenKind, Punct};

use super::{Tokens, spelling};

impl Tokens<'_> {
    /// The most elements that one designator among these tokens stands for.
    pub(crate) fn largest_range(&self, within: Range<usize>, interner: &Interner) -> f64 {
        let (mut largest, mut product) = (0f64, 1.0);
        for open in within.filter(|&at| self.is(at, Punct::LBracket)) {
            let inner = open + 1..self.closer(open).unwrap_or(open);
            let mut parts = std::iter::successors(Some(inner.start), |&at| Some(self.after(at)))
                .take_while(|at| inner.contains(at));
            let count = parts.find(|&at| self.is(at, Punct::Ellipsis)).map_or(1.0, |dots| {
                let span = self.estimate(dots + 1..inner.end, interner)
                    - self.estimate(inner.start..dots, interner);
                span.max(1.0)
            });
            let is_chained = self.is(open.wrapping_sub(1), Punct::RBracket);
            product = if is_chained { product * count } else { count };
            largest = largest.max(product);
        }
        largest
    }

    /// The value of a sum of products and shifts, whatever its parentheses.
    fn estimate(&self, tokens: Range<usize>, interner: &Interner) -> f64 {
        let (mut sum, mut term, mut operator) = (0.0, 0.0, Punct::Plus);
        for token in &self.all[tokens] {
            let number = || literal(str::from_utf8(spelling(token, interner)).ok()?);
            match (token.kind, operator) {
                (PpTokenKind::Punct(Punct::LParen | Punct::RParen), _) => {}
                (PpTokenKind::Punct(next), _) => operator = next,
                (_, Punct::Star) => term *= number().unwrap_or(1.0),
                (_, Punct::Slash) => term /= number().unwrap_or(1.0).max(1.0),
                (_, Punct::Shl) => term *= number().unwrap_or(0.0).exp2(),
                (_, Punct::Shr) => term /= number().unwrap_or(0.0).exp2(),
                (_, Punct::Minus) => (sum, term) = (sum + term, -number().unwrap_or(0.0)),
                _ => (sum, term) = (sum + term, number().unwrap_or(0.0)),
            }
        }
        sum + term
    }
}

fn literal(text: &str) -> Option<f64> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let number = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(hexadecimal) => u64::from_str_radix(hexadecimal, 16),
        None => u64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    number.ok().map(|number| number as f64)
}
