//! How a row is written, and the words that rows use.
//!
//! ```text
//! NAME | NAME (PARAMETER, ...) -> GIVES or FAILURE: FACT, ...;
//! ```

pub(super) use crate::libc::fact::{
    Buffer::*, Channel::*, Fact, Kin::*, Operand::*, Operation::*, Resource::*, Syntax::*,
};
pub(super) use crate::libc::outcome::{Failure, Gives, Indicator};
pub(super) use crate::libc::parameter::Parameter;
pub(super) use crate::libc::row::Row;
pub(super) use crate::libc::values::Span;

/// Defines `ROWS`.
macro_rules! rows {
    ($(
        $($name:ident)|+ ($($parameter:ident $(($detail:expr))?),*)
        -> $gives:ident $(($given:expr))? $(or $failure:ident)?
        $(: $($fact:ident $(($($about:expr),+))?),+)?;
    )*) => {
        pub(super) const ROWS: &[Row] = &[$(Row {
            names: &[$(stringify!($name)),+],
            parameters: &[$(Parameter::$parameter $(($detail))?),*],
            gives: Gives::$gives $(($given))?,
            failure: [$(Failure::$failure,)? Failure::Never][0],
            facts: &[$($(Fact::$fact $(($($about),+))?),+)?],
        }),*];
    };
}

pub(super) use rows;
