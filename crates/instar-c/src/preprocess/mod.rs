//! The preprocessor.
//!
//! It makes the tokens that gcc's does, but lexes each file only once for all units and versions:
//! a [`Lexicon`] keeps files by their content, cut into directives and runs of code. To read a
//! header again is then to walk those lines, whatever the options and the order of includes are.
//!
//! It also counts what it really expands, so that a bomb is refused as it starts to go off.

mod builtin;
mod condition;
mod directive;
mod expand;
mod include;
mod lexicon;
mod macros;
mod output;
mod pragma;
mod predefined;
mod run;
mod state;
mod stems;
mod substitute;
mod text;
mod token;

#[cfg(test)]
mod tests;

pub(crate) use lexicon::Lexicon;
pub(crate) use output::{Expanded, Macros};
pub(crate) use state::{Fault, Setup, Trouble};
pub(crate) use stems::PLACE;
pub(crate) use token::Token;
