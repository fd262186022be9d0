//! What can be told from tokens alone, before anything is parsed.

mod annotations;
mod expansion;
mod items;
mod outline;
mod ranges;
mod tokens;

pub(crate) use annotations::{Annotation, Pragma};
pub(crate) use expansion::Macros;
pub(crate) use items::{Item, Shape};
pub(crate) use outline::{Define, Outline, Sketch};
pub(crate) use tokens::{Lexed, Line, Tokens, spelling};
