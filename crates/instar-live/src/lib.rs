//! Runs a W program and replaces it while it runs.
//!
//! One thread calls [`Process::serve`]; any other may call [`Process::update`]. An update is proved
//! and prepared while the old version goes on, and takes effect in one step, between two
//! instructions, or not at all. The [`control`] socket carries such requests between processes.
//!
//! ```
//! use instar_live::{Process, Request, Streams, Until};
//! use instar_w::Program;
//!
//! let old = "Int x; Long sum = 0; while (1) { input x; sum := sum + x; output sum; }";
//! let new = "Int n; Long total = 0; while (1) { input n; total := n + total; output total; }";
//! let process = Process::new(Program::parse("old.w", old)?, &[], Some(1 << 20))?;
//! let mut output = Vec::new();
//! let mut streams = Streams::new(&b"1 2 3"[..], &mut output);
//!
//! process.serve(&mut streams, Until::Inputs(2), &mut |_| ())?;
//! let outcome = process.update(Request::new(Program::parse("new.w", new)?), &mut || true)?;
//! assert!(outcome.result.is_ok());
//! process.serve(&mut streams, Until::End, &mut |_| ())?;
//! assert_eq!(output, b"1\n3\n6\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod control;
mod ending;
mod engine;
mod journal;
mod process;
mod serve;
mod stream;
mod update;

pub use ending::Ending;
pub use journal::Gap;
pub use process::Process;
pub use serve::Until;
pub use stream::{StreamError, Streams};
pub use update::{Match, Method, Outcome, Refusal, Request, Switch};
