//! Borrows one held thread to make system calls and to call functions, while the others run.

use std::io;
use std::time::{Duration, Instant};

use super::stub::{Diversion, Entry};
use super::system::{self, Event, Tracee};
use super::tracer::{Held, Tracer};
use crate::process::Register::{self, Call, R12, R14, R15, Rax, Rbp, Rdi, Rip, Rsi, Rsp};
use crate::process::Registers;
use crate::{Error, HazardKind};

/// No call that is made should take nearly so long.
const LONGEST: Duration = Duration::from_secs(5);

pub(crate) struct Visit<'v> {
    tracer: &'v Tracer<'v>,
    diversion: Diversion,
    /// The end of the stack that is free.
    top: u64,
    /// The descriptor that the stub closes if the updater dies.
    open: Option<u64>,
    is_begun: bool,
}

impl<'v> Visit<'v> {
    /// Lends a thread to some work. If that fails in the middle of a call, the thread is left to the stub.
    pub(crate) fn pay<T>(
        tracer: &'v Tracer<'v>,
        held: Held,
        work: impl FnOnce(&mut Visit<'v>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let diversion = Diversion::prepare(tracer.process, held.thread, held.registers)?;
        let top = diversion.base[Rsp] / 16 * 16;
        let mut visit = Visit { tracer, diversion, top, open: None, is_begun: false };
        let result = work(&mut visit)?;
        if let Some(descriptor) = visit.open.take() {
            _ = visit.system(libc::SYS_close, &[descriptor])?;
        }
        if visit.is_begun {
            tracer.settle(held.thread, Some(LONGEST))?;
            visit.diversion.end(tracer.process, held.registers)?;
        }
        Ok(result)
    }

    /// Puts a string on the thread's stack, and gives its address.
    pub(crate) fn string(&mut self, text: &str) -> Result<u64, Error> {
        self.top -= (text.len() as u64 + 1).next_multiple_of(16);
        self.tracer.process.write(self.top, &[text.as_bytes(), &[0]].concat()).map(|()| self.top)
    }

    pub(crate) fn system(
        &mut self,
        call: i64,
        arguments: &[u64],
    ) -> Result<io::Result<u64>, Error> {
        self.system_through(Entry::System, call, arguments)
    }

    /// Makes a call that opens a descriptor, which is closed when the visit ends in any way.
    pub(crate) fn open(&mut self, call: i64, arguments: &[u64]) -> Result<io::Result<u64>, Error> {
        let opened = self.system_through(Entry::Open, call, arguments)?;
        self.open = opened.as_ref().ok().copied();
        Ok(opened)
    }

    /// Calls a function of a library. The thread must be at a wait, where it holds none of the
    /// library's locks and keeps nothing in vector registers. `errno` is the function that finds that.
    pub(crate) fn function(
        &mut self,
        errno: u64,
        function: u64,
        [first, second]: [u64; 2],
    ) -> Result<u64, Error> {
        self.start(Entry::Function, [(R15, errno), (R14, function), (Rdi, first), (Rsi, second)])?;
        let end = self.tracer.stub.in_call(Entry::System);
        Ok(self.tracer.run_until(self.diversion.thread, Some(LONGEST), |event, at| {
            event == Event::Call && at[Rip] == end
        })?[Rdi])
    }

    fn system_through(
        &mut self,
        entry: Entry,
        call: i64,
        arguments: &[u64],
    ) -> Result<io::Result<u64>, Error> {
        let arguments = Register::ARGUMENTS.into_iter().zip(arguments.iter().copied());
        self.start(entry, arguments.chain([(Rax, call as u64)]))?;
        let (end, mut stops) = (self.tracer.stub.in_call(entry), 0);
        let result = self.tracer.run_until(self.diversion.thread, Some(LONGEST), |event, at| {
            stops += u32::from(event == Event::Call && at[Rip] == end);
            stops == 2
        })?[Rax];
        Ok(match result as i64 {
            error @ -4095..0 => Err(io::Error::from_raw_os_error(-error as i32)),
            _ => Ok(result),
        })
    }

    fn start(
        &mut self,
        entry: Entry,
        values: impl IntoIterator<Item = (Register, u64)>,
    ) -> Result<(), Error> {
        let place =
            [(Rip, self.tracer.stub.entry(entry)), (Rsp, self.top), (R12, self.open.unwrap_or(!0))];
        self.diversion.begin(self.tracer.process, self.diversion.base.with(place).with(values))?;
        self.is_begun = true;
        self.diversion.thread.step(0).map_err(self.tracer.process.failure("trace"))
    }
}

impl Tracer<'_> {
    /// Lets a thread that is diverted to a decided switch carry out the journal, until it has
    /// changed the protection of memory so many times or fails to. Gives the address of the entry
    /// that it would go on with, and whether it got that far. It is then fit to be given its `own`
    /// registers. The stub waits for nothing, so there is no limit of time.
    pub(crate) fn follow_journal(
        &self,
        diversion: &Diversion,
        own: Registers,
        protections: usize,
    ) -> Result<(u64, bool), Error> {
        let (thread, mut stops) = (diversion.thread, 0);
        thread.step(0).map_err(self.process.failure("trace"))?;
        let last = self.run_until(thread, None, |event, at| {
            let has_returned =
                event == Event::Call && at[Call] == libc::SYS_mprotect as u64 && !at.is_entering();
            stops += usize::from(has_returned);
            has_returned && (stops == protections || at[Rax] != 0)
        })?;
        if own.is_blocked() {
            self.settle(thread, None)?;
        }
        Ok((last[Rbp], last[Rax] == 0))
    }

    /// Brings a thread from the end of a call to the only sort of stop from which the kernel goes
    /// back into a call that was blocked.
    fn settle(&self, thread: Tracee, limit: Option<Duration>) -> Result<(), Error> {
        let stopped = thread.interrupt().and_then(|()| thread.resume(0));
        stopped.map_err(self.process.failure("trace"))?;
        self.run_until(thread, limit, |event, _| event == Event::Interrupted).map(drop)
    }

    /// Without a limit the tracer sleeps until there is news, and so takes no time from the thread.
    fn run_until(
        &self,
        thread: Tracee,
        limit: Option<Duration>,
        mut is_there: impl FnMut(Event, &Registers) -> bool,
    ) -> Result<Registers, Error> {
        let (process, deadline) = (self.process, limit.map(|limit| Instant::now() + limit));
        let next = || match deadline {
            Some(deadline) => self.next(deadline),
            None => system::await_news().map_err(process.failure("trace")),
        };
        while let Some((_, event)) = next()? {
            let signal = match event {
                Event::Ended => return Err(Error::NoProcess(process.id)),
                Event::Suspended => break,
                Event::Signal(signal) => signal,
                Event::Call | Event::Interrupted => 0,
            };
            let registers = thread.registers().map_err(process.failure("trace"))?;
            if is_there(event, &registers) {
                return Ok(registers);
            }
            thread.step(signal).map_err(process.failure("trace"))?;
        }
        let reason = format!(
            "process {} was stopped or blocked while the new program was loaded",
            process.id
        );
        Err(HazardKind::Process.of(process.id, reason).into())
    }
}
