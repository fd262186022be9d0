//! The control socket: a Unix socket, usable by its owner alone, that takes one request for an
//! update on each connection and gives one reply.
//!
//! Connections are read on threads of their own, within limits of size and time, and a request is
//! acted on only when all of it has arrived. So no client can harm or hold up the running program.

mod message;
mod socket;

use std::io;
use std::path::PathBuf;

pub use message::{Reply, Status, Submission};
pub use socket::{Listener, submit};

/// Why a socket cannot be opened or used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Another process answers at the path.
    #[error("another program is listening on {}; stop it, or choose another path", .0.display())]
    InUse(PathBuf),
    /// Something that is no socket is in the way, and is left alone.
    #[error("{} exists and is not a socket; choose another path", .0.display())]
    NotSocket(PathBuf),
    /// The system would not make the socket.
    #[error("cannot listen on {}: {}", .0.display(), .1)]
    Listen(PathBuf, io::Error),
    /// Nothing answers at the path.
    #[error("no program is listening on {path}: {1}; start one with `instar run PROGRAM.w --control {path}`",
        path = .0.display())]
    Connect(PathBuf, io::Error),
    /// The connection broke, or what came back is no reply.
    #[error("no reply came from {}: {}; the program may have ended", .0.display(), .1)]
    NoReply(PathBuf, io::Error),
}
