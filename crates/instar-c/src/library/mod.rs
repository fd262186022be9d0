//! What a tree offers to others: which of its headers are public.

mod build;
mod headers;

pub(crate) use headers::{Headers, Library};
