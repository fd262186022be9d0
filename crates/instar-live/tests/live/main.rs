//! Tests of the engine, of updates and of the control socket.

mod control;
mod engine;
mod hybrid;
mod support;
mod updates;
