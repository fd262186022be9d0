//! The C front end, through its public interface.

mod changes;
mod configuration;
mod errors;
mod limits;
mod lowering;
mod lua;
mod program;
mod reach;
mod scripts;
mod sources;
mod support;
mod users;
