//! What a `CMakeLists.txt` sets, on Linux and with every option at its default.
//!
//! Its control flow is followed, and its checks are answered from the system's headers. Nothing is
//! run, written or fetched. A command that is not known leaves its result unset.

mod commands;
mod condition;
mod flow;
mod syntax;
mod variables;

pub(super) use flow::read;
