//! One process while it is updated.

use std::ops::Range;
use std::time::Duration;

use object::elf::R_X86_64_TPOFF64;

use super::Mode;
use super::account::{Account, Summary};
use super::family::Member;
use super::host::Host;
use super::patience::persist;
use super::pointers::Pointers;
use super::shared::Shared;
use super::stacks::{Decision, Judge};
use crate::gate::Live;
use crate::ledger::{Ledger, Memory, PAGE, Write};
use crate::plan::{Imports, Plan, loading};
use crate::process::{Annex, Maps, Phase, Process};
use crate::program::Import;
use crate::{Error, Hazard, HazardKind};

/// Every address in every image must be within reach of a 32-bit displacement.
const REACH: u64 = (1 << 31) - PAGE;

pub(super) struct Site<'s> {
    pub shared: &'s Shared<'s>,
    pub host: Host<'s>,
    pub plan: Plan<'s>,
    pub judge: Judge<'s>,
    pub pointers: Pointers,
    /// Once the new program is loaded.
    pub annex: Option<Annex>,
    /// Whether the rehearsal found that there is no best moment.
    pub is_resigned: bool,
}

impl<'s> Site<'s> {
    /// Plans for a process, and finds the hazards that show while it runs.
    pub(super) fn survey(
        shared: &'s Shared<'s>,
        member: &'s Member,
        mode: Mode,
        account: &mut Account,
    ) -> Result<Site<'s>, Error> {
        let (process, programs) = (&member.process, shared.update.programs);
        process.unfitness().map_or(Ok(()), Err)?;
        let ledger = match &member.record {
            Some(record) => record.ledger.clone(),
            None => {
                Ledger::first(programs.old, process.entry()?.wrapping_sub(programs.old.elf.entry))
            }
        };
        let maps = process.maps()?;
        let mut host =
            Host::of(process, &maps, ledger.current().image.start, shared.update.timeout)?;
        let lacking = loading::new_libraries(programs).filter(|name| !host.scope.has_library(name));
        account.hazards.extend(lacking.map(loading::lacks_library));
        let mut imports = Imports::new();
        for import in loading::wanted(programs, &shared.pairs, &ledger.homes) {
            match resolve(&mut host, import, mode)? {
                Some(value) => drop(imports.insert(import.clone(), value)),
                None => account.hazards.push(loading::lacks_import(import)),
            }
        }
        let plan =
            shared.plan(&ledger, base(process, &maps, &ledger, programs.new.size())?, imports)?;
        account.plan.get_or_insert_with(|| Summary::of(&plan));
        account.hazards.extend(plan.hazards.iter().cloned());
        let earlier = member.record.as_ref().map_or(&[][..], |record| &record.behind);
        let (judge, pointers) = (Judge::new(shared, earlier), Pointers::default());
        let site = Site { shared, host, plan, judge, pointers, annex: None, is_resigned: false };
        if site.plan.hazards.is_empty() {
            account
                .hazards
                .extend(variables(shared, &site.plan, process).err().into_iter().flatten());
        }
        Ok(site)
    }

    /// Finds a moment at which the switch could be made, and lets it pass.
    pub(super) fn rehearse(&mut self, account: &mut Account) -> Result<(), Error> {
        let Site { shared, host, plan, judge, is_resigned, .. } = self;
        let (stacks, Decision { behind, .. }) = persist(shared.update.timeout, |attempt| {
            *is_resigned = !attempt.is_choosy;
            if *is_resigned {
                return host
                    .trace(|tracer, unwinder| judge.seize_moment(tracer, unwinder, plan, attempt));
            }
            // To judge a frame for the first time is slow, so the threads go on meanwhile.
            let stacks = host.trace(|tracer, unwinder| judge.stop(tracer, unwinder, attempt))?;
            Ok(stacks.and_then(|stacks| judge.decide(plan, &stacks, true).map(|it| (stacks, it))))
        })?;
        if let Some(summary) = &mut account.plan {
            summary.left_behind.extend(behind.iter().map(|behind| behind.names[0].to_string()));
        }
        self.pointers = Pointers::find(self.host.process, &self.plan, &stacks)?;
        Ok(())
    }

    pub(super) fn timeout(&self) -> Duration {
        self.shared.update.timeout
    }
}

/// The writes that bring the variables of a process up to date, or what is wrong with their values.
pub(super) fn variables(
    shared: &Shared<'_>,
    plan: &Plan<'_>,
    process: &Process,
) -> Result<Vec<Write>, Vec<Hazard>> {
    let mut hazards = shared.findings.check(&Bound { plan, process });
    match plan.merge.writes(&plan.binding, &plan.ledgers.old, process) {
        Ok(writes) if hazards.is_empty() => return Ok(writes),
        other => hazards.extend(other.err().into_iter().flatten()),
    }
    Err(hazards)
}

/// The value that the loader would put in the place of an import, if it would find one.
fn resolve(host: &mut Host<'_>, import: &Import, mode: Mode) -> Result<Option<u64>, Error> {
    let Some(symbol) = host.scope.find(&import.name, import.version.as_deref()) else {
        return Ok(import.is_weak.then_some(0));
    };
    Ok(match import.relocation {
        R_X86_64_TPOFF64 => None,
        object::elf::R_X86_64_COPY => host.process.word(symbol.address),
        // Short of the update itself, any address that is this function's alone will do.
        _ if symbol.is_indirect && mode == Mode::Apply => Some(host.choose(symbol.address)?),
        _ => Some(symbol.address.wrapping_add_signed(import.addend)),
    })
}

/// Where the next image goes: below all that is near the program, since its heap grows above it.
/// What an unfinished update left is passed over, so forked processes all come to the same place.
fn base(process: &Process, maps: &Maps, ledger: &Ledger, size: u64) -> Result<u64, Error> {
    let (first, annexes) = (&ledger.history[0].image, Annex::all(process, maps)?);
    let is_left = |at: &u64| {
        annexes.iter().any(|(annex, phase)| *phase == Phase::Loaded && annex.whole.contains(at))
    };
    let floor = first.end.saturating_sub(REACH);
    let starts = maps
        .0
        .iter()
        .filter(|mapping| mapping.range.end > floor)
        .map(|mapping| mapping.range.start);
    let lowest = starts.filter(|start| !is_left(start)).min().unwrap_or(0);
    let base = lowest.saturating_sub(size + PAGE) >> 16 << 16;
    let reason =
        format!("process {} has no room left within 2 GiB of its program; restart it", process.id);
    if base > floor { Ok(base) } else { Err(HazardKind::Process.of(process.id, reason).into()) }
}

/// A process as the gate sees it.
struct Bound<'b> {
    plan: &'b Plan<'b>,
    process: &'b Process,
}

impl Live for Bound<'_> {
    fn address(&self, variable: usize) -> u64 {
        let binding = &self.plan.binding;
        binding.homes.old.variable(binding.programs.old.variables[variable].address)
    }

    fn read(&self, range: Range<u64>) -> Option<Vec<u8>> {
        self.process.read(range)
    }
}
