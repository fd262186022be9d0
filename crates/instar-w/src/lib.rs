//! The language W: syntax, types, semantics, variable sets and proof rules.
