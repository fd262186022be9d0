//! Updates of running C programs. Each test traces only the servers that it has started.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod chain;
mod command;
mod example;
mod lua;
mod mechanism;
mod refusals;
mod rig;
mod state;
mod waits;
