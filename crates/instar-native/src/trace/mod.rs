//! Stopping the threads of a process, and making them do things.
//!
//! The system lets a thread go on when its tracer dies, with the registers that it then has. So the
//! invariant is that after every single step, each thread can go on by itself and be right.

mod calls;
mod journal;
mod stub;
mod system;
mod tracer;
mod visit;

pub(crate) use calls::Wait;
pub(crate) use journal::Journal;
pub(crate) use stub::Stub;
pub(crate) use tracer::{Held, Pace, Tracer};
pub(crate) use visit::Visit;
