//! Which statements of a function are new, and which old one each of the others is. This is a guess
//! from their shapes and their order; it only ever chooses what to propose.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use instar_ir::{Action, Both, Callee, Exit, Expr, Function, Location, Side};
use instar_prove::Site;
use rustc_hash::FxHasher;
use similar::{Algorithm, DiffOp, capture_diff_slices};

use super::shape::exact_shape;

/// How many statements from a new one its twin is looked for.
const TWINS_APART: usize = 4;

/// The statements and tests of the two versions of a function, set against each other.
pub(super) struct Edits {
    /// Those that both have.
    pub(super) kept: Vec<Both<Site>>,
    /// Those that only one has.
    pub(super) lone: Both<Vec<Site>>,
}

impl Edits {
    pub(super) fn of(functions: Both<&Arc<Function>>) -> Edits {
        let sites = Both::from_fn(|side| {
            let mut sites = Vec::from_iter(Site::all(side, functions[side]).filter(is_written));
            sites.sort_by_key(|site| site.at().line);
            sites
        });
        let outlines = sites.map(|sites| Vec::from_iter(sites.iter().map(outline)));
        let mut edits = Edits { kept: Vec::new(), lone: Both::default() };
        for change in capture_diff_slices(Algorithm::Myers, &outlines.old, &outlines.new) {
            let (old, new) = (&sites.old[change.old_range()], &sites.new[change.new_range()]);
            if let DiffOp::Equal { .. } = change {
                let pairs = old.iter().cloned().zip(new.iter().cloned());
                edits.kept.extend(pairs.map(|(old, new)| Both { old, new }));
            } else {
                edits.lone[Side::Old].extend_from_slice(old);
                edits.lone[Side::New].extend_from_slice(new);
            }
        }
        edits.settle_twins();
        edits
    }

    /// Where a statement is added beside its twin, a diff may take either for the old one. It is
    /// the one from which control goes on as it did.
    fn settle_twins(&mut self) {
        for added in self.lone.new.iter_mut().filter(|it| it.action().is_some()) {
            let index = self.kept.partition_point(|it| it.new.at().line < added.at().line);
            let near = index.saturating_sub(TWINS_APART)..self.kept.len().min(index + TWINS_APART);
            let is_mistaken = |pair: &&mut Both<Site>| {
                outline(&pair.new) == outline(added)
                    && follower(&pair.old) == follower(added)
                    && follower(&pair.old) != follower(&pair.new)
            };
            if let Some(pair) = self.kept[near].iter_mut().find(is_mistaken) {
                std::mem::swap(&mut pair.new, added);
            }
        }
    }

    /// The lines of the old version at which something is gone, or before which something is new.
    pub(super) fn old_lines(&self) -> BTreeSet<Location> {
        let after = |added: &Site| {
            let index = self.kept.partition_point(|it| it.new.at().line < added.at().line);
            self.kept.get(index).or(self.kept.last()).map(|it| &it.old)
        };
        let sites = self.lone.old.iter().chain(self.lone.new.iter().filter_map(after));
        sites.map(|site| site.at().clone()).collect()
    }

    /// The sites that only the new version has, without those that may just have moved.
    pub(super) fn added(&self) -> impl Iterator<Item = &Site> {
        let gone = Vec::from_iter(self.lone.old.iter().map(outline));
        self.lone.new.iter().filter(move |site| !gone.contains(&outline(site)))
    }
}

/// Whether a site stands for something that the source says.
fn is_written(site: &Site) -> bool {
    !matches!(site.action(), Some(Action::Check(..) | Action::Forget(_) | Action::Remark(_)))
        && !matches!(site.exit(), Some(Exit::Jump(_) | Exit::Unreachable))
}

/// The outline of what the source says next on the way from a statement.
fn follower(site: &Site) -> Option<u64> {
    site.later(is_written).pop().as_ref().map(outline)
}

/// A hash by which the same statement is recognised in the other version.
pub(super) fn outline(site: &Site) -> u64 {
    let (mut hasher, function) = (FxHasher::default(), &site.function);
    site.action().map(std::mem::discriminant).hash(&mut hasher);
    site.exit().map(std::mem::discriminant).hash(&mut hasher);
    site.action().and_then(Action::target).map(|it| &function.locals[it.0].name).hash(&mut hasher);
    if let Some(Callee::Direct(name) | Callee::Opaque(name)) = site.call().map(|call| &call.callee)
    {
        name.hash(&mut hasher);
    }
    for operand in site.operands() {
        exact_shape(operand).hash(&mut hasher);
        operand.visit(&mut |part| match part {
            Expr::Local(_, id) => function.locals[id.0].name.hash(&mut hasher),
            Expr::Slot(id) => function.slots[id.0].name.hash(&mut hasher),
            _ => {}
        });
    }
    hasher.finish()
}
