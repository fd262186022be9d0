//! The switch, which one byte decides.
//!
//! All threads are held. The writes go into a journal in the process, and every thread is pointed at
//! the stub. Then the byte is written. If the updater dies before that, the threads go back to their
//! old registers; if after, they carry out the journal themselves. If it lives, it does that for them,
//! but for the jumps of a large program: the kernel is slow to reach each page of another process,
//! so a thread that writes them itself is done in half the time.

use std::ops::Range;

use super::account::Switched;
use super::patience::{Attempt, persist};
use super::site::{self, Site};
use super::stacks::{Decision, Stacks};
use crate::error::Try;
use crate::ledger::{Memory, PAGE, Write};
use crate::process::{Annex, Maps, Phase, Place, Process};
use crate::trace::{Held, Journal, Stub, Tracer};
use crate::{Error, HazardKind};

/// The room in a journal for frames and pointers, besides those that were seen.
const SPARE: u64 = 1 << 20;

/// From so many pages of one mapping, it pays to have a thread of the process write them.
const MANY_PAGES: u64 = 100;

/// The part of a switch that is known before the pause.
struct Prepared<'p> {
    process: &'p Process,
    stub: Stub,
    annex: &'p Annex,
    maps: Maps,
    /// The writes to code and constants, joined into few, that a thread is to make. They come
    /// first in the journal, and end with so many changes of protection.
    delegated: Vec<Write>,
    protections: usize,
    /// The rest of those writes.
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
            Ok(prepared
                .commit(tracer, &stacks, decision)?
                .map(|()| (stacks.0.len(), attempt.number + 1)))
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
        let maps = process.maps()?;
        fixed.sort();
        let mut groups = Vec::new();
        for writes in Journal::by_mapping(&maps, &fixed) {
            let is_constant = maps.at(writes[0].0).is_some_and(|at| !at.allows(libc::PROT_WRITE));
            let runs = join(process, writes, is_constant)?;
            let pages = runs.iter().map(|(_, run)| (run.len() as u64).div_ceil(PAGE)).sum::<u64>();
            groups.push((is_constant && pages >= MANY_PAGES, writes, runs));
        }
        groups.sort_by_key(|(is_delegated, ..)| !is_delegated);
        let (mut journal, mut delegated, mut runs) = (Journal::default(), Vec::new(), Vec::new());
        let mut protections = 0;
        for (is_delegated, writes, joined) in groups {
            journal.add(&maps, writes);
            if is_delegated {
                delegated.extend(joined);
                protections = journal.protections;
            } else {
                runs.extend(joined);
            }
        }
        process.write(annex.journal.start, &journal.bytes)?;
        let journal = annex.journal.start + journal.bytes.len() as u64;
        // These pages too should be there before the pause.
        process.write(journal, &[0; 4 * PAGE as usize])?;
        annex.record_behind(process, &[])?;
        Ok(Prepared { process, stub, annex, maps, delegated, protections, runs, journal })
    }

    fn commit(
        &self,
        tracer: &Tracer<'_>,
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
        journal.add(&self.maps, &Vec::from_iter(&writes));
        if self.journal + journal.bytes.len() as u64 + PAGE * (1 + registers.len() as u64 / 16)
            > annex.journal.end
        {
            let reason = format!("process {} has too many frames and pointers to move", process.id);
            return Ok(Err(HazardKind::Process.of(process.id, reason)));
        }
        annex.record_behind(process, &behind)?;

        let divert =
            |(held, _): &(Held, _)| stub.divert(process, held.thread, held.registers, annex);
        let diversions = stacks.0.iter().map(divert).collect::<Result<Vec<_>, _>>()?;
        let contexts =
            diversions.iter().zip(&registers).map(|(it, registers)| it.context(*registers));
        let contexts = Vec::from_iter(contexts);
        journal.add(&self.maps, &Vec::from_iter(&contexts));
        journal.bytes.extend(Journal::END);
        process.write(self.journal, &journal.bytes)?;
        annex.enter(process, Phase::Decided)?;

        // From here on, the threads that are still diverted make up for any failure.
        let finish = || {
            let lead = diversions.first().filter(|_| !self.delegated.is_empty());
            let followed =
                lead.map(|lead| tracer.follow_journal(lead, registers[0], self.protections));
            let (next, is_written) = followed.transpose()?.unzip();
            let left = self.delegated.iter().filter(|_| is_written != Some(true));
            for (address, bytes) in left.chain(&self.runs).chain(&writes).chain(&contexts) {
                process.write(*address, bytes)?;
            }
            // That thread must not write any of it again once another runs.
            next.map_or(Ok(()), |next| process.write(next, &Journal::END))?;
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

/// Joins the writes to one mapping into few. Only what nobody else writes may be written back along
/// with its neighbours.
fn join(process: &Process, writes: &[&Write], is_constant: bool) -> Result<Vec<Write>, Error> {
    let is_near = |(first, bytes): &&Write, (second, _): &&Write| {
        is_constant && *second < first + bytes.len() as u64 + PAGE / 2
    };
    let run = |writes: &[&Write]| {
        let ends = writes.iter().map(|(address, bytes)| address + bytes.len() as u64);
        let range = writes[0].0..ends.max().unwrap_or_default();
        let mut run = touch(process, range.clone(), is_constant)?;
        for (address, bytes) in writes {
            run[(address - range.start) as usize..][..bytes.len()].copy_from_slice(bytes);
        }
        Ok((range.start, run))
    };
    writes.chunk_by(is_near).map(run).collect()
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
