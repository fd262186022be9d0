//! Finds the pointers that a process holds to what moves or goes, and their new values.
//!
//! The heap is searched while the process runs. Only if a variable that can be written must move is
//! it searched again in the pause, since one pointer that was missed would then lose writes.

use std::ops::Range;

use super::stacks::Stacks;
use crate::error::Try;
use crate::ledger::{Memory, Write};
use crate::plan::{Plan, Strays};
use crate::process::{self, Annex, Hit, Maps, Place, Process, Register, Stack};
use crate::{Error, Hazard, HazardKind};

/// The words outside the stacks that were such pointers when the process was last searched.
#[derive(Default)]
pub(super) struct Pointers(Vec<Hit>);

impl Pointers {
    /// Fails if one of them has no new value.
    pub(super) fn find(
        process: &Process,
        plan: &Plan<'_>,
        stacks: &Stacks,
    ) -> Result<Pointers, Error> {
        let pointers = Pointers::search(process, plan, stacks)??;
        pointers.writes(process, plan)?;
        Ok(pointers)
    }

    pub(super) fn count(&self) -> u64 {
        self.0.len() as u64
    }

    fn search(process: &Process, plan: &Plan<'_>, stacks: &Stacks) -> Try<Pointers> {
        if plan.strays.span.is_empty() {
            return Ok(Ok(Pointers::default()));
        }
        if let Some(value) =
            process::held_by_kernel(process).into_iter().find(|it| plan.strays.is_watched(*it))
        {
            return Ok(Err(immovable(plan, value, "`epoll` holds")));
        }
        let (maps, history) = (process.maps()?, &plan.ledgers.old.history);
        let mut skipped =
            Vec::from_iter(stacks.0.iter().map(|(_, stack)| in_use_or_dead(&maps, stack)));
        skipped.extend(Annex::all(process, &maps)?.into_iter().map(|(Annex { whole, .. }, _)| {
            let image =
                history.iter().map(|version| version.image.start).find(|at| whole.contains(at));
            whole.start..image.unwrap_or(whole.end)
        }));
        Ok(Ok(Pointers(process::search(process, &maps, &skipped, |value| {
            plan.strays.is_watched(value)
        })?)))
    }

    fn writes(&self, process: &Process, plan: &Plan<'_>) -> Result<Vec<Write>, Hazard> {
        let mut writes = Vec::new();
        for &Hit { address, is_shared } in &self.0 {
            let place = Strays::place(&plan.binding, &plan.merge, &plan.ledgers.old, address);
            let Some((place, old)) = place.zip(process.word(address)) else { continue };
            match plan.strays.carry(&plan.binding, old)? {
                Some(_) if is_shared => {
                    return Err(immovable(plan, old, "memory that processes share holds"));
                }
                new => writes.extend(new.map(|new| (place, new.to_le_bytes().into()))),
            }
        }
        Ok(writes)
    }

    /// The writes for a stopped process. Those for its threads are added to their `values`.
    pub(super) fn carry(
        &self,
        process: &Process,
        plan: &Plan<'_>,
        stacks: &Stacks,
        values: &mut [Vec<(Place, u64)>],
    ) -> Try<Vec<Write>> {
        if plan.strays.span.is_empty() {
            return Ok(Ok(Vec::new()));
        }
        for ((_, stack), values) in stacks.0.iter().zip(values) {
            let slots = stack.extent().step_by(8).map(Place::Memory);
            for place in Register::GENERAL.map(Place::Register).into_iter().chain(slots) {
                let old = stack.get(place).filter(|value| plan.strays.is_watched(*value));
                match old.map(|old| plan.strays.carry(&plan.binding, old)).transpose() {
                    Ok(new) => values.extend(new.flatten().map(|new| (place, new))),
                    Err(hazard) => return Ok(Err(hazard)),
                }
            }
        }
        Ok(match plan.strays.has_state {
            true => {
                Pointers::search(process, plan, stacks)?.and_then(|all| all.writes(process, plan))
            }
            false => self.writes(process, plan),
        })
    }
}

/// The part of a stack that is in use, with all below it if the memory is known to be only a stack.
fn in_use_or_dead(maps: &Maps, stack: &Stack) -> Range<u64> {
    let used = stack.extent();
    let is_guarded = |start: u64| maps.at(start - 1).is_some_and(|guard| guard.protection == 0);
    let own = maps.at(used.start).filter(|at| at.path == "[stack]" || is_guarded(at.range.start));
    own.map_or(used.start, |own| own.range.start)..used.end
}

fn immovable(plan: &Plan<'_>, value: u64, holder: &str) -> Hazard {
    let name = plan.strays.name(&plan.binding, value);
    HazardKind::Variable.of(name, format!("`{name}` moves or goes, and {holder} a pointer to it"))
}
