//! The switch, which one byte decides.
//!
//! All threads are held. The writes go into a journal in the process, and every thread is pointed at
//! the stub. Then the byte is written. If the updater dies before that, the threads go back to their
//! old registers; if after, they carry out the journal themselves. If it lives, it does that for them.

use std::ops::Range;

use super::account::Switched;
use super::patience::{Attempt, persist};
use super::site::{self, Site};
use super::stacks::{Decision, Stacks};
use crate::error::Try;
use crate::ledger::{Memory, PAGE, Write};
use crate::process::{Annex, Maps, Phase, Place, Process};
use crate::trace::{Held, Journal, Stub};
use crate::{Error, HazardKind};

/// The room in a journal for frames and pointers, besides those that were seen.
const SPARE: u64 = 1 << 20;

/// The part of a switch that is known before the pause.
struct Prepared<'p> {
    process: &'p Process,
    stub: Stub,
    annex: &'p Annex,
    maps: Maps,
    /// The writes to code and constants, joined into few.
    runs: Vec<Write>,
    /// The end of their entries in the journal.
    journal: u64,
}

/// The bytes that the journal may need.
pub(super) fn room(Site { plan, pointers, .. }: &Site<'_>) -> u64 {
    let fixed =
        plan.binding.jumps.iter().chain(&plan.merge.constants).map(|(_, bytes)| bytes.len() as u64);
    let merged = plan.merge.variables.iter().map(|merged| {
        plan.binding.carried[merged.carried].variable.new.size
            + Journal::HEAD * merged.cells.len() as u64
    });
    fixed.chain(merged).map(|size| size + Journal::HEAD).sum::<u64>()
        + 64 * pointers.count()
        + SPARE
}

pub(super) fn switch(site: &mut Site<'_>) -> Result<Switched, Error> {
    let timeout = site.timeout();
    let Site { shared, host, plan, judge, pointers, annex, is_resigned } = site;
    let (process, annex) =
        (host.process, annex.as_ref().expect("a site is loaded before it is switched"));
    let fixed = Vec::from_iter(plan.binding.jumps.iter().chain(&plan.merge.constants));
    let prepared = Prepared::new(process, host.stub, annex, fixed)?;
    let (threads, tries) = persist(timeout, |attempt| {
        let attempt = Attempt { is_choosy: attempt.is_choosy && !*is_resigned, ..attempt };
        host.trace(|tracer, unwinder| {
            let moment = judge.seize_moment(tracer, unwinder, plan, attempt)?;
            let decided = moment.and_then(|(stacks, mut decision)| {
                let writes = site::variables(shared, plan, process);
                decision.writes.extend(writes.map_err(|mut all| all.remove(0))?);
                Ok((stacks, decision))
            });
            let (stacks, mut decision) = match decided {
                Ok(decided) => decided,
                Err(obstacle) => return Ok(Err(obstacle)),
            };
            match pointers.carry(process, plan, &stacks, &mut decision.values)? {
                Ok(writes) => decision.writes.extend(writes),
                Err(obstacle) => return Ok(Err(obstacle)),
            }
            Ok(prepared.commit(&stacks, decision)?.map(|()| (stacks.0.len(), attempt.number + 1)))
        })
    })?;
    let [pause_ms, longest_pause_ms] =
        [host.pause, host.longest_pause].map(|time| time.as_micros() as f64 / 1e3);
    Ok(Switched { pid: process.id, threads, tries, pause_ms, longest_pause_ms })
}

impl<'p> Prepared<'p> {
    fn new(
        process: &'p Process,
        stub: Stub,
        annex: &'p Annex,
        mut fixed: Vec<&Write>,
    ) -> Result<Prepared<'p>, Error> {
        let (maps, mut journal) = (process.maps()?, Journal::default());
        fixed.sort();
        fixed.iter().for_each(|(address, bytes)| journal.add(&maps, *address, bytes));
        process.write(annex.journal.start, &journal.0)?;
        // Only what nobody else writes may be written back along with its neighbours.
        let is_constant = |address| maps.at(address).is_some_and(|at| !at.allows(libc::PROT_WRITE));
        let is_near = |(first, bytes): &&Write, (second, _): &&Write| {
            *second < first + bytes.len() as u64 + PAGE / 2
                && is_constant(*first)
                && is_constant(*second)
        };
        let mut runs = Vec::new();
        for writes in fixed.chunk_by(is_near) {
            let ends = writes.iter().map(|(address, bytes)| address + bytes.len() as u64);
            let range = writes[0].0..ends.max().unwrap_or_default();
            let mut run = touch(process, range.clone(), is_constant(range.start))?;
            for (address, bytes) in writes {
                run[(address - range.start) as usize..][..bytes.len()].copy_from_slice(bytes);
            }
            runs.push((range.start, run));
        }
        let journal = annex.journal.start + journal.0.len() as u64;
        // These pages too should be there before the pause.
        process.write(journal, &[0; 4 * PAGE as usize])?;
        annex.record_behind(process, &[])?;
        Ok(Prepared { process, stub, annex, maps, runs, journal })
    }

    fn commit(
        &self,
        stacks: &Stacks,
        Decision { values, behind, mut writes }: Decision,
    ) -> Try<()> {
        let Prepared { process, stub, annex, .. } = *self;
        let mut registers = Vec::from_iter(stacks.0.iter().map(|(held, _)| held.registers));
        for (registers, values) in registers.iter_mut().zip(values) {
            for (place, value) in values {
                match place {
                    Place::Register(register) => registers[register] = value,
                    Place::Memory(address) => writes.push((address, value.to_le_bytes().into())),
                }
            }
        }
        let mut journal = Journal::default();
        writes.iter().for_each(|(address, bytes)| journal.add(&self.maps, *address, bytes));
        if self.journal + journal.0.len() as u64 + PAGE * (1 + registers.len() as u64 / 16)
            > annex.journal.end
        {
            let reason = format!("process {} has too many frames and pointers to move", process.id);
            return Ok(Err(HazardKind::Process.of(process.id, reason)));
        }
        annex.record_behind(process, &behind)?;

        let divert =
            |(held, _): &(Held, _)| stub.divert(process, held.thread, held.registers, annex);
        let diversions = stacks.0.iter().map(divert).collect::<Result<Vec<_>, _>>()?;
        for (diversion, registers) in diversions.iter().zip(&registers) {
            let (address, context) = diversion.context(*registers);
            journal.add(&self.maps, address, &context);
        }
        journal.0.extend(Journal::END);
        process.write(self.journal, &journal.0)?;
        annex.enter(process, Phase::Decided)?;

        // From here on, the threads that are still diverted make up for any failure.
        let finish = || {
            self.runs
                .iter()
                .chain(&writes)
                .try_for_each(|(address, bytes)| process.write(*address, bytes))?;
            let contexts =
                diversions.iter().zip(&registers).map(|(it, registers)| it.context(*registers));
            contexts
                .into_iter()
                .try_for_each(|(address, context)| process.write(address, &context))?;
            annex.enter(process, Phase::Done)?;
            diversions
                .iter()
                .zip(&registers)
                .try_for_each(|(it, registers)| it.end(process, *registers))
        };
        _ = finish();
        Ok(Ok(()))
    }
}

/// Reads some memory. If it is constant it is also written back, so that the process has its own
/// copy of those pages before the pause.
fn touch(process: &Process, range: Range<u64>, is_constant: bool) -> Result<Vec<u8>, Error> {
    let bytes = process.read(range.clone()).ok_or(Error::NoProcess(process.id))?;
    if is_constant {
        process.write(range.start, &bytes)?;
    }
    Ok(bytes)
}
