//! Why a proof stopped.

use std::fmt;

use instar_ir::{Both, Location, Name};

use crate::summary::EventKind;

/// What a proof could not get past, and where.
#[derive(Clone, Debug)]
pub struct Obstacle {
    /// What it was.
    pub cause: Cause,
    /// Where each version stood.
    pub at: Both<Option<Location>>,
}

/// What stops a proof.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The parameters or the result differ in number or kind.
    Signature,
    /// One version does this where the other is not shown to.
    Event(EventKind),
    /// Both versions do this, but not with operands that are shown equal.
    Operands(EventKind),
    /// Both versions do this, but not with memory that is shown equal.
    MemoryAt(EventKind),
    /// A loop has no partner that keeps step with it.
    Loop,
    /// One version may return where the other crashes or hangs.
    Ending,
    /// The results are not shown equal.
    Result,
    /// The memory that is left behind is not shown equal.
    Memory,
    /// The named budget ran out.
    Budget(&'static str),
    /// The value graph outgrew its budget.
    TooLarge,
    /// A call of this function must be followed, but it is recursive or called wrongly.
    Recursion(Name),
    /// A construct is not modelled.
    Unmodelled(String),
    /// There is a proof, but this speaks against an assumption of it.
    Doubt(String),
}

impl Cause {
    /// The function whose call it is about.
    pub fn callee(&self) -> Option<&Name> {
        match self {
            Cause::Event(kind) | Cause::Operands(kind) | Cause::MemoryAt(kind)
                if let EventKind::Call(name) = kind =>
            {
                Some(name)
            }
            _ => None,
        }
    }
}

impl From<Cause> for Obstacle {
    fn from(cause: Cause) -> Obstacle {
        Obstacle { cause, at: Both::default() }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cause::Signature => write!(f, "the parameters or the result type changed"),
            Cause::Event(event) => write!(f, "only one version is shown to {event} here"),
            Cause::Operands(event) => {
                write!(f, "both versions {event}, with values that may differ")
            }
            Cause::MemoryAt(event) => write!(f, "memory may differ when both versions {event}"),
            Cause::Loop => write!(f, "no invariant was found that keeps the loops in step"),
            Cause::Ending => write!(f, "one version may end where the other crashes or hangs"),
            Cause::Result => write!(f, "the results may differ"),
            Cause::Memory => write!(f, "the memory left behind may differ"),
            Cause::Budget(budget) => write!(f, "the {budget} budget ran out; `--effort` raises it"),
            Cause::TooLarge => Cause::Budget("value graph").fmt(f),
            Cause::Recursion(name) => write!(
                f,
                "the call of `{}` cannot be followed: it is recursive, or called against its signature",
                instar_ir::identifier(name)
            ),
            Cause::Unmodelled(what) | Cause::Doubt(what) => write!(f, "{what}"),
        }
    }
}
