//! Lists the conditions under which two versions of a function may part, and leaves none out.
//!
//! An [`Alignment`] guesses *anchors*, which are places that belong together, and which variables
//! do. From each anchor both versions are evaluated side by side, path by path, from equal memory
//! and equal variables. A path ends well if the versions make the same calls and come to one anchor
//! with equal state again, or return alike. Any other end is a [`Parting`]. By induction over the
//! anchors that a run passes, the versions behave alike until a run takes the path of a parting.
//! Code that did not change thus costs one step for each statement, and no solver.
//!
//! A parting's path is a conjunction of [`Literal`]s. An advisor picks a statement on the path and
//! some of the literals. Only those are kept whose words are shown to have, just before that
//! statement, the value that they had on the path. So a bad guess or bad advice gives a longer or
//! a looser list, but never an incomplete one.
//!
//! Invariant: every run that is not alike in both versions meets a listed [`Departure`], before
//! anything that can be observed differs.

mod alignment;
mod condition;
mod departure;
mod faults;
mod flow;
mod given;
mod literal;
mod meeting;
mod parting;
mod path;
mod running;
mod saying;
mod scene;
mod values;
mod wording;

pub use alignment::{Alignment, Partners};
pub use departure::Departure;
pub(crate) use departure::{is_empty, list};
pub use flow::{Position, can_avoid};
pub use literal::Literal;
pub use parting::Parting;
pub use path::{Stop, Subject, Visit};
pub use scene::{Advice, Scene};
