//! What a unit declares, as against what it defines: all that two separately compiled pieces of a
//! program must agree on. None of it is code, so the IR has no place for it.

mod ctype;
mod declarations;
mod symbols;

pub(crate) use ctype::{CType, Signature};
pub(crate) use declarations::{Declarations, Declared, Field, Layout, Meaning, Space};
pub(crate) use symbols::{Symbol, Symbols};
