//! Update classes. A class never grants a verdict and edits nothing: it *proposes* assumptions, of
//! the kinds that `instar-prove` defines, and warns where a true proof would still mislead.
//!
//! A class is one file here, and one line in the list of `all`.

mod all;
mod checks;
mod config;
mod crash_fix;
mod dangling;
mod edits;
mod enumeration;
mod init;
mod labels;
mod layout;
mod leak_fix;
mod logging;
mod message;
mod overruns;
mod parameters;
mod passed;
mod proposal;
mod scope;
mod shape;
mod version;
mod widening;
mod writes;

pub(crate) use all::propose;
pub(crate) use checks::stand_ins;
pub(crate) use crash_fix::propose_no_overflow;
pub(crate) use layout::moved_numbers;
pub(crate) use message::{is_reworded_global, rewordings};
pub(crate) use proposal::Proposal;
pub(crate) use scope::Scope;
pub(crate) use shape::exact_shape;
pub(crate) use version::renumbering;
