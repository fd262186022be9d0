//! What a search is asked.

use instar_ir::{Location, Name, Program, Side};

/// What a search is about.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    /// The function to run.
    pub function: &'a Name,
    /// The old and the new version as they were written.
    pub written: [&'a dyn Program; 2],
    /// Both with the assumptions built in. A witness passes every `Assume` and differs here too.
    pub assumed: [&'a dyn Program; 2],
    /// Globals, or variables of W, that start with the value that an assumption gives them.
    pub settings: &'a [(Name, u64)],
    /// Whether a callee that both versions call alike answers for itself.
    pub modular: bool,
    /// Whether the old version is assumed not to crash, in callees too.
    pub excludes_crashes: bool,
    /// Multiplies the budget.
    pub effort: u32,
    /// Divides it, for a function whose runs go mostly into its callees.
    pub thrift: u64,
}

/// Lines of the function that its versions pass on the way to a difference.
pub type Route = Vec<(Side, Location)>;

/// Where a search should look, and what it should prefer.
#[derive(Clone, Copy)]
pub struct Aim<'a> {
    /// A route to each difference.
    pub routes: &'a [Route],
    /// For each call of the function in the program, the arguments that are constants. It is empty
    /// if the calls are not known.
    pub calls: &'a [Vec<Option<u64>>],
}

impl Question<'_> {
    /// A budget of this many steps, as the effort and the thrift scale it.
    pub(super) fn share_of(&self, steps: u64) -> u64 {
        steps * u64::from(self.effort.max(1)) / self.thrift.max(1)
    }
}
