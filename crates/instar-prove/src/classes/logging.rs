//! `logging`: calls to log functions come, go or change. They are taken out of both versions;
//! whatever their arguments do stays in.

use std::collections::BTreeMap;

use instar_ir::{Callee, Language};

use super::scope::{Detail, Scope, Site, shape, surplus};
use super::view::Edit;
use super::{Class, Proposal};
use crate::callees::identifier;
use crate::sides::{Both, Side};

/// The calls of one function, each with the shapes of its arguments.
type Calls = Vec<(Site, Vec<u64>)>;

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let mut calls = BTreeMap::<_, Both<Vec<_>>>::new();
    for side in Side::BOTH.into_iter().filter(|_| scope.language() == Language::C) {
        for (site, _, call) in scope.calls(side).filter(|(.., call)| call.result.is_none()) {
            let Callee::Direct(name) = &call.callee else { continue };
            if scope.versions[side].logs(call).is_some()
                && !scope.versions[side].never_returns(call)
            {
                let arguments: Vec<_> =
                    call.arguments.iter().map(|argument| shape(argument, Detail::Exact)).collect();
                calls.entry(identifier(name)).or_default()[side].push((site, arguments));
            }
        }
    }
    let propose = |(name, calls): (&str, Both<Calls>)| {
        let mut proposal =
            Proposal::new(Class::Logging, format!("what `{name}` logs is not behaviour"))
                .about(name);
        let added =
            surplus(calls.old.iter().map(|(_, call)| call), calls.new.iter().map(|(_, call)| call));
        for side in Side::BOTH {
            if let Some((site, _)) = calls[side].iter().find(|(_, call)| added[call] != 0) {
                proposal = proposal.at(side, &site.at);
            }
        }
        proposal.with(calls.old.iter().chain(&calls.new).map(|(site, _)| Edit::delete(site)))
    };
    calls.into_iter().map(propose).collect()
}
