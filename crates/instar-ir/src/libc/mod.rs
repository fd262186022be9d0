//! What is known of the C library: one [`Row`] for each function, in the files of `table/`.
//!
//! The prover, the witnesses and the classes all read these rows, and none of them knows a function
//! by its name. A row holds for glibc on 64-bit Linux, and only where the program does not define
//! the name itself. What a row leaves out is unknown: the call may then do anything in a proof, and
//! ends the run of a witness.

mod fact;
mod format;
mod outcome;
mod parameter;
mod row;
mod table;
mod values;

pub use fact::{Buffer, Channel, Fact, Kin, Operand, Operation, Resource, Syntax};
pub use format::{Piece, counts, scanned_widths, shows_errno};
pub use outcome::{Failure, Gives, Indicator};
pub use parameter::Parameter;
pub use row::Row;
pub use table::{is_name, names, row, row_for, symbols};
pub use values::{
    EBADF, EDOM, EINVAL, ENOENT, ERANGE, ERRORS, Field, Record, STREAMS, Span, WNOHANG,
};
