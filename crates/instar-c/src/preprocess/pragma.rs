//! Pragmas. Those about macros and files are carried out, and the rest are left for the parser.

use rucc_diag::Span;
use rucc_lex::{PpTokenKind, Punct, TokenFlags};

use super::state::{Meaning, Preprocessor, Step, unquoted};
use super::text::Line;
use super::token::Token;

impl Preprocessor<'_> {
    /// Carries out `_Pragma("...")`.
    pub(super) fn pragma_operator(&mut self, name: Token) -> Step {
        let (at, operand) = (name.report_span(), self.operand(name, |_| true)?);
        let text = unquoted(&self.spell(&operand, false)).filter(|_| operand.len() == 1);
        let Some(text) = text else {
            self.complain(at, "`_Pragma` takes a single string literal");
            return Ok(());
        };
        let tokens = self.setup.lexicon.tokens(&text).into_iter().map(|token| {
            let starts = token.flags.has(TokenFlags::START_OF_LINE);
            let flags = if starts { TokenFlags::LEADING_SPACE } else { token.flags };
            Token { flags, ..Token::new(token.kind, token.value, at) }
        });
        self.pragma(tokens.collect(), at)
    }

    /// Carries out `#pragma` with these operands.
    pub(super) fn pragma(&mut self, operands: Vec<Token>, at: Span) -> Step {
        let words: Vec<_> = operands.iter().take(3).map(|&it| self.spell(&[it], false)).collect();
        let named = |literal| Some(self.setup.lexicon.symbol(&unquoted(literal)?));
        match Vec::from_iter(words.iter().map(String::as_str))[..] {
            ["once"] => self.once.extend(self.frames.last().map(|it| it.header.name.clone())),
            ["push_macro", "(", name] if let Some(name) = named(name) => {
                self.pushed.entry(name).or_default().push(self.macros.get(name).cloned());
            }
            ["pop_macro", "(", name] if let Some(name) = named(name) => {
                if let Some(meaning) = self.pushed.get_mut(&name).and_then(Vec::pop) {
                    self.macros.set(name, meaning);
                }
            }
            ["GCC", "error", ..] => self.complain(at, self.spell(&operands[2..], false)),
            ["GCC", "warning" | "poison" | "system_header", ..] => {}
            ref words => {
                self.heed_target(words, &operands);
                self.pass_on(operands, at)?;
            }
        }
        Ok(())
    }

    fn pass_on(&mut self, operands: Vec<Token>, at: Span) -> Step {
        self.spend(operands.len(), at)?;
        let hash = Token::new(PpTokenKind::Punct(Punct::Hash), None, at);
        self.made.push(Token { flags: TokenFlags::START_OF_LINE, ..hash });
        let pragma = self.setup.lexicon.symbol("pragma");
        self.made.push(Token::new(PpTokenKind::Ident, Some(pragma), at));
        self.made.extend(operands);
        self.owed = TokenFlags::START_OF_LINE;
        Ok(())
    }

    /// `#pragma GCC target` defines the macros of the instructions that it allows.
    fn heed_target(&mut self, words: &[&str], operands: &[Token]) {
        let line = || format!("#pragma {}\n", self.spell(operands, false));
        let pragmas = match words {
            ["GCC", "target", ..] => self.targets.0.clone() + &line(),
            ["GCC", "push_options"] => return self.targets.1.push(self.targets.0.clone()),
            ["GCC", "pop_options"] => self.targets.1.pop().unwrap_or_default(),
            ["GCC", "reset_options"] => String::new(),
            _ => return,
        };
        let directives = self.setup.retarget(&self.targets.0, &pragmas);
        let text = self.setup.lexicon.header(&directives, self.setup.lexing);
        self.targets.0 = pragmas;
        for line in &text.lines {
            match line {
                // Their place is taken to be among the compiler's own, which come first.
                Line::Define(new) => {
                    self.macros.set(new.name, Some(Meaning::Macro(new.clone(), 0)))
                }
                Line::Other(_, undefined) => {
                    let names =
                        text.tokens[undefined.tokens.clone()].iter().flat_map(|it| it.value);
                    names.for_each(|name| self.macros.set(name, None));
                }
                _ => {}
            }
        }
    }
}
