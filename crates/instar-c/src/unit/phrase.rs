//! An expression as a [`Phrase`]: text that can be put into another expression, and mean the same.

use std::ops::Range;

use instar_ir::{Binding, Name, Phrase};
use rucc_diag::Span;
use rucc_lex::{PpToken, PpTokenKind, Punct};

use super::stream::Stream;
use crate::syntax::spelling;

impl Stream<'_> {
    /// The expression with this span. Its type is left open.
    pub(crate) fn phrase(&self, span: Span) -> Phrase {
        let tokens = self.with_brackets_of_macro(self.range(span));
        let (text, is_whole) = self.quote_tokens(tokens.clone());
        let is_respaced = |token: &PpToken| {
            let written = String::from_utf8_lossy(spelling(token, self.interner()));
            written.contains("  ") || written.contains('\t')
        };
        let mut texts =
            self.tokens.all[tokens.clone()].iter().filter(|it| it.kind == PpTokenKind::StringLit);
        if !is_whole || texts.any(is_respaced) {
            return Phrase { text: text.into(), ..Phrase::default() };
        }
        let mut macros: Vec<Name> = Vec::new();
        for name in tokens.clone().filter_map(|token| self.own_macro(token)) {
            if macros.last().is_none_or(|last| **last != *name) && text.contains(name) {
                macros.push(name.into());
            }
        }
        Phrase {
            text: text.into(),
            binding: self.binding(tokens.clone()),
            ty: None,
            is_repeatable: !tokens.filter_map(|at| self.tokens.punct(at)).any(has_effect),
            macros: macros.into(),
            operands: None,
        }
    }

    /// `tokens`, and the brackets around them if only with those they are a whole macro.
    pub(super) fn with_brackets_of_macro(&self, tokens: Range<usize>) -> Range<usize> {
        let widen = |inner: &Range<usize>| {
            let open = inner.start.checked_sub(1)?;
            let encloses =
                self.tokens.is(open, Punct::LParen) && self.tokens.closer(open) == Some(inner.end);
            (encloses && self.same_expansion(open, inner.end)).then(|| open..inner.end + 1)
        };
        let is_whole = |wide: &Range<usize>| {
            !self.same_expansion(wide.start, wide.start.wrapping_sub(1))
                && !self.same_expansion(wide.start, wide.end)
        };
        std::iter::successors(widen(&tokens), widen).find(is_whole).unwrap_or(tokens)
    }

    /// The loosest operator outside all brackets. A sign after a cast passes for one, which only
    /// costs a pair of brackets.
    fn binding(&self, tokens: Range<usize>) -> Binding {
        let (mut loosest, mut follows_operand, mut at) = (Binding::Tight, false, tokens.start);
        while at < tokens.end {
            let kind = self.tokens.all[at].kind;
            if let (PpTokenKind::Punct(operator), true) = (kind, follows_operand) {
                loosest = loosest.min(infix(operator));
            }
            follows_operand =
                !matches!(kind, PpTokenKind::Punct(_)) || self.tokens.closer(at).is_some();
            at = self.tokens.after(at);
        }
        loosest
    }
}

fn infix(operator: Punct) -> Binding {
    use Punct::*;
    match operator {
        LParen | LBracket | LBrace | Dot | Arrow | PlusPlus | MinusMinus | Bang | Tilde => {
            Binding::Tight
        }
        Star | Slash | Percent | Plus | Minus | Shl | Shr => Binding::Arithmetic,
        Lt | Gt | Le | Ge | EqEq | Ne => Binding::Comparison,
        Amp | Caret | Pipe => Binding::Bitwise,
        AmpAmp => Binding::And,
        PipePipe => Binding::Or,
        _ => Binding::Choice,
    }
}

/// Whether it is part of an assignment or of a statement within an expression.
fn has_effect(punct: Punct) -> bool {
    matches!(punct, Punct::PlusPlus | Punct::MinusMinus | Punct::LBrace)
        || punct.as_str().ends_with('=') && infix(punct) != Binding::Comparison
}
