//! Reading tokens, and replacing those that invoke a macro.
//!
//! A macro is busy until the token after its replacement is read. Its name, read while it is busy,
//! is spent for good. That is how gcc keeps a macro from expanding within itself.

use std::ops::Range;

use rucc_diag::BytePos;
use rucc_lex::{Punct, TokenFlags};

use super::macros::Macro;
use super::state::{Busy, Floor, Meaning, Preprocessor, Step, fatal};
use super::substitute::Arguments;
use super::token::{Token, spacing};
use crate::limits;

impl Preprocessor<'_> {
    /// Expands all that is left to read, and adds it to the tokens made.
    pub(super) fn expand(&mut self) -> Step {
        loop {
            if self.floor.depth == 0 {
                self.pass_plain_code();
            }
            let Some(token) = self.next()? else { return Ok(()) };
            let word = token.word().filter(|_| !token.is_spent);
            match word.and_then(|word| self.macros.place(word)) {
                Some(place) => match self.macros.at(place).clone() {
                    Meaning::Macro(definition, start) => {
                        self.invoke(token, place, (&definition, start))?;
                    }
                    Meaning::Builtin(builtin) => self.answer(token, builtin)?,
                },
                None if word.is_some() && word == self.defined => self.answer_defined(token)?,
                None => self.made.push(token),
            }
        }
    }

    /// Expands some of the tokens made, on their own, and says where the result lies.
    pub(super) fn expand_alone(&mut self, tokens: Range<usize>) -> Step<Range<usize>> {
        let Some(at) = self.made[tokens.clone()].first().map(Token::report_span) else {
            return Ok(tokens);
        };
        if self.floor.depth >= limits::NESTING {
            let limit = limits::NESTING;
            return Err(fatal(at, format!("its macros nest deeper than the limit of {limit}")));
        }
        self.spend(tokens.len(), at)?;
        let (start, outer, owed) = (self.made.len(), self.floor, self.take_owed());
        self.floor =
            Floor { waiting: self.waiting.len(), busy: self.busy.len(), depth: outer.depth + 1 };
        self.waiting.extend(self.made[tokens].iter().rev());
        self.expand()?;
        (self.floor, self.owed) = (outer, owed);
        Ok(start..self.made.len())
    }

    /// Most code has no macro in it, and goes straight through.
    fn pass_plain_code(&mut self) {
        let is_idle = self.busy.is_empty() && self.owed == TokenFlags::EMPTY;
        if let Some(frame) = self.frames.last_mut().filter(|_| is_idle) {
            let code = &frame.header.text.tokens[frame.code.clone()];
            let is_macro = |value| self.macros.place(value).is_some();
            let plain = code.iter().position(|token| token.value.is_some_and(is_macro));
            let plain = &code[..plain.unwrap_or(code.len())];
            self.made.extend(plain.iter().map(|token| Token::at(token, frame.start)));
            frame.code.start += plain.len();
        }
    }

    fn take_owed(&mut self) -> TokenFlags {
        std::mem::replace(&mut self.owed, TokenFlags::EMPTY)
    }

    /// Whether a token waits for this piece of work. The macros that have none left are done.
    fn is_waiting(&mut self) -> bool {
        while self.busy.len() > self.floor.busy
            && let Some(done) = self.busy.pop_if(|busy| busy.below >= self.waiting.len())
        {
            *self.macros.is_busy(done.place) = false;
            self.owed = self.owed.with(done.trailing);
        }
        self.waiting.len() > self.floor.waiting
    }

    /// The next token as it is, after any directives. `None` at the end of the outermost file.
    pub(super) fn next(&mut self) -> Step<Option<Token>> {
        self.next_within(1)
    }

    /// The next token, unless reading it leaves fewer than so many files open.
    fn next_within(&mut self, files: usize) -> Step<Option<Token>> {
        let next = match self.is_waiting() {
            true => self.waiting.pop(),
            false if self.floor.depth > 0 => None,
            false => self.next_in_file(files)?,
        };
        let Some(mut token) = next else { return Ok(None) };
        token.flags = token.flags.with(self.take_owed());
        if let Some(place) = token.word().and_then(|word| self.macros.place(word)) {
            token.is_spent |= *self.macros.is_busy(place);
        }
        Ok(Some(token))
    }

    /// Reads the next token if it is `(`, and no directive comes before it.
    pub(super) fn open_parenthesis(&mut self) -> Step<bool> {
        let is_next = if self.is_waiting() {
            self.waiting.last().is_some_and(|token| token.is(Punct::LParen))
        } else {
            let frame = self.frames.last().filter(|_| self.floor.depth == 0);
            let next = frame.and_then(|it| it.header.text.tokens[it.code.clone()].first());
            next.is_some_and(|token| token.punct() == Some(Punct::LParen))
        };
        Ok(is_next && self.next()?.is_some())
    }

    /// Reads on to the closing parenthesis. Of the commas, the first so many part the arguments.
    pub(super) fn arguments(&mut self, name: Token, commas: usize) -> Step<Option<Arguments>> {
        let (mut arguments, mut depth) = (Arguments::default(), 0);
        let (mut start, files) = (self.made.len(), self.frames.len());
        while let Some(token) = self.next_within(files)? {
            if depth == 0 && token.is(Punct::RParen) {
                arguments.push(start..self.made.len());
                return Ok(Some(arguments));
            } else if depth == 0 && token.is(Punct::Comma) && arguments.len() < commas {
                arguments.push(start..self.made.len());
                start = self.made.len();
            } else {
                depth += i32::from(token.is(Punct::LParen)) - i32::from(token.is(Punct::RParen));
                self.made.push(token);
            }
        }
        self.complain(name.report_span(), "unterminated macro argument list");
        Ok(None)
    }

    /// The arguments of a macro, if they are as many as it takes.
    fn arguments_for(&mut self, name: Token, definition: &Macro) -> Step<Option<Arguments>> {
        let expected = definition.parameters.unwrap_or(0);
        let commas = if definition.is_variadic { expected - 1 } else { usize::MAX };
        let Some(mut arguments) = self.arguments(name, commas)? else { return Ok(None) };
        if expected == usize::from(definition.is_variadic) && arguments.is_blank() {
            arguments = Arguments::default();
        }
        if definition.is_variadic && arguments.len() + 1 == expected {
            arguments.omit_rest();
        }
        if arguments.len() != expected {
            let how = if arguments.len() < expected { "few" } else { "many" };
            let message = format!("too {how} arguments to macro `{}`", self.spell(&[name], false));
            self.complain(name.report_span(), message);
            return Ok(None);
        }
        Ok(Some(arguments))
    }

    /// Puts a macro's replacement before the tokens that are yet to be read.
    fn invoke(&mut self, name: Token, place: usize, defined: (&Macro, BytePos)) -> Step {
        let ((definition, start), base, at) = (defined, self.made.len(), name.report_span());
        let arguments = match definition.parameters {
            None => Some(Arguments::default()),
            Some(_) if self.open_parenthesis()? => self.arguments_for(name, definition)?,
            Some(_) => None,
        };
        let Some(mut arguments) = arguments else {
            self.made.truncate(base);
            self.made.push(name);
            return Ok(());
        };
        self.spend(definition.body.len(), at)?;
        let mut busy = Busy { place, below: self.waiting.len(), trailing: TokenFlags::EMPTY };
        let made_here = |token: Token| Token { expansion: at, ..token };
        if definition.is_plain {
            let body = definition.body.iter().rev();
            self.waiting.extend(body.map(|part| made_here(Token::at(&part.token, start))));
        } else {
            let (replacement, trailing) = self.substitute(defined, &mut arguments, at)?;
            busy.trailing = trailing;
            self.waiting.extend(self.made[replacement].iter().rev().copied().map(made_here));
        }
        self.made.truncate(base);
        match self.waiting[busy.below..].last_mut() {
            Some(first) => first.flags = spacing(name.flags),
            None => self.owed = spacing(name.flags),
        }
        self.busy.push(busy);
        *self.macros.is_busy(place) = true;
        Ok(())
    }
}
