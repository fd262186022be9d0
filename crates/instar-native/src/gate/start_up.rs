//! Which code has run and will not run again: what only `main` leads to, by direct calls that lie
//! in no loop that waits for a client.

use std::cell::RefCell;

use instar_ir::{Expr, Module, Name, Side};
use instar_prove::Site;
use rustc_hash::FxHashMap;

use super::subject::Versions;

/// The calls in which a server waits for its clients. So does any that is given `stdin`.
const WAITS: [&str; 22] = [
    "accept",
    "accept4",
    "epoll_pwait",
    "epoll_pwait2",
    "epoll_wait",
    "getchar",
    "nanosleep",
    "pause",
    "poll",
    "ppoll",
    "pselect",
    "pthread_cond_wait",
    "read",
    "recv",
    "recvfrom",
    "recvmsg",
    "scanf",
    "select",
    "sigsuspend",
    "sigwait",
    "sleep",
    "usleep",
];

/// How many calls below a loop its wait is looked for.
const DEEPEST: u32 = 3;

pub(super) struct StartUp<'a> {
    versions: &'a Versions<'a>,
    known: RefCell<FxHashMap<(Side, Name), bool>>,
}

impl<'a> StartUp<'a> {
    pub(super) fn new(versions: &'a Versions<'a>) -> Self {
        StartUp { versions, known: RefCell::default() }
    }

    /// Whether a site runs only before the program serves, or after.
    pub(super) fn has(&self, site: &Site) -> bool {
        self.calls(site.side, &site.function.name) && !self.is_in_service(site)
    }

    fn calls(&self, side: Side, name: &Name) -> bool {
        let key = (side, name.clone());
        if let Some(known) = self.known.borrow().get(&key) {
            return *known;
        }
        // A function that leads back to itself gets this answer.
        self.known.borrow_mut().insert(key.clone(), false);
        let users = self.versions.users(side, name);
        let only_calls = |user: &Name| {
            self.versions.function(side, user).is_some_and(|function| {
                Site::all(side, &function).all(|site| {
                    !site.mentions(|it| matches!(it, Expr::Function(taken) if taken == name))
                        && (site.callee() != Some(name) || self.has(&site))
                })
            })
        };
        let is_so = **name == *Module::MAIN || !users.is_empty() && users.iter().all(only_calls);
        self.known.borrow_mut().insert(key, is_so);
        is_so
    }

    fn is_in_service(&self, site: &Site) -> bool {
        let later = site.later(|_| false);
        let comes_back = |from: &Site| from.later(|it| it == site).contains(site);
        later.contains(site)
            && later
                .iter()
                .any(|it| it.call().is_some() && comes_back(it) && self.waits(it, DEEPEST))
    }

    fn waits(&self, site: &Site, depth: u32) -> bool {
        let Some(name) = site.callee() else { return false };
        let callee = || self.versions.function(site.side, name).filter(|_| depth > 0);
        WAITS.contains(&&**name)
            || site.mentions(|it| matches!(it, Expr::Global(name) if &**name == "stdin"))
            || callee().is_some_and(|callee| {
                Site::all(site.side, &callee).any(|it| self.waits(&it, depth - 1))
            })
    }
}
