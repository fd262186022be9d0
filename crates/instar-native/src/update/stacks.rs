//! Judges a moment by the stacks of all threads, and works out what the switch does to them.

use std::time::Instant;

use rustc_hash::FxHashMap;

use super::patience::Attempt;
use super::shared::Shared;
use crate::error::Try;
use crate::ledger::{Behind, Write};
use crate::plan::{self, Fate, Involvement, Plan, Resume};
use crate::process::{Frame, Place, Stack, Unwinder};
use crate::trace::{Held, Tracer, Wait};
use crate::{Hazard, HazardKind};

/// Every thread of a process.
pub(super) struct Stacks(pub Vec<(Held, Stack)>);

/// What the switch does to threads.
#[derive(Default)]
pub(super) struct Decision {
    /// For each thread, the new values in its registers and on its stack.
    pub values: Vec<Vec<(Place, u64)>>,
    pub behind: Vec<Behind>,
    /// What leads the calls of those into the new image.
    pub writes: Vec<Write>,
}

/// Remembers the fate of each place at which a frame was found.
pub(super) struct Judge<'j> {
    shared: &'j Shared<'j>,
    earlier: &'j [Behind],
    known: FxHashMap<Resume, (Result<Fate, Hazard>, Involvement)>,
    /// The thread that was last in the way.
    lead: Option<i32>,
}

impl<'j> Judge<'j> {
    pub(super) fn new(shared: &'j Shared<'j>, earlier: &'j [Behind]) -> Judge<'j> {
        Judge { shared, earlier, known: FxHashMap::default(), lead: None }
    }

    /// Holds all threads, and reads their stacks.
    pub(super) fn stop(
        &mut self,
        tracer: &mut Tracer<'_>,
        unwinder: &mut Unwinder,
        attempt: Attempt,
    ) -> Try<Stacks> {
        Ok(tracer.hold_all(attempt.pace(self.lead))?.and_then(|()| self.unwind(tracer, unwinder)))
    }

    /// Holds all threads at a moment that will do. Threads that never wait are hardly ever all out
    /// of the way at once, so one that is in the way runs on a little while the others stay.
    pub(super) fn seize_moment(
        &mut self,
        tracer: &mut Tracer<'_>,
        unwinder: &mut Unwinder,
        plan: &Plan<'_>,
        attempt: Attempt,
    ) -> Try<(Stacks, Decision)> {
        let (mut stacks, start) = (self.stop(tracer, unwinder, attempt)?, Instant::now());
        loop {
            let judged = stacks.and_then(|stacks| {
                let decision = self.decide(plan, &stacks, attempt.is_choosy)?;
                Ok((stacks, decision))
            });
            let has_time = !attempt.is_choosy && start.elapsed() < attempt.nudging();
            match self.lead.filter(|_| judged.is_err() && has_time) {
                Some(lead) if tracer.nudge(lead)? => stacks = self.unwind(tracer, unwinder),
                _ => return Ok(judged),
            }
        }
    }

    fn unwind(&mut self, tracer: &Tracer<'_>, unwinder: &mut Unwinder) -> Result<Stacks, Hazard> {
        let process = tracer.process;
        let unwind = |held: &Held| {
            let stack = unwinder.stack(process, held.registers).map_err(|what| {
                self.lead = Some(held.thread.0);
                HazardKind::Function
                    .of(process.id, format!("a thread of process {} {what}", process.id))
            });
            Ok((*held, stack?))
        };
        tracer.held.iter().map(unwind).collect::<Result<_, _>>().map(Stacks)
    }

    pub(super) fn decide(
        &mut self,
        plan: &Plan<'_>,
        stacks: &Stacks,
        is_choosy: bool,
    ) -> Result<Decision, Hazard> {
        let mut decision = Decision::default();
        for (held, stack) in &stacks.0 {
            let frames = Vec::from_iter(
                stack.frames.iter().filter(|it| plan.ledgers.old.holds(it.resume.within())),
            );
            frames.iter().for_each(|frame| self.learn(plan, frame.resume));
            let carried = self.carry(stack, &frames, &mut decision);
            let judged =
                carried.and_then(|()| self.between_requests(plan, held.wait, &frames, is_choosy));
            judged.inspect_err(|_| self.lead = Some(held.thread.0))?;
        }
        Ok(decision)
    }

    fn learn(&mut self, Plan { binding, .. }: &Plan<'_>, resume: Resume) {
        let (shared, old, base) = (self.shared, binding.programs.old, binding.homes.old.base);
        self.known.entry(resume).or_insert_with(|| {
            let host = resume.locate(old, base).map(|(host, _)| &old.functions[host]);
            let own =
                host.into_iter().flat_map(|host| host.sources()).map(|declared| &declared.name);
            let left = self.earlier.iter().filter(|left| left.returns.contains(&resume.address()));
            let mut names = own.chain(left.flat_map(|left| &left.names));
            let gated = names.find_map(|it| shared.findings.frame(it)).cloned();
            let fate = match gated.or_else(|| shared.reliance.hazard(old, base, resume)) {
                Some(hazard) => Err(hazard),
                None => plan::fate(binding, shared.update.sources, self.earlier, resume),
            };
            (fate, shared.reach.involvement(old, base, resume))
        });
    }

    fn carry(
        &self,
        stack: &Stack,
        frames: &[&Frame],
        decision: &mut Decision,
    ) -> Result<(), Hazard> {
        let mut changes = Vec::new();
        for frame in frames {
            match self.known[&frame.resume].0.as_ref().map_err(Hazard::clone)? {
                Fate::Moves { to, values } => {
                    changes.push((frame.resume_at, *to));
                    let slots = frame.extent.clone().step_by(8).map(Place::Memory);
                    let places = frame.registers.iter().flatten().copied().chain(slots);
                    changes.extend(places.take_while(|_| !values.is_empty()).filter_map(|place| {
                        let value = stack.get(place)?;
                        Some((place, values.iter().find(|(old, _)| *old == value)?.1))
                    }));
                }
                Fate::Stays(stay) if decision.behind.contains(&stay.behind) => {}
                Fate::Stays(stay) => {
                    decision.behind.push(stay.behind.clone());
                    decision.writes.extend(stay.writes.iter().cloned());
                }
            }
        }
        decision.values.push(changes);
        Ok(())
    }

    /// No request should be served half by each version. A request is taken to be all that happens
    /// within one round of a thread's outermost loop.
    fn between_requests(
        &self,
        plan: &Plan<'_>,
        wait: Option<Wait>,
        frames: &[&Frame],
        is_choosy: bool,
    ) -> Result<(), Hazard> {
        let involvement = |frame: &Frame| self.known[&frame.resume].1;
        let outermost = frames.iter().rposition(|frame| involvement(frame).loops);
        let is_amid = |frame: &&&Frame| match wait {
            Some(Wait::Events) => false,
            Some(Wait::Other) => is_choosy && involvement(frame).straddles,
            Some(Wait::Time) => is_choosy && involvement(frame).touches,
            None => involvement(frame).straddles || is_choosy && involvement(frame).touches,
        };
        let Some(frame) =
            frames[..outermost.map_or(frames.len(), |at| at + 1)].iter().find(is_amid)
        else {
            return Ok(());
        };
        let old = plan.binding.programs.old;
        let host = frame.resume.locate(old, plan.binding.homes.old.base);
        let name = host.map_or("", |(host, _)| old.functions[host].identifier());
        Err(HazardKind::Function
            .of(name, format!("`{name}` is in the middle of work that changes")))
    }
}
