//! The tests of the library and the command line, in one binary because linking is slow.

mod alerts;
mod bad_input;
mod browser;
mod cases;
mod causes;
mod check;
mod ci;
mod config;
mod configurations;
mod entries;
mod findings;
mod formats;
mod interface;
mod limits;
mod log;
mod manual;
mod native;
mod released;
mod repositories;
mod support;
mod w;
