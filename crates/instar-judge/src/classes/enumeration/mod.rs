//! `enum`: new code is reached only by a new label, constant, flag or command word, which old
//! clients are assumed never to send.

mod counts;
mod proposals;
mod senders;
mod values;
mod words;

pub(super) use proposals::propose;
