//! Brings threads to a halt, each where it waits for work if it gets there in time.
//!
//! A thread that is at work is followed from one system call to the next. No call sees the stop,
//! and every signal is passed on.

use std::collections::BTreeMap;
use std::io;
use std::time::{Duration, Instant};

use super::calls::{self, Wait};
use super::stub::Stub;
use super::system::{self, Event, Tracee};
use crate::error::Try;
use crate::process::{self, Process, Registers};
use crate::{Error, Hazard, HazardKind};

/// How long a thread may take to heed an interruption, as when it waits for a disk.
const SLOWEST: Duration = Duration::from_secs(1);
/// How long the tracer looks for news before it sleeps, and how long it then sleeps at least.
const SPIN: Duration = Duration::from_micros(4);
const NAP: Duration = Duration::from_micros(8);

/// How long threads get to reach a wait.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The thread that goes first, while all others run; by default, the main one.
    pub lead: Option<i32>,
    pub patience: Duration,
    /// The least telling wait at which that one is held meanwhile.
    pub wait: Wait,
    /// The time for the others, while the first is held.
    pub grace: Duration,
}

/// A stopped thread.
#[derive(Clone, Copy)]
pub(crate) struct Held {
    pub thread: Tracee,
    pub registers: Registers,
    pub wait: Option<Wait>,
}

/// Where a thread that was called may be held.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    /// At this wait or a more telling one.
    AtWait(Wait),
    AtCall,
    Anywhere,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Free,
    /// It was interrupted, and has not yet stopped for that.
    Called,
    Followed,
}

/// The threads of a process while they are traced.
pub(crate) struct Tracer<'a> {
    pub process: &'a Process,
    pub(super) stub: Stub,
    running: BTreeMap<Tracee, State>,
    pub held: Vec<Held>,
    demand: Demand,
    /// When the first thread was held.
    since: Option<Instant>,
}

impl<'a> Tracer<'a> {
    /// Does some work with a tracer, and also gives the time for which it held threads.
    ///
    /// The work gets a thread of its own, as only the end of that lets go of a tracee that runs.
    pub(crate) fn with<T: Send>(
        process: &'a Process,
        stub: Stub,
        work: impl FnOnce(&mut Tracer<'a>) -> T + Send,
    ) -> Result<(T, Duration), Error> {
        let trace = || {
            system::hurry();
            let (running, held) = (BTreeMap::new(), Vec::new());
            let mut tracer =
                Tracer { process, stub, running, held, demand: Demand::Anywhere, since: None };
            let result = work(&mut tracer);
            (result, tracer.release())
        };
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().spawn_scoped(scope, trace);
            let ended = thread.map_err(Error::during("start a thread"))?.join();
            Ok(ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }

    /// Holds one thread, and leaves the others alone.
    pub(crate) fn hold_one(&mut self, thread: i32, patience: Duration) -> Try<()> {
        match self.seize(&[thread])? {
            Ok(()) => self.gather(&[Tracee(thread)], Wait::Time, patience),
            obstacle => Ok(obstacle),
        }
    }

    /// Holds every thread.
    pub(crate) fn hold_all(&mut self, pace: Pace) -> Try<()> {
        let threads = self.process.threads()?;
        if let Err(obstacle) = self.seize(&threads)? {
            return Ok(Err(obstacle));
        }
        let lead = pace.lead.filter(|lead| threads.contains(lead)).unwrap_or(self.process.id);
        let mut gathered = self.gather(&[Tracee(lead)], pace.wait, pace.patience)?;
        // A thread can start another until it is held.
        for _ in 0..8 {
            if gathered.is_ok() {
                gathered = self.gather(
                    &Vec::from_iter(self.running.keys().copied()),
                    Wait::Time,
                    pace.grace,
                )?;
            }
            if gathered.is_err() || self.process.thread_count() == self.held.len() {
                return Ok(gathered);
            }
            let mut threads = self.process.threads()?;
            threads.retain(|&thread| self.held.iter().all(|held| held.thread.0 != thread));
            gathered = self.seize(&threads)?;
        }
        Ok(Err(self.obstacle("keeps starting and ending threads")))
    }

    /// Lets a thread that is held at work run for a moment. Says whether all are held again then.
    pub(crate) fn nudge(&mut self, thread: i32) -> Result<bool, Error> {
        let is_it = |held: &Held| {
            held.thread.0 == thread && held.wait.is_none() && !held.registers.is_blocked()
        };
        let Some(index) = self.held.iter().position(is_it) else { return Ok(false) };
        let Held { thread, .. } = self.held.remove(index);
        self.running.insert(thread, State::Free);
        thread.resume(0).map_err(self.process.failure("trace"))?;
        std::thread::sleep(4 * NAP);
        let is_held = self.gather(&[thread], Wait::Time, Duration::ZERO)?.is_ok();
        Ok(is_held && self.process.thread_count() == self.held.len())
    }

    fn seize(&mut self, threads: &[i32]) -> Try<()> {
        if threads.iter().any(|&thread| calls::is_transferring(self.process, thread)) {
            return Ok(Err(
                self.obstacle("is in the middle of a transfer that a stop would cut short")
            ));
        }
        for &thread in threads {
            match Tracee(thread).seize() {
                Ok(()) => drop(self.running.insert(Tracee(thread), State::Free)),
                Err(_) if self.process.is_gone() => return Err(Error::NoProcess(self.process.id)),
                Err(_) if process::has_ended(thread) => {}
                Err(_) => {
                    // The tracer of the last try, or one that was killed, takes a moment to go.
                    let tracer = process::field(&format!("/proc/{thread}/status"), "TracerPid");
                    return Ok(Err(match tracer.filter(|tracer| tracer != "0") {
                        Some(tracer) => {
                            self.obstacle(&format!("is traced by process {tracer}; detach that"))
                        }
                        None => process::forbidden(self.process.id),
                    }));
                }
            }
        }
        Ok(Ok(()))
    }

    /// Holds some threads: at a wait if they come to one in time, or else wherever they are.
    fn gather(&mut self, threads: &[Tracee], wait: Wait, time: Duration) -> Try<()> {
        let stages =
            [(Demand::AtWait(wait), time), (Demand::AtCall, time / 4), (Demand::Anywhere, SLOWEST)];
        for (demand, time) in stages {
            self.demand = demand;
            for thread in threads {
                let Some(state) = self.running.get_mut(thread) else { continue };
                if *state == State::Free || demand == Demand::Anywhere {
                    *state = State::Called;
                    // If it has ended, there will be news of that.
                    _ = thread.interrupt();
                }
            }
            let deadline = Instant::now() + time;
            while self.running.values().any(|state| *state != State::Free) {
                let Some((thread, event)) = self.next(deadline)? else { break };
                if event == Event::Suspended {
                    self.running.remove(&thread);
                    return Ok(Err(self.obstacle("is stopped; let it go on with `kill -CONT`")));
                }
                self.heed(thread, event)?;
                // News from a busy thread never ends.
                if Instant::now() > deadline {
                    break;
                }
            }
        }
        let is_done = self.running.values().all(|state| *state == State::Free);
        Ok(if is_done {
            Ok(())
        } else {
            Err(self.obstacle("has a thread that the kernel does not stop"))
        })
    }

    /// The next event, unless the deadline comes first.
    pub(super) fn next(&self, deadline: Instant) -> Result<Option<(Tracee, Event)>, Error> {
        let start = Instant::now();
        loop {
            let news = system::poll().map_err(self.process.failure("trace"))?;
            let now = Instant::now();
            if news.is_some() || now > deadline {
                return Ok(news);
            }
            if now > start + SPIN {
                std::thread::sleep(NAP.max((now - start) / 8));
            }
        }
    }

    fn heed(&mut self, thread: Tracee, event: Event) -> Result<(), Error> {
        if event == Event::Ended {
            self.running.remove(&thread);
            self.held.retain(|held| held.thread != thread);
            return Ok(());
        }
        match self.react(thread, event) {
            // It was killed meanwhile, and there will be news of that.
            Err(Error::NoProcess(_)) => Ok(()),
            reacted => reacted,
        }
    }

    fn react(&mut self, thread: Tracee, event: Event) -> Result<(), Error> {
        let (process, state) =
            (self.process, self.running.get(&thread).copied().unwrap_or(State::Free));
        let traced = |result: io::Result<()>| result.map_err(process.failure("trace"));
        let found = thread.registers().map_err(process.failure("trace"))?;
        let mut registers = found;
        match event {
            Event::Call if found.is_entering() => {
                let wait = found.wait(process);
                if self.demand >= wait.map_or(Demand::AtCall, Demand::AtWait) {
                    // A call that began now would take the end of the tracing for a signal.
                    traced(thread.set_registers(found.before_call()))?;
                    self.hold(Held { thread, registers: found.before_call(), wait });
                    return Ok(());
                }
            }
            Event::Call if found.undisturbed().is_some() => traced(thread.interrupt())?,
            Event::Call => {}
            _ => match found.rest_of_write().filter(|_| event == Event::Interrupted) {
                Some(rest) => registers = self.stub.finish(process, thread, found, rest)?,
                None => registers = found.undisturbed().unwrap_or(found),
            },
        }
        if registers != found {
            traced(thread.set_registers(registers))?;
        }
        if event == Event::Interrupted && state != State::Free {
            let wait = registers.is_blocked().then(|| registers.wait(process)).flatten();
            if self.demand >= wait.map_or(Demand::Anywhere, Demand::AtWait) {
                self.hold(Held { thread, registers, wait });
                return Ok(());
            }
            self.running.insert(thread, State::Followed);
        } else if state == State::Called {
            // Any stop takes the place of the one that was asked for.
            traced(thread.interrupt())?;
        }
        let signal = if let Event::Signal(signal) = event { signal } else { 0 };
        traced(if state == State::Free { thread.resume(signal) } else { thread.step(signal) })
    }

    fn hold(&mut self, held: Held) {
        self.since.get_or_insert_with(Instant::now);
        self.running.remove(&held.thread);
        self.held.push(held);
    }

    fn obstacle(&self, what: &str) -> Hazard {
        HazardKind::Process.of(self.process.id, format!("process {} {what}", self.process.id))
    }

    fn release(&mut self) -> Duration {
        // The first to be held has waited longest. Those that fail here have ended.
        self.held.drain(..).for_each(|held| _ = held.thread.detach());
        let pause = self.since.map(|since| since.elapsed()).unwrap_or_default();
        // An interruption that is still on its way must be hidden like any other.
        let deadline = Instant::now() + SLOWEST;
        self.demand = Demand::Anywhere;
        while self.running.values().any(|state| *state == State::Called) {
            let Ok(Some((thread, event))) = self.next(deadline) else { break };
            _ = self.heed(thread, event);
            self.held.drain(..).for_each(|held| _ = held.thread.detach());
        }
        pause
    }
}
