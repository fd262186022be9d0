//! The report as remarks beside the code, for the hosts of pull requests.
//!
//! There is an alert for whatever a reviewer should see, so none for what is equivalent on its own
//! and without a warning, or is added or removed without harm. Hosts show an alert only on a line
//! that was edited, and name files from the top of the repository, so that is where each one lies.

mod alert;
mod anchor;
pub(super) mod github;
pub(super) mod gitlab;
mod rule;
pub(super) mod sarif;
