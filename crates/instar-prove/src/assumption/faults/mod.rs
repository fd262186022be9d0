//! *No fault*: the old version does not crash, overflow, overrun an array or use a missing value.
//! Where it does not, it behaves as a mended copy of itself would, so it is read as that copy.

mod crash;
mod dangling;
mod exact;
mod missing;
mod overflow;
mod overrun;

pub use crash::{NoCrash, freed};
pub use dangling::NoDangling;
pub use exact::{exactness, is_wider};
pub use missing::{NoMissingValue, Write, is_fresh_store};
pub use overflow::{Holder, NoOverflow, holders};
pub use overrun::{Bound, NoOverrun, array_at};
