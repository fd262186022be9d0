//! The last search for a witness: one that is aimed at the differences, once no proof is left to try.

use instar_ir::{Callee, Language, Name, Side};
use instar_refute::{Aim, Route, Witness};

use super::case::Case;
use super::tiers::{Tier, Tiers};
use crate::{Difference, Parting};

/// How many differences are aimed at.
const MOST_ROUTES: usize = 6;
/// With more callers than this, any argument is taken to be usual.
const MOST_CALLERS: usize = 8;

impl Case<'_> {
    /// A witness that shows the change better than the `known` one, or else that one.
    pub(super) fn aimed_witness(
        &self,
        tiers: &Tiers,
        differences: &[Difference],
        first: &Parting,
        known: Option<Witness>,
    ) -> Option<Witness> {
        if self.judge.language() == Language::W {
            return known;
        }
        let aim = Aim { routes: &routes(differences, first), calls: &self.calls() };
        let better = || self.trial(&tiers.up_to(Tier::NoCrash))?.run_aimed(aim, known.as_ref());
        better().or(known)
    }

    /// A witness from a search that is aimed at the calls of a function.
    pub(super) fn witness_through(&self, callee: &Name) -> Option<Witness> {
        let calls = self.roots.new.calls();
        let own = calls.filter(|(call, _)| call.callee == Callee::Direct(callee.clone()));
        let routes = own.map(|(_, at)| Route::from([(Side::New, at.clone())]));
        let routes = Vec::from_iter(routes.take(MOST_ROUTES));
        self.usual_trial()?.run_aimed(Aim { routes: &routes, calls: &[] }, None)
    }

    /// The constants that the program passes in each of its calls, if those are few and known.
    fn calls(&self) -> Vec<Vec<Option<u64>>> {
        let (name, program) = (&self.roots.new.name, self.judge.versions.new.program);
        let mut calls = Vec::new();
        for user in self.judge.users(name, 1..=MOST_CALLERS).iter().flat_map(|it| it.users()) {
            let Some(caller) = program.function(user).known() else { return Vec::new() };
            let own =
                caller.calls().filter(|(call, _)| call.callee == Callee::Direct(name.clone()));
            calls.extend(
                own.map(|(call, _)| call.arguments.iter().map(|it| it.constant()).collect()),
            );
        }
        calls
    }
}

/// A route to each difference, with crashes last. Without a list, the first lines that differ.
fn routes(differences: &[Difference], first: &Parting) -> Vec<Route> {
    let mut differences = Vec::from_iter(differences);
    differences.retain(|it| it.fault != Some(Side::Old));
    differences.sort_by_key(|it| it.fault.is_some());
    let routes = differences.iter().filter_map(|it| it.routes.first());
    let mut routes = Vec::from_iter(routes.take(MOST_ROUTES).cloned());
    if routes.is_empty() {
        let lines = Side::BOTH.into_iter().zip([&first.old, &first.new]);
        routes.push(lines.filter_map(|(side, at)| Some((side, at.clone()?))).collect());
    }
    routes
}
