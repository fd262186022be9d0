//! A process with all that it takes to stop it, and to have it make calls.

use std::time::Duration;

use super::patience::persist;
use crate::error::Try;
use crate::process::{Maps, Modules, Process, Register, Scope, Unwinder};
use crate::trace::{Stub, Tracer, Visit};
use crate::{Error, HazardKind};

/// The stack that the loader may need.
const STACK: u64 = 32 << 10;

pub(super) struct Host<'h> {
    pub process: &'h Process,
    pub scope: Scope,
    pub stub: Stub,
    unwinder: Unwinder,
    timeout: Duration,
    /// The last and the longest time for which a thread was held.
    pub pause: Duration,
    pub longest_pause: Duration,
}

impl<'h> Host<'h> {
    /// `image` is an address in the version that it runs.
    pub(super) fn of(
        process: &'h Process,
        maps: &Maps,
        image: u64,
        timeout: Duration,
    ) -> Result<Host<'h>, Error> {
        let modules = Modules::of(process, maps);
        if process.is_gone() {
            return Err(Error::NoProcess(process.id));
        }
        let (scope, stub) = (modules.scope(process), Stub::locate(process, &modules, maps)?);
        let unwinder = Unwinder::new(process, modules, image, stub.finishing());
        Ok(Host {
            process,
            scope,
            stub,
            unwinder,
            timeout,
            pause: Duration::ZERO,
            longest_pause: Duration::ZERO,
        })
    }

    pub(super) fn trace<T: Send>(
        &mut self,
        work: impl FnOnce(&mut Tracer<'_>, &mut Unwinder) -> Try<T> + Send,
    ) -> Try<T> {
        let unwinder = &mut self.unwinder;
        let (result, pause) =
            Tracer::with(self.process, self.stub, |tracer| work(tracer, unwinder))?;
        (self.pause, self.longest_pause) = (pause, pause.max(self.longest_pause));
        if self.process.is_gone() { Err(Error::NoProcess(self.process.id)) } else { result }
    }

    /// Lends a thread to some work, which is told whether that thread is at a wait. It is, unless
    /// none comes to one in time.
    pub(super) fn visit<T: Send>(
        &mut self,
        work: impl Fn(&mut Visit<'_>, bool) -> Result<T, Error> + Sync,
    ) -> Result<T, Error> {
        let (process, maps) = (self.process, self.process.maps()?);
        self.stub.install(process)?;
        let obstacle = |what: &str| {
            Ok(Err(HazardKind::Process.of(process.id, format!("process {} {what}", process.id))))
        };
        persist(self.timeout, |attempt| {
            let threads = process.threads()?;
            let thread =
                threads.iter().cycle().nth(attempt.number as usize).copied().unwrap_or(process.id);
            self.trace(|tracer, unwinder| {
                if let Err(obstacle) = tracer.hold_one(thread, attempt.pace(None).patience)? {
                    return Ok(Err(obstacle));
                }
                let Some(&held) = tracer.held.first() else {
                    return obstacle("keeps ending its threads");
                };
                if let Err(what) = unwinder.stack(process, held.registers) {
                    return obstacle(&what);
                }
                let top = held.registers[Register::Rsp];
                let has_room = maps
                    .at(top)
                    .is_some_and(|at| at.path == "[stack]" || top - at.range.start > STACK);
                match held.wait.is_some() && has_room {
                    false if attempt.is_choosy => obstacle("does not wait"),
                    is_waiting => Visit::pay(tracer, held, |visit| work(visit, is_waiting)).map(Ok),
                }
            })
        })
    }

    /// The address of a function of the C library.
    pub(super) fn function(&self, name: &str) -> Option<u64> {
        self.scope.find(name, None).map(|symbol| symbol.address)
    }

    /// Asks a library which of its variants of a function suits the processor. That is a pure
    /// function of a few integers, so it can be called from anywhere.
    pub(super) fn choose(&mut self, resolver: u64) -> Result<u64, Error> {
        let unknown = || HazardKind::Loading.of("errno", "the process has no C library");
        let errno = self.function("__errno_location").ok_or_else(unknown)?;
        self.visit(|visit, _| visit.function(errno, resolver, [0, 0]))
    }
}
