//! What a proof may take for granted.
//!
//! An assumption is a value. Its words, its formula and its filter on concrete runs all come from
//! that value, side by side in the file of its kind, so whoever chooses one can make a proof
//! useless but never wrong. A file here must get one thing right: in every execution of which the
//! words are true, the edited code does what the written code does.

mod alike;
mod callers;
mod draft;
mod faults;
mod forms;
mod holds;
mod lost;
mod reading;
mod relaid;
mod results;
mod scattering;
mod setting;
mod tables;
mod threading;
mod traces;
mod unobserved;
mod unsent;
mod value;
mod version;
mod words;

pub use alike::Alike;
pub use callers::Callers;
pub use draft::Purpose;
pub use faults::{
    Bound, Holder, NoCrash, NoDangling, NoMissingValue, NoOverflow, NoOverrun, Write,
};
pub use faults::{array_at, exactness, freed, holders, is_fresh_store, is_wider};
pub use holds::Holds;
pub use lost::{Early, Lost, Route};
pub use reading::Reading;
pub(crate) use relaid::Layouts;
pub use relaid::{Relaid, is_stretched, packings, relayout};
pub use setting::Setting;
pub use tables::{added_rows, rows};
pub use threading::Threaded;
pub use unobserved::Unobserved;
pub use unsent::Unsent;
pub use value::Assumption;
pub use version::Renumbered;
pub use words::{literal, negation, quoted};
