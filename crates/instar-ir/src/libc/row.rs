//! One row of the table, and the questions that it answers.

use super::fact::{Buffer, Channel, Fact, Kin, Operand, Operation, Resource, Syntax};
use super::outcome::{Failure, Gives};
use super::parameter::Parameter;

/// What is known of one function, or of several of which the same is true.
#[derive(Debug, PartialEq, Eq)]
pub struct Row {
    /// The functions.
    pub names: &'static [&'static str],
    /// What they do with each argument.
    pub parameters: &'static [Parameter],
    /// Their result.
    pub gives: Gives,
    /// How they report a failure.
    pub failure: Failure,
    /// All else.
    pub facts: &'static [Fact],
}

/// Defines a method that gives what the first fact of one kind says.
macro_rules! detail {
    ($(#[$doc:meta] $method:ident: $fact:ident($ty:ty);)*) => {$(
        #[$doc]
        pub fn $method(&self) -> Option<$ty> {
            self.facts.iter().find_map(|fact| match *fact {
                Fact::$fact(detail) => Some(detail),
                _ => None,
            })
        }
    )*};
}

impl Row {
    /// Whether the row states this.
    pub fn has(&self, fact: Fact) -> bool {
        self.facts.contains(&fact)
    }

    detail! {
        /// The operation that it is.
        operation: Is(Operation);
        /// Where it prints.
        channel: Prints(Channel);
        /// What it gives its caller to hold.
        acquires: Acquires(Resource);
        /// What it lets go of.
        releases: Releases(Resource);
        /// What it parses.
        parses: Parses(Syntax);
        /// Its sibling that takes the size of the buffer.
        bounded: Bounded(&'static str);
        /// The format with which it crashes on a null string.
        folded_format: Folds(&'static str);
        /// The functions that can stand in for it.
        kin: Like(Kin);
    }

    /// The more general function that it is a call of, with the arguments of that call.
    pub fn meaning(&self) -> Option<(&'static str, &'static [Operand])> {
        self.facts.iter().find_map(|fact| match *fact {
            Fact::Means(function, operands) => Some((function, operands)),
            _ => None,
        })
    }

    /// The buffers of the library's that it overwrites.
    pub fn static_buffers(&self) -> impl Iterator<Item = Buffer> {
        self.facts.iter().filter_map(|fact| match *fact {
            Fact::Static(buffer) => Some(buffer),
            _ => None,
        })
    }

    /// Whether it takes the lock that is its first argument.
    pub fn locks(&self) -> bool {
        self.has(Fact::Acquires(Resource::Lock))
    }

    /// Whether it gives up the lock that is its first argument.
    pub fn unlocks(&self) -> bool {
        self.has(Fact::Releases(Resource::Lock))
    }

    /// Whether a call can come back.
    pub fn returns(&self) -> bool {
        !matches!(self.gives, Gives::Never | Gives::Elsewhere)
    }

    /// Whether a call may change `errno`. Any that does I/O may, even if it succeeds.
    pub fn sets_errno(&self) -> bool {
        let stays_inside = [Fact::Computes, Fact::Reads, Fact::Writes, Fact::Asks];
        self.failure != Failure::Never || !stays_inside.into_iter().any(|fact| self.has(fact))
    }

    /// Whether the layout of a record whose size it is given is seen outside the program.
    pub fn transfers_bytes(&self) -> bool {
        self.has(Fact::Sends) || self.has(Fact::Receives) || self.has(Fact::Positions)
    }

    /// What it does with the argument at a position.
    pub fn parameter(&self, position: usize) -> Parameter {
        self.parameters.get(position).copied().unwrap_or(Parameter::Rest)
    }

    /// The positions of the parameters that are `wanted`.
    pub fn positions(&self, wanted: fn(Parameter) -> bool) -> impl Iterator<Item = usize> {
        (0..self.parameters.len()).filter(move |&position| wanted(self.parameters[position]))
    }

    /// The position of its format of `printf`, whether values or a `va_list` follow that.
    pub fn format(&self) -> Option<usize> {
        self.positions(|it| matches!(it, Parameter::Format | Parameter::ListFormat)).next()
    }

    /// The position of its stream.
    pub fn stream(&self) -> Option<usize> {
        self.positions(|it| matches!(it, Parameter::Stream | Parameter::Streams)).next()
    }

    /// The position at which what it prints starts.
    pub fn printed(&self) -> Option<usize> {
        self.channel().and(self.positions(|it| it.is_text() || it == Parameter::Char).next())
    }
}
