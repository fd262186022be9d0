//! Lists the differences of a function that is not proved, under the assumptions that shorten the
//! list.

use instar_ir::{Location, Side};

use super::case::Case;
use super::tiers::{Tier, Tiers};
use crate::Class;
use crate::classes::Proposal;
use crate::differences::{self, Difference};

/// The classes whose changes are spread over a function or mean nothing to a client. What any
/// other class would assume says more as a difference.
const BACKGROUND: [Class; 7] = {
    use Class::*;
    [Layout, Version, Logging, Message, Widening, Init, CrashFix]
};

/// A complete list of differences.
pub(super) struct Explanation {
    pub(super) differences: Vec<Difference>,
    /// What it takes for granted.
    pub(super) assumed: Vec<Proposal>,
}

impl Case<'_> {
    pub(super) fn explanation(&self, tiers: &Tiers) -> Option<Explanation> {
        let list = |assumed: &[&Proposal]| {
            differences::of_function(&self.trial(assumed)?.claim, &self.plan.entered)
        };
        let (mut differences, mut assumed) = (list(&[])?, Vec::new());
        for class in BACKGROUND {
            let faults = differences.iter().filter(|it| it.fault == Some(Side::Old));
            let faults = Vec::from_iter(faults.flat_map(|it| it.routes.iter().flatten()));
            let is_listed = |at: &Location| faults.contains(&&(Side::Old, at.clone()));
            let mut more = tiers.up_to(Tier::NoCrash);
            more.retain(|it| it.class == class && it.doubt.is_none() && differences.len() > 1);
            more.retain(|it| class != Class::CrashFix || it.at.old.as_ref().is_some_and(is_listed));
            let Some(shorter) = (!more.is_empty())
                .then(|| list(&[&assumed[..], &more].concat()))
                .flatten()
                .filter(|shorter| (1..differences.len()).contains(&shorter.len()))
            else {
                continue;
            };
            differences = shorter;
            let suffices = |some: &[&Proposal]| {
                list(&[&assumed[..], some].concat()).filter(|it| it.len() <= differences.len())
            };
            if let Some((fewer, same)) = thinned(more.clone(), suffices) {
                (more, differences) = (fewer, same);
            }
            assumed.extend(more);
        }
        let assumed = assumed.into_iter().cloned().collect();
        Some(Explanation { differences, assumed }).filter(|it| !it.differences.is_empty())
    }
}

/// Fewer of some proposals, if a few halvings find fewer that suffice, and what those gave.
fn thinned<T>(
    mut kept: Vec<&Proposal>,
    suffices: impl Fn(&[&Proposal]) -> Option<T>,
) -> Option<(Vec<&Proposal>, T)> {
    const MOST_TRIES: usize = 8;
    let (mut outcome, mut start, mut width) = (None, 0, kept.len().div_ceil(2));
    for _ in 0..MOST_TRIES {
        if start >= kept.len() {
            (start, width) = (0, width / 2);
        }
        if width == 0 || kept.len() < 2 {
            break;
        }
        let rest = [&kept[..start], &kept[kept.len().min(start + width)..]].concat();
        match (!rest.is_empty()).then(|| suffices(&rest)).flatten() {
            Some(given) => (kept, outcome) = (rest, Some(given)),
            None => start += width,
        }
    }
    Some((kept, outcome?))
}
