//! A token that knows which macro made it.

use rucc_base::Symbol;
use rucc_diag::{BytePos, Span};
use rucc_lex::{PpToken, PpTokenKind, Punct, TokenFlags};

/// A token of a translation unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: PpTokenKind,
    pub flags: TokenFlags,
    /// Whether it names a macro, but came out of that macro and so stays a word for good.
    pub(super) is_spent: bool,
    /// Whether it is, or is made of, a `__LINE__` or a `__COUNTER__`.
    pub is_placed: bool,
    pub value: Option<Symbol>,
    /// Where it is spelled, which may be in the definition of a macro.
    pub span: Span,
    /// The name of the outermost macro that made it, where that was invoked. Else a dummy.
    pub expansion: Span,
}

impl Token {
    pub(super) fn new(kind: PpTokenKind, value: Option<Symbol>, span: Span) -> Token {
        let (flags, expansion) = (TokenFlags::EMPTY, Span::DUMMY);
        Token { kind, flags, is_spent: false, is_placed: false, value, span, expansion }
    }

    /// A token of a file that starts at `start` in its unit.
    pub(super) fn at(token: &PpToken, start: BytePos) -> Token {
        let span = Span { lo: token.span.lo + start, hi: token.span.hi + start };
        Token { flags: token.flags, ..Token::new(token.kind, token.value, span) }
    }

    /// Where it stands in the text: for one that a macro made, where that was invoked.
    pub(crate) fn report_span(&self) -> Span {
        if self.expansion.is_dummy() { self.span } else { self.expansion }
    }

    pub(crate) fn to_pp(self) -> PpToken {
        PpToken { kind: self.kind, flags: self.flags, value: self.value, span: self.report_span() }
    }

    pub(super) fn word(&self) -> Option<Symbol> {
        self.value.filter(|_| self.kind == PpTokenKind::Ident)
    }

    pub(super) fn is(&self, punct: Punct) -> bool {
        self.kind == PpTokenKind::Punct(punct)
    }
}

/// Those of a token's flags that say what space comes before it.
pub(super) fn spacing(flags: TokenFlags) -> TokenFlags {
    let kept = [TokenFlags::START_OF_LINE, TokenFlags::LEADING_SPACE];
    kept.into_iter().filter(|&flag| flags.has(flag)).fold(TokenFlags::EMPTY, TokenFlags::with)
}
