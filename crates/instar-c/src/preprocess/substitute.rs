//! The body of a macro with its arguments put in, quoted and pasted.

use std::ops::Range;

use rucc_diag::{BytePos, Span};
use rucc_lex::{PpTokenKind, Punct, TokenFlags};

use super::macros::{Macro, Makes, Part};
use super::state::{Preprocessor, Step};
use super::token::{Token, spacing};

/// Where the arguments of one invocation lie among the tokens made.
#[derive(Default)]
pub(super) struct Arguments {
    all: Vec<Argument>,
    /// Whether not even a comma stands for `...`.
    omits_rest: bool,
}

struct Argument {
    written: Range<usize>,
    expanded: Option<Range<usize>>,
}

impl Arguments {
    pub(super) fn push(&mut self, written: Range<usize>) {
        self.all.push(Argument { written, expanded: None });
    }

    pub(super) fn omit_rest(&mut self) {
        self.push(0..0);
        self.omits_rest = true;
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    /// Whether nothing stands between the parentheses.
    pub(super) fn is_blank(&self) -> bool {
        matches!(&self.all[..], [only] if only.written.is_empty())
    }

    fn expanded(&self, nth: usize) -> Range<usize> {
        self.all[nth].expanded.clone().unwrap_or_default()
    }
}

/// One invocation.
struct Call<'a> {
    definition: &'a Macro,
    /// Where the file of the definition starts.
    start: BytePos,
    arguments: &'a Arguments,
    at: Span,
}

impl Preprocessor<'_> {
    /// Makes the replacement of a macro that is invoked `at` a place. Says where it lies, and what
    /// space it leaves to the token after it.
    pub(super) fn substitute(
        &mut self,
        (definition, start): (&Macro, BytePos),
        arguments: &mut Arguments,
        at: Span,
    ) -> Step<(Range<usize>, TokenFlags)> {
        self.expand_arguments(&definition.body, arguments)?;
        let first = self.made.len();
        let trailing = self.emit(&definition.body, &Call { definition, start, arguments, at })?;
        Ok((first..self.made.len(), trailing))
    }

    /// Expands the arguments that these parts need so, in the order of their first use.
    fn expand_arguments(&mut self, parts: &[Part], arguments: &mut Arguments) -> Step {
        for part in parts {
            let nth = match part.makes {
                Makes::Argument(nth) => nth,
                Makes::Optional(_) => arguments.len() - 1,
                Makes::Token | Makes::Written(_) => continue,
            };
            if let Argument { written, expanded: expanded @ None } = &mut arguments.all[nth] {
                let is_macro = |token: &Token| {
                    token.word().is_some_and(|word| self.macros.place(word).is_some())
                };
                *expanded = Some(match self.made[written.clone()].iter().any(is_macro) {
                    true => self.expand_alone(written.clone())?,
                    false => written.clone(),
                });
            }
            if let Makes::Optional(inner) = &part.makes
                && !arguments.expanded(nth).is_empty()
            {
                self.expand_arguments(inner, arguments)?;
            }
        }
        Ok(())
    }

    fn emit(&mut self, parts: &[Part], call: &Call) -> Step<TokenFlags> {
        // Where the current chain of pasted parts starts, and the space that is owed to it.
        let (mut chain, mut space) = (self.made.len(), TokenFlags::EMPTY);
        for part in parts {
            let first = self.made.len();
            if !part.is_pasted {
                (chain, space) = (first, space.with(spacing(part.token.flags)));
            }
            self.emit_part(part, call)?;
            let is_rest = call.definition.is_variadic
                && !part.is_quoted
                && matches!(part.makes, Makes::Written(nth) if nth + 1 == call.arguments.len());
            if chain == first {
                if let Some(token) = self.made.get_mut(first) {
                    token.flags = std::mem::replace(&mut space, TokenFlags::EMPTY);
                }
            } else if is_rest && self.made[first - 1].is(Punct::Comma) {
                // GNU C: `, ## __VA_ARGS__` pastes nothing, and drops the comma before nothing.
                self.made.pop_if(|_| call.arguments.omits_rest);
            } else if first < self.made.len() {
                self.paste(first, call.at)?;
            }
        }
        Ok(space)
    }

    fn emit_part(&mut self, part: &Part, call: &Call) -> Step {
        let (first, own) = (self.made.len(), Token::at(&part.token, call.start));
        let mut copy = |argument: Range<usize>| {
            self.spend(argument.len(), call.at).map(|()| self.made.extend_from_within(argument))
        };
        match &part.makes {
            Makes::Token => self.made.push(own),
            Makes::Argument(nth) => copy(call.arguments.expanded(*nth))?,
            Makes::Written(nth) => copy(call.arguments.all[*nth].written.clone())?,
            Makes::Optional(_) if call.arguments.expanded(call.arguments.len() - 1).is_empty() => {}
            Makes::Optional(inner) => _ = self.emit(inner, call)?,
        }
        if part.is_quoted {
            self.spend_on_spelling(first, call.at)?;
            let quote = |this: &Self, parts: &[Token]| format!("\"{}\"", this.spell(parts, true));
            let parts = self.made.split_off(first);
            let value = Some(self.setup.lexicon.symbol(&quote(self, &parts)));
            let string = Token::new(PpTokenKind::StringLit, value, own.span);
            let string = self.with_stem(string, &parts, quote);
            self.made.push(string);
        }
        Ok(())
    }

    /// Joins a token to the one before it.
    fn paste(&mut self, right: usize, at: Span) -> Step {
        let [a, b] = [self.made[right - 1], self.made[right]];
        let [head, tail] = [a, b].map(|token| self.spell(&[token], false));
        let text = format!("{head}{tail}");
        self.spend_on_bytes(text.len(), at)?;
        let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let (kind, value) = if a.kind == PpTokenKind::Ident && tail.chars().all(is_word) {
            (a.kind, Some(self.setup.lexicon.symbol(&text)))
        } else if let [only] = self.setup.lexicon.tokens(&text)[..] {
            (only.kind, only.value)
        } else {
            let message =
                format!("pasting `{head}` and `{tail}` does not give a valid preprocessing token");
            self.complain(at, message);
            return Ok(());
        };
        let joined =
            self.with_stem(Token::new(kind, value, a.span.to(b.span)), &[a, b], |this, parts| {
                parts.iter().map(|&part| this.spell(&[part], false)).collect()
            });
        self.made[right - 1] = Token { flags: a.flags, ..joined };
        self.made.remove(right);
        Ok(())
    }

    /// Counts the bytes of the tokens made from one on, which are about to be spelled.
    fn spend_on_spelling(&mut self, first: usize, at: Span) -> Step {
        let words = self.setup.lexicon.words();
        let values = self.made[first..].iter().filter_map(|token| token.value);
        self.spend_on_bytes(values.map(|value| words.resolve(value).len()).sum(), at)
    }

    /// A spelling can double at each step, as a list of tokens can.
    fn spend_on_bytes(&mut self, bytes: usize, at: Span) -> Step {
        self.work += bytes;
        self.spend(0, at)
    }
}
