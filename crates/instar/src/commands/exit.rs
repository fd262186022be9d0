//! How a command ends.

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// Equivalent or compatible; derived; applied; ended normally.
    Success = 0,
    /// Incompatible; not derivable; refused; crashed.
    Failure = 1,
    /// Bad usage or bad input.
    BadInput = 2,
    /// Unproven; input ran out.
    Undecided = 3,
}
