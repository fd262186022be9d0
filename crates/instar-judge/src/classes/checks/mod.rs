//! The two classes that assume a new check not to fire.

mod candidates;
mod error_return;
mod exit_on_error;
mod failures;
mod misfires;
mod proposals;
mod replies;

pub(crate) use proposals::stand_ins;
pub(super) use proposals::{error_returns, exits_on_error};
