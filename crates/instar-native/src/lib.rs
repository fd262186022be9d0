//! Replaces a running C program by its next version, on x86-64 Linux. Elsewhere it is empty.
//!
//! Two [`Program`]s and what was proved of their [`Sources`] make an [`Update`], which is judged,
//! rehearsed or applied to a [`Family`] of processes. Each folder uses only those before it:
//!
//! | Folder | Job |
//! | --- | --- |
//! | `program` | Reads built programs |
//! | `gate` | Judges whether the old version's state will do for the new |
//! | `plan` | Binds the new program to the variables and addresses of the old |
//! | `process` | Reads a process, and lays out what is added to it |
//! | `trace` | Stops threads, so that the updater may die at any step |
//! | `update` | Takes each process through the steps |

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod error;
mod gate;
mod ledger;
mod plan;
mod process;
mod program;
mod setting;
mod sources;
mod trace;
mod update;

pub use error::{Error, Hazard, HazardKind};
pub use ledger::Version;
pub use program::Program;
pub use setting::Setting;
pub use sources::{Assumption, Change, Proof, Sources};
pub use update::{Account, Family, Mode, Running, Summary, Switched, Update};
