//! Finding a file and starting to read it.

use std::path::Path;
use std::rc::Rc;

use rucc_base::Symbol;
use rucc_diag::Span;
use rucc_lex::{PpTokenKind, Punct};
use rucc_session::IncludeForm;

use super::state::{Fault, Frame, Header, Preprocessor, Step, Trouble, fatal};
use super::token::Token;
use crate::limits;

impl Preprocessor<'_> {
    /// Carries out `#include` or `#include_next`, whose operands are expanded.
    pub(super) fn include(&mut self, operands: &[Token], is_next: bool, at: Span) -> Step {
        let Some(name) = self.header_name(operands, at) else { return Ok(()) };
        match self.find(name, is_next) {
            Some(header) if self.adds_nothing(&header) => Ok(()),
            Some(header) => self.enter(header, at),
            None => self.miss(name, at),
        }
    }

    pub(super) fn has_include(&mut self, operand: &[Token], is_next: bool, at: Span) -> bool {
        self.header_name(operand, at).is_some_and(|name| self.find(name, is_next).is_some())
    }

    /// Makes the bytes of a file, as numbers with commas between them.
    pub(super) fn embed(&mut self, operands: &[Token], at: Span) -> Step {
        let Some(name) = self.header_name(operands, at) else { return Ok(()) };
        if operands.len() > 1 && !operands.last().is_some_and(|last| last.is(Punct::Gt)) {
            return Err(fatal(at, "the parameters of `#embed` are not modelled".into()));
        }
        let Some(header) = self.find(name, false) else { return self.miss(name, at) };
        self.spend(2 * header.bytes.len(), at)?;
        for (nth, byte) in header.bytes.iter().enumerate() {
            let comma = Token::new(PpTokenKind::Punct(Punct::Comma), None, at);
            let value = Some(self.setup.lexicon.symbol(&byte.to_string()));
            self.made.extend((nth > 0).then_some(comma));
            self.made.push(Token::new(PpTokenKind::Number, value, at));
        }
        Ok(())
    }

    /// Starts to read a file.
    pub(super) fn enter(&mut self, header: Rc<Header>, at: Span) -> Step {
        self.inclusions += 1;
        if self.frames.len() >= limits::OPEN_FILES {
            let limit = limits::OPEN_FILES;
            return Err(fatal(at, format!("`#include` nested too deeply; the limit is {limit}")));
        } else if self.inclusions > limits::INCLUSIONS {
            let limit = limits::INCLUSIONS;
            return Err(fatal(at, format!("it follows more than the limit of {limit} includes")));
        }
        let file = self.sources.add_shared(&header.name, header.bytes.clone(), None);
        let start = self.sources.file(file.map_err(|full| fatal(at, full.to_string()))?).start;
        self.frames.push(Frame { header, start, code: 0..0, next_line: 0 });
        Ok(())
    }

    fn adds_nothing(&self, header: &Header) -> bool {
        header.text.guard.is_some_and(|guard| self.macros.get(guard).is_some())
            || self.once.contains(&header.name)
    }

    fn miss(&mut self, name: Symbol, at: Span) -> Step {
        let name = bare(self.setup.lexicon.words().resolve(name)).to_owned();
        self.faults.push(Fault { at: at.lo, trouble: Trouble::Missing(name) });
        Ok(())
    }

    /// The name that some tokens spell, with its quotes or angle brackets.
    fn header_name(&mut self, tokens: &[Token], at: Span) -> Option<Symbol> {
        let close = tokens.iter().position(|token| token.is(Punct::Gt));
        let name = match (tokens.first().map(|first| first.kind), close) {
            (Some(PpTokenKind::HeaderName | PpTokenKind::StringLit), _) => tokens[0].value,
            (Some(PpTokenKind::Punct(Punct::Lt)), Some(close)) => {
                let name = format!("<{}>", self.spell(&tokens[1..close], false));
                Some(self.setup.lexicon.symbol(&name))
            }
            _ => None,
        };
        if name.is_none() {
            self.complain(at, "expected a file name in `<>` or `\"\"`");
        }
        name
    }

    /// What a name means in the current file. A unit asks for most headers many times.
    fn find(&mut self, name: Symbol, is_next: bool) -> Option<Rc<Header>> {
        let (setup, current) = (self.setup, &self.frames.last()?.header);
        let is_angled = setup.lexicon.words().resolve(name).starts_with('<');
        let form = if is_angled { IncludeForm::Angled } else { IncludeForm::Quoted };
        let beside = current.folder.clone().filter(|_| !is_angled && !is_next);
        let from = setup.search.start(form).max(if is_next { current.next } else { 0 });
        let look = |(_, beside, _): &(_, Option<Rc<Path>>, _)| {
            let name = bare(setup.lexicon.words().resolve(name)).to_owned();
            let found = setup.search.resolve(setup.files, &name, form, beside.as_deref(), from)?;
            let path = setup.files.identity(&found.path);
            Some(Rc::new(Header {
                name: path.to_string_lossy().into_owned(),
                text: setup.lexicon.header(&found.bytes, setup.lexing),
                bytes: found.bytes,
                folder: path.parent().map(Rc::from),
                next: found.next,
            }))
        };
        self.found.entry((name, beside, from)).or_insert_with_key(look).clone()
    }
}

/// A header's name without its quotes or angle brackets.
fn bare(name: &str) -> &str {
    let name = name.strip_prefix(['<', '"']).unwrap_or(name);
    name.strip_suffix(['>', '"']).unwrap_or(name)
}
