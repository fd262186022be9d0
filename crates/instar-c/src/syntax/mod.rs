//! What can be told from tokens alone, before anything is parsed.

mod annotations;
mod items;
mod outline;
mod ranges;
mod scanner;
mod skim;
mod skimmer;
mod tokens;

pub(crate) use annotations::{Annotation, Pragma};
pub(crate) use items::{Item, Shape};
pub(crate) use outline::{Define, Outline, Sketch, balanced_code};
pub(crate) use skim::{Role, Skim};
pub(crate) use tokens::{Lexed, Line, Tokens, spelling};
