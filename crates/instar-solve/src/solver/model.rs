//! What a solver answers when a query can be met.

use rustc_hash::FxHashMap;

use crate::graph::Term;

/// Values for terms, which together seem to meet a query.
pub type Model = FxHashMap<Term, u64>;
