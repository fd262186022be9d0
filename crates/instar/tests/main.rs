//! The tests of the library and the command line, in one binary because linking is slow.

mod cases;
mod support;
