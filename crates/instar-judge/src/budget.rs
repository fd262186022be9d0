//! Budgets. They count terms, wires, conflicts and propagations, never seconds, so that a verdict
//! is the same on every machine.

use std::sync::Arc;

use instar_ir::{Both, Callee, Function};
use instar_prove::summary::Workspace;
use instar_solve::Allowance;

use crate::roles::Version;

/// A function with more blocks is long.
const LONG_FUNCTION: usize = 80;

/// No length of a function buys more terms than this, which bounds the memory of an attempt.
const MOST_TERMS: u64 = 1_000_000;

/// How hard one attempt tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Normalisation, with a little of the solver. It is cheaper than looking for a witness.
    Quick,
    Thorough,
}

/// How much of a function is calls. The more, the likelier a hard question is a real difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Texture {
    /// Up to three calls: the solver and loop invariants are the hope.
    Arithmetic,
    /// Up to five.
    Light,
    /// Up to eleven.
    Mixed,
    /// Up to fifteen.
    Heavy,
    /// More: it only ties other functions together.
    Glue,
}

/// The work that the attempts of one search may still do, at each depth.
#[derive(Clone)]
pub(crate) struct Budget {
    effort: u64,
    /// The size of the function. Budgets grow with it, so that length alone never exhausts them.
    size: u64,
    /// What divides the fixed part of each budget. In code that mostly calls other code, a hard
    /// question is nearly always a real difference, and no amount of work would prove it away.
    thrift: u64,
    is_long: bool,
    left: [u64; 2],
}

fn thrift(calls: usize) -> u64 {
    (calls as u64 / 2).clamp(1, 8)
}

impl Budget {
    pub(crate) fn new(roots: &Both<Arc<Function>>, old: &Version<'_>, effort: u32) -> Budget {
        let sizes = roots.map(|root| root.blocks.len() + root.statements().count());
        let (size, effort) = ((sizes.old + sizes.new) as u64, u64::from(effort.max(1)));
        let calls = roots.old.calls().filter(|(call, _)| match &call.callee {
            Callee::Direct(name) => *name != roots.old.name && !old.model(name).is_silent(),
            _ => true,
        });
        let calls = calls.count();
        let thrift = thrift(calls);
        // What calls nothing is arithmetic, where the solver is the one hope.
        let effort = if calls == 0 { 2 * effort } else { effort };
        let left = [300_000, 2_000_000].map(|work| (work / thrift + 400 * size) * effort);
        let is_long = roots.old.blocks.len().max(roots.new.blocks.len()) > LONG_FUNCTION;
        Budget { effort, size, thrift, is_long, left }
    }

    /// Whether each summary is costly, so that as few as possible should be made.
    pub(crate) fn is_long(&self) -> bool {
        self.is_long
    }

    pub(crate) fn texture(&self) -> Texture {
        match self.thrift {
            ..=1 => Texture::Arithmetic,
            2 => Texture::Light,
            3..=5 => Texture::Mixed,
            6..=7 => Texture::Heavy,
            _ => Texture::Glue,
        }
    }

    /// The share of its usual steps that a search for a witness gets.
    pub(crate) fn thrift(&self) -> u64 {
        self.thrift
    }

    pub(crate) fn workspace(&self, depth: Depth) -> Workspace {
        let terms = if depth == Depth::Quick { 30_000 } else { 100_000 };
        let capacity = (terms / self.thrift + 100 * self.size).min(MOST_TERMS) * self.effort;
        Workspace::new(capacity as usize, self.allowance(depth, 0))
    }

    /// What the solver may do for summaries with this many events, callees included.
    pub(crate) fn allowance(&self, depth: Depth, events: usize) -> Allowance {
        let (conflicts, wires, work) = match depth {
            Depth::Quick => (200, 5_000, 100_000),
            Depth::Thorough => (10_000, 40_000, 1_000_000),
        };
        // A little is always left, so that easy questions are still answered.
        let work = ((work / self.thrift.max(thrift(events / 2)) + 200 * self.size) * self.effort)
            .min(self.left[depth as usize] / 2)
            + 20_000;
        Allowance { conflicts: conflicts * self.effort, wires: wires * self.effort, work }
    }

    pub(crate) fn charge(&mut self, depth: Depth, space: &Workspace) {
        let work = space.solver.spent() + 8 * space.graph.size() as u64;
        self.left[depth as usize] = self.left[depth as usize].saturating_sub(work);
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.left[Depth::Thorough as usize] == 0
    }
}
