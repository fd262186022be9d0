//! What a `meson.build` puts in its configuration, on Linux and with every option at its default.
//!
//! What is not understood has the value `Unknown`. Both branches of a condition on that are read,
//! and what they define is only likely.

mod calls;
mod flow;
mod syntax;
mod value;

pub(super) use flow::read;
