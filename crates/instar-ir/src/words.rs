//! How the source words its code, so that a report can speak in its terms.
//!
//! A *sentence* is a statement of the source without the statements inside it, and a *phrase* is
//! an expression of the source. Neither has a bearing on meaning.

use std::sync::Arc;

use crate::{Expr, Location, Name, Type};

/// The words of a statement or a terminator.
#[derive(Clone, Debug, Default)]
pub struct Words {
    /// The sentence that begins here, if one does.
    pub starts: Option<Arc<Sentence>>,
    /// Its phrases, if they are known:
    ///
    /// | For | They are |
    /// | --- | --- |
    /// | an assignment or a store | the target and the value; then, after `+=` or the like, the operand |
    /// | a call | each argument, and then the whole call |
    /// | a check | the condition under which it fails |
    /// | a branch, a switch, a return or an output | the value |
    /// | a jump | the statement, such as `continue` |
    pub phrases: Box<[Phrase]>,
}

/// A statement of the source, or the test or step of a loop.
#[derive(Debug)]
pub struct Sentence {
    /// Its place among those of its function. The step of a loop comes after the body.
    pub number: u32,
    /// Where it starts.
    pub at: Location,
    /// Whether it is the first statement on its line, so that the line alone identifies it.
    pub leads: bool,
    /// The variables that have been declared before it.
    pub visible: Visible,
}

/// The variables of a function that are in scope at some place.
#[derive(Clone, Debug, Default)]
pub struct Visible(Option<Arc<(Name, Expr, Visible)>>);

impl Visible {
    /// These and one more, which is a local or has this address.
    pub fn with(&self, name: Name, home: Expr) -> Visible {
        Visible(Some(Arc::new((name, home, self.clone()))))
    }

    /// The local or the address that a name stands for.
    pub fn find(&self, name: &str) -> Option<&Expr> {
        let mut variables =
            std::iter::successors(self.0.as_deref(), |(.., rest)| rest.0.as_deref());
        variables.find(|(known, ..)| **known == *name).map(|(_, home, _)| home)
    }
}

impl Drop for Visible {
    /// A function may declare more variables than there is stack to drop them recursively.
    fn drop(&mut self) {
        while let Some((.., mut rest)) = self.0.take().and_then(Arc::into_inner) {
            self.0 = rest.0.take();
        }
    }
}

/// An expression as it is written.
#[derive(Clone, Debug, Default)]
pub struct Phrase {
    /// Its text, on one line.
    pub text: Arc<str>,
    /// How loose its outermost operator is.
    pub binding: Binding,
    /// Its type before any implicit conversion, if that is a scalar.
    pub ty: Option<Type>,
    /// Whether the text is whole and assigns nothing, so that it may be evaluated once more.
    pub is_repeatable: bool,
    /// The program's own macros in it, which another version may define otherwise.
    pub macros: Box<[Name]>,
    /// What it compares, if it is a comparison of the source.
    pub operands: Option<Arc<[Phrase; 2]>>,
}

/// The levels of precedence that C and W share, loosest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    /// `?:` or a comma.
    #[default]
    Choice,
    /// `||`
    Or,
    /// `&&`
    And,
    /// `&`, `|` or `^`
    Bitwise,
    /// `==`, `<` and so on.
    Comparison,
    /// Any other operator with two operands.
    Arithmetic,
    /// A name, a call, a prefix operator, or anything in brackets.
    Tight,
}

impl Phrase {
    /// A phrase that may be evaluated again and has no macros in it.
    pub fn plain(text: impl Into<Arc<str>>, binding: Binding, ty: Option<Type>) -> Phrase {
        Phrase { text: text.into(), binding, ty, is_repeatable: true, ..Phrase::default() }
    }

    /// A phrase whose text is made of the texts of `parts`.
    pub fn of(parts: &[&Phrase], text: String, binding: Binding) -> Phrase {
        Phrase {
            is_repeatable: parts.iter().all(|part| part.is_repeatable),
            macros: parts.iter().flat_map(|part| part.macros.iter().cloned()).collect(),
            ..Phrase::plain(text, binding, None)
        }
    }

    /// The text, in brackets if it binds more loosely than `least`.
    pub fn at_least(&self, least: Binding) -> String {
        if self.binding < least { format!("({})", self.text) } else { self.text.to_string() }
    }

    /// `self operator right`, with each operand in brackets unless it binds more tightly.
    pub fn compared(&self, operator: &str, right: &Phrase) -> Phrase {
        let [a, b] = [self, right].map(|operand| operand.at_least(Binding::Arithmetic));
        Phrase::of(&[self, right], format!("{a} {operator} {b}"), Binding::Comparison)
    }

    /// `!self`
    pub fn negated(&self) -> Phrase {
        Phrase::of(&[self], format!("!{}", self.at_least(Binding::Tight)), Binding::Tight)
    }

    /// `(self, 0)`: a condition that is never true, and so is met only where it has no value.
    pub fn attempted(&self) -> Phrase {
        Phrase::of(&[self], format!("({}, 0)", self.text), Binding::Tight)
    }
}
