//! The ways to a call that an assumption speaks of.

use instar_ir::{Action, Exit, Expr, bare};

use crate::site::Site;

/// A call, on all the ways to it or on those through one side of a test.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The call.
    pub call: Site,
    /// The test, and the truth that it has.
    pub via: Option<(Site, bool)>,
}

impl Route {
    /// The statement directly after a call, if it sets what held an argument to null or -1.
    pub fn clearing(call: &Site) -> Option<Site> {
        let mut later =
            std::iter::successors(call.next().pop(), |it| it.action().and(it.next().pop()));
        let next = later.find(|it| !matches!(it.action(), Some(Action::Check(..))))?;
        let Action::Store { address, value } = next.action()? else { return None };
        let held =
            |argument: &Expr| matches!(bare(argument), Expr::Load(_, from) if **from == *address);
        let is_nothing = matches!(value.ty().number(value.constant()?), 0 | -1);
        (is_nothing && call.call()?.arguments.iter().any(held)).then_some(next)
    }

    /// Where one side of a branch starts.
    pub fn side(test: &Site, truth: bool) -> Option<Site> {
        let &Exit::Branch(_, then, otherwise) = test.exit()? else { return None };
        Some(test.entering(if truth { then } else { otherwise }))
    }

    /// Whether control can go from `starts` to the call by this route, and pass no site that `stops`.
    pub(super) fn leads(&self, starts: Vec<Site>, stops: &dyn Fn(&Site) -> bool) -> bool {
        let arrives = |starts: Vec<Site>, goal: &Site| {
            Site::reach(starts, |it| it == goal || stops(it)).contains(goal)
        };
        let Some((test, side)) =
            self.via.as_ref().and_then(|(test, truth)| Some((test, Route::side(test, *truth)?)))
        else {
            return arrives(starts, &self.call);
        };
        let last_leg = Site::reach(vec![side.clone()], |it| *it == self.call);
        let is_within =
            starts.iter().all(|start| last_leg.contains(start)) && !arrives(starts.clone(), test);
        match is_within {
            true => arrives(starts, &self.call),
            false => arrives(starts, test) && arrives(vec![side], &self.call),
        }
    }

    /// Whether the call can follow a site by this route, with nothing that `stops` in between.
    pub(super) fn follows(&self, site: &Site, stops: &dyn Fn(&Site) -> bool) -> bool {
        let is_on_it = self.via.as_ref().is_none_or(|(test, truth)| {
            let leg = Site::reach(Vec::from_iter(Route::side(test, *truth)), |it| *it == self.call);
            leg.contains(site) || site.later(|_| false).contains(test)
        });
        is_on_it && self.leads(site.next(), stops)
    }
}
