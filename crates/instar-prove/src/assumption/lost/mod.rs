//! *Lost*: what the new version releases at a place, nothing uses afterwards. Then it behaves as it
//! would without that call, so the call is taken out. Where the function or its callers show that
//! the thing is still in use, or was never theirs to release, that is an objection.

mod checks;
mod early;
mod ownership;
mod route;
mod uses;

use instar_ir::{Action, BinaryOp, Expr, Name, Type, identifier};

pub use early::Early;
pub use route::Route;

use super::draft::{Draft, Meaning, Versions};
use super::holds::Holds;
use crate::site::Site;

/// A call in the new version that only releases.
#[derive(Clone, Debug, PartialEq)]
pub struct Lost {
    /// The call, and the way to it that is meant.
    pub route: Route,
    /// A store after it that clears the pointer.
    pub clearing: Option<Site>,
}

impl Meaning for Lost {
    fn words(&self) -> String {
        let Route { call, via } = &self.route;
        let callee = call.callee().map_or("the call".into(), |it| format!("`{}`", identifier(it)));
        let way = via.as_ref().map(|(test, _)| format!(", when it is reached from {}", test.at()));
        format!("nothing uses what {callee} releases at {}{}", call.at(), way.unwrap_or_default())
    }

    fn concerns(&self, function: &Name) -> bool {
        self.route.call.function.name == *function
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let Route { call, via } = &self.route;
        let Some(written) = call.call().filter(|_| draft.has(call)) else { return };
        // One that is not made does not fail.
        let succeeds = written
            .result
            .map(|it| Action::Assign(it, Expr::Const(call.function.locals[it.0].ty, 0)));
        let skipped = [call].into_iter().chain(&self.clearing);
        let taken = via
            .as_ref()
            .and_then(|(test, truth)| Some((test, Holds::Branch(test.clone(), *truth).formula()?)));
        let Some((test, taken)) = taken else {
            let checks = checks::repeated(draft.written.new, call, self.clearing.as_ref());
            skipped.chain(&checks).for_each(|site| draft.delete(site));
            return succeeds.into_iter().for_each(|it| draft.set(call, it));
        };
        let flag = draft.temporary(Type::INT);
        let (clear, is_set) =
            (Action::Assign(flag, Expr::int(Type::INT, 0)), Expr::Local(Type::INT, flag));
        draft.insert(&Site::start(call.side, &call.function), clear.clone());
        draft.insert(
            test,
            Action::Assign(flag, taken.clone().binary(BinaryOp::Ne, Expr::Const(taken.ty(), 0))),
        );
        succeeds.into_iter().for_each(|it| draft.insert(call, it));
        skipped.for_each(|site| draft.skip_if(site, is_set.clone()));
        self.clearing
            .as_ref()
            .unwrap_or(call)
            .next()
            .iter()
            .for_each(|it| draft.insert(it, clear.clone()));
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        let call = &self.route.call;
        let is_well_formed = self.clearing.is_none() || self.clearing == Route::clearing(call);
        let release = call.call().and_then(|it| written.new.release(it)).filter(|_| is_well_formed);
        let Some(release) = release else {
            return Some(format!("the call at {} does more than release", call.at()));
        };
        let why = ownership::objection(written, &self.route, &release)?;
        Some(format!("what is released at {} {why}", call.at()))
    }
}
