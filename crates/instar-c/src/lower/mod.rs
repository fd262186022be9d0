//! From the typed tree to the IR.
//!
//! Expressions stay trees. One is put in a temporary only if an effect comes between its place in
//! the order of evaluation and its use. That order is gcc's: operands from left to right,
//! arguments from right to left. A record, or a number wider than any scalar of the IR, is
//! represented by its address.

mod assembly;
mod bits;
mod builder;
mod builtin;
mod call;
mod cleanup;
mod condition;
mod constant;
mod definition;
mod enumerated;
mod expression;
mod fine_print;
mod fold;
mod initialiser;
mod machine;
mod opaque;
mod operator;
mod order;
mod place;
mod puns;
mod scope;
mod state;
mod statement;
mod types;
mod words;

pub(crate) use definition::Lowered;
pub(crate) use scope::{Scope, constant_key, own_key};
