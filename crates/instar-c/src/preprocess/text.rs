//! A file as lines: directives, and the runs of code between them.
//!
//! Nothing here depends on a macro or an option, so one [`Text`] serves every unit.

use std::ops::Range;
use std::sync::Arc;

use rucc_base::{Interner, Symbol};
use rucc_diag::{Diagnostic, Span};
use rucc_lex::{Lexer, Options, PpToken, Punct, TokenFlags};

use super::macros::Macro;

/// A lexed file. Its positions count from its start.
#[derive(Debug, Default)]
pub(super) struct Text {
    pub tokens: Vec<PpToken>,
    pub lines: Vec<Line>,
    /// The macro that leaves nothing of it, if that is defined.
    pub guard: Option<Symbol>,
}

#[derive(Debug)]
pub(super) enum Line {
    Code(Range<usize>),
    Define(Arc<Macro>),
    /// The start of a branch, with the line at which the next starts or the conditional ends.
    Branch {
        test: Test,
        operands: Operands,
        is_first: bool,
        next: usize,
    },
    Endif,
    Other(Directive, Operands),
    Malformed(String, Span),
}

/// What decides whether a branch is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Test {
    Holds,
    Defined,
    Undefined,
    Else,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Directive {
    Undef,
    Include,
    IncludeNext,
    Embed,
    Pragma,
    Line,
    Error,
}

/// The tokens after a directive's name.
#[derive(Clone, Debug)]
pub(super) struct Operands {
    pub tokens: Range<usize>,
    /// Where the directive starts.
    pub at: Span,
}

/// A file's tokens in symbols of its own, and what is wrong with them.
pub(super) struct Lexed {
    pub words: Interner,
    pub tokens: Vec<PpToken>,
    errors: Vec<Diagnostic>,
}

impl Lexed {
    pub(super) fn new(bytes: &[u8], options: Options) -> Lexed {
        let mut words = Interner::with_capacity(bytes.len() / 64);
        let mut lexer = Lexer::new(bytes, 0, options);
        let mut tokens = Vec::<PpToken>::with_capacity(bytes.len() / 8);
        loop {
            let token = lexer.next_token(&mut words);
            if token.is_eof() {
                break;
            }
            let takes_header = tokens.last().is_some_and(opens_directive)
                && matches!(word(&token, &words), "include" | "include_next" | "embed");
            tokens.push(token);
            if takes_header {
                tokens.extend(lexer.header_name(&mut words));
            }
        }
        let mut errors = lexer.take_diagnostics();
        errors.retain(|diagnostic| diagnostic.severity.is_fatal());
        Lexed { words, tokens, errors }
    }
}

fn opens_directive(token: &PpToken) -> bool {
    token.punct() == Some(Punct::Hash) && token.flags.has(TokenFlags::START_OF_LINE)
}

fn word<'a>(token: &PpToken, words: &'a Interner) -> &'a str {
    token.value.map_or("", |word| words.resolve(word))
}

/// Cuts a file into lines.
struct Cutter<'a, F> {
    text: Text,
    words: &'a mut Interner,
    shared: F,
    /// The line at which the latest branch of each open conditional starts.
    open: Vec<usize>,
    /// Where a branch follows an `#else`. That is wrong even in a branch that is not taken.
    surplus: Option<Span>,
}

impl Text {
    /// `shared` gives the symbol that all files know a symbol of this one by.
    pub(super) fn new(lexed: Lexed, shared: impl Fn(Symbol) -> Symbol) -> Text {
        let Lexed { mut words, tokens, errors } = lexed;
        let text = Text { tokens: Vec::with_capacity(tokens.len()), ..Text::default() };
        let mut cutter =
            Cutter { text, words: &mut words, shared, open: Vec::new(), surplus: None };
        let mut errors = errors.into_iter().peekable();
        for line in tokens.chunk_by(|_, next| !next.flags.has(TokenFlags::START_OF_LINE)) {
            while let Some(error) = errors.next_if(|error| error.span.lo < line[0].span.lo) {
                cutter.refuse(error.message, error.span);
            }
            match line {
                [hash, name, operands @ ..] if opens_directive(hash) => {
                    cutter.directive(hash.span, name, operands);
                }
                [hash] if opens_directive(hash) => {}
                code => cutter.code(code),
            }
        }
        while let Some(&Line::Branch { operands: Operands { at, .. }, .. }) = cutter.innermost() {
            cutter.endif(at);
            cutter.refuse("unterminated `#if`".into(), at);
        }
        if let Some(at) = cutter.surplus {
            cutter.refuse("another branch after `#else`".into(), at);
        }
        errors.for_each(|error| cutter.refuse(error.message, error.span));
        cutter.text.tokens.shrink_to_fit();
        Text { guard: cutter.text.find_guard(), ..cutter.text }
    }

    fn find_guard(&self) -> Option<Symbol> {
        let Line::Branch { test: Test::Undefined, operands, next, .. } = self.lines.first()? else {
            return None;
        };
        let name = self.tokens[operands.tokens.clone()].first()?.value;
        name.filter(|_| next + 1 == self.lines.len())
    }
}

impl<F: Fn(Symbol) -> Symbol> Cutter<'_, F> {
    fn keep(&mut self, tokens: &[PpToken]) -> Range<usize> {
        let start = self.text.tokens.len();
        let share = |token: &PpToken| PpToken { value: token.value.map(&self.shared), ..*token };
        self.text.tokens.extend(tokens.iter().map(share));
        start..self.text.tokens.len()
    }

    fn code(&mut self, tokens: &[PpToken]) {
        let kept = self.keep(tokens);
        match self.text.lines.last_mut() {
            Some(Line::Code(run)) => run.end = kept.end,
            _ => self.text.lines.push(Line::Code(kept)),
        }
    }

    fn refuse(&mut self, message: String, at: Span) {
        self.text.lines.push(Line::Malformed(message, at));
    }

    fn directive(&mut self, at: Span, name: &PpToken, tokens: &[PpToken]) {
        let spelled = word(name, self.words);
        let is_number = spelled.parse::<u32>().is_ok();
        let directive = match spelled {
            "define" => return self.define(tokens),
            "if" => return self.branch(Test::Holds, true, tokens, at),
            "ifdef" => return self.branch(Test::Defined, true, tokens, at),
            "ifndef" => return self.branch(Test::Undefined, true, tokens, at),
            "elif" => return self.branch(Test::Holds, false, tokens, at),
            "elifdef" => return self.branch(Test::Defined, false, tokens, at),
            "elifndef" => return self.branch(Test::Undefined, false, tokens, at),
            "else" => return self.branch(Test::Else, false, &[], at),
            "endif" => return self.endif(at),
            "warning" | "ident" | "sccs" => return,
            "undef" => Directive::Undef,
            "include" => Directive::Include,
            "include_next" => Directive::IncludeNext,
            "embed" => Directive::Embed,
            "pragma" => Directive::Pragma,
            "error" => Directive::Error,
            "line" => Directive::Line,
            // `# 12 "file"` is how preprocessors write `#line`.
            _ if is_number => {
                let tokens = self.keep(&[&[*name], tokens].concat());
                return self.text.lines.push(Line::Other(Directive::Line, Operands { tokens, at }));
            }
            _ => return self.refuse("invalid preprocessing directive".into(), name.span),
        };
        let tokens = self.keep(tokens);
        self.text.lines.push(Line::Other(directive, Operands { tokens, at }));
    }

    fn define(&mut self, tokens: &[PpToken]) {
        let (definition, diagnostics) = rucc_pp::parse_define(tokens, self.words);
        for error in diagnostics.into_iter().filter(|diagnostic| diagnostic.severity.is_fatal()) {
            self.refuse(error.message, error.span);
        }
        let definition = definition.map(|definition| Macro::new(&definition, &self.shared));
        self.text.lines.extend(definition.map(|definition| Line::Define(definition.into())));
    }

    fn branch(&mut self, test: Test, is_first: bool, tokens: &[PpToken], at: Span) {
        match self.innermost() {
            _ if is_first => {}
            None => return self.refuse("`#else` or `#elif` without `#if`".into(), at),
            Some(Line::Branch { test: Test::Else, .. }) => return self.surplus = Some(at),
            Some(_) => _ = self.end_branch(),
        }
        let operands = Operands { tokens: self.keep(tokens), at };
        self.open.push(self.text.lines.len());
        self.text.lines.push(Line::Branch { test, operands, is_first, next: 0 });
    }

    fn endif(&mut self, at: Span) {
        match self.end_branch() {
            true => self.text.lines.push(Line::Endif),
            false => self.refuse("`#endif` without `#if`".into(), at),
        }
    }

    fn innermost(&self) -> Option<&Line> {
        self.text.lines.get(*self.open.last()?)
    }

    /// Ends the innermost branch at the line that is about to be added. Whether there is one.
    fn end_branch(&mut self) -> bool {
        let end = self.text.lines.len();
        let Some(Line::Branch { next, .. }) = self.open.pop().map(|at| &mut self.text.lines[at])
        else {
            return false;
        };
        *next = end;
        true
    }
}
