//! `crash-fix`: the versions differ only where the old one crashes or has undefined behaviour.

use instar_ir::{Action, BinaryOp, Both, Expr, Fault, Language, Side, Type};
use instar_prove::Site;
use instar_prove::assumption::{NoCrash, NoOverflow, freed};

use super::dangling::early_release;
use super::edits::Edits;
use super::proposal::Proposal;
use super::scope::Scope;
use crate::Class;

/// How many places may be taken not to crash, and how many not to overflow.
const MOST_PLACES: usize = 200;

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
    mended
        .chain(nearest(scope, crashes.collect(), NoCrash::site).into_iter().map(propose))
        .collect()
}

/// Of very many places in C, those that lie nearest to an edit. Each costs work in every attempt.
fn nearest<T>(scope: &Scope<'_>, mut all: Vec<T>, site: impl Fn(&T) -> &Site) -> Vec<T> {
    if all.len() > MOST_PLACES && scope.language() == Language::C {
        let edited = Vec::from_iter(scope.pairs().flat_map(|pair| Edits::of(pair).old_lines()));
        all.sort_by_cached_key(|it| {
            let at = site(it).at();
            let distances =
                edited.iter().filter(|it| it.file == at.file).map(|it| it.line.abs_diff(at.line));
            distances.min().unwrap_or(u32::MAX)
        });
        all.truncate(MOST_PLACES);
    }
    all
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
        can_overflow.then(|| (site.clone(), Proposal::new(Class::CrashFix, assumption).at(site)))
    };
    let sites = scope.sites(Side::Old).filter(|site| !is_unused(site));
    let near = nearest(scope, sites.filter_map(propose).collect(), |it| &it.0);
    near.into_iter().map(|it| it.1).chain(dropped_shifts(scope)).collect()
}

/// Much code shifts into the sign on purpose, so a shift counts only where the new version avoids it.
fn dropped_shifts(scope: &Scope<'_>) -> Vec<Proposal> {
    let is_shift = |it: &Expr| {
        matches!(it, Expr::Binary(BinaryOp::Shl, value, _) if value.constant().is_none())
            && it.ty() == Type::INT
    };
    let shifts = |site: &&Site| site.mentions(is_shift);
    let counts = Both::from_fn(|side| scope.sites(side).filter(shifts).count());
    let propose = |site: &Site| {
        let assumption = NoOverflow::Operations(site.clone(), vec![BinaryOp::Shl]);
        Proposal::new(Class::CrashFix, assumption).at(site)
    };
    let edits = scope.pairs().filter(|_| counts.new < counts.old).map(Edits::of);
    edits.flat_map(|it| Vec::from_iter(it.lone.old.iter().filter(shifts).map(propose))).collect()
}

/// Whether a statement computes a local just before a return that has no use for it. An overflow
/// there harmed nobody, and to assume it away would excuse any change on the way to it.
fn is_unused(site: &Site) -> bool {
    let Some(Action::Assign(local, _)) = site.action() else { return false };
    site.function.blocks[site.block.0].terminator.exit.successors().is_empty()
        && !site.later(|_| false).iter().any(|later| later.reads(*local))
}
