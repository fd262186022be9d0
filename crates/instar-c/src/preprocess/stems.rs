//! What is left of a token that was made of `__LINE__` or `__COUNTER__` without those numbers.

use rucc_lex::PpTokenKind;

use super::state::Preprocessor;
use super::token::Token;

/// What stands for such a number in a stem. GNU C takes it for a letter.
pub(crate) const PLACE: &str = "$place";

impl Preprocessor<'_> {
    /// A token with its stem for its spelling.
    pub(super) fn stem(&self, token: &Token) -> Token {
        let value = match token.value.filter(|_| token.is_placed) {
            None => token.value,
            Some(value) if let Some(&stem) = self.stems.get(&value) => Some(stem),
            Some(_) => Some(self.setup.lexicon.symbol(PLACE)),
        };
        Token { value, ..*token }
    }

    /// Notes the stem of a token that was made of `parts`, if one of them has a place in it.
    /// `join` spells it from them.
    pub(super) fn with_stem(
        &mut self,
        made: Token,
        parts: &[Token],
        join: impl Fn(&Self, &[Token]) -> String,
    ) -> Token {
        let is_placed = parts.iter().any(|part| part.is_placed);
        // A number that is pasted to more digits is another number, and stays that. With `_` in it,
        // it is on its way to be part of a name.
        if !is_placed || made.kind == PpTokenKind::Number && !join(self, parts).contains('_') {
            return made;
        }
        let stems: Vec<_> = parts.iter().map(|part| self.stem(part)).collect();
        let stem = self.setup.lexicon.symbol(&join(self, &stems));
        self.stems.extend(made.value.map(|value| (value, stem)));
        Token { is_placed, ..made }
    }
}
