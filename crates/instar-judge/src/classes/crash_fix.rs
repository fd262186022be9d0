//! `crash-fix`: the versions differ only where the old one crashes or has undefined behaviour.

use instar_ir::{Action, Fault, Language, Side};
use instar_prove::Site;
use instar_prove::assumption::{NoCrash, NoOverflow, freed};

use super::dangling::early_release;
use super::proposal::Proposal;
use super::scope::Scope;
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let crashes = scope.statements(Side::Old).flat_map(|(site, action)| match action {
        // What an input may be is a matter for `enum` and `widening`.
        Action::Check(_, Fault::Label { .. } | Fault::Range(_))
            if matches!(site.action_before(), Some(Action::Input(_))) =>
        {
            Vec::new()
        }
        Action::Check(..) => vec![NoCrash::Check(site.clone())],
        _ => {
            let used = site.callee().map_or(Vec::new(), |it| scope.versions.old.dereferences(it));
            used.into_iter().map(|index| NoCrash::Argument(site.clone(), index)).collect()
        }
    });
    let propose = |it: NoCrash| Proposal::new(Class::CrashFix, it.clone()).at(it.site());
    let mended = scope.pairs().filter_map(|pair| {
        if let Some(early) = early_release(scope, pair) {
            return Some(Proposal::new(Class::CrashFix, early.clone()).at(&early.0));
        }
        let free = dangling(scope, Side::Old, &pair.old.name)?;
        dangling(scope, Side::New, &pair.new.name)
            .is_none()
            .then(|| propose(NoCrash::Freed(free.clone())))
    });
    mended.chain(crashes.map(propose)).collect()
}

/// A `free` from which a path leads to a use of the same value.
fn dangling<'s>(
    scope: &'s Scope<'_>,
    side: Side,
    function: &'s instar_ir::Name,
) -> Option<&'s Site> {
    scope.sites_of(side, function).find(|site| {
        freed(&scope.versions[side], site).is_some_and(|pointer| {
            let uses = |site: &Site| NoCrash::uses(&scope.versions[side], site, pointer);
            site.later(|it| uses(it) || it.writes(pointer)).iter().any(uses)
        })
    })
}

/// Signed overflow wraps here, but C leaves it undefined; so as a last resort it counts as a crash.
pub(crate) fn propose_no_overflow(scope: &Scope<'_>) -> Vec<Proposal> {
    if scope.language() == Language::W || !scope.options.allowed.contains(&Class::CrashFix) {
        return Vec::new();
    }
    let propose = |site: &Site| {
        let assumption = NoOverflow::Signed(site.clone());
        let can_overflow = !assumption.conditions(site).is_empty();
        can_overflow.then(|| Proposal::new(Class::CrashFix, assumption).at(site))
    };
    scope.sites(Side::Old).filter(|site| !is_unused(site)).filter_map(propose).collect()
}

/// Whether a statement computes a local just before a return that has no use for it. An overflow
/// there harmed nobody, and to assume it away would excuse any change on the way to it.
fn is_unused(site: &Site) -> bool {
    let Some(Action::Assign(local, _)) = site.action() else { return false };
    site.function.blocks[site.block.0].terminator.exit.successors().is_empty()
        && !site.later(|_| false).iter().any(|later| later.reads(*local))
}
