//! Budgets. They count terms, wires, conflicts and propagations, never seconds, so that a verdict
//! is the same on every machine.

use std::cell::Cell;
use std::sync::Arc;

use instar_ir::Function;

use crate::sides::Both;
use crate::solver::Allowance;
use crate::summary::Workspace;

/// How hard one attempt tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Normalisation, with a little of the solver. It is cheaper than looking for a witness.
    Quick,
    Thorough,
}

/// The work that the attempts of one search may still do, at each depth.
pub(crate) struct Budget {
    effort: u64,
    /// The size of the function. Budgets grow with it, so that length alone never exhausts them.
    size: u64,
    left: [Cell<u64>; 2],
}

impl Budget {
    pub(crate) fn new(roots: &Both<Arc<Function>>, effort: u32) -> Budget {
        let sizes = roots.map(|root| root.blocks.len() + root.statements().count());
        let (size, effort) = ((sizes.old + sizes.new) as u64, u64::from(effort.max(1)));
        Budget { effort, size, left: Default::default() }.renewed()
    }

    /// This budget as it was before anything was spent.
    pub(crate) fn renewed(&self) -> Budget {
        let left =
            [300_000, 2_000_000].map(|work| Cell::new((work + 1000 * self.size) * self.effort));
        Budget { left, ..*self }
    }

    pub(crate) fn workspace(&self, depth: Depth) -> Workspace {
        let (conflicts, wires, work) = match depth {
            Depth::Quick => (200, 5_000, 100_000),
            Depth::Thorough => (10_000, 40_000, 1_000_000),
        };
        // A little is always left, so that easy questions are still answered.
        let work = ((work + 200 * self.size) * self.effort)
            .min(self.left[depth as usize].get() / 2)
            + 20_000;
        let allowance =
            Allowance { conflicts: conflicts * self.effort, wires: wires * self.effort, work };
        Workspace::new(((100_000 + 100 * self.size) * self.effort) as usize, allowance)
    }

    pub(crate) fn charge(&self, depth: Depth, space: &Workspace) {
        let work = space.solver.spent() + 4 * space.graph.len() as u64;
        self.left[depth as usize].update(|left| left.saturating_sub(work));
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.left[Depth::Thorough as usize].get() == 0
    }
}
