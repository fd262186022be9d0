//! The system calls of a tracer. Only the thread that seized a tracee may make them.

#![expect(unsafe_code, reason = "the standard library has no `ptrace` or `waitid`")]

use std::io;

use crate::process::Registers;

/// A thread of another process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tracee(pub i32);

/// Why a tracee wants attention.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event {
    Ended,
    /// It is at the start or the end of a system call.
    Call,
    Interrupted,
    /// It is about to get this signal.
    Signal(i32),
    /// Its process was stopped by a signal.
    Suspended,
}

impl Tracee {
    /// Makes a request whose data is a number.
    fn ask(self, request: impl Into<i64>, number: i32) -> io::Result<()> {
        // SAFETY: no such request touches our memory.
        check(unsafe {
            libc::syscall(libc::SYS_ptrace, request.into(), self.0, 0usize, number as usize)
        })
    }

    /// Makes a request that reads or fills exactly these words.
    fn exchange(self, request: impl Into<i64>, words: &mut [u64]) -> io::Result<()> {
        let (size, data) = (size_of_val(words), words.as_mut_ptr());
        // SAFETY: each caller below passes as many words as its request takes, and any bits are
        // a valid word.
        check(unsafe { libc::syscall(libc::SYS_ptrace, request.into(), self.0, size, data) })
    }

    /// Becomes its tracer, and lets it run on.
    pub(super) fn seize(self) -> io::Result<()> {
        self.ask(libc::PTRACE_SEIZE, libc::PTRACE_O_TRACESYSGOOD)
    }

    pub(super) fn interrupt(self) -> io::Result<()> {
        self.ask(libc::PTRACE_INTERRUPT, 0)
    }

    pub(super) fn resume(self, signal: i32) -> io::Result<()> {
        self.ask(libc::PTRACE_CONT, signal)
    }

    /// Lets it run to the next start or end of a system call.
    pub(super) fn step(self, signal: i32) -> io::Result<()> {
        self.ask(libc::PTRACE_SYSCALL, signal)
    }

    pub(super) fn detach(self) -> io::Result<()> {
        self.ask(libc::PTRACE_DETACH, 0)
    }

    pub(super) fn registers(self) -> io::Result<Registers> {
        let mut registers = Registers::default();
        self.exchange(libc::PTRACE_GETREGS, &mut registers.0).map(|()| registers)
    }

    pub(super) fn set_registers(self, mut registers: Registers) -> io::Result<()> {
        self.exchange(libc::PTRACE_SETREGS, &mut registers.0)
    }

    /// The signals that it blocks, outside a call such as `sigsuspend`.
    pub(super) fn mask(self) -> io::Result<u64> {
        let mut mask = [0];
        self.exchange(libc::PTRACE_GETSIGMASK, &mut mask).map(|()| mask[0])
    }

    pub(super) fn set_mask(self, mask: u64) -> io::Result<()> {
        self.exchange(libc::PTRACE_SETSIGMASK, &mut [mask])
    }
}

/// The next event of any tracee of this thread, if there is one now.
pub(super) fn poll() -> io::Result<Option<(Tracee, Event)>> {
    news(libc::WNOHANG)
}

/// The same, however long it takes.
pub(super) fn await_news() -> io::Result<Option<(Tracee, Event)>> {
    news(0)
}

fn news(flags: i32) -> io::Result<Option<(Tracee, Event)>> {
    // To take the news of a signal is to take the signal, which would be lost if we died then.
    let Some((tracee, code, status)) = wait(libc::P_ALL, 0, flags | libc::WNOWAIT)? else {
        return Ok(None);
    };
    let event = match (status >> 8, status & 0xff) {
        _ if code != libc::CLD_TRAPPED => Event::Ended,
        (0, signal) if signal == libc::SIGTRAP | 0x80 => Event::Call,
        (0, signal) => return Ok(Some((tracee, Event::Signal(signal)))),
        (_, libc::SIGTRAP) => Event::Interrupted,
        _ => Event::Suspended,
    };
    wait(libc::P_PID, tracee.0, libc::WNOHANG)?;
    Ok(Some((tracee, event)))
}

fn wait(sort: libc::idtype_t, id: i32, flags: i32) -> io::Result<Option<(Tracee, i32, i32)>> {
    let flags = flags | libc::WEXITED | libc::WSTOPPED | libc::__WALL | libc::__WNOTHREAD;
    // SAFETY: the record is plain numbers, and `waitid` fills in those that are read or none.
    unsafe {
        let mut news: libc::siginfo_t = std::mem::zeroed();
        check(libc::waitid(sort, id as libc::id_t, &mut news, flags).into())?;
        Ok((news.si_pid() != 0).then(|| (Tracee(news.si_pid()), news.si_code, news.si_status())))
    }
}

/// Asks that this thread wake on time, and that it not be put aside while others wait for it. Only
/// a privileged user is granted the second.
pub(super) fn hurry() {
    // SAFETY: the first call takes numbers, and the second reads a record of plain numbers.
    unsafe {
        libc::prctl(libc::PR_SET_TIMERSLACK, 1usize);
        let mut priority = std::mem::zeroed::<libc::sched_param>();
        priority.sched_priority = 1;
        libc::sched_setscheduler(0, libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, &priority);
    }
}

fn check(result: i64) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
