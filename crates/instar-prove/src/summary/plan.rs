//! The choices that shape a summary. Each gives a summary with the same meaning, except
//! [`Rounds::AtMost`] and [`Guards::Sketched`]; the search tries them until the two versions line up.

use std::collections::BTreeSet;

use instar_ir::{Both, Function, Name, Returns, Side, Type};

use super::LoopName;

/// How two versions are summarised.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// Which calls are evaluated in place.
    pub follow: Follow,
    /// Callees that may not answer for themselves.
    pub entered: BTreeSet<Name>,
    /// Callees whose bodies may hold what an earlier attempt lacked.
    pub opened: BTreeSet<Name>,
    /// How many rounds of a loop are evaluated one by one.
    pub rounds: Rounds,
    /// The loops that are cut differently.
    pub reshaped: Vec<(Side, LoopName, Reshape)>,
    /// Whether a function's calls of itself are followed once.
    pub unfolded: Both<bool>,
    /// The version that a pure function's calls of itself stand for, if not both.
    pub inner_calls: Option<Side>,
    /// Whether calls that compare, search or print strings are spelled out byte by byte.
    pub spelled: bool,
    /// Whether a call leaves alone the memory that its body shows it not to touch.
    pub confined: bool,
    /// Whether the flags that steer loops are turned into control flow.
    pub unflagged: bool,
    /// How much the guards show.
    pub guards: Guards,
    /// Whether the state is recorded at each update point.
    pub snapshots: bool,
}

impl Plan {
    /// Whether its summaries cover all executions, as a proof needs.
    pub(crate) fn is_exact(&self) -> bool {
        !matches!(self.rounds, Rounds::AtMost(_)) && self.guards != Guards::Sketched
    }
}

/// Which calls are evaluated in place. Each choice includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Follow {
    /// Those of functions that the versions cannot call alike.
    #[default]
    Needed,
    /// Those of functions that the versions call a different number of times, and the opened ones.
    Uneven,
    /// Those of functions that changed.
    Changed,
    /// Those of pure functions.
    Pure,
}

/// How much the guards of a summary show without the solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Guards {
    /// Each guard is a decision diagram over all tests.
    #[default]
    Open,
    /// At each join, the condition that nothing has crashed so far becomes one atom. The summary
    /// is much smaller, but lines up only with one that branches alike.
    Sealed,
    /// Besides, no test has anything to do with another. It serves to compare shapes.
    Sketched,
}

/// How many rounds of a loop are evaluated one by one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rounds {
    /// None: one round stands for all.
    #[default]
    None,
    /// All, for each loop or recursion that is shown to have only a few.
    All,
    /// This many, and executions that need more are not considered. It serves to find witnesses.
    AtMost(u32),
}

/// Another way to cut a loop into rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reshape {
    /// The test that begins a round ends the one before.
    Rotate,
    /// The first round comes before the loop.
    Peel,
    /// This many rounds count as one.
    Group(u32),
}

/// Whether the same call has the same meaning for both functions. A result that the old one
/// lacks can be ignored.
pub fn same_signature(old: &Function, new: &Function) -> bool {
    // A caller takes a narrow value to be extended by its sign.
    let kind = |ty: Type| (ty.bits(), ty.is_float(), ty.bits() < 32 && ty.is_signed());
    let parameters =
        |f: &Function| f.locals[..f.parameters].iter().map(|p| kind(p.ty)).collect::<Vec<_>>();
    let same_result = match (&old.returns, &new.returns) {
        (Returns::Nothing, Returns::Nothing | Returns::Scalar(_)) => true,
        (Returns::Record(_), Returns::Record(_)) => true,
        (Returns::Scalar(old), Returns::Scalar(new)) => kind(*old) == kind(*new),
        _ => false,
    };
    same_result && old.variadic == new.variadic && parameters(old) == parameters(new)
}
