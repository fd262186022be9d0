//! The assumptions that may be made, from the most to the least welcome.

use super::case::Case;
use crate::Class;
use crate::classes::{self, Proposal};

/// How much is assumed. Each tier takes in those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    /// What the classes propose for this very change.
    Narrow,
    /// That the old version does not crash.
    NoCrash,
    /// That it has no signed overflow either.
    NoOverflow,
}

#[derive(Clone)]
pub(super) struct Tiers([Vec<Proposal>; 3]);

impl Tiers {
    /// What a tier adds.
    pub(super) fn own(&self, tier: Tier) -> &[Proposal] {
        &self.0[tier as usize]
    }

    /// All that a tier assumes, with the proposals that should be dropped first in front.
    pub(super) fn up_to(&self, tier: Tier) -> Vec<&Proposal> {
        self.0[..=tier as usize].iter().rev().flatten().collect()
    }

    /// The last tier that adds anything.
    pub(super) fn widest(&self) -> Option<Tier> {
        let all = [Tier::Narrow, Tier::NoCrash, Tier::NoOverflow];
        all.into_iter().rfind(|&tier| !self.own(tier).is_empty())
    }
}

impl Case<'_> {
    pub(super) fn tiers(&self) -> Tiers {
        let scope = self.scope();
        let (mut no_crash, narrow): (Vec<_>, _) =
            classes::propose(&scope).into_iter().partition(|it| it.class == Class::CrashFix);
        let mut narrow = self.choose_among_rivals(narrow);
        if self.screens_early(&scope) {
            narrow = self.without_impossible(narrow);
            if !self.old_version_can_work(&no_crash) {
                no_crash.clear();
            }
        }
        Tiers([narrow, no_crash, classes::propose_no_overflow(&scope)])
    }
}
