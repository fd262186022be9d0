//! How the state of a running old version becomes a state of the new one.

use instar_ir::{Expr, Name, Point, SlotId};

/// The points at which the old version can become the new one.
///
/// In an execution that has met the assumptions so far, the mapped state is one that the new
/// version would have reached from its start on the same input, having written the same output.
#[derive(Clone, Debug, Default)]
pub struct StateMap {
    /// The matches. An old point may have several, with different conditions, or none.
    pub points: Vec<PointMap>,
}

/// One match of an old point with a new one.
#[derive(Clone, Debug)]
pub struct PointMap {
    /// Where the old version stands.
    pub old: Point,
    /// Where the new version goes on.
    pub new: Point,
    /// The match applies only if this expression over the old variables is not zero.
    pub when: Option<Expr>,
    /// Every named variable of the new version, and where its value comes from.
    pub variables: Vec<(Name, Source)>,
}

/// Where a variable of the new version gets its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// From an expression over the old version's named locals and the cells of its slots.
    Value(Expr),
    /// From this array of the old version. Further elements are as the new version declares them.
    Array(SlotId),
    /// It is still as the new version declares it.
    Declared,
    /// The old state does not determine it; only the history of inputs does.
    History,
}
