//! Walking the lines of the open files, and carrying out their directives.

use std::rc::Rc;

use rucc_diag::Span;

use super::condition;
use super::state::{Fault, Meaning, Preprocessor, Step, Trouble, unquoted};
use super::text::{Directive, Line, Operands, Test};
use super::token::Token;

impl Preprocessor<'_> {
    /// The next token of code, unless reading it leaves fewer than so many files open.
    pub(super) fn next_in_file(&mut self, files: usize) -> Step<Option<Token>> {
        while let Some(frame) = self.frames.last_mut() {
            if let Some(next) = frame.code.next() {
                return Ok(Some(Token::at(&frame.header.text.tokens[next], frame.start)));
            }
            let (header, start, number) = (Rc::clone(&frame.header), frame.start, frame.next_line);
            frame.next_line += 1;
            match header.text.lines.get(number) {
                Some(Line::Code(code)) => {
                    frame.code = code.clone();
                    let at = Token::at(&header.text.tokens[code.start], start).span;
                    self.spend(code.len(), at)?;
                }
                Some(Line::Define(definition)) => {
                    self.work += 1;
                    self.macros
                        .set(definition.name, Some(Meaning::Macro(definition.clone(), start)));
                }
                Some(Line::Branch { is_first, .. }) => {
                    self.choose_branch(&header.text.lines, number, !is_first)?;
                }
                Some(Line::Endif) => {}
                Some(Line::Other(directive, operands)) => self.directive(*directive, operands)?,
                Some(Line::Malformed(message, at)) => self.complain(self.placed(*at), message),
                None if self.frames.len() <= files => break,
                None => drop(self.frames.pop()),
            }
        }
        Ok(None)
    }

    /// A place in the current file as one in the unit.
    fn placed(&self, span: Span) -> Span {
        let start = self.frames.last().map_or(0, |frame| frame.start);
        Span::empty_at(span.lo.saturating_add(start))
    }

    fn written(&self, operands: &Operands) -> impl Iterator<Item = Token> {
        self.frames.last().into_iter().flat_map(|frame| {
            let tokens = &frame.header.text.tokens[operands.tokens.clone()];
            tokens.iter().map(|token| Token::at(token, frame.start))
        })
    }

    fn expanded(&mut self, operands: &Operands) -> Step<Vec<Token>> {
        let (base, written) = (self.made.len(), Vec::from_iter(self.written(operands)));
        self.made.extend(written);
        let result = self.expand_alone(base..self.made.len())?;
        let tokens = self.made[result].to_vec();
        self.made.truncate(base);
        Ok(tokens)
    }

    /// Goes on in the first branch from this line on that is taken, or else after the `#endif`.
    fn choose_branch(&mut self, lines: &[Line], mut number: usize, is_settled: bool) -> Step {
        while let Line::Branch { test, operands, next, .. } = &lines[number]
            && (is_settled || !self.passes(*test, operands)?)
        {
            number = *next;
        }
        if let Some(frame) = self.frames.last_mut() {
            frame.next_line = number + 1;
        }
        Ok(())
    }

    fn passes(&mut self, test: Test, operands: &Operands) -> Step<bool> {
        self.spend(0, self.placed(operands.at))?;
        let outcome = match test {
            Test::Else => Ok(true),
            Test::Holds => {
                self.defined = Some(self.setup.lexicon.symbol("defined"));
                let tokens = self.expanded(operands)?;
                self.defined = None;
                condition::holds(&tokens, self.setup)
            }
            Test::Defined | Test::Undefined => match self.written(operands).next() {
                Some(name) if name.word().is_some() => {
                    let meaning = name.word().and_then(|name| self.macros.get(name));
                    Ok(meaning.is_some() == (test == Test::Defined))
                }
                _ => Err("expected a macro name".into()),
            },
        };
        Ok(outcome.unwrap_or_else(|message| {
            self.complain(self.placed(operands.at), message);
            false
        }))
    }

    fn directive(&mut self, directive: Directive, operands: &Operands) -> Step {
        let at = self.placed(operands.at);
        self.spend(0, at)?;
        match directive {
            Directive::Undef => {
                let name = self.written(operands).next().and_then(|name| name.word());
                match name {
                    Some(name) => self.macros.set(name, None),
                    None => self.complain(at, "expected a macro name"),
                }
            }
            Directive::Include | Directive::IncludeNext => {
                let name = self.expanded(operands)?;
                self.include(&name, directive == Directive::IncludeNext, at)?;
            }
            Directive::Embed => {
                let name = self.expanded(operands)?;
                self.embed(&name, at)?;
            }
            Directive::Pragma => self.pragma(Vec::from_iter(self.written(operands)), at)?,
            Directive::Error => self.faults.push(Fault { at: at.lo, trouble: Trouble::Refused }),
            Directive::Line => {
                let tokens = self.expanded(operands)?;
                let mut words = tokens.iter().map(|&token| self.spell(&[token], false));
                let line = words.next().and_then(|number| number.parse().ok());
                match (line, words.next().and_then(|name| unquoted(&name))) {
                    (Some(line), name) => self.sources.set_presumed(at.lo, line, name),
                    (None, _) => self.complain(at, "`#line` needs a decimal line number"),
                }
            }
        }
        Ok(())
    }
}
