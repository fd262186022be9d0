//! `logging`: calls to log functions come, go or change. They are taken out of both versions;
//! whatever effect their arguments have stays in.

use std::collections::BTreeMap;

use instar_ir::{Both, Call, Callee, Expr, Function, Language, Side, identifier};

use super::scope::{Detail, Scope, Site, shape, surplus};
use super::view::Edit;
use super::{Class, Proposal};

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
    let feeders = Side::BOTH.map(|side| feeders(scope, side)).concat();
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
        let sites = || calls.old.iter().chain(&calls.new).map(|(site, _)| site);
        let feeders = feeders.iter().filter(|(_, log)| sites().any(|site| site == log));
        proposal.with(sites().chain(feeders.map(|(site, _)| site)).map(Edit::delete))
    };
    calls.into_iter().map(propose).collect()
}

/// The calls such as `getpid()` that stand among the arguments of another, each with that one.
fn feeders(scope: &Scope<'_>, side: Side) -> Vec<(Site, Site)> {
    let feeder = |(site, function, call): (Site, &Function, &Call)| {
        let result = call.result.filter(|&it| {
            function.locals[it.0].name.is_empty() && scope.versions[side].only_asks(call)
        })?;
        let is_result = |part: &Expr| matches!(part, Expr::Local(_, id) if *id == result);
        let mut users = scope.operands(side).filter(|(user, _, operands)| {
            user.function == site.function && operands.iter().any(|it| it.contains(&is_result))
        });
        users.next().filter(|_| users.next().is_none()).map(|(user, ..)| (site, user))
    };
    scope.calls(side).filter_map(feeder).collect()
}
