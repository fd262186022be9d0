//! The list of classes.

use instar_prove::{Assumption, Site};

use super::proposal::Proposal;
use super::scope::Scope;
use super::{checks, config, crash_fix, enumeration, init, layout, logging, message, overruns};
use super::{dangling, leak_fix, parameters, version, widening};
use crate::Class;

type Propose = fn(&Scope<'_>) -> Vec<Proposal>;

/// Where two assumptions would serve, the later one is kept.
const CLASSES: [(Class, Propose); 15] = [
    (Class::CrashFix, overruns::propose),
    (Class::CrashFix, crash_fix::propose),
    (Class::CrashFix, dangling::propose),
    (Class::LeakFix, leak_fix::propose),
    (Class::ErrorReturn, checks::error_returns),
    (Class::ExitOnError, checks::exits_on_error),
    (Class::Logging, logging::propose),
    (Class::Enum, enumeration::propose),
    (Class::Message, message::propose),
    (Class::Version, version::propose),
    (Class::Init, init::propose),
    (Class::Widening, widening::propose),
    (Class::Config, config::propose),
    (Class::Config, parameters::propose),
    (Class::Layout, layout::propose),
];

/// The proposals of all allowed classes, those that should be dropped first in front.
pub(crate) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let allowed = CLASSES.iter().filter(|(class, _)| scope.options.allowed.contains(class));
    let mut proposals: Vec<_> = allowed.flat_map(|(_, propose)| propose(scope)).collect();
    // A test for a new word or label is no check, though the chain that it joins ends in failure.
    let dispatches = proposals.iter().flat_map(|proposal| match &proposal.assumption {
        Assumption::Unsent(unsent) => unsent.sites(),
        _ => Vec::new(),
    });
    let dispatches: Vec<Site> = dispatches.cloned().collect();
    proposals.retain(|proposal| match &proposal.assumption {
        Assumption::Holds(check) if check.site().exit().is_some() => {
            let decides = |site: &Site| site.action().is_some() && site.next()[0] == *check.site();
            !dispatches.iter().any(|site| site == check.site() || decides(site))
        }
        _ => true,
    });
    proposals
}
