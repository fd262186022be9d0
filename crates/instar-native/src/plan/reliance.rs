//! Proofs that rest on callers. Such a function differs alone, and only a whole run of its caller is
//! the same in both versions. So that run must not start in one version and end in the other.

use instar_ir::Side;

use super::flow;
use super::frames::Resume;
use super::reach::{Reach, calls};
use crate::program::Declaration;
use crate::{Hazard, HazardKind, Program, Sources};

pub(crate) struct Reliance<'a> {
    sources: &'a Sources<'a>,
    /// What leads to a function that is proved only as it is called.
    reach: Reach,
}

impl<'a> Reliance<'a> {
    pub(crate) fn of(old: &Program, sources: &'a Sources<'a>) -> Reliance<'a> {
        let relies = |declared: &Declaration| {
            sources.change(Side::Old, declared).is_some_and(|change| !change.through.is_empty())
        };
        Reliance {
            sources,
            reach: Reach::of(old, |function| function.sources().any(|it| relies(it))),
        }
    }

    /// Why a frame of the program at `base` may not be running at the switch.
    pub(crate) fn hazard(&self, old: &Program, base: u64, resume: Resume) -> Option<Hazard> {
        let (host, index) = resume.locate(old, base)?;
        let function = &old.functions[host];
        let (caller, change) = function.sources().find_map(|caller| {
            let mut changes = self.sources.changes.iter();
            Some((caller, changes.find(|it| it.through.iter().any(|name| **name == *caller.name))?))
        })?;
        let ahead = flow::continuation(old, function, index);
        let leading =
            Vec::from_iter(calls(function).filter(|call| self.reach.is_through(old, call)));
        // One call that is written as before has nothing to agree with.
        let is_entangled = leading.len() > 1 || self.sources.change(Side::Old, caller).is_some();
        (is_entangled
            && leading.iter().any(|call| call.index == index || ahead.contains(&call.index)))
        .then(|| {
            let (caller, callee) = (&caller.name, instar_ir::identifier(&change.name));
            let reason = format!(
                "`{caller}` is running, and `{callee}` is proved only for a whole run of it"
            );
            HazardKind::Function.of(caller, reason)
        })
    }
}
