//! Why a text is not a program.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Source, Span};

/// A syntax error, a type error or a broken limit. It displays as one line; [`Error::render`]
/// also shows the source.
#[derive(Clone, Debug)]
pub struct Error {
    source: Arc<Source>,
    problem: Problem,
}

/// An error that is not yet tied to its file.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    span: Option<Span>,
    message: String,
    help: Option<String>,
}

impl Problem {
    pub(crate) fn at(span: Span, message: impl Into<String>) -> Problem {
        Problem { span: Some(span), message: message.into(), help: None }
    }

    pub(crate) fn of_file(message: impl Into<String>) -> Problem {
        Problem { span: None, message: message.into(), help: None }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Problem {
        Problem { help: Some(help.into()), ..self }
    }

    pub(crate) fn within(self, source: Arc<Source>) -> Error {
        Error { source, problem: self }
    }
}

impl Error {
    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.problem.message
    }

    /// Where, unless it concerns the whole file.
    pub fn span(&self) -> Option<Span> {
        self.problem.span
    }

    /// A report that starts with `error:`, points at the source and says what to do.
    pub fn render(&self, colour: bool) -> String {
        let mut group = match self.span() {
            Some(span) => Level::ERROR.primary_title(self.message()).element(
                Snippet::source(self.source.text())
                    .path(self.source.name())
                    .annotation(AnnotationKind::Primary.span(span.range())),
            ),
            None => Group::with_title(Level::ERROR.primary_title(self.to_string())),
        };
        if let Some(help) = &self.problem.help {
            group = group.element(Level::HELP.message(help));
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.source.name())?;
        if let Some(span) = self.span() {
            write!(f, ":{}:{}", self.source.line(span), self.source.column(span))?;
        }
        write!(f, ": {}", self.message())
    }
}

impl std::error::Error for Error {}
